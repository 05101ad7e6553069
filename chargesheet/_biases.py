"""Node voltages: their range, and the sweeps that a model declares."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from chargesheet_models.model import Model, Sweep

LARGEST_BIAS = 100.0
_LOWEST_FREQUENCY, _HIGHEST_FREQUENCY = 1e-12, 1e15


def check_biases(valid: Sequence[str], biases: Mapping[str, Any]) -> None:
    for name, volts in biases.items():
        if name not in valid:
            raise InputError(f"No bias {quoted(name)}.{suggestion(name, valid)} Allowed: {', '.join(valid)}.")
        outside = np.asarray(volts)[~(np.abs(volts) <= LARGEST_BIAS * (1 + 1e-12))]
        if outside.size:
            raise InputError(f"{name}: {outside[0]:g} V is outside the model's range of ±{LARGEST_BIAS:g} V.")


def check_frequencies(hertz: Any) -> None:
    hertz = np.asarray(hertz)
    outside = hertz[~((hertz >= _LOWEST_FREQUENCY) & (hertz <= _HIGHEST_FREQUENCY))]
    if outside.size:
        raise InputError(f"freq: {outside[0]:g} Hz is outside {_LOWEST_FREQUENCY:g} to {_HIGHEST_FREQUENCY:g} Hz.")


def sweeps_of(model: Model, figures: Mapping[str, Any]) -> list[Sweep]:
    """The model's sweeps, as far as the range allows."""

    def within(volts: float) -> float:
        return min(max(float(volts), -LARGEST_BIAS), LARGEST_BIAS)

    from chargesheet_models.model import Sweep

    sweeps, numbers = [], {name: float(value) for name, value in figures.items()}
    for sweep in model.sweeps(numbers) if model.sweeps else [Sweep(bias, -1.0, 1.0) for bias in model.table.biases]:
        low, high = sorted((within(sweep.start), within(sweep.stop)))
        if high - low < min(1.0, 0.5 * abs(sweep.stop - sweep.start)):
            low, high = -LARGEST_BIAS, LARGEST_BIAS
        held = {name: within(volts) for name, volts in sweep.held.items()}
        sweeps.append(dataclasses.replace(sweep, start=low, stop=high, held=held))
    return sweeps


def biases_along(names: Sequence[str], sweeps: Sequence[Sweep], steps: Callable[[Sweep], Any]) -> dict[str, Any]:
    """Each bias as one array, through all the sweeps in turn. `steps` gives a sweep's own voltages."""
    swept = [(sweep, np.asarray(steps(sweep), dtype=float)) for sweep in sweeps]
    return {
        name: np.concatenate([v if s.bias == name else np.full(len(v), s.held.get(name, 0.0)) for s, v in swept])
        for name in names
    }


def evenly(count: int) -> Callable[[Sweep], Any]:
    return lambda sweep: np.linspace(sweep.start, sweep.stop, count)
