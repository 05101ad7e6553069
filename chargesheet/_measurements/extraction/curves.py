"""A measurement as single curves: one voltage swept one way, and the rest held."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..conditions import TEMPERATURE
from ..measurement import SAME_TEMPERATURE, Measurement
from .lines import Array, Line

FEWEST_POINTS = 5
# A measured voltage wanders by less than this about the one that was set.
_SAME_VOLTS = 4e-3


class Tangent(NamedTuple):
    """For the plot: `line` was fitted to the current raised to `power`, or to its logarithm if that is 0."""

    line: Line
    power: float


@dataclass
class Curve:
    """`rows` are its readings in the measurement. Drawn, it is `y` against `sign` times `x`."""

    found: Measurement
    rows: Array
    swept: str
    held: dict[str, float]
    direction: str | None = None
    figures: dict[str, float | None] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    x: Array = None
    y: Array = None
    sign: float = 1.0
    tangents: dict[str, Tangent] = field(default_factory=dict)

    @property
    def temperature(self) -> float | None:
        return self.held.get(TEMPERATURE, self.found.temperature)

    def column(self, name: str, default: Any = None) -> Array:
        return self.found.columns[name][self.rows] if name in self.found.columns else default

    def lacks(self, reason: str, *names: str) -> None:
        for name in names:
            self.figures[name], self.reasons[name] = None, reason


def split(found: Measurement, swept: str, sweep: Array, others: Mapping[str, Array], rows: Array = None) -> list[Curve]:
    """Readings belong together if they come from one run and share all the `others`, in whatever order."""
    rows = np.arange(len(sweep)) if rows is None else rows
    keys = np.column_stack([found.sweeps[rows], *(levels(name, values[rows]) for name, values in others.items())])
    _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    members = np.split(rows[np.argsort(groups.ravel(), kind="stable")], np.cumsum(np.bincount(groups.ravel()))[:-1])
    curves = []
    for group in (members[place] for place in np.argsort(firsts)):
        held = {name: float(f"{np.median(values[group]):.9g}") + 0.0 for name, values in others.items()}
        legs = [leg for leg in _legs(sweep[group]) if len(leg) >= FEWEST_POINTS]
        directions = ["up" if sweep[group[leg[-1]]] > sweep[group[leg[0]]] else "down" for leg in legs]
        is_double = len({*directions}) > 1
        curves += [
            Curve(found, group[leg], swept, held, way if is_double else None)
            for leg, way in zip(legs, directions, strict=True)
        ]
    return curves


def levels(name: str, values: Array) -> Array:
    """A number for each value that a bias was set to."""
    distinct, places = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    apart = gaps > (
        SAME_TEMPERATURE if name == TEMPERATURE else 0.02 * np.abs(distinct[1:]) if name[0] in "if" else _SAME_VOLTS
    )
    # Steps too fine to tell from wandering still add up.
    if name[0] == "v" and gaps[~apart].sum() > 5 * _SAME_VOLTS * (1 + apart.sum()):
        apart = gaps > 0
    return np.append(0, np.cumsum(apart))[places]


def changes(name: str, values: Array) -> int:
    return int(np.count_nonzero(np.diff(levels(name, values))))


def _legs(sweep: Array) -> Iterator[Array]:
    """A turn, or a jump back, ends one. A turning point that was read once belongs to both."""
    slack, ends, way, furthest = 0.02 * np.ptp(sweep), [0], 0.0, 0
    volts = sweep.tolist()
    for place, value in enumerate(volts):
        if not way:
            way = float(np.sign(value - volts[ends[-1]])) if abs(value - volts[ends[-1]]) > slack else 0.0
            furthest = place
        elif way * (value - volts[furthest]) > 0:
            furthest = place
        elif way * (volts[furthest] - value) > slack:
            ends.append(furthest + 1)
            is_jump = abs(volts[furthest + 1] - volts[furthest]) > 0.5 * np.ptp(sweep)
            way, furthest = (0.0 if is_jump else -way), place
    for start, end in pairwise([*ends, len(volts)]):
        is_shared = start and 0 < abs(volts[start] - volts[start - 1]) < 0.5 * np.ptp(sweep)
        if np.ptp(sweep[start:end]) > 0:
            yield np.arange(start - bool(is_shared), end)
