"""A set of measurements as devices, each of one size at one temperature."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._fitting.artefacts import without_compliance, without_floor
from ..._fitting.series import Series, current_series
from ..._measurements.extraction.curves import levels, split
from ..._measurements.measurement import Measurement
from .probes import Current

PINS = ("vg", "vd", "vs", "vb")
# The score's readings have more than these: volts on the drain, amperes, and times the gate's and the body's currents.
_LEAST_DRAIN, _LEAST_CURRENT, _OVER_LEAKAGE = 0.04, 1e-10, 10.0
_FEWEST_UPHILL, _NOISY_METER = 5, 2e-9
# A bias with more values than this is swept, whatever else the file sweeps.
_MOST_STEPPED = 12
_ON = 1e-6  # A, for W = L


class Size(NamedTuple):
    width: float
    length: float
    temperature: float

    @property
    def own(self) -> dict[str, float]:
        return dict(zip(("geometry.width", "geometry.length", "temperature"), self, strict=True))

    def __str__(self) -> str:
        return f"W {self.width * 1e6:.4g} µm, L {self.length * 1e6:.4g} µm, {self.temperature:.0f} K"


class Readings(NamedTuple):
    """One file's drain currents. The score counts the rows `is_scored`, and a fit can trust those in `clean`."""

    found: Measurement
    whole: Series
    is_scored: Any
    clean: Series
    curves: dict[str, list[Any]]  # the rows of each transfer curve and each output curve, by the swept bias

    @property
    def trusted(self) -> Any:
        """The clean currents in the file's order, with NaN for the rest."""
        amperes = np.full(len(self.whole.values), np.nan)
        amperes[self.clean.hints["row"]] = self.clean.values
        return amperes


class Measured(NamedTuple):
    """`clean` has the trusted readings of all its files."""

    size: Size
    clean: Series
    files: list[Readings]


def is_transfer(found: Measurement) -> bool:
    """Whether it holds a transistor's drain currents at DC."""
    return "i_d" in found.columns and not found.is_junction and "s_i" not in found.columns


def drain_currents(found: Measurement, own: dict[str, float]) -> Series:
    columns = found.columns
    if not {"i_d", "vg", "vd"} <= columns.keys():
        raise InputError(
            f"{found.path}: a MOSFET's currents need the columns vg, vd and id. It has {', '.join(columns)}."
        )
    series = current_series(found, "i_d", {name: columns.get(name, 0 * columns["vg"]) for name in PINS}, own)
    return dataclasses.replace(series, probe=Current("i_d"), hints={"row": np.arange(len(series.values))})


def cleaned(series: Series, limit: float | None) -> Series:
    gate = series.biases["vg"] - series.biases["vs"]
    # The gate is on where the currents are larger.
    way = np.sign(np.abs(series.values) @ (gate - gate.mean())) or 1.0
    series = without_compliance(series, way * gate, limit, "vg")
    held = series.biases
    return without_floor(series, way * (held["vg"] - held["vs"]), held["vd"] - held["vs"], "vg")


def at_each_temperature(found: Measurement) -> list[Measurement]:
    if found.temperature is not None or "temperature" not in found.columns:
        return [found]
    places = levels("temperature", found.columns["temperature"])
    return [
        dataclasses.replace(
            found,
            columns={name: values[places == place] for name, values in found.columns.items()},
            sweeps=found.sweeps[places == place],
            temperature=float(np.median(found.columns["temperature"][places == place])),
        )
        for place in np.unique(places)
    ]


def size_of(found: Measurement, usual: Size) -> Size:
    width = found.width or (found.area / found.length if found.area and found.length else usual.width)
    return Size(width, found.length or usual.length, round(found.temperature or usual.temperature, 2))


def readings_of(found: Measurement, size: Size) -> Readings:
    whole = drain_currents(found, size.own)
    leakage = sum(np.abs(found.columns.get(name, 0 * whole.values)) for name in ("i_g", "i_b"))
    v_ds = whole.biases["vd"] - whole.biases["vs"]
    is_biased, uphill = (
        np.abs(v_ds) > _LEAST_DRAIN,
        np.abs(whole.values[(whole.values * v_ds < 0) & (np.abs(v_ds) > _LEAST_DRAIN)]),
    )
    # A current that flows uphill is the meter's own, and no model should be scored on readings of that size.
    floor = _OVER_LEAKAGE * float(np.median(uphill)) if len(uphill) >= _FEWEST_UPHILL else 0.0
    floor = floor if floor > _NOISY_METER else _LEAST_CURRENT
    is_channel = np.abs(whole.values) > np.maximum(floor, _OVER_LEAKAGE * leakage)
    gates, drains = (levels(name, whole.biases[name]).max() + 1 for name in ("vg", "vd"))
    is_swept = {"vg": gates > min(drains, _MOST_STEPPED), "vd": drains > min(gates, _MOST_STEPPED) or drains == gates}
    curves = {name: _curves(found, whole.biases, name) if is_swept[name] else [] for name in is_swept}
    return Readings(found, whole, is_channel & is_biased, cleaned(whole, found.limits.get("i_d")), curves)


def _curves(found: Measurement, biases: dict[str, Any], swept: str) -> list[Any]:
    others = {name: volts for name, volts in biases.items() if name != swept}
    return [curve.rows for curve in split(found, swept, biases[swept], others)]


def devices_of(transfers: Sequence[Measurement], usual: Size) -> list[Measured]:
    files: dict[Size, list[Readings]] = {}
    for found in transfers:
        one = readings_of(found, size := size_of(found, usual))
        reason = "at no drain bias, under 0.1 nA, or under ten times the gate's and the body's currents"
        clean = one.clean.without(~one.is_scored[one.clean.hints["row"]], reason)
        files.setdefault(size, []).append(one._replace(clean=clean))
    return [measured(size, own) for size, own in sorted(files.items(), key=lambda item: item[0])]


def on_current(own: dict[str, float]) -> float:
    """In A: where the on-current starts, for a device of this size."""
    return _ON * own["geometry.width"] / own["geometry.length"]


def measured(size: Size, files: list[Readings]) -> Measured:
    return Measured(size, joined(size, [one.clean for one in files]), files)


def joined(size: Size, parts: Sequence[Series]) -> Series:
    return dataclasses.replace(
        parts[0],
        label=str(size),
        biases={pin: np.concatenate([part.biases[pin] for part in parts]) for pin in PINS},
        values=np.concatenate([part.values for part in parts]),
        hints={},
        large=on_current(size.own),
        left_out=sum((part.left_out for part in parts), ()),
    )


def sampled(series: Sequence[Series], count: int) -> list[Series]:
    """At most `count` readings of each, so that a fit's work does not grow with the data."""
    random = np.random.default_rng(0)
    return [
        dataclasses.replace(one.only(np.sort(random.permutation(len(one.values))[:count])), left_out=())
        for one in series
    ]
