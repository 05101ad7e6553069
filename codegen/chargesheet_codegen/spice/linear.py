"""A value as a sum of terms, each with a factor that depends on parameters alone.

A term that is a plain voltage can then be a linear element, which costs ngspice almost nothing.
"""

from __future__ import annotations

from ..ir import Graph, Node, Stage
from ..simplify import make

Terms = dict[Node, Node]  # each term's factor


def terms_of(graph: Graph, target: Node) -> Terms:
    terms: Terms = {}

    def add(node: Node, factor: Node) -> None:
        if node.stage == Stage.BIAS and node.op in ("add", "sub", "neg"):
            *positive, last = node.args
            for arg in positive:
                add(arg, factor)
            add(last, factor if node.op == "add" else make(graph, "neg", factor))
        elif node.stage == Stage.BIAS and node.op == "mul" and node.args[0].stage <= Stage.PARAMETER:
            add(node.args[1], _product(graph, factor, node.args[0]))
        else:
            terms[node] = make(graph, "add", terms.get(node, graph.const(0)), factor)

    add(target, graph.const(1))
    return {node: factor for node, factor in terms.items() if not factor.equals(0)}


def sum_of(graph: Graph, terms: Terms) -> Node:
    """Terms that share a factor are added first, so that it is applied once."""
    by_factor: dict[Node, Node] = {}
    for node, factor in terms.items():
        is_negative = factor.op == "neg" or (factor.op == "const" and factor.value < 0)
        size = make(graph, "neg", factor) if is_negative else factor
        by_factor[size] = make(graph, "sub" if is_negative else "add", by_factor.get(size, graph.const(0)), node)
    total = graph.const(0)
    for factor, node in by_factor.items():
        total = make(graph, "add", total, make(graph, "mul", factor, node))
    return total


def _product(graph: Graph, a: Node, b: Node) -> Node:
    """With c·(1/c) as exactly 1."""
    if a.op == "neg":
        return make(graph, "neg", _product(graph, a.args[0], b))
    if a.op == "div" and a.args[0].equals(1) and a.args[1] is b:
        return graph.const(1)
    return make(graph, "mul", a, b)


def scaled(graph: Graph, factor: Node, target: Node) -> Node:
    """The product, as one with any factor that `target` has already."""
    if target.op == "neg":
        return scaled(graph, make(graph, "neg", factor), target.args[0])
    if target.op == "mul" and target.args[0].stage < Stage.BIAS:
        return make(graph, "mul", make(graph, "mul", factor, target.args[0]), target.args[1])
    return make(graph, "mul", factor, target)
