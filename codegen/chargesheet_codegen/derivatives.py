"""Derivatives inside the IR, where each can be named after the value that it is the slope of."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from .ir import LOGICAL, Graph, Node, reachable
from .simplify import make

# These have no slope.
STEPWISE = (*LOGICAL, "sign", "floor", "lookup", "lagging", "detach")


class Slope(NamedTuple):
    of: Node
    by: Node


def derivative(graph: Graph, target: Node, by: Node) -> Node:
    """Forwards, so that a side which is not taken is not evaluated. It passes no loop and no root."""
    zero, origin, slopes = graph.const(0), graph.origin, {by: graph.const(1)}
    nodes = reachable([target], lambda node: node.args if node.index > by.index else ())
    primal = set(nodes)
    for node in nodes:
        steps = [slopes.get(arg, zero) for arg in (node.args[0] if node.op == "output" else node).args]
        if node is by or node.op in (*STEPWISE, "call") or all(step is zero for step in steps):
            continue
        graph.origin = graph.origins[node]
        if node.op == "output":
            slopes[node] = _through_a_call(graph, node, steps)
        elif node.op in ("shared", "limit"):
            slopes[node] = steps[0]
        elif node.op == "select":
            slopes[node] = steps[1] if steps[1] is steps[2] else graph.intern("select", (node.args[0], *steps[1:]))
        elif series := _series(node):
            slopes[node] = make(graph, "mul", _slope_of_series(graph, *series), slopes[series[0]])
        else:
            slopes[node] = chain_rule(graph, node, *steps)
        if slopes[node] not in primal:
            graph.alias(slopes[node], Slope(node, by))
    graph.origin = origin
    return slopes.get(target, zero)


def _through_a_call(graph: Graph, output: Node, steps: list[Node]) -> Node:
    total = graph.const(0)
    for formal, step in zip(output.args[0].value.function.inputs, steps, strict=True):
        if not step.equals(0):
            inner = derivative(graph, output.value, formal)
            outer = inner if inner.op == "const" else graph.intern("output", output.args, inner)
            total = make(graph, "add", total, make(graph, "mul", outer, step))
    return total


def _series(node: Node) -> tuple[Node, list[float]] | None:
    """The variable and the coefficients, if this is a long polynomial in Horner's form."""
    product = node.args[1] if node.op == "add" else node
    for x in product.args if product.op == "mul" else ():
        rest, coefficients = node, list[float]()
        while rest.op != "const":
            has_constant = rest.op == "add" and rest.args[0].op == "const"
            coefficients.append(rest.args[0].value if has_constant else 0.0)
            rest = rest.args[1] if has_constant else rest
            if rest.op != "mul" or x not in rest.args:
                break
            rest = rest.args[rest.args[0] is x]
        else:
            if len(coefficients) > 2:
                return x, [*coefficients, rest.value]
    return None


def _slope_of_series(graph: Graph, x: Node, coefficients: list[float]) -> Node:
    slope = graph.const(0)
    for power in range(len(coefficients) - 1, 0, -1):
        slope = make(graph, "add", power * coefficients[power], make(graph, "mul", x, slope))
    return slope


def chain_rule(graph: Graph, node: Node, *slopes: Node) -> Node:
    """The slope of one operation, from those of its operands."""
    op, (a, *others) = partial(make, graph), node.args
    if node.op in ("add", "sub", "neg"):
        return op(node.op, *slopes)
    if node.op == "select":
        return op("select", a, *slopes[1:])
    if not others:
        return op("mul", _UNARY[node.op](op, a, node), slopes[0])
    b = others[0]
    if node.op == "mul":
        return op("add", op("mul", slopes[0], b), op("mul", a, slopes[1]))
    if node.op == "div":
        return op("div", op("sub", slopes[0], op("mul", node, slopes[1])), b)
    if node.op == "pow":
        by_base = op("mul", op("mul", b, op("pow", a, op("sub", b, 1))), slopes[0])
        return op("add", by_base, op("mul", op("mul", node, op("log", a)), slopes[1]))
    return op("select", op("lt", a, b), *slopes[:: 1 if node.op == "min" else -1])


# From the builder of nodes, the argument, and the function's own value.
_UNARY: dict[str, Callable[..., Node]] = {
    "abs": lambda op, x, y: op("sign", x),
    "sqrt": lambda op, x, y: op("div", 0.5, y),
    "exp": lambda op, x, y: y,
    "log": lambda op, x, y: op("div", 1, x),
    "sinh": lambda op, x, y: op("cosh", x),
    "cosh": lambda op, x, y: op("sinh", x),
    "tanh": lambda op, x, y: op("sub", 1, op("mul", y, y)),
    "asinh": lambda op, x, y: op("div", 1, op("sqrt", op("add", 1, op("mul", x, x)))),
    "sin": lambda op, x, y: op("cos", x),
    "cos": lambda op, x, y: op("neg", op("sin", x)),
    "atan": lambda op, x, y: op("div", 1, op("add", 1, op("mul", x, x))),
}
