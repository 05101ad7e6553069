"""Parts a measured curve from what the meter added: its limit, its floor, glitches and noise."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..measurement import AT_COMPLIANCE
from .lines import Array
from .methods import Clean

_MOST_POINTS = 160
# Where the current grows by the first from one group of readings to the next, a group is cut into the second many.
_STEEP_RISE, _FINER = 4.0, 12
# A current counts once it stands this many of its standard deviations over the floor.
_CLEAR = 5.0


class Cleaned(NamedTuple):
    """`floor` is the level where the current ends, with its scatter. `noise` is a share of each current."""

    curve: Clean
    floor: float = 0.0
    floor_noise: float = 0.0
    noise: float = 0.0
    clipped: int = 0
    floor_is_flat: bool = False


def at_limit(current: Array, limit: float | None) -> Array:
    """At a stated compliance, or three readings or more that repeat the largest, after the curve has risen steeply."""
    size = np.abs(current)
    if limit and (size >= AT_COMPLIANCE * limit).any():
        return size >= AT_COMPLIANCE * limit
    stuck = size >= (1 - 2e-3) * size.max()
    first = int(stuck.argmax())
    if stuck.sum() < 3 or first < 2:
        return np.zeros(len(size), bool)
    # Had it gone on as it arrived, it would have risen by several times what it did.
    return stuck & (
        (size[first] - size[first - 2]) / 2 * (stuck.sum() - 1) > max(0.02 * size.max(), 10 * np.ptp(size[stuck]))
    )


def cleaned(drive: Array, current: Array, limit: float | None, is_exact: bool) -> Cleaned:
    """`drive` rises, and `current` is positive when the device is on."""
    if is_exact:
        return Cleaned(Clean(drive[current > 0], current[current > 0]))
    clipped = at_limit(current, limit)
    drive, current, excess = _thinned(drive[~clipped], current[~clipped])
    if len(drive) < 4:
        return Cleaned(Clean(drive[:0], current[:0]), clipped=int(clipped.sum()))
    start, floor, floor_noise, is_flat = _floor(drive, current)
    noise = _relative_noise(current[start:][current[start:] > 100 * floor_noise])
    variance = excess * ((noise * current) ** 2 + floor_noise**2) + (0.0 if is_flat else floor) ** 2
    faint = np.flatnonzero(_median_of_three(current) - floor <= _CLEAR * np.sqrt(variance))
    start = max([start, *(faint[faint < current.argmax()] + 1)])
    added = floor * (is_flat and (floor <= 3 * floor_noise or _is_added(drive, current, floor)))
    kept = (np.arange(len(drive)) >= start) & (current > floor) & ~_glitches(current, variance)
    return Cleaned(
        Clean(drive[kept], current[kept] - added, variance[kept]),
        floor,
        floor_noise,
        noise,
        int(clipped.sum()),
        is_flat,
    )


def _thinned(drive: Array, current: Array) -> tuple[Array, Array, Array]:
    """Repeats are averaged, and so is a long sweep, in even groups. Where the curve is steep, the groups are finer.

    The last result is how many times the usual variance that leaves each group.
    """
    places = np.unique(drive, return_inverse=True)[1]
    size = 1 + places.max(initial=0) // _MOST_POINTS
    groups = whole = places // size
    if size > 1:
        # The least of all later readings rises with the device's current, and not with the noise.
        least = np.minimum.accumulate(current[::-1])[::-1]
        ends = np.searchsorted(groups, np.arange(groups[-1] + 1), "right") - 1
        level = np.maximum(least[ends], 3 * np.abs(current[least <= 0]).max(initial=1e-300) / _STEEP_RISE)
        is_steep = np.convolve(level[1:] > _STEEP_RISE * level[:-1], np.ones(3))[1:] > 0
        is_fine = np.append(is_steep, False)[: len(ends)][groups] | np.append(False, is_steep)[: len(ends)][groups]
        finer = np.where(is_fine, places % size * _FINER // size, 0)
        groups = np.unique(groups * _FINER + finer, return_inverse=True)[1]
    sizes = np.bincount(groups)
    excess = np.bincount(groups, np.bincount(whole)[whole]) / sizes**2
    return np.bincount(groups, drive) / sizes, np.bincount(groups, current) / sizes, excess


def _median_of_three(values: Array) -> Array:
    before, after = np.append(values[0], values[:-1]), np.append(values[1:], values[-1])
    return np.clip(values, np.minimum(before, after), np.maximum(before, after))


def _floor(drive: Array, current: Array) -> tuple[int, float, float, bool]:
    """Where the curve is lowest, and if that is a plateau, its level, its scatter and whether it is flat."""
    width = 2 * (len(drive) // 60) + 3
    size = np.lib.stride_tricks.sliding_window_view(np.pad(np.abs(current), width // 2, "edge"), width).mean(axis=1)
    lowest = int(size[: max(size.argmax(), 1)].argmin())
    # Noise about zero dips by chance, so its level is that of all the readings up to the last of the wrong sign.
    wrong = np.flatnonzero(current[: size.argmax()] <= 0)
    least = max(size[lowest], float(np.median(size[wrong])) if wrong.size else 0.0)
    low, rising = np.flatnonzero(size <= 2 * least), np.flatnonzero(size <= 8 * least)
    low, top = low[low <= size.argmax()], rising[rising <= size.argmax()][-1]
    if (
        not low.size
        or size.max() < 8 * least
        or (not wrong.size and drive[low[-1]] - drive[low[0]] <= 1.5 * (drive[top] - drive[low[-1]]))
    ):
        return lowest, 0.0, 0.0, False
    # The end of the plateau already holds some of the device's own current.
    level = low[drive[low] <= drive[low[-1]] - 2.5 * (drive[min(top + 1, len(drive) - 1)] - drive[low[-1]])]
    level = level if len(level) >= 3 else low[: max(2, 2 * len(low) // 3)]
    floor = float(np.median(current[level]))
    bends = np.diff(current[max(0, low[-1] - max(8, len(low))) : low[-1]], 2)
    white = float(np.sqrt(np.mean(bends**2) / 6)) if bends.size else 0.0
    scatter = float(np.sqrt(np.mean((current[level] - floor) ** 2)))
    # A leakage that falls with the gate is gone by the time that the device turns on, and must not be taken off.
    early, late = (np.median(half) for half in np.array_split(current[level], 2)) if len(level) > 1 else (0, 1)
    fall = max(abs(early - late), floor - _median_of_three(current)[level[0] : low[-1] + 1].min() - scatter)
    is_flat = (
        len(level) > 2
        and fall < 0.03 * abs(floor) + 2 * scatter / np.sqrt(len(level) / 4)
        and scatter < 3 * white + 0.03 * abs(floor)
    )
    # The tail of the device's own current bends the plateau too, so over a flat one the scatter is the better guide.
    return int(level[-1]), floor, scatter if is_flat and len(level) > 5 else max(scatter, white), bool(is_flat)


def _is_added(drive: Array, current: Array, floor: float) -> bool:
    """A leakage adds to the device's current, and shows as a tail. A meter's least reading just takes its place."""
    above = np.arange(np.flatnonzero(current <= 2.5 * floor)[-1] + 1, len(current))
    above = above[: max(2, np.searchsorted(current[above], 12 * floor))]
    if len(above) < 2:
        return True

    def misfit(added: float) -> float:
        line = np.polyfit(drive[above], np.log(current[above] - added), 1)
        device = np.exp(np.minimum(np.polyval(line, drive[: above[0]]), np.log(3 * floor)))
        return float(np.sum((device > 0.03 * floor) * (np.maximum(device + added, floor) - current[: above[0]]) ** 2))

    return misfit(floor) <= misfit(0.0)


def _relative_noise(current: Array) -> float:
    """From fourth differences, which a smooth curve hardly raises."""
    upper = np.log(current[len(current) // 4 :])
    return float(1.48 * np.median(np.abs(np.diff(upper, 4))) / np.sqrt(70)) if len(upper) > 6 else 0.0


def _glitches(current: Array, variance: Array) -> Array:
    """Single readings far outside both neighbours, as when a meter changes its range."""
    found = np.zeros(len(current), bool)
    excess = np.abs(current - _median_of_three(current))[1:-1]
    # A glitch puts a neighbour out of order too, but is itself further from the line through the points around it.
    logarithm = np.log(np.maximum(np.abs(current), 1e-30))
    kink = np.pad(np.abs(np.diff(logarithm, 2)), 1)
    is_sharpest = (kink[1:-1] >= kink[:-2]) & (kink[1:-1] >= kink[2:])
    found[1:-1] = is_sharpest & (excess > 5 * np.sqrt(variance[1:-1]) + 0.02 * np.abs(current[1:-1]))
    return found
