"""Prints a circuit as a Verilog-A module."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator

from ..circuit import Circuit, Output, Parameter
from ..ir import Node, Stage
from ..passes import hoist_factors, outputs, slow_inputs, transform, watched_temperature
from ..printer import ATOM, comment, literal
from ..simplify import binary_search, make
from ..ties import with_ties_broken_alike
from .body import Body, indented
from .limiting import limited_voltages, limiter

# floor() has no derivative, and at this scale it does not round: the compiler skips what feeds it.
_DETACH = [
    "// The value of x with no derivative, which keeps a solver's iterations out of the Jacobian.",
    f"`define DETACH(x) (floor((x)*{literal(2.0**200)})*{literal(2.0**-200)})",
]
_UNSEEN_ZERO = [
    "// In and around a loop, OpenVAF first takes a variable to keep one of its values, and can fail to undo what it",
    "// infers from that. This is 0, but one that it cannot match with any other value.",
    "`define UNSEEN_ZERO(n) ($temperature > -(n) ? 0.0 : 1.0)",
]
_MULTIPLIED = ', multiplicity = "multiply"'
_COPIES = [
    "// OpenVAF leaves it to the model to multiply its outputs.",
    *("`ifdef __OPENVAF__", "    `define COPIES $mfactor", "`else", "    `define COPIES 1.0", "`endif"),
]


def emit_veriloga(circuit: Circuit) -> str:
    circuit, _ = hoist_factors(_with_explicit_roots(with_ties_broken_alike(circuit)), Stage.TEMPERATURE)
    circuit, limited = limited_voltages(circuit)
    _name_contributions(circuit)
    interface, targets = circuit.interface, outputs(circuit)
    watched = watched_temperature(circuit)
    slow = list(dict.fromkeys([*(watched or ())[:1], *slow_inputs(targets, Stage.BIAS)]))
    body = Body(circuit, targets)
    limiting = limiter(limited, body)
    setup = list(body.block(slow, known=()))
    setup += _temperature_warning(body.use(watched[0], ATOM), *watched[1:]) if watched else []
    evaluate = [*limiting.statements, *body.block(targets, known=slow)]
    contribute = list(_contributions(circuit, body))
    macros = {
        **{name: [f"`define {name} {literal(value)}"] for name, value in interface.constants},
        "DETACH": _DETACH,
        "UNSEEN_ZERO": _UNSEEN_ZERO,
        "COPIES": _COPIES,
    }
    macros = {name: lines for name, lines in macros.items() if name in body.macros}
    # A frozen parameter is left out, so that setting it is refused.
    declared = [parameter for parameter in interface.parameters if parameter.low < parameter.high]
    pins = ", ".join(interface.terminals)
    variables = textwrap.wrap(", ".join(body.variables), 100, break_long_words=False)
    module = [
        f"inout {pins};",
        f"electrical {', '.join(interface.terminals + interface.internal_nodes)};",
        "",
        *(line for parameter in declared for line in _declaration(parameter)),
        "",
        *(
            f"(* {_attributes(output)}{_MULTIPLIED * output.is_extensive} *) real {output.name};"
            for output in circuit.outputs
        ),
        *(f"real {line.rstrip(',')};" for line in variables),
        "",
        *limiting.declarations,
        "analog begin",
        *_named_block("setup", "Parameters and temperature only", setup),
        *_named_block("evaluate", "Once per bias", evaluate),
        *_named_block("contribute", "Currents, charges, noise and outputs", contribute),
        "end",
    ]
    lines = [
        *comment("//", interface.header),
        "",
        '`include "disciplines.vams"',
        "",
        *(line for lines in macros.values() for line in lines),
        "",
        f"module {interface.name}({pins});",
        *indented(module),
        "endmodule",
        "",
        *(f"`undef {name}" for name in macros),
    ]
    return "\n".join(lines).rstrip() + "\n"


def _temperature_warning(kelvin: str, low: float, high: float) -> list[str]:
    message = f"Warning: %m is at %g K, outside the {low:.0f} to {high:.0f} K that the model holds for."
    return [
        f"if ({kelvin} < {literal(low)} || {kelvin} > {literal(high)}) begin",
        *indented([f'$strobe("{message}", {kelvin});']),
        "end",
    ]


def _with_explicit_roots(circuit: Circuit) -> Circuit:
    def lower(node: Node, args: tuple[Node, ...]) -> Node | None:
        if node.op in ("unknown", "detach"):
            return make(circuit.graph, "detach", args[0]) if node.varies else args[0]
        if node.op == "lookup":
            graph = circuit.graph
            bounds = [make(graph, "lt", args[0], place + 0.5) for place in range(len(node.value) - 1)]
            return binary_search(bounds, list(map(graph.const, node.value)), lambda *args: graph.intern("select", args))
        return args[0] if node.op in ("root", "shared", "limit") else None

    return transform(circuit, lower)[0]


def _name_contributions(circuit: Circuit) -> None:
    for branch in circuit.branches:
        for quantity, value in (("i", branch.current), ("q", branch.charge)):
            circuit.graph.name(value, "_".join(filter(None, (quantity, branch.plus, branch.minus))))
    for noise in circuit.noises:
        circuit.graph.name(noise.power, f"noise_{noise.name}")
    for output in circuit.outputs:
        circuit.graph.name(output.value, f"for_{output.name}")


def _attributes(described: Parameter | Output) -> str:
    unit, meaning = (comment("", [text])[0].strip() if text else "" for text in (described.unit, described.meaning))
    return f'desc = "{meaning}", units = "{unit}"'


def _declaration(parameter: Parameter) -> list[str]:
    low = f"[{literal(parameter.low)}" if math.isfinite(parameter.low) else "(-inf"
    high = f"{literal(parameter.high)}]" if math.isfinite(parameter.high) else "inf)"
    kind = ', type = "instance"' if parameter.per_instance else ""
    return [
        f"(* {_attributes(parameter)}{kind} *)",
        f"parameter real {parameter.name:<10} = {literal(parameter.default):<24} from {low}:{high};",
    ]


def _contributions(circuit: Circuit, printer: Body) -> Iterator[str]:
    def flow(plus: str, minus: str | None) -> str:
        return f"I({plus}, {minus})" if minus else f"I({plus})"

    def multiplied(value: Node) -> str:
        factor = circuit.interface.multiplier
        return printer.use(
            circuit.graph.intern("mul", (circuit.graph.intern("parameter", value=factor), value)) if factor else value
        )

    for branch in circuit.branches:
        if not branch.current.equals(0):
            yield f"{flow(branch.plus, branch.minus)} <+ {multiplied(branch.current)};"
        if not branch.charge.equals(0):
            yield f"{flow(branch.plus, branch.minus)} <+ ddt({multiplied(branch.charge)});"
    for noise in circuit.noises:
        power = multiplied(noise.power)
        source = f"flicker_noise({power}, 1.0" if noise.flicker else f"white_noise({power}"
        yield f'{flow(noise.plus, noise.minus)} <+ {source}, "{noise.name}");'
    for output in circuit.outputs:
        value = printer.use(output.value, ATOM)
        value = f"ddx({printer.use(output.value)}, V({output.by}))" if output.by else value
        if output.is_extensive:
            printer.macros.add("COPIES")
            value = "*".join(filter(None, ("`COPIES", circuit.interface.multiplier, value)))
        yield f"{output.name} = {value};"


def _named_block(name: str, remark: str, lines: list[str]) -> list[str]:
    return indented([f"// {remark}", f"begin : {name}", *indented(lines), "end"]) if lines else []
