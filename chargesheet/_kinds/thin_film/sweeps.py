"""Which readings of a file a thin film's fit follows, and in which groups."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import InputError
from ..._fitting.series import OFF, ON, Series
from ..._measurements.extraction.curves import levels, split
from ..._measurements.measurement import Measurement
from ..mosfet.devices import Readings, Size, readings_of, size_of
from .slow_trap import SlowSweep

# A current is on from this share of its curve's largest.
_ON_SHARE = 0.02
# It is faint if it is under both amperes for a square and a share of the largest. Some are still well over the floor.
_LEAST_CURRENT, _LEAST_SHARE, _OVER_FLOOR = 1e-10, 1e-3, 30
_LEAST_DRAIN = 0.005


class Swept(NamedTuple):
    """One file. `series` are the two groups of its `whole` readings."""

    label: str
    size: Size
    is_transfer: bool
    whole: Series
    series: Sequence[Series]

    @property
    def path(self) -> str:
        return str(self.whole.source and self.whole.source[0])

    @property
    def largest_drain(self) -> float:
        return float(np.abs(self.whole.biases["vd"] - self.whole.biases["vs"]).max())


def swept_files(found: Sequence[Measurement], usual: Size, rate: float | None, to_floor: bool = False) -> list[Swept]:
    """With the gate's `rate` in V/s, a transfer curve is followed in time. With `to_floor`, faint currents are kept."""
    if (unsized := [one.path for one in found if not one.length]) and len(unsized) < len(found):
        raise InputError(f"{unsized[0]}: has no width and length, as the others do. List it in sizes.csv.")
    sizes, names = {size_of(one, usual) for one in found}, [one.path.name for one in found]
    files = []
    for one in found:
        size = size_of(one, usual) if len(sizes) > 1 else usual
        label = f"{one.path.parent.name}/" * (names.count(one.path.name) > 1) + one.path.name
        files.append(_swept(readings_of(one, size), label, size, rate, to_floor))
    if rate and not any(isinstance(one.whole.probe, SlowSweep) and one.whole.probe.turns for one in files):
        raise InputError("fitted.sweep_rate: a slow trap shows only in a sweep of the gate that goes up and down.")
    return files


def _swept(readings: Readings, label: str, size: Size, rate: float | None, to_floor: bool) -> Swept:
    whole, is_transfer = readings.whole, len(readings.curves["vg"]) > 0 and not _is_output(readings)
    clean = dataclasses.replace(readings.clean, label=label)
    if rate and is_transfer:
        clean = dataclasses.replace(clean, probe=SlowSweep(whole.biases, _runs(readings), rate))
    elif rate:
        clean = clean.without(np.ones(len(clean.values), bool), "of output curves, whose timing is not known")
    else:
        clean = clean.without(_on_the_way_back(readings, is_transfer)[clean.hints["row"]], "on the way back")
    # The second term serves a sweep that has only a few readings on its floor.
    floor = min(np.quantile(np.abs(whole.values), [0.15, 0.05]) * [1, 10]) if is_transfer and to_floor else np.inf
    largest = np.abs(clean.values).max(initial=0.0)
    least = min(_LEAST_CURRENT * size.width / size.length, _LEAST_SHARE * largest, _OVER_FLOOR * floor)
    is_faint = (np.abs(clean.values) < least) | (np.abs(clean.biases["vd"] - clean.biases["vs"]) < _LEAST_DRAIN)
    clean = clean.without(is_faint, f"under {least:.1g} A, or at no bias")
    sizes, curves = np.abs(clean.values), np.zeros(len(clean.values), int)
    if is_transfer and len(sizes):
        curves = levels("vd", clean.biases["vd"] - clean.biases["vs"])
    tops = np.zeros(curves.max(initial=0) + 1)
    np.maximum.at(tops, curves, sizes)
    is_on = sizes > _ON_SHARE * tops[curves]
    on, off = clean.only(is_on), clean.only(~is_on)
    return Swept(
        label,
        size,
        is_transfer,
        clean,
        [dataclasses.replace(on, group=ON), dataclasses.replace(off, group=OFF, left_out=())],
    )


def _is_output(readings: Readings) -> bool:
    return len(np.unique(readings.whole.biases["vd"].round(3))) > len(np.unique(readings.whole.biases["vg"].round(3)))


def _legs(readings: Readings, swept: str) -> list[Any]:
    biases = readings.whole.biases
    return split(readings.found, swept, biases[swept], {name: v for name, v in biases.items() if name != swept})


def _on_the_way_back(readings: Readings, is_transfer: bool) -> Any:
    """Traps have filled by then, so a model without them follows the first direction of each curve."""
    later, first_ways = np.zeros(len(readings.whole.values), bool), dict[Any, str | None]()
    for leg in sorted(_legs(readings, "vg" if is_transfer else "vd"), key=lambda leg: leg.rows.min()):
        held = tuple(round(volts, 2) for volts in leg.held.values())
        later[leg.rows[1:]] = first_ways.setdefault(held, leg.direction) != leg.direction
    return later


def _runs(readings: Readings) -> list[Any]:
    """The rows of each sweep of the gate in the order of time, up and down together."""
    runs: dict[Any, list[Any]] = {}
    for leg in _legs(readings, "vg"):
        runs.setdefault(tuple(round(volts, 2) for volts in leg.held.values()), []).append(leg.rows)
    return [np.unique(np.concatenate(rows)) for rows in runs.values()]


def has_one_length(files: Sequence[Swept]) -> bool:
    lengths = [one.size.length for one in files]
    return max(lengths) < 1.2 * min(lengths)
