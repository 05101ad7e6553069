"""The exact forms: Verilog-A, the subcircuit, and on request the compiled module."""

from __future__ import annotations

from typing import Any

from chargesheet_codegen.circuit import NoSubcircuitError
from chargesheet_codegen.spice.library import emit_spice
from chargesheet_codegen.veriloga.module import emit_veriloga

from .._base.errors import InputError, caution
from .._base.progress import task
from .._device.device import Device
from .._device.process import devices_of
from .._spec.study import NOMINAL
from .circuits import refusals_explained, section_circuits
from .libraries import EXACT, libraries, together
from .osdi import osdi_files
from .parameters import SIZE_UNITS, Form


def generate(
    device: Device, size_unit: str = "m", frozen: bool = False, outputs: bool = False, osdi_path: str = ""
) -> dict[str, Any]:
    """Each export by file name. With `osdi_path`, the module is compiled, and is loaded from there."""
    if size_unit not in SIZE_UNITS:
        raise InputError(f"size_unit: must be one of {', '.join(SIZE_UNITS)}.")
    circuits, texts, modules, members = {}, {}, {}, devices_of(device)
    with refusals_explained(), task("exporting", len(members)) as progress:
        for name, member in members.items():
            circuits[name] = section_circuits(member, Form(size_unit, frozen))
            modules[name] = emit_veriloga(circuits[name][NOMINAL])
            try:
                texts[name] = {section: emit_spice(circuit, outputs) for section, circuit in circuits[name].items()}
            except NoSubcircuitError as error:
                caution(no_subcircuit(member, error))
            if not osdi_path:
                del circuits[name]  # a large process need not hold them all
            progress.advance()
        compiled = osdi_files(device, circuits, osdi_path) if osdi_path else {}
    return {
        f"{device.name}.va": together(modules, "//"),
        **(libraries(device, EXACT, texts) if texts else {}),
        **compiled,
    }


def no_subcircuit(device: Device, reason: NoSubcircuitError) -> str:
    return f"{device.name} has no subcircuit, only Verilog-A, which --osdi brings to ngspice. {reason}"


def why_no_subcircuit(device: Device) -> str | None:
    try:
        with refusals_explained():
            circuits = section_circuits(device, Form())
        for circuit in circuits.values():
            emit_spice(circuit)
    except NoSubcircuitError as error:
        return no_subcircuit(device, error)
    return None
