"""Rewrites a circuit into what Verilog-A has: explicit solves, and functions that do only the work per bias."""

from __future__ import annotations

from ..circuit import Circuit
from ..derivatives import derivative
from ..functions import Rule, in_bodies_too, outputs_by_call, substituted
from ..ir import LOGICAL, Call, Function, Graph, Node, Stage, reachable
from ..passes import outputs, transform
from ..simplify import binary_search, make, rewrite
from ..ties import with_ties_broken_alike
from .names import Names

CHEAP = ("add", "sub", "mul", "neg")


def lowered(circuit: Circuit, names: Names) -> Circuit:
    graph, circuit = circuit.graph, with_ties_broken_alike(circuit)
    for rule in (_following_the_last_step(graph), _explicit(graph)):
        circuit = transform(circuit, in_bodies_too(graph, _keeping_choices(graph, rule)))[0]
    return transform(circuit, _Hoisting(graph, names, outputs(circuit)).rule)[0]


def _keeping_choices(graph: Graph, rule: Rule) -> Rule:
    """Simplified again, a choice would get its own copy of the earlier work that hangs on the same condition."""
    return lambda node, args: graph.intern("select", args) if node.op == "select" else rule(node, args)


def read_outputs(targets: list[Node]) -> dict[Function, list[Node]]:
    """What any call reads of each function. A function comes after those that it calls."""
    found: dict[Function, dict[Node, None]] = {}

    def visit(nodes: list[Node]) -> None:
        for call, bodies in outputs_by_call(reachable(nodes)).items():
            if new := [body for body in bodies if body not in found.get(call.value.function, ())]:
                visit(new)
                found.setdefault(call.value.function, {}).update(dict.fromkeys(new))

    visit(targets)
    ordered: dict[Function, list[Node]] = {}

    def place(function: Function) -> None:
        if function not in ordered:
            for call in outputs_by_call(reachable(found[function])):
                place(call.value.function)
            ordered[function] = list(found[function])

    for function in found:
        place(function)
    return ordered


def slow_values(targets: list[Node], names: Names) -> list[Node]:
    """What the work per bias reads of the rest. A nameless sum or product is left in its expression."""

    def is_kept(node: Node) -> bool:
        is_slow = not node.varies and node.op not in (*LOGICAL, "loop", "call", "const")
        return is_slow and (node.op not in CHEAP or bool(names.of(node)))

    return [node for node in reachable(targets, lambda node: () if is_kept(node) else node.args) if is_kept(node)]


def _following_the_last_step(graph: Graph) -> Rule:
    """What an equation gives at its root is what it gave at the estimate, plus its slope times the last step.

    That step is under 1e-10, so its square is lost in rounding, and the equation is evaluated once instead of twice.
    """

    def rule(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op != "output" or (root := args[0].args[0]).op != "root":
            return None
        solution, estimate, residual = root.args[:3]
        call = graph.intern("call", (estimate, *args[0].args[1:]), args[0].value)
        if solution.op != "sub" or solution.args[0] is not estimate or call not in reachable([residual]):
            return None
        value = graph.intern("output", (call,), node.value)
        slope = derivative(graph, value, estimate)
        graph.origin = graph.origins[root]
        slope = make(graph, "detach", slope)
        moved = make(graph, "sub", value, make(graph, "mul", slope, solution.args[1]))
        graph.alias(moved, value)
        return moved

    return rule


def _explicit(graph: Graph) -> Rule:
    def rule(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op in ("unknown", "detach"):
            detached = make(graph, "detach", args[0]) if node.varies else args[0]
            graph.alias(detached, *[node.value] * (node.op == "unknown"))
            return detached
        if node.op == "lookup":
            bounds = [make(graph, "lt", args[0], place + 0.5) for place in range(len(node.value) - 1)]
            return binary_search(bounds, list(map(graph.const, node.value)), lambda *args: graph.intern("select", args))
        if node.op == "add" and node.args[1].op == "limit" and args[1].op == "sub" and args[1].args[1] is args[0]:
            return args[1].args[0]  # the offset is for SPICE, whose node for a limit starts at zero
        return args[0] if node.op in ("root", "shared", "limit") else None

    return rule


class _Hoisting:
    """A division by a slow value becomes a product, and a function's slow work moves out to its caller."""

    def __init__(self, graph: Graph, names: Names, targets: list[Node]) -> None:
        self.graph, self.names = graph, names
        # For each function: what it has become, its new bodies, and its new arguments in terms of its old inputs.
        self._functions: dict[Function, tuple[Function, dict[Node, Node], list[Node]]] = {}
        for function, bodies in read_outputs(targets).items():
            self._functions[function] = self._hoisted(function, bodies)

    def rule(self, node: Node, args: tuple[Node, ...]) -> Node | None:
        graph = self.graph
        if node.op == "select":
            return graph.intern("select", args)
        if node.op == "div" and args[0].varies and not args[1].varies and args[1].op != "const":
            return make(graph, "mul", make(graph, "div", 1, args[1]), args[0])
        if node.op == "call" and node.value.function in self._functions:
            function, _, arguments = self._functions[node.value.function]
            given = substituted(graph, arguments, node.value.function.inputs, args)
            graph.origin = graph.origins[node]
            return graph.intern("call", tuple(given[arg] for arg in arguments), Call(function, node.value.case))
        if node.op == "output" and node.args[0].value.function in self._functions:
            return graph.intern("output", args, self._functions[node.args[0].value.function][1].get(node.value))
        return None

    def _hoisted(self, function: Function, bodies: list[Node]) -> tuple[Function, dict[Node, Node], list[Node]]:
        graph = self.graph
        new = rewrite(graph, bodies, self.rule)
        live = set(reachable(targets := [new[body] for body in bodies]))
        varying, slow = [formal for formal in function.inputs if formal.varies and formal in live], dict[Node, Node]()
        for value in slow_values(targets, self.names):
            slow[value] = graph.intern("input", value=(value, Stage.TEMPERATURE))
            graph.alias(slow[value], value)

        def closed(node: Node, args: tuple[Node, ...]) -> Node | None:
            # Unsimplified, so that it stays the expression that has the name.
            return slow.get(node) or (graph.intern(node.op, args, node.value) if args else None)

        cut = rewrite(graph, targets, closed)
        inputs = (*varying, *slow.values())
        return function._replace(inputs=inputs), {body: cut[new[body]] for body in bodies}, [*varying, *slow]
