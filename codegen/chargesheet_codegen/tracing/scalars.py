"""Builds the nodes of a trace. Every array is written out as its elements, and integers are whole reals."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..ir import Graph, Node
from ..simplify import binary_search, make

Nodes = Any  # an array of them

# A longer sum is made in halves, so that its expression stays shallow.
_LONGEST_CHAIN = 16


class RefusalError(Exception):
    """What an operation does that cannot be exported, and what to write instead."""


class _Steps(NamedTuple):
    """A staircase: the value is that at the first of the `bounds` which holds, or else the last."""

    bounds: tuple[Node, ...]
    values: tuple[Node, ...]


class Assumption(NamedTuple):
    """The line at `origin` was traced as if `node` were always finite, or as if that condition were always `truth`."""

    node: Node
    truth: bool | None
    origin: Any


class Scalars:
    """Arithmetic on a table's index, and on the entries that it picks, is done now for each step of the table."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._steps: dict[Node, _Steps] = {}
        self.assumptions: list[Assumption] = []
        self.is_in_a_function = False

    def __call__(self, op: str, *operands: Node | float) -> Node:
        args = [arg if isinstance(arg, Node) else self.graph.const(arg) for arg in operands]
        if stepped := [self._steps[arg] for arg in args if arg in self._steps]:
            bounds = stepped[0].bounds
            if all(arg.op == "const" or (arg in self._steps and self._steps[arg].bounds == bounds) for arg in args):
                columns = [self._steps[arg].values if arg in self._steps else [arg] * (len(bounds) + 1) for arg in args]
                return self.staircase(bounds, [self(op, *row) for row in zip(*columns, strict=True)])
        return self._with_infinities(op, args) or self._of_whole_numbers(op, args) or make(self.graph, op, *args)

    def constant(self, numbers: Any) -> Nodes:
        return each(self.graph.const, np.asarray(numbers, dtype=float))

    def is_finite(self, node: Node) -> Node:
        if node.op == "const":
            return self.graph.const(math.isfinite(node.value))
        self._assume(node)
        return self.graph.const(1)

    def _assume(self, node: Node, truth: bool | None = None) -> None:
        if node.args and not node.open_loops and not self.is_in_a_function:
            self.assumptions.append(Assumption(node, truth, self.graph.origin))

    def combined(self, op: str, nodes: Sequence[Node]) -> Node:
        if len(nodes) > _LONGEST_CHAIN:
            return self(op, self.combined(op, nodes[: len(nodes) // 2]), self.combined(op, nodes[len(nodes) // 2 :]))
        total = nodes[0]
        for node in nodes[1:]:
            total = self(op, total, node)
        return total

    def pick(self, index: Node, count: int, option: Callable[[int], Node]) -> Node:
        """As in JAX, an index past either end takes that end."""

        def at(position: Node) -> Node:
            return option(min(max(int(position.value), 0), count - 1))

        if index.op == "const":
            return at(index)
        if steps := self._steps.get(index):
            return self.staircase(steps.bounds, [at(position) for position in steps.values])
        bounds = tuple(self("lt", index, place + 0.5) for place in range(count - 1))
        return self.staircase(bounds, [option(place) for place in range(count)])

    def staircase(self, bounds: tuple[Node, ...], values: Sequence[Node]) -> Node:
        found = binary_search(
            bounds, values, lambda *args: self._with_infinities("select", args) or self.graph.intern("select", args)
        )
        if found.op == "select" and all(value.op == "const" and math.isfinite(value.value) for value in values):
            self._steps.setdefault(found, _Steps(bounds, tuple(values)))
        return found

    def _of_whole_numbers(self, op: str, args: Sequence[Node]) -> Node | None:
        """ngspice reads even 2.0 a little off, so no result may hang on two of them being equal."""
        if not all(arg.is_whole for arg in args) or all(arg.op == "const" for arg in args):
            return None
        if op in ("lt", "le"):
            return self("lt", args[0], self("add", args[1], 0.5 if op == "le" else -0.5))
        if op == "eq":
            return self("lt", self("abs", self("sub", *args)), 0.5)
        return args[0] if op == "floor" else None

    def _with_infinities(self, op: str, args: Sequence[Node]) -> Node | None:
        """Libraries guard against NaN and infinity, which no simulator's voltage can be. See `guards.py`."""
        if op == "eq" and args[0] is args[1] and args[0].op != "const":
            return self.is_finite(args[0])
        odd = [arg.op == "const" and not math.isfinite(arg.value) for arg in args]
        if not any(odd) or all(arg.op == "const" for arg in args):
            return None
        if op == "select":
            if args[0].op == "const" or (odd[1] and odd[2]):
                return None
            self._assume(args[0], truth=not odd[1])
            return args[1 + odd[1]]
        if op in ("lt", "le", "eq"):
            self._assume(args[odd[0]])
            return make(self.graph, op, *(arg if is_odd else 0.0 for arg, is_odd in zip(args, odd, strict=True)))
        if op == "div" and odd[1] and math.isinf(args[1].value):
            return self.graph.const(0)
        if op in ("min", "max") and args[odd[1]].value == (math.inf if op == "min" else -math.inf):
            return args[odd[0]]
        return None


def held(nodes: Any) -> Nodes:
    return np.asarray(nodes, dtype=object)


def each(function: Callable[..., Node], *arrays: Any) -> Nodes:
    # Folding a constant on a side that is never taken may raise a floating-point flag.
    with np.errstate(all="ignore"):
        return held(np.frompyfunc(function, len(arrays), 1)(*arrays))


def is_constant(nodes: Nodes) -> bool:
    return all(node.op == "const" for node in nodes.flat)


def numbers_of(nodes: Nodes, dtype: Any = float) -> Any:
    return np.array([node.value for node in nodes.flat], dtype=float).reshape(nodes.shape).astype(dtype)
