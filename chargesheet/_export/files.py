"""Hands a device's equations to the generator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp

from chargesheet_codegen.circuit import Circuit, Contribution, ExportError, Interface, Noise, Parameter
from chargesheet_codegen.markers import named
from chargesheet_codegen.spice.library import emit_library, emit_spice
from chargesheet_codegen.trace import trace
from chargesheet_codegen.veriloga.module import emit_veriloga
from chargesheet_models.constants import BOLTZMANN, EPSILON_0, ZERO_CELSIUS, Q
from chargesheet_models.linearised import evaluated
from chargesheet_models.network import contributions

from .._base.errors import InputError
from .._base.progress import task
from .._base.units import ascii_unit
from .._base.version import __version__
from .._device.device import Device, model_of, single_values, spec_of, values_of, with_numbers
from .._device.rows import process_rows
from .._device.variation import corner_devices, sampled_values
from .._spec.study import STATISTICAL
from .parameters import DTEMP, MULT, SIZE_UNITS, TEMP, Form, exported_parameters, multiplier, si_factor

FORMAT_VERSION = 2
CORNERS_SUFFIX = ".corners.lib"
FROZEN = "Frozen: the process and the temperature are folded in. Only the sizes can be set."
_CONSTANTS = (("CHARGE", Q), ("BOLTZMANN", BOLTZMANN), ("EPSILON_0", EPSILON_0))
_NO_SMALL_SIGNAL = "In ngspice, .pz and .disto give wrong numbers on the subcircuit. Use .ac, and .tran with .four."


def generate(device: Device, size_unit: str = "m", frozen: bool = False, outputs: bool = False) -> dict[str, str]:
    """The text of each export, by file name."""
    if size_unit not in SIZE_UNITS:
        raise InputError(f"size_unit: must be one of {', '.join(SIZE_UNITS)}.")
    try:
        form = Form(size_unit, frozen)
        with task("exporting"):
            circuit = _traced(device, form)
            files = {f"{device.name}.va": emit_veriloga(circuit), f"{device.name}.lib": emit_spice(circuit, outputs)}
        if spec_of(device).study.corners or spec_of(device).study.spreads:
            with task("exporting the corners"):
                files[device.name + CORNERS_SUFFIX] = _corner_library(device, form, outputs)
    except ExportError as error:
        raise InputError(str(error)) from None
    return files


def _corner_library(device: Device, form: Form, outputs: bool) -> str:
    nominal = device.parameters["temperature"]
    sections = {name: _traced(corner, form, nominal) for name, corner in corner_devices(device).items()}
    if spec_of(device).study.spreads:
        sections[STATISTICAL] = _traced(device, form, sampled=True)
    usage = f"Choose one section, as in: .lib {device.name}{CORNERS_SUFFIX} {list(sections)[-1]}"
    return emit_library([*_header(device, form)[:2], usage, f"Sections: {' '.join(sections)}"], sections, outputs)


def _traced(device: Device, form: Form, nominal: float | None = None, sampled: bool = False) -> Circuit:
    """A corner keeps its distance from the `nominal` temperature, at whatever temperature the circuit is."""
    values, model, parameters = single_values(device), model_of(device), exported_parameters(device, form)
    nominal = float(values.temperature) if nominal is None else nominal
    warmer = round(float(values.temperature) - nominal, 9)
    draws = [
        Parameter(f"draw{n}", 0.0, "", f"standard normal draw for {spread.path}", source=f"{device.name}_draw{n}")
        for n, spread in enumerate(spec_of(device).study.spreads if sampled else (), start=1)
    ]

    def equations(given: Mapping[str, Any], ambient: Any, voltages: Mapping[str, Any]) -> Sequence[Contribution]:
        numbers = {
            p.name: jnp.asarray(p.default) if p.low == p.high else given[p.name] * si_factor(p) for p in parameters
        }
        if draws:
            numbers = _sampled(device, numbers, [given[draw.name] for draw in draws])
        own = numbers.pop(TEMP.name)
        follows = jnp.where(own > -ZERO_CELSIUS, 0.0, 1.0)
        offset = (1 - follows) * (own + ZERO_CELSIUS) + (warmer + numbers.pop(DTEMP.name))
        temperature = named((nominal if form.frozen else follows * ambient) + offset, "t_device")
        numbers = {name: number for name, number in numbers.items() if name != multiplier(device)}
        return evaluated(model.circuit, values.with_numbers(**numbers, temperature=temperature), voltages)

    nodes, header = (model.table.terminals, model.internal_nodes(values)), _header(device, form, warmer)
    interface = Interface(device.name, *nodes, (*parameters, *draws), nominal, header, multiplier(device), _CONSTANTS)
    return trace(equations, interface)


def _sampled(device: Device, numbers: Mapping[str, Any], draws: Sequence[Any]) -> dict[str, Any]:
    """Each parameter moved as Monte Carlo would move it: by a factor, or from zero by a step."""
    before, after = values_of(device).numbers, values_of(with_numbers(device, sampled_values(device, draws))).numbers
    moved = dict(numbers)
    for name, value in after.items():
        if not isinstance(value, float | None):
            if name == "temperature" or not before[name]:
                target = DTEMP.name if name == "temperature" else name
                moved[target] = named(moved[target] + (value - before[name]), f"{target}_drawn")
            else:
                moved[name] = named(moved[name] * (value / before[name]), f"{name}_drawn")
    return moved


def _header(device: Device, form: Form, warmer: float = 0.0) -> tuple[str, ...]:
    spec, model, values = spec_of(device), model_of(device), values_of(device)
    sizes = "metres" if form.size_unit == "m" else "micrometres"
    corner = f" and {warmer:+g} K" * bool(warmer)
    heat = f"The model follows the temperature of the simulator, or temp, plus dtemp{corner}."
    is_noisy = any(isinstance(part, Noise) for part in contributions(model, values))
    return (
        f"{spec.name}: {spec.table.summary}",
        f"Generated by chargesheet {__version__}, export format {FORMAT_VERSION}. Edit the spec, not this file.",
        f"Pins: {' '.join(spec.table.terminals)}. w and l are in {sizes}, whatever .option scale says.",
        FROZEN if form.frozen else heat,
        *([] if is_noisy else ["This device has no noise: its spec turns no source of it on."]),
        *([] if multiplier(device) else [f"The model has its own '{MULT.name}', so only m multiplies it."]),
        *model.remarks(values),
        _NO_SMALL_SIGNAL,
        *map(ascii_unit, spec.cautions()),
        "",
        f"Spec: {spec.file_name or 'given in Python'}",
        *(f"  {path}: {ascii_unit(text)}" for path, text in process_rows(device, digits=12)),
    )
