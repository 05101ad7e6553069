"""The numbers and sweeps that flags describe."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from .._biases import check_biases, check_frequencies
from .._errors import InputError, quoted
from .._units import UnitError, parse_quantity

_MOST_POINTS = 2_000_000


def bias_grid(sweeps: Mapping[str, str], frequencies: str | None = None) -> dict[str, Any]:
    """Every combination of the sweeps, as flat arrays; the first bias changes fastest."""
    axes = {name: _parse_sweep(name, text) for name, text in sweeps.items()}
    if frequencies is not None:
        axes["freq"] = _parse_frequencies(frequencies)
    _check_count(", ".join(f"--{name}" for name in axes), math.prod(len(axis) for axis in axes.values()))
    grids = np.meshgrid(*reversed(axes.values()), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, reversed(grids), strict=True)}


def read_flag(flag: str, text: str, unit: str, usage: str) -> float:
    """A quantity from the command line, where a bare number is in SI."""
    try:
        return parse_quantity(text, unit, unit)
    except UnitError as error:
        raise InputError(f"--{flag}: {error}. {usage}") from None


def _parse_frequencies(text: str) -> Any:
    usage = "Give one frequency or START:STOP:POINTS_PER_DECADE, as in --freq 1Hz:1MHz:5."
    parts = text.split(":")
    if len(parts) not in (1, 3):
        raise InputError(f"--freq: {quoted(text)} has {len(parts)} parts. {usage}")
    ends = np.array([read_flag("freq", part, "Hz", usage) for part in parts[:2]])
    check_frequencies(ends)
    if len(parts) == 1:
        return ends
    if (density := read_flag("freq", parts[2], "", usage)) <= 0:
        raise InputError(f"--freq: the points per decade must be positive. {usage}")
    count = math.ceil(abs(math.log10(ends[1] / ends[0])) * min(density, 1e18) - 1e-9) + 1
    _check_count("--freq", count)
    return np.geomspace(ends[0], ends[1], count)


def _parse_sweep(name: str, text: str) -> Any:
    usage = f"Give one voltage or START:STOP:STEP, as in --{name}=-3:3:0.1."
    numbers = [read_flag(name, part, "V", usage) for part in text.split(":")]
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
    if count > _MOST_POINTS:
        raise InputError(f"{flags}: the sweep is over the limit of {_MOST_POINTS:,} points. Use a larger step.")
