"""Operating-point outputs as nodes.

A slope by a pin runs through every inner node. Their adjoint equations are linear, so the simulator solves them beside
the circuit, with coefficients from the iteration before, as a built-in device's outputs are.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ..ir import LOGICAL, Graph, Node, Stage, reachable
from ..simplify import make
from .network import Network

Gradient = dict[str, Node]


def output_equations(network: Network) -> dict[str, list[tuple[Node, Node]]]:
    """For each new node, the coefficients and voltages whose products sum to zero. Slopes are for one device."""
    if not network.outputs:
        return {}
    graph, residuals = network.graph, network.residuals()
    jacobian = {name: _gradient(graph, residual) for name, residual in residuals.items()}
    equations: dict[str, list[tuple[Node, Node]]] = {}
    by_copy: dict[Node, dict[str, str]] = {}

    def adjoints(value: Node, stem: str) -> dict[str, str]:
        """The node that holds the slope of `value` by each copy."""
        own = _gradient(graph, value)
        reached, pending = set[str](), list(own)
        while pending:
            if (name := pending.pop()) not in reached:
                reached.add(name)
                pending += jacobian.get(name, ())
        nodes = {n: network.namespace.claim(f"{stem}_by_{n}") for n in (*network.copies, *residuals) if n in reached}
        for name, node in nodes.items():
            terms = [
                (jacobian[row][name], network.voltage(nodes[row])) for row in nodes if name in jacobian.get(row, ())
            ]
            terms += [(graph.const(1), network.voltage(node))] * (name in network.copies)
            equations[node] = [*terms, (make(graph, "neg", own[name]), graph.const(1))] if name in own else terms
        return {name: node for name, node in nodes.items() if name in network.copies}

    for output in (output for output in network.outputs if output.by):
        value, sign = (output.value.args[0], -1) if output.value.op == "neg" else (output.value, 1)
        if value not in by_copy:
            by_copy[value] = adjoints(value, graph.names.get(value, output.name))
        equations[output.name] = [(graph.const(1), network.voltage(output.name))]
        for copy, node in by_copy[value].items():
            plus, minus = network.copies[copy].value
            if weight := sign * ((plus == output.by) - (minus == output.by)):
                equations[output.name].append((graph.const(-weight), network.voltage(node)))
    return equations


def _gradient(graph: Graph, target: Node) -> Gradient:
    """By each node that it reads, forwards, so that a side which is not taken is not evaluated."""
    slopes: dict[Node, Gradient] = {}
    for node in reachable([target], lambda node: node.args if node.stage == Stage.BIAS else ()):
        if node.op == "voltage":
            slopes[node] = {name: graph.const(sign) for name, sign in zip(node.value, (1, -1), strict=True) if name}
        elif node.stage < Stage.BIAS or node.op in (*LOGICAL, "sign", "floor", "lookup", "lagging"):
            slopes[node] = {}
        else:
            names = dict.fromkeys(name for arg in node.args for name in slopes[arg])
            found = {n: _slope(graph, node, *(slopes[arg].get(n, graph.const(0)) for arg in node.args)) for n in names}
            slopes[node] = {name: slope for name, slope in found.items() if not slope.equals(0)}
    return slopes[target]


def _slope(graph: Graph, node: Node, *slopes: Node) -> Node:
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
