"""Hands a device's equations to the generator."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.circuit import Circuit, Contribution, ExportError, Interface, Parameter
from chargesheet_codegen.markers import named
from chargesheet_codegen.spice import emit_library, emit_spice
from chargesheet_codegen.trace import trace
from chargesheet_codegen.veriloga import emit_veriloga
from chargesheet_models.linearised import evaluated
from chargesheet_models.table import Number, named_keys

from .._base.errors import InputError
from .._base.progress import task
from .._base.units import ascii_unit
from .._base.version import __version__
from .._device.device import Device, model_of, single_values, spec_of, table_of, values_of, with_numbers
from .._device.rows import process_rows
from .._device.variation import corner_devices, sampled_values
from .._spec.study import STATISTICAL

FORMAT_VERSION = 1
CORNERS_SUFFIX = ".corners.lib"
FROZEN = "Frozen: the process and the temperature are folded in. Only the sizes can be set."
_SIZE_UNITS = {"m": 1.0, "um": 1e-6}
_DTEMP = Parameter("dtemp", 0.0, "K", "temperature above the circuit's", -300.0, 300.0, per_instance=True)


class _Form(NamedTuple):
    size_unit: str
    frozen: bool


def generate(device: Device, size_unit: str = "m", frozen: bool = False) -> dict[str, str]:
    """The text of each export, by file name."""
    if size_unit not in _SIZE_UNITS:
        raise InputError(f"size_unit: must be one of {', '.join(_SIZE_UNITS)}.")
    try:
        form = _Form(size_unit, frozen)
        with task("exporting"):
            circuit = _traced(device, form)
            files = {f"{device.name}.va": emit_veriloga(circuit), f"{device.name}.lib": emit_spice(circuit)}
        if spec_of(device).study.corners or spec_of(device).study.spreads:
            with task("exporting the corners"):
                files[device.name + CORNERS_SUFFIX] = _corner_library(device, form)
    except ExportError as error:
        raise InputError(str(error)) from None
    return files


def _corner_library(device: Device, form: _Form) -> str:
    nominal = device.parameters["temperature"]
    sections = {
        name: _traced(corner, form, dtemp=round(corner.parameters["temperature"] - nominal, 9))
        for name, corner in corner_devices(device).items()
    }
    if spec_of(device).study.spreads:
        sections[STATISTICAL] = _traced(device, form, sampled=True)
    usage = f"Choose one section, as in: .lib {device.name}{CORNERS_SUFFIX} {list(sections)[-1]}"
    return emit_library([*_header(device, form)[:2], usage, f"Sections: {' '.join(sections)}"], sections)


def _traced(device: Device, form: _Form, dtemp: float = 0.0, sampled: bool = False) -> Circuit:
    values, model = single_values(device), model_of(device)
    parameters, size_unit, nominal = _parameters(device, dtemp), form.size_unit, float(values.temperature) - dtemp
    folded = {p.name: p.default for p in parameters if form.frozen and (not p.per_instance or p.name == _DTEMP.name)}
    scales = {p.name: _SIZE_UNITS[size_unit] for p in parameters if p.per_instance and p.unit == "m"}
    parameters = [_rescaled(p, scales[p.name], size_unit) if p.name in scales else p for p in parameters]
    draws = [
        Parameter(f"draw{n}", 0.0, "", f"standard normal draw for {spread.path}", source=f"{device.name}_draw{n}")
        for n, spread in enumerate(spec_of(device).study.spreads if sampled else (), start=1)
    ]

    def equations(numbers: Mapping[str, Any], ambient: Any, voltages: Mapping[str, Any]) -> Sequence[Contribution]:
        numbers = {name: number * scales.get(name, 1.0) for name, number in numbers.items()}
        numbers |= {name: jnp.asarray(number) for name, number in folded.items()}
        if draws:
            numbers = _sampled(device, numbers, [numbers.pop(draw.name) for draw in draws])
        temperature = named((nominal if form.frozen else ambient) + numbers.pop(_DTEMP.name), "t_device")
        return evaluated(model.circuit, values.with_numbers(**numbers, temperature=temperature), voltages)

    terminals, inner = model.table.terminals, model.internal_nodes(values)
    header = _header(device, form)
    return trace(equations, Interface(device.name, terminals, inner, (*parameters, *draws), nominal, header))


def _sampled(device: Device, numbers: Mapping[str, Any], draws: Sequence[Any]) -> dict[str, Any]:
    """Each parameter moved as Monte Carlo would move it: by a factor, or from zero by a step."""
    before, after = values_of(device).numbers, values_of(with_numbers(device, sampled_values(device, draws))).numbers
    moved = dict(numbers)
    for name, value in after.items():
        if not isinstance(value, float | None):
            if name == "temperature" or not before[name]:
                target = _DTEMP.name if name == "temperature" else name
                moved[target] = named(moved[target] + (value - before[name]), f"{target}_drawn")
            else:
                moved[name] = named(moved[name] * (value / before[name]), f"{name}_drawn")
    return moved


def _parameters(device: Device, dtemp: float) -> list[Parameter]:
    numbers = values_of(device).numbers
    parameters = [
        Parameter(name, float(numbers[name]), key.unit, key.meaning, key.low, key.high, key.per_instance)
        for name, key in named_keys(table_of(device), spec_of(device).values).items()
        if isinstance(key, Number) and name != "temperature" and numbers[name] is not None
    ]
    return sorted(
        [*parameters, dataclasses.replace(_DTEMP, default=dtemp)], key=lambda parameter: not parameter.per_instance
    )


def _rescaled(parameter: Parameter, scale: float, unit: str) -> Parameter:
    numbers = {f: float(f"{getattr(parameter, f) / scale:.15g}") for f in ("default", "low", "high")}
    return dataclasses.replace(parameter, unit=unit, **numbers)  # type: ignore[arg-type]


def _header(device: Device, form: _Form) -> tuple[str, ...]:
    spec = spec_of(device)
    sizes = "metres" if form.size_unit == "m" else "micrometres"
    return (
        f"{spec.name}: {spec.table.summary}",
        f"Generated by chargesheet {__version__}, export format {FORMAT_VERSION}. Edit the spec, not this file.",
        f"Pins: {' '.join(spec.table.terminals)}. w and l are in {sizes}, whatever .option scale says.",
        FROZEN if form.frozen else "The model follows the temperature of the simulator, plus dtemp.",
        *map(ascii_unit, spec.cautions()),
        "",
        f"Spec: {spec.file_name or 'given in Python'}",
        *(f"  {path}: {ascii_unit(text)}" for path, text in process_rows(device, digits=12)),
    )
