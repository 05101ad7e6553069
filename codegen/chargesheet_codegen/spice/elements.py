"""The elements of a subcircuit."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator
from functools import partial

from ..circuit import USUAL_CONDUCTANCE, Circuit, Noise
from ..ir import Node, Stage
from ..passes import is_affine, voltages_in
from ..printer import Namespace, literal
from ..simplify import make
from ..topology import anchors, damped_branches, wires
from .cases import cases_outermost
from .control import Damped, Damping, Start
from .dialects import inner_source, starting_from
from .expressions import (
    FINE,
    IN_NGSPICE,
    STIFF_UNIT,
    STIFFNESS,
    Constants,
    choice,
    follower,
    source_text,
    without_slope,
)
from .linear import Terms, scaled, sum_of, terms_of
from .network import Flow, build_network
from .sharing import gather_factors, share_linear_parts
from .slopes import output_equations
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


class Elements:
    def __init__(self, circuit: Circuit, namespace: Namespace) -> None:
        self.graph, self.interface, self.namespace = circuit.graph, circuit.interface, namespace
        self.network = build_network(circuit, namespace)
        self.wires, self.anchors, self.damped = wires(circuit), anchors(circuit), damped_branches(circuit)
        share_linear_parts(self.network, self.interface)
        self.network.noises = [dataclasses.replace(n, power=self._amplitude(n)) for n in self.network.noises]
        gather_factors(self.network)
        self.stiffness = self.graph.intern("parameter", value=STIFFNESS)
        self.state_scale = make(self.graph, "mul", _STATE_SCALE_OVER_STIFFNESS, self.stiffness)
        self.constants = Constants(self.graph, namespace)
        self.temperature = Temperature(self.constants, self.interface.nominal_temperature)
        self.start, self.damping = Start(namespace), Damping(namespace, (*self.wires, *self.interface.terminals))

    @property
    def multiplicity(self) -> Node:
        factors = [self.graph.intern("parameter", value=name) for name in ("m", self.interface.multiplier) if name]
        return make(self.graph, "mul", *factors) if factors[1:] else factors[0]

    def lines(self) -> Iterator[str]:
        network = self.network
        yield "* The voltages that the equations read"
        for name, real in network.copies.items():
            yield from self.start.copy_lines(name, self._text(real))
        for name, value in network.limits.items():
            yield f"* {name} is past any solution"
            yield from follower(name, choice(self.damping.has_started, self._text(value), "0"))
        for name, residual in network.residuals().items():
            yield f"* {name}" + " is the root of the sum of these currents" * (name in network.roots)
            yield from self._equation(name, residual)
        for place, flow in enumerate(network.flows):
            yield from self._current(flow, place in self.damped)
            yield from self._charge(flow)
        for wire in self.wires:
            yield from self._without_shunts(wire)
        for noise in network.noises:
            yield from self._noise(noise)
        yield from self._outputs()
        yield from self.start.lines()
        yield from self.damping.lines(
            [self._damped(network.flows[place], *pins) for place, pins in self.damped.items()],
            [*network.roots, *self.interface.internal_nodes],
            self.start.is_extrapolated,
        )
        yield from self.temperature.lines()

    def _damped(self, flow: Flow, plus: str, minus: str) -> Damped:
        typical = USUAL_CONDUCTANCE if flow.conductance.equals(0) else flow.conductance
        first = make(self.graph, "mul", self.multiplicity, typical)
        usual, current = self.constants.name(first), self._text(scaled(self.graph, self.multiplicity, flow.current))
        if (is_sane := self._unless_astray("1", flow.current)) != "1":
            current = choice(is_sane, current, "0")
        return Damped(plus, minus, usual, current)

    def _text(self, value: Node) -> str:
        value = cases_outermost(self.graph, value)
        return source_text(value, self.constants, self.temperature.held_in(value))

    def _unless_astray(self, condition: str, value: Node) -> str:
        """Overshoots multiply along a chain of nodes, until ngspice aborts. So a source rests while it reads one.

        Each node of the chain clears itself well before that, so no source rests at a solution.
        """
        if not self.network.starts:
            return condition
        read = {end for volts in voltages_in(value) for end in volts.value} & self.network.values.keys()
        if not read:
            return condition
        return f"{condition} && {' + '.join(f'abs(V({node}))' for node in sorted(read))} < {literal(_ASTRAY)}"

    def _gain(self, *factors: Node | float) -> str:
        product = functools.reduce(partial(make, self.graph, "mul"), factors, self.graph.const(1))
        assert isinstance(product, Node)
        if product.op == "mul" and product.args[0].op == "const" and product.args[1] is self.stiffness:
            return f"{{{literal(product.args[0].value)}*{STIFFNESS}}}"  # a network has thousands, and names are slow
        return literal(product.value) if product.op == "const" else f"{{{self.constants.name(product)}}}"

    def _linear(self, plus: str, minus: str, terms: Terms, scale: Node | float) -> Iterator[str]:
        for term, factor in terms.items():
            read = " ".join(node or "0" for node in term.value)
            yield f"{self.namespace.claim(f'G{plus}')} {plus} {minus} {read} {self._gain(scale, factor)}"

    def _equation(self, node: str, residual: Node) -> Iterator[str]:
        """Terms that read other nodes get their own source. At stage 0 a nonlinear one is off."""
        if node in self.network.starts:
            whole = self._text(scaled(self.graph, self.stiffness, self.network.values[node]))
            is_sane = f"{self.damping.has_started} && abs(V({node})) < {literal(_CLEARED)}"
            is_ready = self._unless_astray(is_sane, self.network.values[node])
            text = choice(is_ready, whole, f"{STIFFNESS}*({literal(self.network.starts[node])})")
            yield from self._linear(node, "0", {self.network.voltage(node): self.graph.const(1)}, self.stiffness)
            yield from inner_source(f"{self.namespace.claim(f'B{node}')} 0 {node}", text)
            return
        terms, sources = terms_of(self.graph, residual), dict[frozenset[Node], Terms]()
        yield from self._linear(node, "0", {t: f for t, f in terms.items() if t.op == "voltage"}, self.stiffness)
        for term in sorted((term for term in terms if term.op != "voltage"), key=lambda term: -len(voltages_in(term))):
            read = voltages_in(term)
            group = next((other for other in sources if read <= other), read)
            sources.setdefault(group, {})[term] = make(self.graph, "mul", self.stiffness, terms[term])
        for place, value in enumerate(sum_of(self.graph, group) for group in sources.values()):
            at_first = self._text(self.temperature.at_nominal(value)) if is_affine(value, {}) else "0"
            if node in self.network.roots and not place:
                at_first = f"({IN_NGSPICE} ? 1.0e21 : 1.0e9)*V({node})"
            text = choice(self._unless_astray(self.damping.has_started, value), self._text(value), at_first)
            yield from inner_source(f"{self.namespace.claim(f'B{node}')} {node} 0", text)

    def _sides(self, plus: str, minus: str | None) -> list[tuple[str, str, Node]]:
        """The ends and the factor of each element for a branch. It takes two where the rows differ in scale."""
        ends = [end for end in (plus, minus) if end]
        scales = [self.multiplicity if end in self.anchors else self.state_scale for end in ends]
        if scales[0] is scales[-1]:
            return [(plus, minus or "0", scales[0])]
        return [(plus, "0", scales[0]), ("0", ends[1], scales[1])]

    def _current(self, flow: Flow, is_damped: bool) -> Iterator[str]:
        if flow.linear or not flow.current.equals(0):
            yield f"* The current from {flow.plus} to {flow.minus or 'ground'}"
        across = self.network.voltage(flow.plus, flow.minus)
        for plus, minus, scale in self._sides(flow.plus, flow.minus):
            yield from self._linear(plus, minus, flow.linear, scale)
            if not flow.current.equals(0):
                current = self._text(scaled(self.graph, scale, flow.current))
                at_first = self._text(
                    make(self.graph, "mul", make(self.graph, "mul", _STARTING_CONDUCTANCE, scale), across)
                )
                is_on = self.damping.has_settled if is_damped else self.damping.has_started
                gated = choice(self._unless_astray(is_on, flow.current), current, "0" if is_damped else at_first)
                name = self.namespace.claim(f"Bi_{flow.plus}{flow.minus or 0}")
                yield from self._source(f"{name} {plus} {minus}", gated, scale)

    def _source(self, source: str, current: str, scale: Node) -> list[str]:
        """Only a pin's or a wire's current is in amperes, for abstol to judge."""
        return inner_source(source, current) if scale is self.state_scale else [f"{source} I={{{current}}}"]

    def _charge(self, flow: Flow) -> Iterator[str]:
        """Linear capacitors conserve charge. One lies across the branch, and another's current makes up the rest."""
        if flow.capacitance is None:
            return
        yield f"* The charge from {flow.plus} to {flow.minus or 'ground'}"
        sides, op = self._sides(flow.plus, flow.minus), partial(make, self.graph)
        if flow.is_state:
            yield self.start.holding_line(flow.plus)
        elif sides[1:]:
            yield from self._uneven_capacitor(flow, flow.capacitance, sides)
        else:
            name = self.namespace.claim(f"C{flow.plus}{flow.minus or 0}")
            yield f"{name} {sides[0][0]} {sides[0][1]} {self._gain(sides[0][2], flow.capacitance)}"
        if flow.level:
            sense, small = self.namespace.claim(f"{flow.level}_rate"), op("min", flow.capacitance, _LARGEST_SENSED)
            yield from self.start.offset_lines(flow.level)
            yield from starting_from(f"C{flow.level} {flow.level} {sense}", self.constants.name(small), 0)
            yield f"G{sense} {sense} 0 {sense} 0 {{{STIFFNESS}}}"
            for plus, minus, scale in sides:
                gain = op("mul", self.stiffness, op("div", flow.capacitance, small))
                yield from self._linear(plus, minus, {self.network.voltage(sense): gain}, scale)
                self.start.in_first_step(minus, plus, f"{self.constants.name(op('mul', scale, gain))}*V({sense})")

    def _uneven_capacitor(self, flow: Flow, farads: Node, sides: list[tuple[str, str, Node]]) -> Iterator[str]:
        """From a pin to a state. The capacitor serves the pin, and its current is copied to the state's row."""
        pin_first = flow.plus in self.anchors
        pin, state = (flow.plus, flow.minus) if pin_first else (flow.minus, flow.plus)
        follower = self.namespace.claim(f"{state}_follower")
        # The pin's `.ic` and the state's reach a capacitor only through its own two nodes.
        yield f"{self.namespace.claim(f'C{pin}{state}')} {pin} {follower} {self._gain(self.multiplicity, farads)}"
        yield f"E{follower} {follower} 0 {state} 0 1"
        gain = self._gain(make(self.graph, "div", self.state_scale, self.multiplicity))
        yield f"F{follower} 0 {state} E{follower} {gain}"

    def _without_shunts(self, wire: str) -> Iterator[str]:
        """`rshunt` and `cshunt` load every node, and would drain a floating gate. A twin measures what they take."""
        twin = self.namespace.claim(f"{wire}_twin")
        yield f"* What a shunt takes from {wire} is given back"
        yield f"E{twin} {twin} 0 {wire} 0 1"
        yield f"F{twin} {wire} 0 E{twin} 1"

    def _amplitude(self, noise: Noise) -> Node:
        """Over that of one ohm: its 4kT, or its 1/f at one ampere. Devices in parallel add their powers."""
        op = partial(make, self.graph)
        unit = 1.0 if noise.flicker else op("mul", 4 * _BOLTZMANN, self.graph.intern("temperature"))
        return op("sqrt", op("abs", op("mul", op("div", 1, op("mul", self.multiplicity, unit)), noise.power)))

    def _noise(self, noise: Noise) -> Iterator[str]:
        source = self.namespace.claim(f"unit_{noise.name}")
        yield f"* Noise: {noise.name}"
        if noise.flicker:
            # With lf and wf at 0 the resistor's size does not count, and so neither does `.option scale`.
            yield f".model {source}_model r kf=1 af=1 lf=0 wf=0"
            yield f"R{source} {source}_top 0 {source}_model r=1 l=1 w=1"
            yield f"I{source} 0 {source}_top 1"
            volts = f"(V({source}_top) - 1)"
        else:
            yield f"R{source} {source} 0 1"
            volts = f"V({source})"
        amplitude = choice(self.damping.has_started, self._text(noise.power), "0")
        for plus, minus, scale in self._sides(noise.plus, noise.minus):
            unit = self.constants.name(make(self.graph, "mul", 1 / FINE, scale))
            name = self.namespace.claim(f"Bn_{noise.name}")
            yield from self._source(f"{name} {plus} {minus}", f"{volts}*{without_slope(amplitude, unit)}", scale)

    def _outputs(self) -> Iterator[str]:
        network, graph = self.network, self.graph
        if network.outputs:
            yield "* Operating-point outputs"
        scales = {o.name: self.multiplicity if o.is_extensive else graph.const(1) for o in network.outputs}
        for output in (output for output in network.outputs if not output.by):
            value = scaled(graph, scales[output.name], output.value)
            yield from self._equation(output.name, make(graph, "sub", network.voltage(output.name), value))
        for node, products in output_equations(network).items():
            own, scale = network.voltage(node), scales.get(node, graph.const(1))
            factors = [(c if volts is own else make(graph, "mul", scale, c), volts) for c, volts in products]
            linear = {volts: c for c, volts in factors if c.stage <= Stage.PARAMETER and volts.op == "voltage"}
            yield from self._linear(node, "0", linear, self.stiffness)
            if terms := [
                f"{without_slope(self._text(c), STIFF_UNIT)}*{self._text(v)}" for c, v in factors if v not in linear
            ]:
                at_first = "0" if own in linear else f"V({node})"
                yield from inner_source(
                    f"B{node} {node} 0", choice(self.damping.has_started, " + ".join(terms), at_first)
                )
