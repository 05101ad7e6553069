"""Prints a circuit as an ngspice subcircuit, or several as the sections of a library."""

from __future__ import annotations

import dataclasses
import textwrap
from collections.abc import Mapping, Sequence

from ..circuit import Circuit, Interface
from ..printer import Namespace, comment, literal
from ..reserved import RESERVED
from . import dialects
from .elements import Elements
from .netlist import Netlist
from .printers import print_netlist
from .ranges import add_range_checks
from .temperature import add_temperature_warning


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
    netlist = Netlist(circuit.graph, namespace)
    Elements(circuit, netlist).add_all()
    add_range_checks(netlist, interface)
    add_temperature_warning(netlist, circuit)
    return print_netlist(netlist)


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


def _continued(line: str) -> list[str]:
    """A line that only ngspice reads starts with a space, and so must its continuations."""
    text, indent = line.removesuffix(dialects.READ_ON), " + " if line.startswith(" ") else "+ "
    joined = text.replace(" ", "\0", 3) if text.startswith("B") else text  # its expression starts on its first line
    wrapped = textwrap.wrap(joined, 110, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    parts = [part.replace("\0", " ") for part in wrapped]
    return [*parts[:-1], *(last + line[len(text) :] for last in parts[-1:])]
