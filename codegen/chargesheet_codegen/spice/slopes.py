"""Operating-point outputs as nodes.

A slope by a pin runs through every inner node. Their adjoint equations are linear, so the simulator solves them beside
the circuit, with coefficients from the iteration before, as a built-in device's outputs are.
"""

from __future__ import annotations

from ..derivatives import STEPWISE, chain_rule
from ..ir import Graph, Node, Stage, reachable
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
        elif node.stage < Stage.BIAS or node.op in STEPWISE:
            slopes[node] = {}
        else:
            names = dict.fromkeys(name for arg in node.args for name in slopes[arg])
            found = {
                n: chain_rule(graph, node, *(slopes[arg].get(n, graph.const(0)) for arg in node.args)) for n in names
            }
            slopes[node] = {name: slope for name, slope in found.items() if not slope.equals(0)}
    return slopes[target]
