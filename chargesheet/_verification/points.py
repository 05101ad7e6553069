"""The biases and the parameters at which a device is verified."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from chargesheet_codegen.circuit import Parameter
from chargesheet_models.model import Sweep
from chargesheet_models.network import pin_voltages

from .._checks.kinks import off_the_kinks
from .._checks.subject import subject_for
from .._device.device import Device, is_built_in, model_of, sweeps_of, table_of
from .._device.sweeps import biases_along
from .._export.parameters import Form, exported_parameters
from .._simulators.bench import Bench

POINTS, _POINTS_OF_LATER_SWEEPS = 101, 5
# Each bias is driven in turn at each point, so a device with several gets fewer.
_POINTS_WITH_SEVERAL_BIASES = 31


def points_along(device: Device, sweeps: list[Sweep], steps: Callable[[Sweep], Any]) -> Any:
    table = table_of(device)
    biases = biases_along(table.biases, sweeps, steps)
    return off_the_kinks(device, np.column_stack(np.broadcast_arrays(*pin_voltages(table, biases))))


def landmarks(device: Device, sweep: Sweep) -> list[float]:
    figures = device.info().as_dict()
    return [float(np.clip(figures[name], sweep.start, sweep.stop)) for name in model_of(device).landmarks]


def bias_points(
    device: Device, points: int | None = None, later_points: int = _POINTS_OF_LATER_SWEEPS
) -> tuple[Any, Any]:
    """The pins' voltages, and the first sweep's own. That one also meets each boundary between regions."""
    first, *later = sweeps_of(device)
    points = points or (_POINTS_WITH_SEVERAL_BIASES if table_of(device).biases[1:] else POINTS)
    swept = np.unique([*np.linspace(first.start, first.stop, points), *landmarks(device, first)])
    return points_along(
        device, [first, *later], lambda s: swept if s is first else np.linspace(s.start, s.stop, later_points)
    ), swept


def scattered_points(device: Device, count: int) -> Any:
    """Biases in every combination that the sweeps' ranges allow, with no pin at ground.

    Pins that can trade places do so in half of them. A pin that draws no current swings as far one way as the other.
    """
    model, pins, random = model_of(device), table_of(device).terminals, np.random.default_rng(0)
    if not model.mixes_biases:
        return random.permutation(bias_points(device)[0])[:count]
    ends = points_along(device, sweeps_of(device), lambda sweep: [sweep.start, sweep.stop])
    low, high = ends.min(axis=0), ends.max(axis=0)
    for place in (pins.index(pin) for pin in model.gates):
        low[place], high[place] = -np.abs(ends).max(), np.abs(ends).max()
    # Each pin meets each part of its range once, and both of its ends.
    points = low + (high - low) * np.column_stack([random.permutation(np.linspace(0, 1, count)) for _ in pins])
    if model.reversible:
        pair = [pins.index(pin) for pin in model.reversible]
        points[::2, pair] = points[::2, pair[::-1]]
    return off_the_kinks(device, points + random.uniform(-0.5, 0.5, (count, 1)))


def off_default(device: Device, bench: Bench, form: Form, variant: int, left_out: Collection[str] = ()) -> Bench:
    """Every parameter moved, each by its own amount, so that no two faults cancel. There are two variants."""
    random = np.random.default_rng(variant)
    exponents = () if is_built_in(device) else subject_for(device).exponents

    def moved(p: Parameter) -> float:
        if p.examples:
            return p.examples[variant]
        if p.name in exponents and not p.unit and p.default.is_integer():  # a negative base has only whole powers
            return next(value for value in (p.default + 1, p.default - 1, p.default) if p.low <= value <= p.high)
        span = p.high - p.low if math.isfinite(p.high - p.low) else 10.0 * (p.unit in ("", "V"))
        step = float(random.uniform(0.01, 0.03)) * (-1) ** variant * (abs(p.default) or 1e-3 * span)
        return float(f"{p.default + step if p.low <= p.default + step <= p.high else p.default - step:.9g}")

    settable = [p for p in exported_parameters(device, form) if p.low < p.high and p.name not in left_out]
    parameters = tuple((p.name, moved(p)) for p in settable)
    return dataclasses.replace(bench, parameters=parameters, size_unit=form.size_unit, copies=3.0 - variant)
