"""The numbers and sweeps that flags describe."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.errors import InputError, quoted
from .._base.ranges import check_biases, check_frequencies
from .options import read_flag

Points: TypeAlias = str | ArrayLike
Grid: TypeAlias = dict[str, NDArray[np.float64]]

MOST_POINTS = 2_000_000
_MOST_SAMPLES = 100_000


def bias_grid(sweeps: Mapping[str, Any]) -> Grid:
    """Every combination of the biases and of `freq`, as flat arrays; the first changes fastest. None is not given."""
    axes = {name: _axis(name, given) for name, given in sweeps.items() if given is not None}
    _check_count(", ".join(f"--{name}" for name in axes), math.prod(len(axis) for axis in axes.values()))
    grids = np.meshgrid(*reversed(axes.values()), indexing="ij")
    return {name: grid.ravel() for name, grid in zip(axes, reversed(grids), strict=True)}


def one_bias(biases: Mapping[str, Any], remedy: str) -> dict[str, float]:
    grid = bias_grid(biases)
    if any(len(volts) > 1 for volts in grid.values()):
        raise InputError(f"This takes one bias. {remedy}")
    return {name: float(volts[0]) for name, volts in grid.items()}


def steps_between(flag: str, first: float, last: float, size: float, usage: str) -> list[float]:
    """Both ends are included. Decimal steps land on 0.3 and on 0, where binary ones land beside them."""
    if first == last:
        return [first]
    start, stop, step = (Decimal(repr(number)) for number in (first, last, size))
    if not step or (step < 0 and stop > start):
        raise InputError(f"{flag}: a step of {step} never gets from {start} to {stop}. {usage}")
    step = step.copy_sign(stop - start)
    count = math.ceil((stop - start) / step - Decimal("1e-9"))
    _check_count(flag, count + 1)
    return [*(float(start + index * step) for index in range(count)), last]


def _axis(name: str, given: Any) -> Any:
    if isinstance(given, str):
        return _parse_frequencies(given) if name == "freq" else _parse_sweep(name, given)
    try:
        values = np.atleast_1d(given).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name}: {quoted(given)} is not a number, a flat array of them, or text as a flag takes it.")
    check_frequencies(values) if name == "freq" else check_biases([name], {name: values})
    return values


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
    if len(numbers) == 1:
        return np.array(numbers)
    return np.array(steps_between(f"--{name}", numbers[0], numbers[1], numbers[2], usage))


def _check_count(flags: str, count: int) -> None:
    if count > MOST_POINTS:
        raise InputError(f"{flags}: the sweep is over the limit of {MOST_POINTS:,} points. Use a larger step.")


def waveform(corners: str, points: int) -> tuple[Any, Any]:
    """The times and voltages of `--pwl`, with so many samples from each corner to the next."""
    usage = "Give TIME:VOLTS pairs, as in --pwl 0:0,0:3,10s:3."
    pairs = [corner.split(":") for corner in corners.split(",")]
    if len(pairs) < 2 or any(len(pair) != 2 for pair in pairs):
        raise InputError(f"--pwl: {quoted(corners)} is not two corners or more. {usage}")
    if not 1 <= points * (len(pairs) - 1) <= _MOST_SAMPLES:
        raise InputError(f"--points: must give from 1 to {_MOST_SAMPLES:,} samples in all.")
    ends = np.array([(read_flag("pwl", t, "s", usage), read_flag("pwl", v, "V", usage)) for t, v in pairs])
    for index in np.flatnonzero(np.diff(ends[:, 0]) < 0):
        raise InputError(f"--pwl: time goes backwards at {quoted(':'.join(pairs[index + 1]))}. {usage}")
    counts = np.where(np.diff(ends[:, 0]) > 0, points, 1)
    stretches = (np.linspace(a, b, n + 1)[1:] for a, b, n in zip(ends, ends[1:], counts, strict=False))
    time, volts = np.concatenate([ends[:1], *stretches]).T
    return time, volts
