"""How a card follows the size: some settings have a value at each node of a grid of lengths and widths.

Between the nodes a setting is bilinear in 1/L and 1/W. That is SPICE's own binning, with no step at a bin's edge.
Such a setting keeps its own name for what moves all its nodes at once: an offset, or a factor if it is positive.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ..._cards.recipe import Array, Knob

_MARK = "@"
# In metres: the last bins go on to this size, with the values of the last nodes.
_LARGEST = 1.0
# Their laws of temperature differ most from size to size, so each of their nodes follows dtemp on its own.
_DRIFTING = ("vth0", "u0")


def is_node(name: str) -> bool:
    return _MARK in name


@dataclass(frozen=True)
class Grid:
    """The nodes rise, in m. `by_length` has a value for each length, and `by_both` for each length and width."""

    lengths: tuple[float, ...]
    widths: tuple[float, ...]
    by_length: tuple[str, ...]
    by_both: tuple[str, ...]
    positive: Collection[str]

    def nodes(self, name: str) -> dict[tuple[int, int], str]:
        count = len(self.widths) if name in self.by_both else 1
        return {(i, j): f"{name}{_MARK}{i},{j}" for i, j in product(range(len(self.lengths)), range(count))}

    def names(self, settings: Collection[str]) -> list[str]:
        return [name for name in (*self.by_both, *self.by_length) if f"{name}{_MARK}0,0" in settings]

    def spread(self, settings: Mapping[str, Any]) -> dict[str, float]:
        """With a value for each node. A setting may be a number, or an array by length and width."""
        found: dict[str, float] = {}
        for name, value in settings.items():
            if name in (*self.by_length, *self.by_both):
                table = np.broadcast_to(value, (len(self.lengths), len(self.widths)))[
                    :, :: 1 - 2 * (name in self.by_length)
                ]
                found |= {node: float(table[place]) for place, node in self.nodes(name).items()}
                value = name in self.positive
            found[name] = float(value)
        return found

    def knobs(self, knobs: Mapping[str, Knob]) -> dict[str, Knob]:
        found = dict(knobs)
        for name in (name for name in (*self.by_both, *self.by_length) if name in knobs):
            nodes, knob = self.nodes(name), knobs[name]
            found[name] = Knob(knob.scale, drifts=knob.drifts)
            for (i, j), node in nodes.items():
                before = tuple(nodes[place] for place in ((i - 1, j), (i, j - 1)) if place in nodes)
                weights = partial(self._weight, i, j if name in self.by_both else None)
                found[node] = knob._replace(drifts=name in _DRIFTING, part_of=name, weights=weights, neighbours=before)
        return found

    def _hats(self, instances: Sequence[Mapping[str, float]]) -> tuple[Array, Array]:
        """The weight of each node's length, and of each node's width, for each instance."""
        sizes = np.array([(own["l"], own["w"] / own.get("nf", 1.0)) for own in instances]).T
        by_length, by_width = (
            np.array([np.interp(-1 / size, -1 / np.array(nodes), row) for row in np.eye(len(nodes))])
            for size, nodes in zip(sizes, (self.lengths, self.widths), strict=True)
        )
        return by_length, by_width

    def _weight(self, i: int, j: int | None, instances: Sequence[Mapping[str, float]]) -> Array:
        by_length, by_width = self._hats(instances)
        return by_length[i] * (1.0 if j is None else by_width[j])

    def table(self, settings: Mapping[str, float], name: str) -> Array:
        """A setting's whole value, by length and width."""
        own = np.reshape([settings[node] for node in self.nodes(name).values()], (len(self.lengths), -1))
        own = own * settings[name] if name in self.positive else own + settings[name]
        return np.broadcast_to(own, (len(self.lengths), len(self.widths)))

    def at_sizes(self, settings: Mapping[str, float], instances: Sequence[Mapping[str, float]]) -> dict[str, Any]:
        by_length, by_width = self._hats(instances)
        found: dict[str, Any] = {name: value for name, value in settings.items() if not is_node(name)}
        for name in self.names(settings):
            found[name] = (by_length * (self.table(settings, name) @ by_width)).sum(axis=0)
        return found

    def weight_formulas(self, length: str, width: str) -> dict[str, str]:
        """The nodes' weights as SPICE expressions, by the names that `texts` uses."""
        formulas = {}
        for letter, size, nodes in (("l", length, self.lengths), ("w", width, self.widths)):
            for place, node in enumerate(nodes * (len(nodes) > 1)):
                sides = [
                    f"(1/({size})-{1 / other:.9g})/({1 / node - 1 / other:.9g})"
                    for other in (*nodes[:place][-1:], *nodes[place + 1 :][:1])
                ]
                formulas[f"share_{letter}{place}"] = f"max(0,min({sides[0]},{sides[1] if sides[1:] else 1}))"
        return formulas

    def texts(self, settings: Mapping[str, str]) -> dict[str, str]:
        """The text of each setting, with its nodes gathered into one expression."""
        found = {name: text for name, text in settings.items() if not is_node(name)}
        for name in self.names(settings):
            columns: dict[int, list[str]] = {}
            for (i, j), node in self.nodes(name).items():
                columns.setdefault(j, []).append(f"({settings[node]})" + f"*share_l{i}" * (len(self.lengths) > 1))
            sums = [f"({' + '.join(terms)})" + f"*share_w{j}" * (len(columns) > 1) for j, terms in columns.items()]
            found[name] = f"({settings[name]}{'*' if name in self.positive else '+'}({' + '.join(sums)}))"
        return found

    def bins(self, tables: Mapping[str, Array], is_narrow_free: bool) -> Iterator[dict[str, float]]:
        """Each bin's edges, and the terms in 1, 1/L, 1/W and 1/(L·W) of each table.

        The first bins start a little under the first nodes, so that rounding leaves no size outside.
        """
        for (i, lengths), (j, widths) in product(_spans(self.lengths), _spans(self.widths)):
            found = {"lmin": lengths[0] * (1 - 1e-3 * (i[0] == 0)), "lmax": lengths[1]}
            found |= {"wmin": 0.0 if is_narrow_free else widths[0] * (1 - 1e-3 * (j[0] == 0)), "wmax": widths[1]}
            for name, table in tables.items():
                terms = _line(self.lengths, i) @ table[np.ix_(i, j)] @ _line(self.widths, j).T
                sizes = np.abs(terms / np.outer([1, lengths[0]], [1, widths[0]]))
                for prefix, term, size in zip(("", "w", "l", "p"), terms.flat, sizes.flat, strict=True):
                    if not prefix or size > 1e-9 * sizes.max():
                        found[prefix + name] = float(term)
            yield found


def _spans(nodes: Sequence[float]) -> list[tuple[tuple[int, int], tuple[float, float]]]:
    """The nodes at the two edges of each bin, and those edges."""
    last, edges = len(nodes) - 1, (*nodes, _LARGEST)
    return [((place, min(place + 1, last)), (edges[place], edges[place + 1])) for place in range(last + 1)]


def _line(nodes: Sequence[float], ends: tuple[int, int]) -> Array:
    """The matrix that turns the values at two nodes into the terms in 1 and in 1/size."""
    if ends[0] == ends[1]:
        return np.array([[1.0, 0.0], [0.0, 0.0]])
    return np.linalg.inv([[1.0, 1 / nodes[end]] for end in ends])
