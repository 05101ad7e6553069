"""How far a current's falling sweep lies from its rising one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..conditions import TEMPERATURE
from ..measurement import JUNCTION, Measurement
from .curves import Curve, changes, split
from .lines import Array


def hysteresis_of(found: Measurement) -> float | None:
    """The falling sweep's voltage less the rising one's at equal current. Of several loops, it is the widest."""
    columns = found.columns
    voltages, currents = ([name for name in columns if name[0] == kind] for kind in "vi")
    if not voltages or not currents:
        return None
    swept = max(voltages, key=lambda name: changes(name, columns[name]))
    # In saturation, a drain's or a collector's voltage says little of its current.
    if swept in ("vd", "vc") and found.kind != JUNCTION:
        return None
    current = np.abs(columns[max(currents, key=lambda name: (name in ("i_d", "i_c"), np.abs(columns[name]).max()))])
    held = {name: columns[name] for name in (*voltages, TEMPERATURE) if name in columns and name != swept}
    shifts = [shift for _, shift in loops_in(split(found, swept, columns[swept], held), current) if shift is not None]
    return max(shifts, key=abs, default=None)


def loops_in(curves: Sequence[Curve], current: Array) -> Iterator[tuple[list[Curve], float | None]]:
    """Each pair of a rising and a falling curve, with its shift. `current` is the size of the whole file's."""
    legs: dict[tuple[float, ...], dict[str, Curve]] = {}
    for curve in curves:
        way = "up" if curve.column(curve.swept)[-1] > curve.column(curve.swept)[0] else "down"
        legs.setdefault(tuple(round(value, 2) for value in curve.held.values()), {}).setdefault(way, curve)
    for up, down in ((pair["up"], pair["down"]) for pair in legs.values() if len(pair) == 2):
        yield [up, down], _shift(up.found.columns[up.swept], current, up.rows, down.rows)


def _shift(volts: Array, current: Array, up: Array, down: Array) -> float | None:
    way = 1 if current[up[-1]] > current[up[0]] else -1
    legs = up[::way], down[::-way]
    # Each leg from its least current on, and never falling.
    rising = [np.maximum(np.minimum.accumulate(current[leg][::-1])[::-1], 1e-30) for leg in legs]
    high = 0.5 * min(size[-1] for size in rising)
    floor = max(np.median(current[leg[: 1 + len(leg) // 10]]) for leg in legs)
    low = max(1e-3 * high, min(10 * floor, 0.8 * high), *(size[0] for size in rising))
    if low >= high:
        return None
    wanted = np.linspace(np.log(low), np.log(high), 9)
    there, back = (np.interp(wanted, np.log(size), volts[leg]) for size, leg in zip(rising, legs, strict=True))
    return round(float(np.median(back - there)), 6) + 0.0
