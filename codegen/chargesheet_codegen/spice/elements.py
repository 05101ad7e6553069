"""Turns a circuit's equations into the elements of a netlist."""

from __future__ import annotations

import dataclasses
from functools import partial
from typing import NamedTuple

from ..circuit import USUAL_CONDUCTANCE, Circuit, Noise
from ..ir import Node, Stage
from ..passes import is_affine, voltages_in
from ..simplify import make
from ..topology import anchors, damped_branches, wires
from .cases import cases_outermost
from .control import Damped, Damping
from .formulas import FINE, Formula, choice, joined, without_slope
from .linear import Terms, scaled, sum_of, terms_of
from .netlist import (
    GROUND,
    BehaviouralSource,
    Capacitor,
    Cccs,
    Comment,
    CurrentSource,
    Model,
    Netlist,
    Resistor,
    Vccs,
    Vcvs,
)
from .network import HUGE_ROOT, LARGE_ROOT, Flow, build_network
from .sharing import gather_factors, share_linear_parts
from .slopes import output_equations
from .start import Start
from .temperature import Temperature

_BOLTZMANN = 1.380649e-23
# A state's row is scaled until its femtofarad is a farad in ngspice, so that a shunt on its node counts for nothing.
_STATE_SCALE_OVER_STIFFNESS = 1e3
# In siemens: what stands for a current at the start.
_STARTING_CONDUCTANCE = 1e-12
# A larger capacitor would load the node that drives it.
_LARGEST_SENSED = 1e-14
# In volts, on a node whose usual value is about 1.
_CLEARED, _ASTRAY = 1e16, 1e20


class Side(NamedTuple):
    """The ends of an element for a branch, and the factor on its current."""

    plus: str
    minus: str
    scale: Node


