"""Moves the choices in an expression to its outside.

ngspice differentiates a B source by each of its nodes, and takes a choice to depend on them all.
Inside a root or a quotient, one choice then makes it evaluate the whole expression for each node.
"""

from __future__ import annotations

from collections.abc import Iterator

from ..ir import Graph, Node, Stage, reachable
from ..simplify import assuming, make

_MOST_CASES = 12
# ngspice parses the text once for each instance, so that may grow only this much.
_MOST_GROWTH = 2.5


def cases_outermost(graph: Graph, target: Node) -> Node:
    nodes = reachable([target])
    if not any(map(_is_choice, nodes)) or any(node.op == "lookup" for node in nodes):  # a table is never copied
        return target
    if target.op in ("add", "sub", "neg") or (target.op == "mul" and target.args[0].stage < Stage.BIAS):
        lifted = make(graph, target.op, *(cases_outermost(graph, arg) for arg in target.args))
    else:
        expanded = _expanded(graph, target, iter(range(_MOST_CASES - 1)))
        lifted = expanded if expanded and _text_size(expanded) <= _MOST_GROWTH * _text_size(target) else target
    if target in graph.names:
        graph.name(lifted, graph.names[target])
    return lifted


def _is_choice(node: Node) -> bool:
    return node.op == "select" and node.args[0].stage == Stage.BIAS


def _expanded(graph: Graph, target: Node, allowance: Iterator[int]) -> Node | None:
    always_evaluated = reachable([target], lambda node: node.args[:1] if node.op == "select" else node.args)
    choice = next(filter(_is_choice, always_evaluated), None)
    if choice is None:
        return target
    if next(allowance, None) is None:
        return None
    condition = choice.args[0]
    first, second = (_expanded(graph, assuming(graph, target, condition, holds), allowance) for holds in (True, False))
    return first and second and graph.intern("select", (condition, first, second))


def _text_size(target: Node) -> int:
    sizes: dict[Node, int] = {}
    for node in reachable([target]):
        sizes[node] = 1 + (sum(sizes[arg] for arg in node.args) if node.stage == Stage.BIAS else 0)
    return sizes[target]
