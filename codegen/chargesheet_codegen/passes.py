"""Rewrites of a whole circuit that the back ends share."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable
from typing import Any

from .circuit import DEVICE_TEMPERATURE, VALUE_FIELDS, Circuit
from .ir import LOGICAL, Node, Stage, reachable
from .simplify import make, rewrite


def outputs(circuit: Circuit) -> list[Node]:
    values = [value for branch in circuit.branches for value in (branch.current, branch.charge)]
    return values + [noise.power for noise in circuit.noises] + [output.value for output in circuit.outputs]


def watched_temperature(circuit: Circuit) -> tuple[Node, float, float] | None:
    """The device's temperature and its range, with room for rounding. None, if no result follows the simulator's."""
    live = (node for node in reachable(outputs(circuit)) if node.stage == Stage.TEMPERATURE)
    node = next((node for node in live if circuit.graph.names.get(node) == DEVICE_TEMPERATURE), None)
    if node is None or not (ends := circuit.interface.temperatures):
        return None
    return node, ends[0] - 0.01, ends[1] + 0.01


def transform(
    circuit: Circuit, rule: Callable[[Node, tuple[Node, ...]], Node | None], also: Iterable[Node] = ()
) -> tuple[Circuit, dict[Node, Node]]:
    """Applies `rule` throughout, and returns the new circuit and what became of each node."""
    scales = [scale for branch in circuit.branches for scale in (branch.capacitance, branch.conductance)]
    new = rewrite(circuit.graph, [*outputs(circuit), *scales, *also], rule)

    def renewed(parts: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(dataclasses.replace(p, **{f: new[getattr(p, f)] for f in VALUE_FIELDS[type(p)]}) for p in parts)

    branches, noises, results = map(renewed, (circuit.branches, circuit.noises, circuit.outputs))
    return Circuit(circuit.interface, circuit.graph, branches, noises, results), new


def hoist_factors(circuit: Circuit, up_to: Stage, also: Iterable[Node] = ()) -> tuple[Circuit, dict[Node, Node]]:
    """Moves reciprocals and products of values of the stages `up_to` out of the work per bias."""
    graph = circuit.graph

    def is_slow(node: Node) -> bool:
        return node.stage <= up_to and not node.open_loops

    def product(a: Node, b: Node) -> Node:
        slow, fast = sorted((a, b), key=lambda node: node.stage)
        if fast.op == "mul" and fast not in graph.names:
            first, second = fast.args
            if is_slow(slow) and is_slow(first) and second.stage == Stage.BIAS:
                return make(graph, "mul", product(slow, first), second)
        return make(graph, "mul", a, b)

    def hoist(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op == "div" and is_slow(args[1]) and args[0].stage > up_to:
            return product(make(graph, "div", 1, args[1]), args[0])
        return product(*args) if node.op == "mul" else None

    return transform(circuit, hoist, also)


def slow_inputs(targets: Iterable[Node], stage: Stage) -> list[Node]:
    """The computed values of earlier stages that the work of `stage` and later reads directly."""

    def is_slow(node: Node) -> bool:
        return node.stage < stage and not node.open_loops and node.op not in (*LOGICAL, "loop")

    live = reachable(targets, lambda node: () if is_slow(node) else node.args)
    return [node for node in live if is_slow(node) and node.args]


def voltages_in(target: Node) -> frozenset[Node]:
    return frozenset(node for node in reachable([target]) if node.op == "voltage")


def is_affine(target: Node, known: dict[Node, bool]) -> bool:
    """Whether it is a constant plus multiples of voltages. `known` keeps the answers."""
    for node in reachable([target], lambda node: () if node in known or node.stage < Stage.BIAS else node.args):
        if node not in known:
            varying = [arg for arg in node.args if arg.stage == Stage.BIAS]
            scales = len(varying) == 1 and (node.op == "mul" or (node.op == "div" and varying[0] is node.args[0]))
            is_linear_step = scales or node.op in ("add", "sub", "neg", "voltage")
            known[node] = node.stage < Stage.BIAS or (is_linear_step and all(known[arg] for arg in varying))
    return known[target]
