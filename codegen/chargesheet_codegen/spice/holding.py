"""Puts parts of a long expression on nodes of their own.

A B source shares no subexpression, and ngspice differentiates it symbolically, so a few unrolled steps or a second
layer of neurons would never finish. A node is known only to first order until Newton's method has converged, so it is
the last resort, and what uses one is made safe for any value.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..circuit import Circuit, NoSubcircuitError
from ..evaluation import Leaves, at_defaults, evaluate, gross_sizes, sample_points
from ..ir import LOGICAL, Graph, Node, Stage, reachable, without_solvers
from ..origins import is_tuned, line_of
from ..passes import is_affine, outputs, transform
from ..simplify import make

# In operations, with the derivatives. Under the first, a source is left as it is.
_AFFORDABLE, _LARGEST_PART, _COST_OF_A_NODE = 20_000, 3000, 400
_AFFORDABLE_IF_TUNED = 2_000_000  # those say for themselves what to share
# A value that spans more than this at usual biases makes a poor node, and may cost that many times more first.
_WIDEST_RANGE, _RELUCTANCE = 1e5, 10
MOST_NODES, MOST_IN_A_CHAIN, LONGEST_TEXT = 2000, 60, 150_000
_DEEPEST_TEXT = 150
_LARGEST_EXPONENT = 230.0
_SAMPLES, _OFF_SOLUTION = 64, 0.05
_MOST_CANCELLED = 1e8
_ON_A_NODE = ("voltage", "unknown", "root", "shared", "limit")


class _Cost(NamedTuple):
    """Operations in a value, in its slopes and in its text; how deep that nests; the nodes that it reads."""

    value: float
    slopes: float
    text: float
    depth: int
    reads: frozenset[Any]

    @property
    def total(self) -> float:
        return self.value + self.slopes


def with_long_parts_held(circuit: Circuit) -> Circuit:
    graph, live = circuit.graph, reachable(outputs(circuit), without_solvers)
    sources = {*outputs(circuit), *(n.args[0] for n in live if n.op == "shared")}
    sources |= {residual for node in live if node.op == "root" for residual in node.args[2::2]}
    costs = dict[Node, _Cost]()
    for node in live:
        costs[node] = _cost(node, costs)

    def is_long(source: Node) -> bool:
        size = max(costs[source].total, costs[source].text, _AFFORDABLE * costs[source].depth / _DEEPEST_TEXT)
        return size > _AFFORDABLE and (size > _AFFORDABLE_IF_TUNED or not is_tuned(graph.origins[source]))

    slow = {arg for node in live if node.stage == Stage.BIAS for arg in node.args if arg.stage == Stage.TEMPERATURE}
    long = [*filter(is_long, sources), *(node for node in slow if costs[node].text > _AFFORDABLE_IF_TUNED)]
    if not long:
        return circuit
    inside = reachable(long, lambda node: () if node.op in _ON_A_NODE else node.args)
    leaves = sample_points(circuit.interface, _SAMPLES)
    samples = _samples(leaves, inside, [node for node in live if node.op == "unknown"])
    held = _chosen(inside, samples)
    _check_the_size(graph, held, live, sources)
    at_rest = evaluate(held, at_defaults(circuit.interface)).values
    gross = gross_sizes(held, leaves).values

    def hold(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node not in held:
            return None
        size = _spread(samples[node])[1]
        # What a late step corrects is only rounding, and is far larger where that step's branch is not taken.
        size = max(size, min(_spread(gross[node])[1] / _MOST_CANCELLED, size * _MOST_CANCELLED))
        unit = 1.0 if node.is_whole else 2.0 ** round(math.log2(size or 1.0))
        start = float(np.nan_to_num(at_rest[node] / unit, posinf=0, neginf=0))
        on_a_node = graph.intern("held", (make(graph, node.op, *args, value=node.value),), (unit, start))
        # An index must come back exactly whole.
        return make(graph, "floor", make(graph, "add", on_a_node, 0.5)) if node.is_whole else on_a_node

    return transform(circuit, hold)[0]


def made_safe(graph: Graph, node: Node, args: tuple[Node, ...]) -> Node | None:
    """The same at a solution, and with no fault wherever its argument overshoots to."""
    if node.op in ("log", "sqrt") or (node.op == "pow" and args[1].op == "const"):
        return make(graph, node.op, make(graph, "max", args[0], 1e-300), *args[1:])
    if node.op in ("exp", "sinh", "cosh"):
        bounded = make(graph, "min", args[0], _LARGEST_EXPONENT)
        return make(graph, node.op, bounded if node.op == "exp" else make(graph, "max", bounded, -_LARGEST_EXPONENT))
    return None


def _samples(leaves: Leaves, nodes: list[Node], unknowns: list[Node]) -> dict[Node, Any]:
    """With each root's unknown off its solution, where a residual is only rounding and would show no size."""
    solved, random = evaluate(unknowns, leaves).values, np.random.default_rng(0)
    given = {x: (solved[x] * random.normal(1, _OFF_SOLUTION, _SAMPLES), 0.0) for x in unknowns}
    return evaluate(nodes, leaves, given=given).values


