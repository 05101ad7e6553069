"""What the names that `markers` leaves in a jaxpr stand for."""

from __future__ import annotations

from collections import defaultdict
from itertools import chain

import numpy as np

from ..ir import Graph, Node, Stage
from ..markers import CASE, CLOSER, GUESS, LIMIT, RESIDUAL, ROOT, SHARED, UNKNOWN
from ..simplify import make
from .scalars import Nodes, each, held


class Marks:
    def __init__(self, graph: Graph) -> None:
        self.graph, self.case = graph, ""
        self._stems: dict[Node, str] = {}
        # A root inside another's residual may have the same name.
        self._open: dict[str, list[Nodes]] = defaultdict(list)

    def marked(self, label: str, values: Nodes) -> Nodes:
        kind, _, stem = label.rpartition(":")
        kind += ":"
        if kind == CASE:
            self.case = stem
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
        if kind in (UNKNOWN, RESIDUAL, CLOSER, GUESS):
            self._open[label].append(values)
        for x in values.flat if kind in (ROOT, SHARED, ":") else ():
            name = self._name(stem, x)
            self.graph.name(x, name)
            if self.graph.names.get(x, name) != name and self._stems.get(x) == stem:
                self.graph.names[x] = stem  # it is the same in two cases
            self._stems.setdefault(x, stem)
        return values

    def _name(self, stem: str, x: Node) -> str:
        return f"{stem}_{self.case}" if self.case and x.stage == Stage.BIAS else stem

    def _shared(self, stem: str, x: Node) -> Node:
        is_on_a_node = not x.args or x.op in ("unknown", "root", "shared")
        return x if is_on_a_node else make(self.graph, "shared", x, value=self._name(stem, x))

    def _unknowns(self, stem: str, estimates: Nodes) -> Nodes:
        """One with a guess is a model's own. Each of several is told apart, even where two have one estimate."""
        guesses = (
            [np.broadcast_to(self._open[GUESS + stem].pop(), estimates.shape).ravel()]
            if self._open[GUESS + stem]
            else []
        )
        names = [self._name(stem, x) + f"_{place}" * (estimates.size > 1) for place, x in enumerate(estimates.flat)]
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
