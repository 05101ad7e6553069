"""Prints a circuit as a Verilog-A module."""

from __future__ import annotations

import itertools
import math
import re
import textwrap
from collections.abc import Iterator

from ..circuit import Circuit, Output, Parameter
from ..ir import Node, reachable
from ..passes import outputs, watched_temperature
from ..printer import ATOM, Namespace, comment, literal
from ..reserved import RESERVED_IN_VERILOG_A
from .functions import analog_function, declarations
from .limiting import limited_voltages, limiter
from .lowering import lowered, read_outputs, slow_values
from .names import Names
from .scope import Module, Scope, indented

_BLOCKS = ("setup", "evaluate", "contribute")
_WIDTH = 116
# floor() has no derivative, and at this scale it does not round: the compiler skips what feeds it.
_DETACH = [
    "// The value of x with no derivative, which keeps a solver's iterations out of the Jacobian.",
    f"`define DETACH(x) (floor((x)*{literal(2.0**400)})*{literal(2.0**-400)})",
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
    interface, names = circuit.interface, Names(circuit.graph)
    circuit, limited = limited_voltages(lowered(circuit.with_calls or circuit, names), circuit)
    targets, watched = outputs(circuit), watched_temperature(circuit)
    results = {
        function: sorted(read, key=names.place_among_results) for function, read in read_outputs(targets).items()
    }
    shared = Module(names, dict(interface.constants), results)
    taken = [*RESERVED_IN_VERILOG_A, *_BLOCKS, interface.name, *interface.terminals, *interface.internal_nodes]
    taken += [parameter.name for parameter in interface.parameters]
    namespace = Namespace([*taken, *(output.name for output in circuit.outputs)])
    shared.functions = {function: namespace.claim(function.name) for function in shared.results}
    taken += shared.functions.values()
    functions = [line for function in shared.results for line in analog_function(function, shared, taken)]

    body = Scope(shared, namespace, targets)
    body.destinations = {o.value: o.name for o in circuit.outputs if o.value.args and not (o.by or o.is_extensive)}
    limiting = limiter(limited, body)
    slow = [node for node in dict.fromkeys([*(watched or ())[:1], *slow_values(targets, names)]) if node.args]
    # A function that follows the bias is explained there, and not over the few of its values that do not.
    varying = (node for node in reachable(itertools.chain(targets, *results.values())) if node.varies)
    body.explained = (per_bias := {names.comments(node)[0] for node in varying}).copy()
    setup = body.block(slow, is_kept=True)
    body.explained -= per_bias
    setup += _temperature_warning(body.use(watched[0], ATOM), *watched[1:]) if watched else []
    evaluate = [*limiting.statements, *body.block(targets, known=[*slow, *body.assigned])]
    blocks = body.variables.filled_in(
        [
            *_named_block("setup", "What follows from the parameters and the temperature", setup),
            *_named_block("evaluate", "What follows from the bias", evaluate),
            *_named_block("contribute", "Currents, charges, noise and outputs", list(_contributions(circuit, body))),
        ]
    )
    macros = {
        **{name: [f"`define {name} {literal(value)}"] for name, value in interface.constants},
        "DETACH": _DETACH,
        "UNSEEN_ZERO": _UNSEEN_ZERO,
        "COPIES": _COPIES,
        "SQUARE": ["`define SQUARE(x) ((x)*(x))"],
        "SIGN": ["`define SIGN(x) ((x) > 0.0 ? 1.0 : ((x) < 0.0 ? -1.0 : 0.0))"],
    }
    macros = {name: lines for name, lines in macros.items() if name in body.macros}
    # A frozen parameter is left out, so that setting it is refused.
    declared = [parameter for parameter in interface.parameters if parameter.low < parameter.high]
    pins = ", ".join(interface.terminals)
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
        *declarations("real", body.variables.declared),
        *declarations("integer", body.variables.flags),
        "",
        *_wrapped(functions),
        *limiting.declarations,
        "analog begin",
        *_wrapped(blocks),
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


def _wrapped(lines: list[str]) -> Iterator[str]:
    for line in lines:
        if len(line) <= _WIDTH or '"' in line or line.lstrip().startswith("//"):
            yield line
        else:
            margin = " " * (len(line) - len(line.lstrip()) + 8)
            # An operator starts the line that it joins on.
            joined = re.sub(r" ([-+?:]|&&|\|\|) ", " \\1\0", _with_macros_whole(line))
            parts = textwrap.wrap(
                joined, _WIDTH, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False
            )
            yield from (part.replace("\0", " ") for part in parts)


def _with_macros_whole(line: str) -> str:
    """Some tools cannot read a macro's argument across lines."""
    depth, parts = 0, re.split(r"(`\w+\(|[()])", line)
    for place, part in enumerate(parts):
        if part.endswith("(") and (depth or part != "("):
            depth += 1
        elif part == ")" and depth:
            depth -= 1
        elif depth:
            parts[place] = part.replace(" ", "\0")
    return "".join(parts)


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


def _contributions(circuit: Circuit, printer: Scope) -> Iterator[str]:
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
    return indented([f"// {remark}", f"begin : {name}", *indented(lines[not lines[0] :]), "end"]) if lines else []
