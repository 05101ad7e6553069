"""Prints a circuit as an ngspice subcircuit, or several as the sections of a library."""

from __future__ import annotations

import dataclasses
import textwrap
from collections.abc import Iterator, Mapping, Sequence

from ..circuit import Circuit, Interface
from ..printer import Namespace, comment, literal
from ..reserved import RESERVED
from . import dialects
from .elements import Elements
from .expressions import STIFFNESS_LINES, choice
from .temperature import warning_lines

# Under `.option scale`, a size of more metres than this was surely meant in the scaled unit.
LARGEST_UNDER_SCALE = 0.01


def emit_spice(circuit: Circuit, outputs: bool = False) -> str:
    """With `outputs`, each operating-point output is a node of the subcircuit."""
    listed = [
        f"Outputs, as in v(x1.{o.name}): {' '.join(o.name for o in circuit.outputs)}" for o in circuit.outputs[:1]
    ]
    return subcircuit(circuit.interface, spice_body(circuit, outputs), listed * outputs)


def spice_body(circuit: Circuit, outputs: bool = False) -> list[str]:
    """It holds for any defaults of the parameters."""
    circuit = circuit if outputs else dataclasses.replace(circuit, outputs=())
    interface = circuit.interface
    names = [*(parameter.name for parameter in interface.parameters), *(output.name for output in circuit.outputs)]
    namespace = Namespace(
        [*RESERVED, *dialects.NAMES, interface.name, *interface.terminals, *interface.internal_nodes, *names]
    )
    elements = Elements(circuit, namespace)
    body = [*elements.lines(), *_range_checks(interface, namespace), *warning_lines(circuit, elements.constants)]
    # As .param lines, these would make a second include fatal.
    derived = ["* What follows from those. Do not set these.", *(f"+ {line}" for line in elements.constants.lines)]
    return [*STIFFNESS_LINES, *derived, *body]


def subcircuit(interface: Interface, body: Sequence[str], remarks: Sequence[str] = ()) -> str:
    """The header, pins and parameters that every form shares, around `body`."""
    width = max((len(parameter.name) for parameter in interface.parameters), default=0)
    table = [
        f"{p.name:<{width}}  {p.unit or '-':<8} {f'{p.low:.4g} to {p.high:.4g}':<18} {p.meaning}"
        for p in interface.parameters
    ]
    listing = ["An instance takes m, and these, with unit and range:", *table]
    lines = [
        *comment("*", [*interface.header, "", *remarks, *listing]),
        # Declaring `m` turns ngspice's own multiplication off, which misses nested subcircuits.
        f".subckt {interface.name} {' '.join(interface.terminals)} params: m=1",
        *(line for parameter in interface.parameters for line in dialects.declaration(parameter)),
        *(part for line in body for part in _continued(line)),
        f".ends {interface.name}",
    ]
    return "\n".join(lines) + "\n"


def emit_library(header: Sequence[str], sections: Mapping[str, str]) -> str:
    lines = comment("*", header)
    for name, text in sections.items():
        lines += ["", f".lib {name}", text.rstrip(), f".endl {name}"]
    return "\n".join(lines) + "\n"


def normal_function(library: str) -> str:
    return f"{library}_normal"


def draw_lines(library: str, sources: Mapping[str, float | None], is_random: bool = True) -> str:
    """The function that draws, and each source: a standard normal draw, unless its value is given."""
    normal = normal_function(library)
    # With agauss() on the .param line itself, ngspice would draw again at each use.
    lines = [f".func {normal}(sigma) {{{'agauss(0, sigma, 1)' if is_random else '0*sigma'}}}"]
    lines += [f".param {name}={{{f'{normal}(1)' if z is None else literal(z)}}}" for name, z in sources.items()]
    return "\n".join(lines) + "\n"


def _range_checks(interface: Interface, namespace: Namespace) -> Iterator[str]:
    """The root of -1 stops ngspice, with the name of its source as the message."""
    enforced, node = [p for p in interface.parameters if p.is_enforced], namespace.claim("scale")
    if not enforced:
        return
    yield "* Stops the simulation if an instance is out of range. The resistor shrinks with .option scale."
    yield from (
        f".model {node}_model r rsh=1 narrow=-1",
        f"R{node} {node} 0 {node}_model l=1 w=1",
        f"I{node} 0 {node} 1",
    )
    faults: dict[str, list[str]] = {}
    for p in enforced:
        name = dialects.value_name(p.name)
        slack = 1e-9 * abs(p.low), 1e-9 * abs(p.high)
        message = "a_frozen_value_cannot_be_set" if p.low == p.high else "a_size_is_out_of_range_see_the_header"
        faults.setdefault(message, []).append(f"{name} < {p.low - slack[0]:.11g} || {name} > {p.high + slack[1]:.11g}")
    scaled = [f"{p.name} > {max(LARGEST_UNDER_SCALE, 1.001 * p.default):g}" for p in enforced if p.unit == "m"]
    if scaled:
        faults["sizes_are_metres_whatever_option_scale_says"] = [
            f"V({node}) > 0 && V({node}) < 0.01 && ({' || '.join(scaled)})"
        ]
    for message, conditions in faults.items():
        yield f"B{message} {node} 0 I={{floor(sqrt({choice(' || '.join(conditions), '-1', '0')}))}}"


def _continued(line: str) -> list[str]:
    text = line.removesuffix(dialects.READ_ON)
    parts = textwrap.wrap(text, 110, subsequent_indent="+ ", break_long_words=False, break_on_hyphens=False)
    return [*parts[:-1], *(last + line[len(text) :] for last in parts[-1:])]