def _as_read(node: Node) -> _Cost:
    return _Cost(1, 1, 1, 0, frozenset([node]))


def _cost(node: Node, costs: dict[Node, _Cost]) -> _Cost:
    if node.op in _ON_A_NODE:
        return _as_read(node)
    if node.stage <= Stage.PARAMETER and node.op not in LOGICAL:
        return _Cost(1, 0, 1, 0, frozenset())
    # What depends on temperature alone is on a node already, where the bias meets it.
    parts = [
        _Cost(3, 0, 3, 1, frozenset()) if arg.stage == Stage.TEMPERATURE < node.stage else costs[arg]
        for arg in node.args
    ]
    reads = frozenset[Any]().union(*(part.reads for part in parts))
    text, depth = 1 + sum(part.text for part in parts), 1 + max((part.depth for part in parts), default=0)
    if node.op == "lookup":
        return _Cost(10 + parts[0].value, 0, text + len(node.value), depth, reads)
    if node.op == "select":
        test, sides = parts[0].value, parts[1:]
        value, slopes = 1 + test + max(s.value for s in sides), test * len(reads) + max(s.slopes for s in sides)
        return _Cost(value, slopes, text, depth, reads)
    value, slopes = 1 + sum(part.value for part in parts), sum(part.slopes for part in parts)
    if node.op in (*LOGICAL, "detach", "floor", "sign"):
        slopes = 0
    elif node.op == "mul":
        slopes += len(parts[0].reads) * parts[1].value + len(parts[1].reads) * parts[0].value
    elif node.op not in ("add", "sub", "neg"):
        slopes += len(reads) * value
    return _Cost(value, slopes, text, depth, reads)


def _spread(values: Any) -> tuple[float, float]:
    """A small and a large size among those that it takes."""
    sizes = np.abs(np.atleast_1d(values))
    sizes = sizes[np.isfinite(sizes)]
    low, high = np.quantile(sizes, [0.15, 0.85]) if sizes.size else (0.0, 0.0)
    return float(low), float(high)


def _chosen(nodes: list[Node], samples: dict[Node, Any]) -> set[Node]:
    """From the leaves up: a value that is pasted often, or that has grown too long."""
    # What the bias reads of temperature is on a node already.
    uses = Counter(arg for node in nodes for arg in node.args if arg.stage == node.stage)
    costs, held = dict[Node, _Cost](), set[Node]()
    fractions = set[Node]()  # of whole numbers: a node's rounding would tip the `floor` that follows
    for node in nodes:
        cost = costs[node] = _cost(node, costs)
        if (
            node.op != "lookup"
            and not node.is_whole
            and node.args
            and all(a.is_whole or a in fractions or a.op == "const" for a in node.args)
        ):
            fractions.add(node)
            continue
        need = max(
            (uses[node] - 1) * cost.total / _COST_OF_A_NODE,
            max(cost.total, cost.text * (3 if node.op == "lookup" else 1)) / _LARGEST_PART,
            3 * cost.depth / _DEEPEST_TEXT,
        )
        if need < 1 or node.op in (*LOGICAL, *_ON_A_NODE) or node.stage <= Stage.PARAMETER:
            continue
        low, high = _spread(samples[node])
        is_poor = high > _WIDEST_RANGE * low or not np.isfinite(samples[node]).all()
        if not is_poor or node.op == "lookup" or need > _RELUCTANCE or 2 * cost.depth > _DEEPEST_TEXT:
            held.add(node)
            costs[node] = _as_read(node)
    return held


def _check_the_size(graph: Graph, held: set[Node], live: list[Node], sources: set[Node]) -> None:
    chains, costs, affine = dict[Node, int](), dict[Node, _Cost](), dict[Node, bool]()
    count = text = 0.0
    for node in live:
        cost = costs[node] = _cost(node, costs)
        # Each node that is not linear takes one more iteration to settle.
        chains[node] = max((chains[arg] for arg in without_solvers(node)), default=0)
        if node in held:
            chains[node] += not is_affine(node, affine)
            costs[node], affine[node], count = _as_read(node), True, count + 1
        text += cost.text * (node in held or node in sources)
        limits = {
            f"{MOST_NODES:,} inner nodes": count > MOST_NODES,
            f"{MOST_IN_A_CHAIN} steps that each need the last": chains[node] > MOST_IN_A_CHAIN,
            f"{LONGEST_TEXT:,} operations and entries": text > LONGEST_TEXT,
        }
        for limit in (limit for limit, is_passed in limits.items() if is_passed):
            raise NoSubcircuitError(
                f"{line_of(graph.origins[node])}: a subcircuit of this would pass the limit of {limit}. "
                "Use fewer steps or entries, or state an iteration's equation with root()."
            )
