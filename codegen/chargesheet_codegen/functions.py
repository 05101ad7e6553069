"""Calls in the IR: writing them out, and rewriting the bodies of their functions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from .ir import Graph, Node, Stage, reachable
from .simplify import make, rewrite

Rule = Callable[[Node, tuple[Node, ...]], Node | None]


def outputs_by_call(nodes: Iterable[Node]) -> dict[Node, list[Node]]:
    """For each call, the nodes of its function's body that it is read for."""
    found = defaultdict(list)
    for node in nodes:
        if node.op == "output":
            found[node.args[0]].append(node.value)
    return found


def substituted(
    graph: Graph, bodies: Sequence[Node], inputs: Sequence[Node], arguments: Sequence[Node], case: str = ""
) -> dict[Node, Node]:
    """The bodies at these arguments. What follows the bias gets the name of its `case`."""
    given = dict(zip(inputs, arguments, strict=True))

    def placed(node: Node, args: tuple[Node, ...]) -> Node | None:
        if not case or not args or max(arg.stage for arg in args) < Stage.BIAS:
            return given.get(node)
        value = f"{node.value}_{case}" if node.op in ("shared", "unknown") else node.value
        new = make(graph, node.op, *args, value=value)
        if name := graph.names.get(node):
            is_common = graph.names.get(new, "").rpartition("_")[0] == name and graph.names[new] != f"{name}_{case}"
            graph.name(new, f"{name}_{case}")
            graph.names.update({new: name} if is_common else {})
        return new

    return rewrite(graph, bodies, placed)


def inlined(graph: Graph, targets: Sequence[Node]) -> dict[Node, Node]:
    """What each node becomes once every call is written out."""
    wanted, written = outputs_by_call(reachable(targets)), dict[Node, dict[Node, Node]]()

    def write_out(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op == "call":
            flat = inlined(graph, wanted[node])
            function, case = node.value
            new = substituted(graph, [flat[body] for body in wanted[node]], function.inputs, args, case)
            written[node] = {body: new[flat[body]] for body in wanted[node]}
        return written[node.args[0]][node.value] if node.op == "output" else None

    return rewrite(graph, targets, write_out)


def in_bodies_too(graph: Graph, rule: Rule) -> Rule:
    """For `rewrite`, where `rule` needs no new input."""
    bodies: dict[Node, Node] = {}

    def deep(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op == "output" and node.value not in bodies:
            bodies.update(rewrite(graph, [node.value], deep))
            graph.origin = graph.origins[node]
        if (new := rule(node, args)) or node.op != "output":
            return new
        return graph.intern("output", args, bodies[node.value])

    return deep
