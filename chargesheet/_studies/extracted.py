"""The figures of `extract` on a model, by the same methods as on a measurement."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np

from chargesheet_models.model import Field, Group, Model, Values, compute

from .._device.device import Device, table_of, values_of
from .._device.kinds import hooks_of
from .._measurements.extraction.curves import Curve
from .._measurements.extraction.methods import Figure
from .._measurements.measurement import Measurement
from .._spec.layers import Settings

SUPPLY = "supply"
Biases = dict[str, Any]


class Extraction(NamedTuple):
    """What a kind of device gives: the biases of its `curves(p, supply)`, and the `columns` along them.

    `group` has the same figures for tracing, from the input `supply`. Only the first `shown` curves are listed.
    `capacitor_curves` reads the figures off a measured C–V, which takes the kind's own physics.
    `insulator_capacitance` turns the user's settings into the capacitance that a measured mobility needs.
    """

    kind: str
    curves: Callable[[Values, Any], Sequence[Biases]]
    columns: Mapping[str, str]
    default_supply: Callable[[Device], float]
    group: Group | None = None
    shown: int = 1
    capacitor_curves: Callable[[Measurement, Settings], list[Curve]] | None = None
    insulator_capacitance: Callable[[Mapping[str, Any]], float | None] | None = None


def extraction_for(device: Device) -> Extraction | None:
    return hooks_of(table_of(device)).extraction.load(Extraction)


def supply_for(device: Device, extraction: Extraction) -> float:
    return float(device.parameters.get(SUPPLY) or extraction.default_supply(device))


def measurement_of(device: Device, extraction: Extraction, name: str) -> Measurement:
    """The device's curves, as if they had been read from a file of that name."""
    p, parts = values_of(device), []
    for biases in extraction.curves(p, supply_for(device, extraction)):
        point: dict[str, Any] = dict(zip(biases, np.broadcast_arrays(*map(np.asarray, biases.values())), strict=True))
        results = device.evaluate(**point)
        parts.append(point | {own: np.asarray(getattr(results, column)) for own, column in extraction.columns.items()})
    columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    found = Measurement(Path(name), columns, kind=extraction.kind, is_exact=True, temperature=float(p.temperature))
    found.sweeps = np.repeat(np.arange(len(parts)), len(next(iter(parts[0].values()))))
    found.width, found.length, found.area = float(p.w), float(p.l), float(p.area)
    return found


def fields_of(figures: Mapping[str, Figure]) -> tuple[Field, ...]:
    return tuple(Field(name, figure.meaning, figure.unit, figure.shown) for name, figure in figures.items())


def along(model: Model, p: Values, column: str, biases: Biases) -> Any:
    """One column along one curve, whose biases are arrays of one length or numbers."""
    groups = [group for group in model.columns if any(field.name == column for field in group.fields)]
    names = model.table.biases
    arrays = jax.numpy.broadcast_arrays(*(jax.numpy.asarray(biases.get(name, 0.0), float) for name in names))
    return jax.vmap(lambda *volts: compute(groups, p, dict(zip(names, volts, strict=True)))[column])(*arrays)
