"""Node voltages: their range, and the sweeps that the command line describes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import InputError, quoted, suggestion
from ._units import UnitError, parse_quantity

if TYPE_CHECKING:
    from chargesheet_models.model import Model

LARGEST_BIAS = 100.0
MOST_POINTS = 2_000_000


def check_biases(valid: Sequence[str], biases: Mapping[str, Any]) -> None:
    for name, volts in biases.items():
        if name not in valid:
            raise InputError(f"No bias {quoted(name)}.{suggestion(name, valid)} Allowed: {', '.join(valid)}.")
        outside = np.asarray(volts)[~(np.abs(volts) <= LARGEST_BIAS * (1 + 1e-12))]
        if outside.size:
            raise InputError(f"{name}: {outside[0]:g} V is outside the model's range of ±{LARGEST_BIAS:g} V.")


def bias_grid(sweeps: Mapping[str, str]) -> dict[str, Any]:
    """Every combination of the sweeps, as flat arrays; the first bias changes fastest."""
    axes = {name: _parse_sweep(name, text) for name, text in sweeps.items()}
    _check_count(", ".join(f"--{name}" for name in axes), math.prod(len(axis) for axis in axes.values()))
    grids = np.meshgrid(*reversed(axes.values()), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, reversed(grids), strict=True)}


def _parse_sweep(name: str, text: str) -> Any:
    usage = f"Give one voltage or START:STOP:STEP, as in --{name}=-3:3:0.1."
    try:
        numbers = [parse_quantity(part, "V", "V") for part in text.split(":")]
    except UnitError as error:
        raise InputError(f"--{name}: {error}. {usage}") from None
    if len(numbers) not in (1, 3):
        raise InputError(f"--{name}: {quoted(text)} has {len(numbers)} parts. {usage}")
    check_biases([name], {name: np.array(numbers[:2])})
    if len(numbers) == 1 or numbers[0] == numbers[1]:
        return np.array(numbers[:1])
    # Decimal steps land on 0.3 and on 0, where binary ones land beside them.
    start, stop, step = (Decimal(repr(number)) for number in numbers)
    if not step or (step < 0 and stop > start):
        raise InputError(f"--{name}: a step of {step} never gets from {start} to {stop}. {usage}")
    step = step.copy_sign(stop - start)
    count = math.ceil((stop - start) / step - Decimal("1e-9"))
    _check_count(f"--{name}", count + 1)
    return np.array([*(float(start + index * step) for index in range(count)), float(stop)])


def _check_count(flags: str, count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{flags}: the sweep is over the limit of {MOST_POINTS:,} points. Use a larger step.")


def bias_window(model: Model, figures: Mapping[str, Any]) -> tuple[float, float]:
    """The span of the first bias that shows the device's regions, as far as the range allows."""
    low, high = model.window({name: float(value) for name, value in figures.items()})
    low, high = max(low, -LARGEST_BIAS), min(high, LARGEST_BIAS)
    return (low, high) if high - low > 1 else (-LARGEST_BIAS, LARGEST_BIAS)
