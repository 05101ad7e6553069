"""The sweeps that a model declares, as node voltages."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from chargesheet_models.model import Model, Sweep

from .._base.ranges import LARGEST_BIAS


def sweeps_in_range(model: Model, figures: Mapping[str, Any]) -> list[Sweep]:
    """The model's sweeps, as far as the range allows."""

    def within(volts: float) -> float:
        return min(max(float(volts), -LARGEST_BIAS), LARGEST_BIAS)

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
