"""Straight lines through runs of neighbouring points, and the steepest and the straightest of them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

Array = Any
_FEWEST = 3
# A slope counts less this many of its standard errors, so that noise favours a longer run over a lucky short one.
_SIGMAS, _SMOOTH_SIGMAS = 3.0, 2.0


class Line(NamedTuple):
    """y = slope·(x − crossing), fitted from x = low to high."""

    slope: Array
    crossing: Array
    low: Array
    high: Array
    scatter: Array
    slope_noise: Array


def steepest(xp: Any, x: Array, y: Array, variance: Array | None, doubt: Array | None = None) -> Line:
    """With no `variance`, that is a tangent through three points. `doubt` is each slope's relative error."""
    lines = _lines(xp, x, y, variance, _FEWEST if variance is None else len(x))
    # A falling slope's doubt is huge, and must not turn its sign.
    trust = 1 if doubt is None else xp.maximum(1 - _SMOOTH_SIGMAS * doubt[1:-1], 1e-3)
    return _best(xp, lines, lines.slope * trust - _SIGMAS * lines.slope_noise)


def straightest(xp: Any, x: Array, y: Array, tolerance: float, least_rise: float) -> Line:
    """Of the runs that scatter by less than `tolerance`, the one that rises most. Failing that, the least scattered."""
    lines = _lines(xp, x, y, None, len(x))
    rise = lines.slope * (lines.high - lines.low)
    return _best(
        xp, lines, xp.where(rise < least_rise, rise - 1e6, xp.where(lines.scatter < tolerance, rise, -lines.scatter))
    )


def value_at(xp: Any, x: Array, y: Array, wanted: Array) -> Array:
    """Where x last rises through `wanted`, along a straight line between the two points. NaN if it never does."""
    passes = (x[:-1] <= wanted) & (x[1:] >= wanted) & (x[1:] > x[:-1])
    order = xp.where(passes, np.arange(1.0, len(x)), 0.0)
    chosen = passes & (order == order.max())
    between = y[:-1] + (y[1:] - y[:-1]) * (wanted - x[:-1]) / xp.where(chosen, x[1:] - x[:-1], 1.0)
    return xp.where(order.max() > 0, xp.where(chosen, between, 0.0).sum(), np.nan)


@lru_cache(maxsize=64)
def _runs(count: int, longest: int) -> tuple[Array, Array]:
    """The first point of each, and the one after its last."""
    starts, ends = np.triu_indices(count + 1, _FEWEST)
    return starts[ends - starts <= longest], ends[ends - starts <= longest]


def _lines(xp: Any, x: Array, y: Array, variance: Array | None, longest: int) -> Line:
    starts, ends = _runs(len(x), longest)

    def mean(values: Array) -> Array:
        sums = xp.concatenate([xp.zeros(1), xp.cumsum(values)])
        return (sums[ends] - sums[starts]) / (ends - starts)

    mean_x, mean_y = mean(x), mean(y)
    spread = xp.maximum(mean(x * x) - mean_x**2, 1e-20)
    slope = (mean(x * y) - mean_x * mean_y) / spread
    scatter = xp.sqrt(
        xp.maximum(mean(y * y) - mean_y**2 - slope**2 * spread, 1e-60) * (ends - starts) / (ends - starts - 2)
    )
    noise = 0.0 * slope if variance is None else xp.sqrt(xp.maximum(mean(variance), 0.0) / (spread * (ends - starts)))
    return Line(slope, mean_x - mean_y / xp.where(slope > 0, slope, 1.0), x[starts], x[ends - 1], scatter, noise)


def _best(xp: Any, lines: Line, merit: Array) -> Line:
    chosen = merit == merit.max()
    return Line(*(xp.where(chosen, part, 0.0).sum() / xp.where(chosen, 1.0, 0.0).sum() for part in lines))
