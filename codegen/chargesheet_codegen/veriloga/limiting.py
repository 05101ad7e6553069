"""Bounded Newton steps for a Verilog-A module, as a simulator's built-in devices have."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from ..circuit import Circuit
from ..ir import Node
from ..passes import transform
from ..simplify import make
from ..topology import LEAST_CONDUCTANCE, damped_branches, wires
from .scope import Scope, indented

# In volts, and as a share of the voltage.
_STEP, _SHARE = 0.3, 0.3
# Not a choice between two numbers: with one, OpenVAF has put a limited voltage in the place of a current.
_UNFOLDED_ONE = "($temperature/abs($temperature))"


class Limiter(NamedTuple):
    declarations: list[str]
    statements: list[str]


def limited_voltages(circuit: Circuit, written_out: Circuit) -> tuple[Circuit, list[Node]]:
    """The circuit in terms of each pin's and wire's voltage against the last pin, and those voltages, if needed."""
    if not damped_branches(written_out):
        return circuit, []
    circuit = _with_least_conductance(circuit, damped_branches(written_out))
    graph, pins = circuit.graph, (*wires(written_out), *circuit.interface.terminals)
    against_last = {pin: graph.intern("voltage", value=(pin, pins[-1])) for pin in pins[:-1]}

    def rebased(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op == "select":
            return graph.intern("select", args)
        if node.op != "voltage" or not set(node.value) <= set(pins):
            return None
        plus, minus = (against_last.get(pin, graph.const(0)) for pin in node.value)
        return graph.intern("sub", (plus, minus)) if plus.op == minus.op else make(graph, "sub", plus, minus)

    # A saturating current between two series resistances would throw their drops from one sign to the other.
    ends = [(branch.plus, branch.minus) for branch in written_out.branches if not branch.conductance.equals(0)]
    drops = dict.fromkeys(node for pair in ends if not {None, *pins} & {*pair} for node in pair)
    limited = [*against_last.values(), *(graph.intern("voltage", value=(node, None)) for node in drops)]
    return transform(circuit, rebased)[0], limited


def _with_least_conductance(circuit: Circuit, damped: Mapping[int, tuple[str, str]]) -> Circuit:
    """A cold channel that is off has no slope at all in a float, which would leave a node's row empty."""
    graph, branches = circuit.graph, list(circuit.branches)
    for place, ends in damped.items():
        leak = make(graph, "mul", LEAST_CONDUCTANCE, graph.intern("voltage", value=ends))
        branches[place] = dataclasses.replace(
            branches[place], current=make(graph, "add", branches[place].current, leak)
        )
    return dataclasses.replace(circuit, branches=tuple(branches))


def limiter(voltages: list[Node], body: Scope) -> Limiter:
    """`body` reads the limited voltages from here on."""
    if not (voltages := [volts for volts in voltages if body.uses[volts]]):
        return Limiter([], [])
    function, new, old, step = map(body.variables.namespace.claim, ("bounded_step", "v_new", "v_old", "v_step"))
    probes = {body.use(volts): body.variables.new("v_" + "".join(filter(None, volts.value))) for volts in voltages}
    body.assigned.update(zip(voltages, probes.values(), strict=True))
    bounded = [
        f"{step} = {_STEP} + {_SHARE}*abs({old});",
        f"{function} = {new};",
        f'if (abs({new} - {old}) > {step} && $abstime <= 0.0 && $simparam("iniLim", 0.0) < 0.5) begin',
        *indented([f"{function} = {new} > {old} ? {old} + {step} : {old} - {step};", "$discontinuity(-1);"]),
        "end",
    ]
    declarations = [
        "`ifdef __OPENVAF__",
        "// Bounds a Newton step towards an operating point. A bounded first step, or one in time, would lose charge.",
        f"analog function real {function};",
        *indented([f"input {new}, {old};", f"real {new}, {old}, {step};", "begin", *indented(bounded), "end"]),
        "endfunction",
        "`endif",
        "",
    ]
    statements = [
        "`ifdef __OPENVAF__",
        *indented(
            ["// OpenVAF can lose a slope that comes straight from $limit. A factor that it cannot fold keeps it."]
        ),
        *indented([f"{name} = $limit({probe}, {function})*{_UNFOLDED_ONE};" for probe, name in probes.items()]),
        "`else",
        *indented([f"{name} = {probe};" for probe, name in probes.items()]),
        "`endif",
    ]
    return Limiter(declarations, statements)
