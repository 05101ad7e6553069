"""Rewrites that make a network cheaper for ngspice, and leave Newton's method on the same path.

A B source shares no subexpression, and is differentiated symbolically by each node that it reads.
"""

from __future__ import annotations

import math
from collections import ChainMap, Counter

import numpy as np

from ..circuit import Interface
from ..evaluation import at_defaults, evaluate
from ..ir import Node, Stage, reachable
from ..passes import is_affine, voltages_in
from ..simplify import make
from .names import described
from .network import Network

# About what one more node and its source cost, in operations.
_COST_OF_A_NODE = 150
# A node's voltage must settle to a microvolt or less, which the rounding of a larger one would prevent.
_LARGEST_GAIN = 1e4


def share_linear_parts(network: Network, interface: Interface) -> None:
    """A linear subexpression that is pasted often gets a node. Each solve makes such a node exact."""
    graph, affine = network.graph, dict[Node, bool]()
    sources = network.solved_expressions()
    live, pastes, sizes = reachable(sources), Counter[Node](), dict[Node, int]()
    for source in sources:
        pastes[source] += 1 + len(voltages_in(source))
    for node in live:
        sizes[node] = 1 + sum(sizes[arg] for arg in node.args) if node.stage == Stage.BIAS else 3 * node.stage
    chosen: list[Node] = []
    for node in reversed(live):
        count = pastes[node]
        is_worth_it = node.stage == Stage.BIAS and count * (sizes[node] - 1) > _COST_OF_A_NODE and node not in sources
        if is_worth_it and is_affine(node, affine) and _gain(node, interface) < _LARGEST_GAIN:
            chosen.append(node)
            count = 2
        pastes.update(
            dict.fromkeys(node.args, count)
            if len(set(node.args)) > 1
            else dict.fromkeys(node.args, count * len(node.args))
        )
    names, readers = dict[Node, str](), _first_readers(network)
    for node in reversed(chosen):
        wish = described(node, ChainMap(names, graph.names))
        names[node] = network.namespace.claim(wish or f"{readers[node]}_term")
    values, stored = {}, {flow.plus for flow in network.flows if flow.minus is None and flow.capacitance}
    rough = stored | {name for name, real in network.copies.items() if real.value[0] in stored}

    def on_a_node(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node not in names:
            return None
        # A state can be known only roughly, and its jitter must not be magnified past the tolerance of a node.
        is_rough = any(end in rough for volts in voltages_in(node) for end in volts.value)
        unit = 2.0 ** math.ceil(math.log2(max(1.0, _gain(node, interface)))) if is_rough else 1.0
        values[names[node]] = make(graph, "mul", 1 / unit, make(graph, node.op, *args))
        return make(graph, "mul", unit, network.voltage(names[node]))

    network.rewrite(on_a_node)
    network.values = values | network.values


def gather_factors(network: Network) -> None:
    """All the factors of a product that do not depend on bias become one.

    That also spares them the 1e-32 that ngspice adds to each divisor in a B source.
    """
    graph = network.graph

    def split(node: Node) -> tuple[Node, Node]:
        if node.stage < Stage.BIAS:
            return node, graph.const(1)
        if node.op == "neg":
            slow, fast = split(node.args[0])
            return make(graph, "neg", slow), fast
        return (
            (node.args[0], node.args[1])
            if node.op == "mul" and node.args[0].stage < Stage.BIAS
            else (graph.const(1), node)
        )

    def gathered(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op not in ("mul", "div") or node.stage < Stage.BIAS:
            return None
        slows, fasts = zip(*map(split, args), strict=True)
        return make(graph, "mul", make(graph, node.op, *slows), make(graph, node.op, *fasts))

    network.rewrite(gathered)


def _first_readers(network: Network) -> dict[Node, str]:
    """For each value, a node or a current whose equation has it."""
    currents = [(f"i_{flow.plus}{flow.minus or 0}", flow.current) for flow in network.flows]
    readers: dict[Node, str] = {}
    for name, source in (*network.roots.items(), *network.values.items(), *currents):
        for node in reachable([source], lambda node: () if node in readers else node.args):
            readers.setdefault(node, name)
    return readers


def _gain(affine: Node, interface: Interface) -> float:
    """How large it is with a volt on any one node, at the default parameters."""
    voltages = voltages_in(affine)
    driven = {volts: (row, 0.0) for volts, row in zip(voltages, np.eye(len(voltages)), strict=True)}
    sizes = np.abs(evaluate([affine], at_defaults(interface), given=driven).values[affine])
    return float(sizes.max()) if np.isfinite(sizes).all() else math.inf