class Elements:
    def __init__(self, circuit: Circuit, netlist: Netlist) -> None:
        self.graph, self.interface, self.netlist = circuit.graph, circuit.interface, netlist
        self.op = partial(make, self.graph)
        self.network = build_network(circuit, netlist.namespace)
        self.wires, self.anchors, self.damped = wires(circuit), anchors(circuit), damped_branches(circuit)
        share_linear_parts(self.network, self.interface)
        factors = [netlist.parameter(name) for name in ("m", self.interface.multiplier) if name]
        self.multiplicity = (
            netlist.called("multiplicity", joined("mul", factors)).node if factors[1:] else factors[0].node
        )
        self.network.noises = [dataclasses.replace(n, power=self._amplitude(n)) for n in self.network.noises]
        gather_factors(self.network)
        self.stiffness = netlist.stiffness.node
        self.state_scale = netlist.called("state_scale", _STATE_SCALE_OVER_STIFFNESS * netlist.stiffness).node
        self.temperature = Temperature(netlist, self.interface.nominal_temperature)
        self.start, self.damping = Start(netlist), Damping(netlist, (*self.wires, *self.interface.terminals))

    def add_all(self) -> None:
        network, netlist = self.network, self.netlist
        netlist.add_sink()
        netlist.add(Comment("The voltages that the equations read"))
        for name, real in network.copies.items():
            self.start.add_copy(name, netlist.formula(real))
        for name, value in network.limits.items():
            netlist.add(Comment(f"{name} is past any solution"))
            netlist.add_follower(name, choice(self.damping.has_started, self._formula(value, name), 0))
        for name, size in network.root_sizes.items():
            if size > HUGE_ROOT:
                netlist.add(Comment(f"This is {name} folded small, so that ngspice's tolerance sees its steps"))
                netlist.add_follower(netlist.claim(f"{name}_folded"), _folded(netlist.voltage(name)))
            elif size > LARGE_ROOT and not self.damped:
                netlist.add(Comment(f"This follows {name} an iteration late, so that ngspice takes one more"))
                netlist.add_follower(netlist.claim(f"{name}_before"), netlist.voltage(name))
        for name, residual in network.residuals().items():
            netlist.add(Comment(name + " is the root of the sum of these currents" * (name in network.roots)))
            self._add_equation(name, residual)
        for place, flow in enumerate(network.flows):
            self._add_current(flow, place in self.damped)
            self._add_charge(flow)
        for wire in self.wires:
            self._cancel_shunts(wire)
        for noise in network.noises:
            self._add_noise(noise)
        self._add_outputs()
        self.start.add_nodes()
        self.damping.add_nodes(
            [self._damped(network.flows[place], *pins) for place, pins in self.damped.items()],
            [*network.roots, *self.interface.internal_nodes],
            self.start.is_extrapolated,
        )
        self.temperature.add_nodes()

    def _damped(self, flow: Flow, plus: str, minus: str) -> Damped:
        typical = USUAL_CONDUCTANCE if flow.conductance.equals(0) else flow.conductance
        usual = self.netlist.called(f"g_{plus}{minus}_usual", self.op("mul", self.multiplicity, typical))
        current = self._formula(scaled(self.graph, self.multiplicity, flow.current), f"i_{plus}{minus}")
        is_sane = self._is_sane(flow.current)
        return Damped(plus, minus, usual, choice(is_sane, current, 0) if is_sane else current)

    def _formula(self, value: Node, owner: str) -> Formula:
        return self.temperature.reading_held(cases_outermost(self.graph, value), owner)

    def _is_sane(self, value: Node) -> Formula | None:
        """Overshoots multiply along a chain of nodes, until ngspice aborts. So a source rests while it reads one.

        Each node of the chain clears itself well before that, so no source rests at a solution.
        """
        if not self.network.starts:
            return None
        read = {end for volts in voltages_in(value) for end in volts.value} & self.network.values.keys()
        return joined("add", (abs(self.netlist.voltage(node)) for node in sorted(read))) < _ASTRAY if read else None

    def _gated(self, is_on: Formula, value: Node, owner: str, otherwise: Formula | float) -> Formula:
        is_sane = self._is_sane(value)
        return choice(is_on & is_sane if is_sane else is_on, self._formula(value, owner), otherwise)

    def _add_linear(self, plus: str, minus: str, terms: Terms, scale: Node) -> None:
        for term, factor in terms.items():
            sensed = term.value[0], term.value[1] or GROUND
            self.netlist.add(Vccs(self.netlist.claim(f"G{plus}"), plus, minus, sensed, self.op("mul", scale, factor)))

    def _add_inner(self, node: str, current: Formula, minus: str = GROUND) -> None:
        self.netlist.add(BehaviouralSource(self.netlist.claim(f"B{node}"), node, minus, current.node, is_inner=True))

    def _add_equation(self, node: str, residual: Node) -> None:
        """Terms that read other nodes get their own source. Before the first stage a nonlinear one is off."""
        netlist, has_started = self.netlist, self.damping.has_started
        if node in self.network.starts:
            whole = scaled(self.graph, self.stiffness, self.network.values[node])
            is_ready = has_started & (abs(netlist.voltage(node)) < _CLEARED)
            start = netlist.stiffness * float(f"{self.network.starts[node]:.6g}")
            netlist.add_node(node, self._gated(is_ready, whole, node, start))
            return
        terms, sources = terms_of(self.graph, residual), dict[frozenset[Node], Terms]()
        self._add_linear(node, GROUND, {t: f for t, f in terms.items() if t.op == "voltage"}, self.stiffness)
        for term in sorted((term for term in terms if term.op != "voltage"), key=lambda term: -len(voltages_in(term))):
            read = voltages_in(term)
            group = next((other for other in sources if read <= other), read)
            sources.setdefault(group, {})[term] = self.op("mul", self.stiffness, terms[term])
        for place, value in enumerate(sum_of(self.graph, group) for group in sources.values()):
            at_first, minus = netlist.formula(0), GROUND
            if node in self.network.roots and not place:
                at_first = netlist.by_simulator("g_clearing", 1e21, 1e9) * netlist.voltage(node)
            elif node not in self.network.roots and is_affine(value, {}):
                at_first, minus = self._formula(self.temperature.at_nominal(value), node), netlist.sink
            self._add_inner(node, self._gated(has_started, value, node, at_first), minus)

    def _sides(self, plus: str, minus: str | None) -> list[Side]:
        """A branch takes two elements where the rows of its ends differ in scale."""
        ends = [end for end in (plus, minus) if end]
        scales = [self.multiplicity if end in self.anchors else self.state_scale for end in ends]
        if scales[0] is scales[-1]:
            return [Side(plus, minus or GROUND, scales[0])]
        return [Side(plus, GROUND, scales[0]), Side(GROUND, ends[1], scales[1])]

    def _add_current(self, flow: Flow, is_damped: bool) -> None:
        if flow.linear or not flow.current.equals(0):
            self.netlist.add(Comment(f"The current from {flow.plus} to {flow.minus or 'ground'}"))
        name, across = f"i_{flow.plus}{flow.minus or 0}", self.netlist.voltage(flow.plus, flow.minus)
        for side in self._sides(flow.plus, flow.minus):
            self._add_linear(side.plus, side.minus, flow.linear, side.scale)
            if flow.current.equals(0):
                continue
            current = scaled(self.graph, side.scale, flow.current)
            if is_damped:
                gated = self._gated(self.damping.has_settled, current, name, 0)
            else:
                conductance = self.netlist.called("g_starting", self.op("mul", _STARTING_CONDUCTANCE, side.scale))
                gated = self._gated(self.damping.has_started, current, name, conductance * across)
            self._add_source(f"B{name}", side, gated)

    def _add_source(self, wish: str, side: Side, current: Formula) -> None:
        """Only a pin's or a wire's current is in amperes, for abstol to judge."""
        is_inner = side.scale is self.state_scale
        self.netlist.add(BehaviouralSource(self.netlist.claim(wish), side.plus, side.minus, current.node, is_inner))

    def _add_charge(self, flow: Flow) -> None:
        """Linear capacitors conserve charge. One lies across the branch, and another's current makes up the rest."""
        if flow.capacitance is None:
            return
        netlist, sides, ends = self.netlist, self._sides(flow.plus, flow.minus), f"{flow.plus}{flow.minus or 0}"
        netlist.add(Comment(f"The charge from {flow.plus} to {flow.minus or 'ground'}"))
        if flow.is_state:
            self.start.hold_state(flow.plus)
        elif sides[1:]:
            self._add_uneven_capacitor(flow, flow.capacitance)
        else:
            farads = netlist.called(f"c_{ends}_linear", self.op("mul", sides[0].scale, flow.capacitance))
            netlist.add(Capacitor(netlist.claim(f"C{ends}"), sides[0].plus, sides[0].minus, farads.node))
        if not flow.level:
            return
        sense = netlist.claim(f"{flow.level}_rate")
        small = netlist.called(f"c_{ends}_sensed", self.op("min", flow.capacitance, _LARGEST_SENSED)).node
        self.start.add_offset(flow.level)
        netlist.add(
            Capacitor(netlist.claim(f"C{flow.level}"), flow.level, sense, small, start=0),
            Vccs(netlist.claim(f"G{sense}"), sense, GROUND, (sense, GROUND), self.stiffness),
        )
        unit_gain = self.op("mul", self.stiffness, self.op("div", flow.capacitance, small))
        for plus, minus, scale in sides:
            gain = netlist.called(f"{sense}_gain", self.op("mul", scale, unit_gain))
            netlist.add(Vccs(netlist.claim(f"G{plus}"), plus, minus, (sense, GROUND), gain.node))
            self.start.add_in_first_step(minus, plus, gain * netlist.voltage(sense))

    def _add_uneven_capacitor(self, flow: Flow, farads: Node) -> None:
        """From a pin to a state. The capacitor serves the pin, and its current is copied to the state's row."""
        ends = flow.plus, flow.minus or GROUND
        pin, state = ends if flow.plus in self.anchors else ends[::-1]
        follower, total = self.netlist.claim(f"{state}_follower"), self.op("mul", self.multiplicity, farads)
        # The pin's `.ic` and the state's reach a capacitor only through its own two nodes.
        self.netlist.add(
            Capacitor(self.netlist.claim(f"C{pin}{state}"), pin, follower, total),
            Vcvs(f"E{follower}", follower, GROUND, (state, GROUND), 1),
            Cccs(f"F{follower}", GROUND, state, f"E{follower}", self.op("div", self.state_scale, self.multiplicity)),
        )

    def _cancel_shunts(self, wire: str) -> None:
        """`rshunt` and `cshunt` load every node, and would drain a floating gate. A twin measures what they take."""
        twin = self.netlist.claim(f"{wire}_twin")
        self.netlist.add(
            Comment(f"What a shunt takes from {wire} is given back"),
            Vcvs(f"E{twin}", twin, GROUND, (wire, GROUND), 1),
            Cccs(f"F{twin}", wire, GROUND, f"E{twin}", 1),
        )

    def _amplitude(self, noise: Noise) -> Node:
        """Over that of one ohm: its 4kT, or its 1/f at one ampere. Devices in parallel add their powers."""
        op = self.op
        unit = 1.0 if noise.flicker else op("mul", 4 * _BOLTZMANN, self.graph.intern("temperature"))
        return op("sqrt", op("abs", op("mul", op("div", 1, op("mul", self.multiplicity, unit)), noise.power)))

    def _add_noise(self, noise: Noise) -> None:
        netlist, source = self.netlist, self.netlist.claim(f"unit_{noise.name}")
        netlist.add(Comment(f"Noise: {noise.name}"))
        if noise.flicker:
            top, model = f"{source}_top", f"{source}_model"
            # With lf and wf at 0 the resistor's size does not count, and so neither does `.option scale`.
            netlist.add(
                Model(model, "r", {"kf": 1, "af": 1, "lf": 0, "wf": 0}),
                Resistor(f"R{source}", top, GROUND, 1, model),
                CurrentSource(f"I{source}", netlist.sink, top, 1),
            )
            volts = netlist.voltage(top) - 1
        else:
            netlist.add(Resistor(f"R{source}", source, GROUND, 1))
            volts = netlist.voltage(source)
        amplitude = choice(self.damping.has_started, self._formula(noise.power, f"{noise.name}_noise"), 0)
        for side in self._sides(noise.plus, noise.minus):
            unit = netlist.called("noise_scale", self.op("mul", 1 / FINE, side.scale))
            self._add_source(f"Bn_{noise.name}", side, volts * without_slope(amplitude, unit))

    def _add_outputs(self) -> None:
        network, graph, netlist = self.network, self.graph, self.netlist
        if network.outputs:
            netlist.add(Comment("Operating-point outputs"))
        scales = {o.name: self.multiplicity if o.is_extensive else graph.const(1) for o in network.outputs}
        for output in (output for output in network.outputs if not output.by):
            value = scaled(graph, scales[output.name], output.value)
            self._add_equation(output.name, self.op("sub", network.voltage(output.name), value))
        for node, products in output_equations(network).items():
            own, scale = network.voltage(node), scales.get(node, graph.const(1))
            factors = [(c if volts is own else self.op("mul", scale, c), volts) for c, volts in products]
            linear = {volts: c for c, volts in factors if c.stage <= Stage.PARAMETER and volts.op == "voltage"}
            self._add_linear(node, GROUND, linear, self.stiffness)
            if terms := [
                without_slope(self._formula(c, node), netlist.stiff_unit) * v for c, v in factors if v not in linear
            ]:
                at_first = 0 if own in linear else own
                self._add_inner(node, choice(self.damping.has_started, joined("add", terms), at_first))


def _folded(root: Formula) -> Formula:
    """A triangle wave of slope ±1, which stays under LARGE_ROOT."""
    return 0.5 * LARGE_ROOT + abs(root - LARGE_ROOT * (root / LARGE_ROOT + 0.5).apply("floor"))
