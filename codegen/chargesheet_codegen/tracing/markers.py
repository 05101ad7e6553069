"""What the names that `markers` leaves in a jaxpr stand for."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain

import numpy as np

from ..derivatives import derivative
from ..ir import Graph, Node
from ..markers import CASE, CLOSER, GUESS, LIMIT, RESIDUAL, ROOT, SHARED, SLOPED, UNKNOWN
from ..simplify import make
from .scalars import Nodes, each, held


class Marks:
    def __init__(self, graph: Graph) -> None:
        self.graph, self._case = graph, ""
        # A root inside another's residual may have the same name.
        self._open: dict[str, list[Nodes]] = defaultdict(list)

    def marked(self, label: str, values: Nodes) -> Nodes:
        kind, _, stem = label.rpartition(":")
        kind += ":"
        if kind == CASE:
            self._case = stem
        if kind == UNKNOWN:
            values = self._unknowns(stem, values)
        elif kind == ROOT:
            values = self._roots(stem, values)
        elif kind == LIMIT:
            values = each(
                lambda *pair: make(self.graph, "limit", *pair, value=stem), values, self._open[CLOSER + stem].pop()
            )
        elif kind == SHARED:
            values = each(lambda x: self._shared(stem, x), values)
        if kind in (UNKNOWN, RESIDUAL, CLOSER, GUESS, SLOPED):
            self._open[label].append(values)
        for x in values.flat if kind in (ROOT, SHARED, ":") else ():
            self.graph.name(x, stem)
        return values

    def take_case(self) -> str:
        """That of the call which follows its mark."""
        case, self._case = self._case, ""
        return case

    def slope(self, x: Nodes) -> Node | None:
        """That of the value which was marked for it. None if x is an expression, which may be simplified away."""
        values = self._open[SLOPED].pop() if self._open[SLOPED] else None
        if values is None or values.ndim or x.ndim or x.item().op not in ("unknown", "carry"):
            return None
        return derivative(self.graph, values.item(), x.item())

    def _shared(self, stem: str, x: Node) -> Node:
        is_on_a_node = not x.args or x.op in ("unknown", "root", "shared")
        return x if is_on_a_node else make(self.graph, "shared", x, value=stem)

    def _unknowns(self, stem: str, estimates: Nodes) -> Nodes:
        """One with a guess is a model's own. Each of several is told apart, even where two have one estimate."""
        guesses = (
            [np.broadcast_to(self._open[GUESS + stem].pop(), estimates.shape).ravel()]
            if self._open[GUESS + stem]
            else []
        )
        names = [stem + f"_{place}" * (estimates.size > 1) for place in range(estimates.size)]
        rows = zip(names, estimates.flat, *guesses, strict=True)
        return held([make(self.graph, "unknown", *args, value=name) for name, *args in rows]).reshape(estimates.shape)

    def _roots(self, stem: str, solutions: Nodes) -> Nodes:
        unknowns, residuals = (self._open[kind + stem].pop() for kind in (UNKNOWN, RESIDUAL))
        pairs = list(zip(unknowns.flat, residuals.flat, strict=True))
        roots = [
            make(self.graph, "root", x, *pairs[place], *chain(*pairs[:place], *pairs[place + 1 :]))
            for place, x in enumerate(solutions.flat)
        ]
        return held(roots).reshape(solutions.shape)
