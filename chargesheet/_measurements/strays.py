"""Single readings that lie far off an otherwise smooth curve: a meter that has not settled, or changes its range."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.text import few_of
from .conditions import TEMPERATURE
from .measurement import BIPOLAR, JUNCTION, Measurement

_FEWEST_POINTS = 8
# A stray misses its neighbours' line by this many times what they miss each other's, and by this share of its size.
_INSIDE, _AT_AN_END, _LEAST_SHARE = 10.0, 15.0, 0.05
_ROUGHEST, _LEAST_JUMP = 0.1, 1.25
_REACH = 5


def without_strays(found: Measurement) -> Measurement:
    """A note names each."""
    columns, voltages = found.columns, [name for name in found.columns if name[0] == "v"]
    if found.is_exact or not voltages or len(found.sweeps) < _FEWEST_POINTS:
        return found
    moves = {name: np.abs(np.diff(columns[name])) > 1e-3 for name in voltages}
    swept = max(voltages, key=lambda name: moves[name].sum())
    volts, parted = columns[swept], np.diff(found.sweeps) != 0
    for moved in (moved for moved in moves.values() if 2 * moved.sum() < moves[swept].sum()):
        parted |= moved
    for name in columns.keys() & {"freq", TEMPERATURE}:
        parted |= np.abs(np.diff(columns[name])) > 0.01 * columns[name][1:]
    curves, strays = _curve_numbers(volts, parted), np.zeros(len(volts), bool)
    for name in _results(found):
        own = _strays(volts, columns[name], curves, is_current=name[0] == "i")
        if name[0] == "i" and own.any():
            own &= _over_the_noise(columns[name])
        if name[0] == "i" and own.any() and (swept != "vg" or found.kind == JUNCTION):
            # A current falls to nothing at no bias, more sharply than a coarse sweep shows.
            size = np.abs(columns[name])
            is_low = size < np.maximum(np.roll(size, 1), np.roll(size, -1))
            rest = columns.get({"vd": "vs", "va": "vc", "vc": "ve"}.get(swept, ""), 0.0)
            own &= ~(is_low & (np.abs(volts - rest) < 1.5 * np.median(np.abs(np.diff(volts)))))
        if own.any():
            listed = few_of([f"{columns[name][row]:.3g} at {swept} = {volts[row]:g}" for row in np.flatnonzero(own)], 3)
            found.notes.append(f"left out {name} = {listed}, far off the curve through the readings around")
        strays |= own
    return found.only(~strays) if strays.any() else found


def _over_the_noise(current: Any) -> Any:
    """Where a reading or a neighbour is. Those of the rarer sign show how large the noise is."""
    size, rarer = np.abs(current), min(current[current > 0], -current[current < 0], key=len)
    noise = np.clip(20 * np.median(rarer) if rarer.size > 2 else 0.0, 1e-11, 1e-7)
    return np.maximum(size, np.minimum(np.roll(size, 1), np.roll(size, -1))) > noise


def _results(found: Measurement) -> list[str]:
    columns = found.columns
    if found.kind == JUNCTION:
        return sorted((name for name in columns if name[0] == "i"), key=lambda name: -np.abs(columns[name]).max())[:1]
    return [name for name in (("i_c", "i_b") if found.kind == BIPOLAR else ("c", "c_lf", "i_d")) if name in columns]


def _curve_numbers(volts: Any, parted: Any) -> Any:
    """A turn or a jump back starts another curve, as does each step that is `parted`."""
    way = np.pad(np.sign(np.diff(volts)), (2, 0), "edge")
    turns = (way[2:] != way[1:-1]) & (way[1:-1] == way[:-2])
    return np.append(0, np.cumsum(parted | turns | (way[2:] == 0)))


def _strays(volts: Any, values: Any, curves: Any, is_current: bool) -> Any:
    """All curves are judged at once, with gaps between them."""
    is_long = np.bincount(curves)[curves] >= _FEWEST_POINTS
    if not is_long.any():
        return is_long
    places = np.flatnonzero(is_long) + _REACH * np.cumsum(np.append(1, np.diff(curves[is_long]) != 0))
    x, y = np.full((2, places[-1] + _REACH + 1), np.nan)
    x[places], y[places] = volts[is_long], values[is_long]
    near_x, near_y = ({k: padded[places + k] for k in range(-_REACH, _REACH + 1)} for padded in (x, y))
    size = {k: np.maximum(np.abs(own), 1e-30) for k, own in near_y.items()}
    with np.errstate(all="ignore"):
        # Each scale comes with the change in it that the whole of a neighbour's size makes.
        level = np.fmin(size[-1], size[1])
        scales = [(near_y, level), ({k: np.log(own) for k, own in size.items()}, 1.0)]
        power = 0.5 if is_current else -2.0
        scales += [({k: own**power for k, own in size.items()}, abs(power) * level**power)]
        # What no scale straightens is noise.
        least = np.fmin.reduce([_off(near_x, z, 0, -1, 1) / whole for z, whole in scales])
        usual = float(np.nanmedian(least)) if np.isfinite(least).any() else 0.0
        inside, is_far, is_smooth = zip(*(_misses(near_x, z, whole, usual) for z, whole in scales), strict=True)
        is_out_of_order = _out_of_order(near_y, usual)
        if not is_current:
            # A sweep may end just past the dip where inversion sets in.
            for k in (1, -1):
                is_out_of_order &= ~(np.isnan(near_y[2 * k]) & (size[-k] < size[-2 * k]))
    # An end is an extrapolation, so it must be far off on every scale.
    strays = np.zeros(len(volts), bool)
    strays[is_long] = is_out_of_order | np.any(inside, axis=0) | (np.all(is_far, axis=0) & np.any(is_smooth, axis=0))
    is_void = (values == 0) | ((values < 0) & (-values > 0.1 * np.median(values)))
    return strays if is_current else strays | (is_void & (np.mean(is_void) < 0.2))


def _out_of_order(y: dict[int, Any], usual: float) -> Any:
    """Where the neighbours rise or fall steadily, however they bend, and the reading is far from its place."""
    around = np.array([y[k] for k in (-3, -2, -1, 1, 2, 3)])
    steps, sign = np.diff(np.abs(around), axis=0), np.sign(np.nansum(around, axis=0))
    is_rising, is_falling = ~(steps <= 0).any(axis=0), ~(steps >= 0).any(axis=0)
    is_steady = (is_rising ^ is_falling) & ~(around * sign <= 0).any(axis=0)
    low, high = (np.abs(np.where(is_rising, y[k], y[-k])) for k in (-1, 1))
    # An end has a neighbour on one side alone, and may go any distance on the other.
    margin = np.fmax(np.sqrt(high / low), _LEAST_JUMP + _INSIDE * usual)
    is_off = is_steady & ((sign * y[0] * margin < low) | (sign * y[0] > margin * high))
    # An end that is next to a stray seems one too.
    return is_off & ~((np.isnan(y[-1]) & np.roll(is_off, -1)) | (np.isnan(y[1]) & np.roll(is_off, 1)))


def _off(x: dict[int, Any], z: dict[int, Any], point: int, one: int, other: int) -> Any:
    return np.abs(z[point] - z[one] - (z[other] - z[one]) * (x[point] - x[one]) / (x[other] - x[one]))


def _misses(x: dict[int, Any], z: dict[int, Any], whole: Any, usual: float) -> tuple[Any, Any, Any]:
    """On this scale: the strays inside a curve, the ends that are far off, and the ends that have smooth neighbours.

    The keys count readings from each one.
    """

    def off(point: int, one: int, other: int) -> Any:
        return _off(x, z, point, one, other) / whole

    def judged(miss: Any, times: float, *around: Any) -> tuple[Any, Any]:
        rough = np.fmax.reduce(around)
        return (miss > times * np.maximum(rough, usual)) & (miss > _LEAST_SHARE), rough < _ROUGHEST

    miss = off(0, -1, 1)
    inside = np.all(judged(miss, _INSIDE, off(-1, -2, 1), off(1, -1, 2), off(-2, -3, -1), off(2, 1, 3)), axis=0)
    ends = np.zeros((2, len(miss)), bool)
    for k in (1, -1):
        is_end = np.isnan(x[-k]) & (np.abs(x[0] - x[k]) < 3 * np.abs(x[k] - x[2 * k]))
        around = (off(n * k, (n - 1) * k, (n + 1) * k) for n in (2, 3, 4))
        ends |= is_end & np.array(judged(off(0, k, 2 * k), _AT_AN_END, *around))
    return inside, ends[0], ends[1]
