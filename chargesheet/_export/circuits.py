"""Hands a device's equations to the generator."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import jax.numpy as jnp

from chargesheet_codegen.circuit import DEVICE_TEMPERATURE, Circuit, Contribution, ExportError, Interface
from chargesheet_codegen.markers import named
from chargesheet_codegen.trace import trace
from chargesheet_models.constants import BOLTZMANN, EPSILON_0, ZERO_CELSIUS, Q
from chargesheet_models.linearised import evaluated
from chargesheet_models.table import temperature_range

from .._base.errors import InputError
from .._device.device import Device, is_built_in, model_of, single_values, spec_of, sweeps_of
from .._device.variation import corner_devices, drawn_numbers
from .headers import exact_header
from .parameters import (
    COPIES,
    DTEMP,
    FEWEST_COPIES,
    TEMP,
    WARMER,
    Form,
    draw_parameters,
    exported_parameters,
    local_parameters,
    multiplier,
    si_factor,
)

_CONSTANTS = (("CHARGE", Q), ("BOLTZMANN", BOLTZMANN), ("EPSILON_0", EPSILON_0))


@contextlib.contextmanager
def refusals_explained() -> Iterator[None]:
    try:
        yield
    except ExportError as error:
        raise InputError(str(error)) from None


def section_circuits(device: Device, form: Form) -> dict[str, Circuit]:
    """The nominal device, each corner, and those of its variation and mismatch."""
    nominal, corners = device.parameters["temperature"], corner_devices(device)
    return {
        name: traced(corners.get(name, device), form, name, nominal) for name in spec_of(device).study.library_sections
    }


def _reach(device: Device) -> float:
    if is_built_in(device):
        return 1.0  # their expressions are short, so nothing samples them
    return max(abs(volts) for sweep in sweeps_of(device) for volts in (sweep.start, sweep.stop, *sweep.held.values()))


def traced(device: Device, form: Form, section: str, nominal: float, is_heated: bool = False) -> Circuit:
    """A corner keeps its distance from the `nominal` temperature, at whatever temperature the circuit is."""
    values, model, parameters = single_values(device), model_of(device), exported_parameters(device, form)
    nominal, warmer = float(nominal), round(float(values.temperature) - float(nominal), 9)
    draws, local = draw_parameters(device, section), local_parameters(device, section)
    more = (*draws, *local, *[COPIES] * bool(local), *[WARMER] * is_heated)

    def equations(given: Mapping[str, Any], ambient: Any, voltages: Mapping[str, Any]) -> Sequence[Contribution]:
        """The device's temperature, in K."""
        numbers = {
            p.name: jnp.asarray(p.default) if p.low == p.high else given[p.name] * si_factor(p) for p in parameters
        }
        copies = given.get(COPIES.name, 1.0) * numbers.pop(multiplier(device) or "", 1.0)
        if draws or local:
            shared, alone = ([given[p.name] for p in kind] for kind in (draws, local))
            drawn = drawn_numbers(device, numbers, shared, alone, jnp.maximum(copies, FEWEST_COPIES))
            drawn[DTEMP.name] = numbers[DTEMP.name] + drawn.pop("temperature")
            numbers |= {name: named(value, f"{name}_drawn") for name, value in drawn.items()}
        own, extra = numbers.pop(TEMP.name), given[WARMER.name] if is_heated else warmer
        follows_circuit = jnp.where(own > -ZERO_CELSIUS, 0.0, 1.0)
        t_offset = (1 - follows_circuit) * (own + ZERO_CELSIUS) + (extra + numbers.pop(DTEMP.name))
        temperature = named((nominal if form.frozen else follows_circuit * ambient) + t_offset, DEVICE_TEMPERATURE)
        return evaluated(model.circuit, values.with_numbers(**numbers, temperature=temperature), voltages)

    nodes, header = (model.table.terminals, model.internal_nodes(values)), exact_header(device, form, warmer)
    interface = Interface(
        device.name,
        *nodes,
        (*parameters, *more),
        nominal,
        header,
        multiplier(device),
        _CONSTANTS,
        _reach(device),
        temperature_range(model.table, spec_of(device).values),
    )
    return trace(equations, interface)
