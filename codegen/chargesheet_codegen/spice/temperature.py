"""The values that depend on temperature but not on bias, each held on a node.

They are worked out only when the temperature has changed, in a few rounds, so that one can build on another. Each node
holds the ratio to the value at the nominal temperature.
Xyce's nodes cannot keep a value, so they always work it out.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

from ..circuit import Circuit
from ..ir import LOGICAL, Graph, Node, Stage, reachable
from ..passes import watched_temperature
from ..simplify import make, rewrite
from .counters import add_counter, incremented
from .expressions import ZERO_CELSIUS
from .formulas import FINE, Formula, choice, without_slope
from .names import described
from .netlist import Comment, GroundedBipolar, Model, Netlist, Only, Simulator

_ROUNDS = 3
# A value that several others use is worked out a round before them, if it has more operations than this.
_LARGEST_PASTED = 30
# A value of no more operations than this costs less to work out than to hold.
_LARGEST_NOT_HELD = 3
# The reciprocal of a value that has nearly underflowed is infinite, which ngspice cannot read.
_SMALLEST_UNIT = 1e-200
_NEVER = 1e30


class Temperature:
    def __init__(self, netlist: Netlist, nominal: float) -> None:
        self.netlist, self.graph, self.kelvin = netlist, netlist.graph, nominal
        self._nodes: dict[Node, str] = {}
        self._names: dict[Node, str] = {}

    def reading_held(self, target: Node, owner: str) -> Formula:
        """`target`, with its values of temperature read from their nodes. One with no name is called after `owner`."""

        def held(node: Node) -> Node | None:
            if node.stage != Stage.TEMPERATURE or node.op in LOGICAL:
                return None
            factor, rest = _factored(self.graph, node)
            if _is_cheap(rest):
                return make(self.graph, "mul", factor, rest)
            name = described(node, self.graph.names)
            self._names.setdefault(rest, described(rest, self.graph.names) or f"{name or owner}_t")
            scale = make(self.graph, "mul", 1 / FINE, make(self.graph, "mul", factor, self._unit(rest).node))
            # Reading with no slope spares ngspice the derivative.
            return without_slope(
                self._ratio(rest), self.netlist.called(f"{name or self._names[rest]}_scale", scale)
            ).node

        return self.netlist.formula(_replaced(self.graph, target, held))

    def at_nominal(self, target: Node) -> Node:
        named, copies = set(self.graph.names), _at(self.graph, target, self.kelvin)
        for copy in (self.graph.names.keys() & copies.values()) - named:
            self.graph.names[copy] += "_nom"
        return copies[target]

    def add_nodes(self) -> None:
        if not self._nodes:
            return
        netlist, rounds = self.netlist, self._rounds()
        seen, counter = netlist.claim("t_seen"), netlist.claim("t_round")
        kelvin, now = netlist.formula(self.graph.intern("temperature")), netlist.voltage(counter)
        goes_on = (now > 0.5) & (abs(netlist.voltage(seen) - kelvin) < 1e-9)
        netlist.add(Comment("Temperature. Each value is worked out in its round after a change, and otherwise kept."))
        netlist.add_register(seen, kelvin)
        add_counter(
            netlist,
            counter,
            choice(goes_on, incremented(now).apply("min", max(rounds.values()) + 1), 1),
        )
        for node in reversed(rounds):
            user = next((self._names[n] for n in self._names if node in reachable([n])), "")
            self._names.setdefault(node, described(node, self.graph.names) or f"{user}_term")
        for node, own_round in rounds.items():
            earlier = {n: (self._unit(n) * self._ratio(n)).node for n in rounds if rounds[n] < own_round}
            ratio, per_unit = self._ratio(node), netlist.called(f"per_{self._names[node]}_unit", 1 / self._unit(node))
            fresh = per_unit * _replaced(self.graph, node, earlier.get)
            start = netlist.called(f"{self._nodes[node]}_start", per_unit * self.at_nominal(node))
            waiting = choice(now > own_round - 0.5, fresh, choice(now > 0.5, ratio, start))
            is_kept = now > netlist.by_simulator(f"after_round_{own_round}", own_round + 0.5, _NEVER)
            netlist.add_register(self._nodes[node], choice(is_kept, ratio, waiting))

    def _ratio(self, node: Node) -> Formula:
        if node not in self._nodes:
            self._nodes[node] = self.netlist.claim(f"{self._names[node]}_rel")
        return self.netlist.voltage(self._nodes[node])

    def _unit(self, node: Node) -> Formula:
        nominal = self.netlist.called(f"{self._names[node]}_nom", self.at_nominal(node))
        return self.netlist.called(f"{self._names[node]}_unit", choice(abs(nominal) < _SMALLEST_UNIT, 1, nominal))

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


# A subcircuit cannot print. But ngspice names a bipolar model whose `mjs` the temperature takes over 0.999.
# So `mjs` is half of that, times 1 + u², where u goes from −1 to 1 across the range.
HALF_OF_LARGEST_MJS = 0.4995


def warning_model_name(low: float, high: float) -> str:
    return f"the_temperature_is_outside_{low:.0f}_to_{high:.0f}_kelvin"


def add_temperature_warning(netlist: Netlist, circuit: Circuit) -> None:
    if not (watched := watched_temperature(circuit)):
        return
    (kelvin, low, high), graph = watched, circuit.graph
    middle, half = (low + high) / 2, (high - low) / 2

    def at(ambient: float) -> Formula:
        copy = _at(graph, kelvin, ambient)[kelvin]
        graph.names.pop(copy, None)
        return netlist.formula(copy)

    offset, name = netlist.called("t_device_offset", at(0)), warning_model_name(low, high)
    follows = netlist.called("follows_ambient", (at(1) - offset + 0.5).apply("floor"))
    u = netlist.called("t_offset_in_range", (offset - middle) / half)
    settings = {
        "mjs": HALF_OF_LARGEST_MJS * (1 + (1 - follows) * u * u),
        "tmjs2": follows / (half * half),
        "tnom": follows * (middle - ZERO_CELSIUS - offset),
    }
    model = Model(name, "npn", {key: netlist.called(f"warning_{key}", value).node for key, value in settings.items()})
    netlist.add(
        Comment("Carries no current. It makes ngspice warn, with the name of its model, outside the model's range."),
        Only(Simulator.NGSPICE, [model, GroundedBipolar("Qwarning", name)]),
    )


def _at(graph: Graph, target: Node, kelvin: float) -> dict[Node, Node]:
    return rewrite(graph, [target], lambda node, _: graph.const(kelvin) if node.op == "temperature" else None)


def _replaced(graph: Graph, target: Node, replacement: Callable[[Node], Node | None]) -> Node:
    """With the outermost parts that have a replacement replaced, and nothing simplified."""
    new: dict[Node, Node] = {}

    def parts(node: Node) -> tuple[Node, ...]:
        if found := (node if node.stage <= Stage.PARAMETER else replacement(node)):
            new[node] = found
        return () if found else node.args

    for node in reachable([target], parts):
        if node not in new:
            new[node] = graph.intern(node.op, tuple(new[arg] for arg in node.args), node.value)
    return new[target]


def _is_cheap(value: Node) -> bool:
    steps = [node.op for node in reachable([value]) if node.stage == Stage.TEMPERATURE and node.args]
    return len(steps) <= _LARGEST_NOT_HELD and set(steps) <= {"add", "sub", "mul", "div"}


def _factored(graph: Graph, node: Node) -> tuple[Node, Node]:
    """A constant factor and the rest, which other values may share."""
    if node.stage < Stage.TEMPERATURE:
        return node, graph.const(1)
    if node.op not in ("mul", "div", "neg"):
        return graph.const(1), node
    factors, rests = zip(*(_factored(graph, arg) for arg in node.args), strict=True)
    return make(graph, node.op, *factors), rests[0] if node.op == "neg" else make(graph, node.op, *rests)
