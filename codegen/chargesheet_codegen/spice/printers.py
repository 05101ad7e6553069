"""A printer for each dialect, and the text in which each simulator finds its own."""

from __future__ import annotations

from collections.abc import Iterator

from ..ir import Node
from ..printer import literal
from . import netlist as spice
from .dialects import for_both, simulator_declarations
from .expressions import Expressions
from .netlist import Element, Netlist, Simulator, Value


class DialectPrinter:
    """The spellings that the dialects share."""

    simulator: Simulator

    def __init__(self, expressions: Expressions) -> None:
        self.expressions = expressions

    def lines(self, element: Element) -> list[str]:
        match element:
            case spice.Comment(text):
                return [f"* {text}"]
            case spice.TwoTerminal(name, plus, minus):
                return [f"{name} {plus} {minus} {self.settings(element)}"]
            case spice.Model(name, kind, settings):
                values = (f"{key}={self.value(value, f'{kind}_{key}')}" for key, value in settings.items())
                return [f".model {name} {kind} {' '.join(values)}"]
            case spice.GroundedBipolar(name, model):
                return [f"{name} 0 0 0 {model}"]
            case spice.Only(simulator, elements):
                return [line for inner in elements if simulator is self.simulator for line in self.lines(inner)]
            case spice.NeededIf(_, elements):
                return [line for inner in elements for line in self.lines(inner)]

    def settings(self, element: spice.TwoTerminal) -> str:
        """What follows an element's two nodes."""
        owner = element.name[1:]
        match element:
            case spice.Resistor(ohms=ohms, model=None):
                return f"{ohms:g}"
            case spice.Resistor(ohms=ohms, model=model):
                return f"{model}{f' r={ohms:g}' if ohms else ''} l=1 w=1"
            case spice.Capacitor(farads=farads, start=None):
                return self.value(farads, f"c_{owner}")
            case spice.Capacitor(farads=farads):
                return f"{{{self.value(farads, f'c_{owner}').strip('{}')}}}"
            case spice.VoltageSource(volts=level) | spice.CurrentSource(amperes=level):
                return f"{level:g}"
            case spice.Vccs(sensed=(plus, minus), gain=gain) | spice.Vcvs(sensed=(plus, minus), gain=gain):
                return f"{plus} {minus} {self.value(gain, f'{owner}_gain')}"
            case spice.Cccs(sensed=source, gain=gain):
                return f"{source} {self.value(gain, f'{owner}_gain')}"
            case spice.BehaviouralSource(current=current, is_inner=is_inner):
                text = self.expressions.in_source(current, owner)
                return f"I={{({text})}}" if is_inner else f"I={{{text}}}"
            case spice.Stop(condition=condition):
                return f"I={{floor(sqrt((({self.expressions.in_source(condition, owner)}) ? (-1) : (0))))}}"
        raise TypeError(f"No spelling for {type(element).__name__}.")

    def value(self, value: Value, wish: str) -> str:
        return (
            self.expressions.as_setting(value, wish)
            if isinstance(value, Node)
            else literal(value)
            if value % 1
            else f"{value:g}"
        )


class XycePrinter(DialectPrinter):
    """It leaves a capacitor's `ic` out, at which Xyce would hold it in every operating point."""

    simulator = Simulator.XYCE


class NgspicePrinter(DialectPrinter):
    """What it adds to a shared line starts with `*1` inside the last braces, so that `for_both` can hide it."""

    simulator = Simulator.NGSPICE

    def settings(self, element: spice.TwoTerminal) -> str:
        shared = super().settings(element)
        if isinstance(element, spice.Capacitor) and element.start is not None:
            return f"{shared[:-1]}*1}} ic={{{element.start:g}}}"
        if isinstance(element, spice.BehaviouralSource) and element.is_inner:
            # ngspice 46 wants each source's own value still, to reltol or abstol. On so stiff a node abstol is 1e-24 V,
            # and a value that nearly cancels would flicker for ever. That test comes before the multiplier.
            return f"{shared[:-1]}*1.0e-24}} m={{1.0e24}}"
        return shared


def print_netlist(netlist: Netlist) -> list[str]:
    """The derived parameters, which continue the .subckt line, and then the elements."""
    expressions = Expressions(netlist.graph, netlist.namespace, netlist.names)
    ngspice, xyce = NgspicePrinter(expressions), XycePrinter(expressions)

    def lines(element: Element) -> Iterator[str]:
        if isinstance(element, spice.NeededIf):
            yield from for_both([f".if ({expressions.in_source(element.condition, 'condition')})"], [])
            yield from (line for inner in element.elements for line in lines(inner))
            yield from for_both([".endif"], [])
        else:
            yield from for_both(ngspice.lines(element), xyce.lines(element))

    body = [line for element in netlist.elements for line in lines(element)]
    # As .param lines, these would make a second include fatal.
    derived = [f"+ {name}={{{formula}}}" for name, formula in expressions.parameters.items()]
    return [*simulator_declarations(), "* What follows from those. Do not set these.", *derived, *body]
