"""The values that depend on temperature but not on bias, each held on a node.

They are worked out only when the temperature has changed, in a few rounds, so that one can build on another. Each node
holds the ratio to the value at the nominal temperature.
Xyce's nodes cannot keep a value, so they always work it out.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ..circuit import Circuit
from ..ir import LOGICAL, Graph, Node, Stage, reachable
from ..passes import watched_temperature
from ..printer import literal
from ..simplify import make, rewrite
from .dialects import only_in_ngspice
from .expressions import FINE, IN_NGSPICE, KELVIN, Constants, choice, register, source_text

_ROUNDS = 3
# A value that several others use is worked out a round before them, if it has more operations than this.
_LARGEST_PASTED = 30
# The reciprocal of a value that has nearly underflowed is infinite, which ngspice cannot read.
_SMALLEST_UNIT = 1e-200


class Temperature:
    def __init__(self, constants: Constants, nominal: float) -> None:
        self.constants, self.graph, self.kelvin = constants, constants.graph, nominal
        self._nodes: dict[Node, str] = {}

    def held_in(self, target: Node) -> dict[Node, str]:
        """How a B source reads the values that `target` needs. Reading with no slope spares ngspice the derivative."""
        texts = {}
        for node in _leaves(target):
            factor, rest = _factored(self.graph, node)
            unit = self.constants.name(
                make(self.graph, "mul", 1 / FINE, make(self.graph, "mul", factor, self._unit(rest)))
            )
            texts[node] = f"({unit}*floor({literal(FINE)}*V({self._node(rest)})))"
        return texts

    def at_nominal(self, target: Node) -> Node:
        graph, named = self.graph, set(self.graph.names)
        copies = rewrite(
            graph, [target], lambda node, _: graph.const(self.kelvin) if node.op == "temperature" else None
        )
        for copy in (graph.names.keys() & copies.values()) - named:
            graph.names[copy] += "_nom"
        return copies[target]

    def lines(self) -> Iterator[str]:
        if not self._nodes:
            return
        rounds = self._rounds()
        last, (seen, now) = max(rounds.values()), map(self.constants.namespace.claim, ("t_seen", "t_round"))
        yield "* Temperature. Each value is worked out in its round after a change, and otherwise kept."
        yield from register(seen, KELVIN)
        yield from register(
            now, choice(f"abs(V({seen}) - {KELVIN}) > 1.0e-9", "1", f"min(floor(V({now}) + 1.5), {last + 1})")
        )
        for node, own_round in rounds.items():
            earlier = (other for other in rounds if rounds[other] < own_round)
            held = {other: f"({self.constants.name(self._unit(other))}*V({self._node(other)}))" for other in earlier}
            per_unit, name = self.constants.name(make(self.graph, "div", 1, self._unit(node))), self._node(node)
            fresh = f"{per_unit}*({source_text(node, self.constants, held)})"
            start = f"{per_unit}*{self.constants.name(self.at_nominal(node))}"
            waiting = choice(f"V({now}) > {own_round - 0.5}", fresh, choice(f"V({now})", f"V({name})", start))
            yield from register(name, choice(f"{IN_NGSPICE}*V({now}) > {own_round + 0.5}", f"V({name})", waiting))

    def _node(self, node: Node) -> str:
        if node not in self._nodes:
            self._nodes[node] = self.constants.namespace.claim(f"{self.graph.names.get(node, 'factor')}_ratio")
        return self._nodes[node]

    def _unit(self, node: Node) -> Node:
        nominal = self.at_nominal(node)
        is_negligible = make(self.graph, "lt", make(self.graph, "abs", nominal), _SMALLEST_UNIT)
        return make(self.graph, "select", is_negligible, 1, nominal)

    def _rounds(self) -> dict[Node, int]:
        live = [node for node in reachable(self._nodes) if node.stage == Stage.TEMPERATURE]
        uses = Counter([*self._nodes, *(arg for node in live for arg in node.args)])
        sizes, after, rounds = dict[Node, int](), dict[Node, int](), dict[Node, int]()
        for node in live:
            sizes[node] = 1 + sum(sizes.get(arg, 1) for arg in node.args)
            after[node] = max((after.get(arg, 0) for arg in node.args), default=0)
            is_shared = uses[node] > 1 and sizes[node] > _LARGEST_PASTED and node.op not in LOGICAL
            if node in self._nodes or (is_shared and after[node] < _ROUNDS - 1):
                rounds[node] = after[node] + 1
            if is_shared and after[node] < _ROUNDS - 1:
                sizes[node], after[node] = 3, after[node] + 1
        return rounds


def warning_lines(circuit: Circuit, constants: Constants) -> list[str]:
    """A subcircuit cannot print. But ngspice names a bipolar model whose `mjs` the temperature takes over 0.999.

    Here `mjs` is half of that, times 1 + u², where u goes from −1 to 1 across the range.
    """
    if not (watched := watched_temperature(circuit)):
        return []
    (kelvin, low, high), graph = watched, circuit.graph
    middle, half = (low + high) / 2, (high - low) / 2

    def at(ambient: float) -> str:
        copies = rewrite(graph, [kelvin], lambda node, _: graph.const(ambient) if node.op == "temperature" else None)
        graph.names.pop(copies[kelvin], None)
        return constants.name(copies[kelvin])

    offset, name = at(0.0), f"the_temperature_is_outside_{low:.0f}_to_{high:.0f}_kelvin"
    follows, u = f"floor({at(1.0)}-{offset}+0.5)", f"({offset}-{middle:g})/{half:g}"
    settings = (
        f"mjs={{0.4995*(1+(1-{follows})*{u}*{u})}}",
        f"tmjs2={{{follows}/{half * half:.9g}}}",
        f"tnom={{{follows}*({middle - 273.15:g}-{offset})}}",
    )
    return [
        "* Carries no current. It makes ngspice warn, with the name of its model, outside the model's temperatures.",
        *only_in_ngspice([f".model {name} npn", *(f"+ {setting}" for setting in settings), f"Qwarning 0 0 0 {name}"]),
    ]


def _factored(graph: Graph, node: Node) -> tuple[Node, Node]:
    """A constant factor and the rest, which other values may share."""
    if node.stage < Stage.TEMPERATURE:
        return node, graph.const(1)
    if node.op not in ("mul", "div", "neg"):
        return graph.const(1), node
    factors, rests = zip(*(_factored(graph, arg) for arg in node.args), strict=True)
    return make(graph, node.op, *factors), rests[0] if node.op == "neg" else make(graph, node.op, *rests)


def _leaves(target: Node) -> list[Node]:
    def is_leaf(node: Node) -> bool:
        return node.stage == Stage.TEMPERATURE and node.op not in LOGICAL

    return list(filter(is_leaf, reachable([target], lambda node: () if is_leaf(node) else node.args)))
