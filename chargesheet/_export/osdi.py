"""The compiled Verilog-A, and the subcircuits that load it."""

from __future__ import annotations

import dataclasses
import hashlib
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from chargesheet_codegen.circuit import Circuit, Interface, Parameter
from chargesheet_codegen.spice.ranges import LARGEST_UNDER_SCALE
from chargesheet_codegen.spice.wrappers import emit_osdi_wrapper, loading_lines
from chargesheet_codegen.veriloga.module import emit_veriloga

from .._base.errors import InputError, quoted
from .._base.progress import task
from .._base.writing import scratch_folder
from .._device.device import Device
from .._simulators.ngspice import OWN_MODELS
from .._simulators.programs import compile_veriloga
from .._spec.study import NOMINAL
from .headers import SUBCIRCUIT_LIMITS
from .libraries import OSDI, libraries

# ngspice reads these as its own syntax, even between quotes, and turns a micro sign into u.
_MISREAD = re.compile(r"""['"`;$!{}\\µ\x00-\x1f\ud800-\udfff]""")
_SLACK = 1e-12


def loading_path(device: Device, folder: Path | None) -> str:
    """In full, since ngspice does not look beside an included file. With no folder, NGSPICE_OSDI_DIR says where."""
    if folder is None:
        return f"{device.name}{OSDI}"
    path = str(folder.resolve() / f"{device.name}{OSDI}")
    if misread := _MISREAD.search(path):
        raise InputError(f"--osdi: ngspice cannot load from {quoted(path)}, for its {misread[0]!r}. Write elsewhere.")
    return path


class Module(NamedTuple):
    """`stamp` is a parameter that only this build has."""

    name: str
    stamp: str
    veriloga: str


def osdi_files(device: Device, circuits: Mapping[str, Mapping[str, Circuit]], path: str) -> dict[str, str | bytes]:
    """One library holds a module for each device and section, since a corner may turn an effect on."""
    modules, texts = [], dict[str, dict[str, str]]()
    for member, sections in circuits.items():
        for section, circuit in sections.items():
            modules.append(module := module_of(circuit, section))
            wrapper = emit_osdi_wrapper(_described(circuit.interface, circuit, path), module.name, module.stamp)
            texts.setdefault(member, {})[section] = wrapper
    return {f"{device.name}{OSDI}": compiled(modules), **libraries(device, OSDI, texts, loading_lines(path))}


def module_of(circuit: Circuit, section: str) -> Module:
    interface, digest = circuit.interface, hashlib.sha256(emit_veriloga(circuit).encode()).hexdigest()[:12]
    is_own = section == NOMINAL and not OWN_MODELS.fullmatch(interface.name)
    name = interface.name if is_own else f"{interface.name}__{section}"
    stamp = Parameter(f"export_again_if_unknown_{digest}", 0.0, "", "marks this build", per_instance=True)
    stamped = dataclasses.replace(interface, name=name, parameters=(*map(_widened, interface.parameters), stamp))
    return Module(name, stamp.name, emit_veriloga(dataclasses.replace(circuit, interface=stamped)))


def _widened(p: Parameter) -> Parameter:
    """ngspice reads 3.0 as a bit more than 3, which would put a value at the end of its range outside it."""
    low, high = p.low - _SLACK * abs(p.low), p.high + _SLACK * abs(p.high)
    return dataclasses.replace(p, low=low, high=high) if p.low < p.high else p


def compiled(modules: Sequence[Module]) -> bytes:
    with task("compiling the Verilog-A"), scratch_folder() as scratch:
        (scratch / "modules.va").write_text("".join(module.veriloga for module in modules))
        return compile_veriloga(scratch / "modules.va", scratch, len(modules), is_portable=True).read_bytes()


def _described(interface: Interface, circuit: Circuit, path: str) -> Interface:
    outputs = [output.name for output in circuit.outputs]
    own = (
        f"Needs ngspice 44 or newer, built with OSDI, on {platform.system()} {platform.machine()}.",
        "It loads the compiled module by the full path below. If you move that, change the path or export again."
        if Path(path).is_absolute()
        else "It loads the compiled module from the kit's folder, once env.sh has been sourced.",
        *(f"Outputs, as in @n.x1.n1[{name}]: {' '.join(outputs)}" for name in outputs[:1]),
        f"A size over {1e3 * LARGEST_UNDER_SCALE:g} mm and over ten times the spec's stops ngspice.",
        ".disto takes this device as linear. Use .tran with .four.",
    )
    lines = [part for line in interface.header for part in (own * (line == SUBCIRCUIT_LIMITS[0]) or [line])]
    return dataclasses.replace(interface, header=tuple(line for line in lines if line not in SUBCIRCUIT_LIMITS))
