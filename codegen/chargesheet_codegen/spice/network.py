"""A circuit as the equations that SPICE's Newton method solves, one on each node.

The nonlinear parts read copies of the pins and states, which a start under `uic` can hold still.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..circuit import Branch, Circuit, ExportError, Interface, Noise, NoSubcircuitError, Output
from ..evaluation import TEMPERATURE, evaluate, sample_points
from ..ir import Graph, Node, Stage, reachable, without_solvers
from ..origins import is_tuned, line_of
from ..passes import is_affine, outputs, transform
from ..printer import Namespace
from ..simplify import make, rewrite
from ..ties import with_ties_broken_alike
from ..topology import wires
from .holding import made_safe, with_long_parts_held
from .linear import Terms, sum_of, terms_of
from .names import described

# The longest Newton step of a bounded root: at zero, and as a share of how far it has come.
_FIRST_STEP, _STEP_SHARE = 2.0, 0.5
# ngspice's tolerance is relative, so it stops too early on a root above this, in thermal voltages.
LARGE_ROOT, _HIGH_VOLTS = 80.0, 10.0
# A root over this is a cold device's. Its first step is the second's share of its size.
HUGE_ROOT, _HUGE_STEP_SHARE = 1500.0, 0.05
_COLD = 100.0  # K


@dataclass
class Flow:
    """A branch. Its current is `linear`, in the real voltages, plus `current`, in the copies.

    Its charge is `capacitance` times the sum of its own voltage and the node `level`. A state's has `level` alone,
    since it may hardly depend on the state, and the two terms would cancel.
    """

    plus: str
    minus: str | None
    linear: Terms
    current: Node
    conductance: Node
    capacitance: Node | None = None
    level: str | None = None
    is_state: bool = False


@dataclass
class Network:
    graph: Graph
    namespace: Namespace
    copies: dict[str, Node] = field(default_factory=dict)  # the real voltage that each stands for
    roots: dict[str, Node] = field(default_factory=dict)  # the residual of each
    values: dict[str, Node] = field(default_factory=dict)
    starts: dict[str, float] = field(default_factory=dict)  # for values that are best kept in one source
    limits: dict[str, Node] = field(default_factory=dict)  # values that follow an iteration behind, with no slope
    root_sizes: dict[str, float] = field(default_factory=dict)  # how far from 0 a built-in root goes
    flows: list[Flow] = field(default_factory=list)
    noises: list[Noise] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)

    def voltage(self, plus: str, minus: str | None = None) -> Node:
        return self.graph.intern("voltage", value=(plus, minus))

    def residuals(self) -> dict[str, Node]:
        settled = {name: make(self.graph, "sub", self.voltage(name), value) for name, value in self.values.items()}
        return self.roots | settled

    def solved_expressions(self) -> list[Node]:
        """Those that ngspice differentiates."""
        return [*self.roots.values(), *self.values.values(), *(flow.current for flow in self.flows)]

    def expressions(self) -> list[Node]:
        others = [*(noise.power for noise in self.noises), *(output.value for output in self.outputs)]
        return [*self.solved_expressions(), *self.limits.values(), *others]

    def rewrite(self, rule: Callable[[Node, tuple[Node, ...]], Node | None]) -> dict[Node, Node]:
        new = rewrite(self.graph, self.expressions(), rule)
        for named in (self.roots, self.values, self.limits):
            named.update({name: new[node] for name, node in named.items()})
        for flow in self.flows:
            flow.current = new[flow.current]
        self.noises = [dataclasses.replace(noise, power=new[noise.power]) for noise in self.noises]
        self.outputs = [dataclasses.replace(output, value=new[output.value]) for output in self.outputs]
        return new


def check_for_loops(circuit: Circuit) -> None:
    for node in reachable(outputs(circuit), without_solvers):
        if node.op == "loop":
            raise NoSubcircuitError(
                f"{line_of(circuit.graph.origins[node])}: a subcircuit cannot hold a loop whose length varies. "
                "State its equation with root(), or give it a fixed number of steps."
            )


def build_network(circuit: Circuit, namespace: Namespace) -> Network:
    check_for_loops(circuit)
    joints = wires(circuit)
    circuit = with_long_parts_held(with_ties_broken_alike(circuit))
    circuit, network = _with_nodes(circuit, Network(circuit.graph, namespace))
    network.noises, network.outputs = list(circuit.noises), list(circuit.outputs)
    network.flows = [_flow(network, branch, circuit.interface) for branch in circuit.branches]
    _read_copies(network, circuit.interface, joints)
    return network


def _with_nodes(circuit: Circuit, network: Network) -> tuple[Circuit, Network]:
    """Each root, shared value and limit becomes a node, and the roots' own solvers are left behind."""
    graph, live = network.graph, reachable(outputs(circuit), without_solvers)
    unknowns = {node: network.namespace.claim(node.value) for node in live if node.op == "unknown"}
    residuals = {x: error for n in live if n.op == "root" for x, error in zip(n.args[1::2], n.args[2::2], strict=True)}
    varying, held, overshooting = {node for node in live if node.stage == Stage.BIAS}, dict[Node, Node](), set[Node]()
    wanted = set(live)

    def on_a_node(wish: str, value: Node, named: dict[str, Node]) -> Node:
        if value not in held:
            named[name := network.namespace.claim(wish)] = value
            held[value] = network.voltage(name)
        return held[value]

    def lower(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node not in wanted:
            return None
        if (
            node.op == "held"
            or (node.op == "unknown" and args[1:])
            or not overshooting.isdisjoint(without_solvers(node))
        ):
            overshooting.add(node)
        if node in unknowns:
            return make(graph, "add", network.voltage(unknowns[node]), args[1] if args[1:] else 0)
        if node.op == "held":
            (unit, start), wish = (
                node.value,
                described(node, graph.names) or described(node.args[0], graph.names) or "part",
            )
            volts = on_a_node(wish, make(graph, "mul", 1 / unit, args[0]), network.values)
            network.starts |= {} if is_affine(args[0], {}) else {volts.value[0]: start}
            return make(graph, "mul", unit, volts)
        if node.op == "shared" and node in varying:
            return on_a_node(node.value, args[0], network.values)
        if node.op == "limit" and node in varying:
            return graph.intern("lagging", (on_a_node(node.value, args[1], network.limits),))
        if node.op == "detach" and args[0].stage == Stage.BIAS:
            return graph.intern("lagging", args)
        if node.op == "pow" and args[1].op != "const" and not is_tuned(graph.origins[node]):
            # ngspice takes the size of a negative base. JAX gives it a sign, if the exponent is whole.
            sign = make(
                graph,
                "select",
                make(graph, "lt", args[0], 0),
                make(graph, "cos", make(graph, "mul", math.pi, args[1])),
                1,
            )
            return make(graph, "mul", sign, make(graph, "pow", make(graph, "abs", args[0]), args[1]))
        if node.op in ("root", "shared", "limit"):
            return args[node.op == "root"]
        return made_safe(graph, node, args) if node in overshooting else None

    signs = {x: _direction(circuit, x, error) for x, error in residuals.items() if _needs_bounds(x, error)}
    network.root_sizes = {unknowns[x]: size for x, size in _sizes(circuit, list(residuals)).items()}
    circuit, lowered = transform(circuit, lower, residuals.values())
    for x, error in residuals.items():
        name, value = unknowns[x], lowered[error]
        size = network.root_sizes.get(name, 0.0)
        first_step = float(f"{_HUGE_STEP_SHARE * size:.1g}") if size > HUGE_ROOT else _FIRST_STEP
        network.roots[name] = (
            _in_bounded_steps(graph, network.voltage(name), make(graph, "mul", signs[x], value), first_step)
            if x in signs
            else value
        )
    return circuit, network


def _sizes(circuit: Circuit, unknowns: list[Node]) -> dict[Node, float]:
    """Some bias takes a surface potential far from 0 in a wide band gap, and further still in the cold."""
    interface = dataclasses.replace(circuit.interface, reach=max(circuit.interface.reach, _HIGH_VOLTS))
    leaves = sample_points(interface, 16)
    if interface.temperatures and interface.temperatures[0] < _COLD:
        leaves[TEMPERATURE] = interface.temperatures[0]
    values = evaluate(unknowns, leaves).values
    return {x: float(np.nan_to_num(np.abs(values[x])).max()) for x in unknowns if not x.args[1:]}


def _needs_bounds(unknown: Node, residual: Node) -> bool:
    """Whether Newton's steps on this root must be kept short.

    A model's own equation may have any shape. A built-in one is tamed far from its root, but not while the nodes
    that it reads are extrapolated from a long step. Newton's method can then cycle, unless a `limit` follows the bias.
    """
    ops = {node.op for node in reachable([residual], without_solvers) if node.stage == Stage.BIAS}
    return bool(unknown.args[1:]) or ("shared" in ops and "limit" not in ops)


def _direction(circuit: Circuit, unknown: Node, residual: Node) -> float:
    """1 if the residual mostly rises with its unknown, and otherwise −1."""
    leaves = sample_points(circuit.interface, 16)
    solution = evaluate([unknown], leaves).values[unknown]
    slopes = evaluate([residual], leaves, {}, given={unknown: (solution, 1.0)}).slopes[residual]
    return -1.0 if np.nansum(np.sign(slopes)) < 0 else 1.0


def _in_bounded_steps(graph: Graph, volts: Node, residual: Node, first_step: float) -> Node:
    """A slope in the Jacobian alone, and gone at the root. One long step up an exponential takes hundreds to undo."""
    op = partial(make, graph)
    slope = op("div", op("abs", residual), op("add", first_step, op("mul", _STEP_SHARE, op("abs", volts))))
    step = op("sub", volts, graph.intern("lagging", (volts,)))
    return op("add", residual, op("mul", graph.intern("lagging", (slope,)), step))


def _flow(network: Network, branch: Branch, interface: Interface) -> Flow:
    graph, across = network.graph, network.voltage(branch.plus, branch.minus)
    if max(branch.capacitance.stage, branch.conductance.stage) > Stage.PARAMETER:
        raise ExportError("A branch's capacitance and conductance are scales: they may depend on parameters only.")
    terms = terms_of(graph, branch.current)
    is_linear = all(term.op == "voltage" for term in terms)
    flow = Flow(branch.plus, branch.minus, terms if is_linear else {}, branch.current, branch.conductance)
    if is_linear:
        flow.current = graph.const(0)
    # A constant charge carries no current.
    charges = {term: factor for term, factor in terms_of(graph, branch.charge).items() if term.stage == Stage.BIAS}
    if charges.keys() == {across}:
        flow.capacitance = charges[across]
    elif charges:
        flow.capacitance, flow.level = (
            branch.capacitance,
            network.namespace.claim(f"q_{branch.plus}{branch.minus or 0}"),
        )
        level = graph.intern("mul", (make(graph, "div", 1, branch.capacitance), branch.charge))
        flow.is_state = branch.minus is None and branch.plus in interface.internal_nodes
        terms = terms_of(graph, level if flow.is_state else make(graph, "sub", level, across))
        network.values[flow.level] = sum_of(graph, {t: f for t, f in terms.items() if t.stage == Stage.BIAS})
    return flow


def _read_copies(network: Network, interface: Interface, joints: tuple[str, ...]) -> None:
    """A pin's or a wire's copy is its voltage against the last pin, so that one fewer is needed."""
    # A state is held still itself, and a node with no charge must stay free to settle.
    charged = {end for flow in network.flows if flow.capacitance for end in (flow.plus, flow.minus)}
    pins, names = (*(wire for wire in joints if wire in charged), *interface.terminals), dict[Node, str]()
    real = {*pins, *charged.intersection(interface.internal_nodes)} - {
        flow.plus for flow in network.flows if flow.is_state
    }

    def copy_of(plus: str, minus: str | None) -> str | None:
        if plus == minus:
            return None
        if (real := network.voltage(plus, minus)) not in names:
            names[real] = network.namespace.claim(f"v_{plus}{minus or ''}")
            network.copies[names[real]] = real
        return names[real]

    def copied(node: Node, _: tuple[Node, ...]) -> Node | None:
        if node.op != "voltage" or not any(end in real for end in node.value):
            return None
        plus, minus = node.value
        if minus and not (plus in real and minus in real):
            return network.voltage(*(copy_of(end, None) or "" if end in real else end for end in node.value))
        if minus is None or (plus in pins) != (minus in pins):
            ends: tuple[str | None, str | None] = copy_of(plus, minus), None
        else:
            reference = pins[-1] if plus in pins else None
            ends = copy_of(plus, reference), copy_of(minus, reference)
        return (
            network.voltage(ends[0], ends[1]) if ends[0] else make(network.graph, "neg", network.voltage(ends[1] or ""))
        )

    network.rewrite(copied)
