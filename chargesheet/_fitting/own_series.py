"""A measurement's columns as those of a user's own model."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from chargesheet_models.network import small_signal_groups

from .._base.errors import InputError
from .._base.ranges import check_biases
from .._device.device import Device, table_of, values_of
from .._device.registry import model_for
from .._measurements.measurement import Measurement
from .._measurements.names import terminal_named
from .._spec.tables import TABLES, is_own
from .._studies.quantities import fields
from .artefacts import without_compliance, without_floor
from .probes import Waveform
from .series import CAPACITANCE, LEVEL, Series


def own_quantities(kind: str | None, is_passive: bool = False) -> dict[str, str]:
    """What a file's columns may be named for a user's model or a linear device, with their units."""
    if kind is None or not (is_passive or is_own(TABLES[kind])):
        return {}
    model = model_for(TABLES[kind])
    results = {
        field.name: field.unit for group in (*model.columns, *small_signal_groups(model)) for field in group.fields
    }
    return dict.fromkeys(model.table.biases, "V") | results | {"q_in": "C", "time": "s", "freq": "Hz"}


def series_of(device: Device, found: Measurement, area: float, has_floor: bool) -> Iterator[Series]:
    table, columns = table_of(device), _renamed(device, found)
    if not (given := [name for name in table.biases if name in columns]):
        raise InputError(f"{found.path}: has none of {', '.join(table.biases)}. Name its voltage with --column.")
    biases = {name: columns.get(name, 0 * columns[given[0]]) for name in table.biases}
    check_biases(table.biases, biases)
    own = _size(device, found, area)
    if "time" in columns and (name := next((n for n in ("q_in", f"q_{table.biases[0][1:]}") if n in columns), None)):
        if (np.diff(columns["time"]) < 0).any():
            raise InputError(f"{found.path}: its time goes backwards. Keep one run, with --table or --window.")
        inputs, probe = {"time": columns["time"], **biases}, Waveform("q_in")
        yield Series(
            found.path.name,
            "q_in",
            inputs,
            columns[name],
            own,
            group=LEVEL,
            probe=probe,
            has_offset=True,
            source=(found.path, name),
        )
        return
    slow, fast = fields(device)[1], fields(device, at_frequency="freq" in columns)[1]
    for name, field in fast.items():
        if name not in columns or not columns[name].any():
            continue
        inputs = biases | ({"freq": columns["freq"]} if slow.get(name) != field else {})
        if not np.any(getattr(device.evaluate(**inputs), name)):
            continue
        values = columns[name] * (area if found.per_area and field.scales_with_area else 1.0)
        source = next(other for other, readings in found.columns.items() if readings is columns[name])
        series = Series(found.path.name, name, inputs, values, own, source=(found.path, source))
        if field.unit == "A":
            yield _currents(series, found.limits.get(source), has_floor)
        else:
            yield dataclasses.replace(series, group=CAPACITANCE if field.unit == "F" else LEVEL)


def _renamed(device: Device, found: Measurement) -> dict[str, Any]:
    """A laboratory's file names a gate, a drain and so on, or has just one voltage."""
    table, columns = table_of(device), dict(found.columns)
    pins = [bias[1:] for bias in table.biases]
    letters = {pin: "g" if len(pins) == 1 else terminal_named(pin) or pin for pin in pins}
    ground = next((pin for pin in table.terminals if pin not in pins), "")
    for pin, letter in letters.items():
        letter = "a" if len(pins) == 1 and "va" in columns else letter
        for form in ("v{}", "i_{}"):
            if form.format(letter) in found.columns:
                columns.setdefault(form.format(pin), found.columns[form.format(letter)])
    if (reference := found.columns.get(f"v{terminal_named(ground) or ground}")) is not None and len(pins) > 1:
        columns |= {bias: columns.get(bias, 0.0) - reference for bias in table.biases}
    if len(pins) > 1 and "c" in columns and "freq" not in columns:
        gate = next((pin for pin, letter in letters.items() if letter == "g"), pins[0])
        columns[f"c_{gate}{'_' * any(len(pin) > 1 for pin in pins)}{gate}"] = columns.pop("c")
    return columns


def _size(device: Device, found: Measurement, area: float) -> dict[str, float]:
    if "geometry.area" not in table_of(device).by_path or (
        np.isclose(area, values_of(device).area, 1e-9, 0) and not found.length
    ):
        return {}
    if found.length and "geometry.width" in device.parameters:
        return {"geometry.width": area / found.length, "geometry.length": found.length}
    return {"geometry.area": area}


def _currents(series: Series, limit: float | None, has_floor: bool) -> Series:
    size, volts = np.abs(series.values), series.biases[series.swept]
    # The smallest readings show the meter's noise, if their sign comes and goes.
    faint = np.concatenate([series.values[rows] for rows in series.lines])
    flips = np.flatnonzero((faint[:-2] * faint[1:-1] < 0) & (faint[1:-1] * faint[2:] < 0)) + 1
    noise = float(np.median(np.abs(faint[flips]))) if len(flips) > 1 else 0.0
    series = dataclasses.replace(series, knee=max(100 * noise, 1e-12 * size.max()))
    way = np.sign(size @ (volts - volts.mean())) or 1.0
    series = without_compliance(series, way * volts, limit, series.swept)
    if not has_floor:
        return series
    forward = np.full(len(series.values), np.sign(series.values.sum()))
    return without_floor(series, way * series.biases[series.swept], forward, series.swept)
