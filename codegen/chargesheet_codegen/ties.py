"""Makes the choices that flip at one point all take the same side of it.

`hypot` is smooth, and is made of the larger and the smaller of two values. Where they are equal, a simulator would
take the slope of one of them twice.
"""

from __future__ import annotations

from collections import defaultdict

from .circuit import Circuit
from .ir import Node, Stage, reachable, without_solvers
from .origins import is_tuned
from .passes import outputs, transform
from .simplify import make


def with_ties_broken_alike(circuit: Circuit) -> Circuit:
    graph, groups = circuit.graph, defaultdict[Node, dict[Node, bool]](dict)
    for node in reachable(outputs(circuit), without_solvers):
        if node.op in ("abs", "min", "max") and node.stage == Stage.BIAS and not is_tuned(graph.origins[node]):
            graph.origin = graph.origins[node]
            first, second = (*node.args, graph.const(0))[:2]
            gaps = [make(graph, "sub", first, second), make(graph, "sub", second, first)]
            if gaps[0].op == "voltage" and gaps[0].value[1]:
                gaps[1] = graph.intern("voltage", value=gaps[0].value[::-1])
            gap = min(gaps, key=lambda gap: gap.index)
            groups[gap][node] = gap is gaps[0]
    first_leads = {node: leads for group in groups.values() if len(group) > 1 for node, leads in group.items()}

    def as_a_choice(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node not in first_leads:
            return None
        first, second = (*args, graph.const(0))[:2]
        is_first_lower = make(graph, "lt" if first_leads[node] else "le", first, second)
        sides = {"abs": (make(graph, "neg", first), first), "min": (first, second), "max": (second, first)}
        return make(graph, "select", is_first_lower, *sides[node.op])

    return transform(circuit, as_a_choice)[0] if first_leads else circuit
