"""The library that a user's deck is given. Each device is generated once, and later runs only change its values."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import jax

from chargesheet_codegen.circuit import Circuit, Interface
from chargesheet_codegen.spice.library import spice_body, subcircuit
from chargesheet_codegen.spice.wrappers import emit_osdi_wrapper

from .._adjoint.devices import Placed
from .._base.errors import MissingProgramError
from .._base.progress import task
from .._cards.files import card_subcircuit
from .._cards.scope import has_card
from .._cards.sections import Cards
from .._device.device import Device, spec_of, table_of, values_of
from .._device.variation import corner_devices
from .._export.circuits import refusals_explained, traced
from .._export.osdi import Module, compiled, module_of
from .._export.parameters import WARMER, Form, exported_parameters
from .._simulators.listings import Subcircuit
from .._simulators.ngspice import loads_osdi
from .._simulators.programs import find_compiler, ngspice_version
from .._spec.study import NOMINAL, STATISTICAL

CARDS, COMPILED, SUBCIRCUITS = "the fitted cards", "the compiled Verilog-A (OSDI)", "the exact subcircuits"


class DeviceLibrary(NamedTuple):
    """One device's text, and the compiled module that it needs, if any."""

    text: str
    module: tuple[str, bytes] | None = None


class _Template(NamedTuple):
    circuit: Circuit
    text: Callable[[Interface], str]
    module: tuple[str, bytes] | None


def fastest_form(card: bool) -> str:
    ngspice_version()
    try:
        return CARDS if card else COMPILED if find_compiler() and loads_osdi() else SUBCIRCUITS
    except MissingProgramError:
        return SUBCIRCUITS


class Libraries:
    def __init__(self, form: str) -> None:
        self.form = form
        self._templates: dict[Any, _Template] = {}
        self._cards: dict[Any, Cards] = {}
        self._card_parts: dict[Any, DeviceLibrary] = {}

    def part(self, device: Device, base: Device, warmer: float, section: str, pool: Executor) -> DeviceLibrary:
        """`device` is `base`, or one near it. It is `warmer` kelvins above the circuit."""
        section = _section_of(device, section)
        if self.is_card(base):
            key = (_identity(device), _identity(base), warmer, section)
            if key not in self._card_parts:
                self._card_parts[key] = self._card(device, base, warmer, section, pool)
            return self._card_parts[key]
        (circuit, text, module), defaults = self._template_for(device, section), defaults_of(device, warmer)
        parameters = tuple(
            dataclasses.replace(p, default=defaults.get(p.name, p.default)) for p in circuit.interface.parameters
        )
        return DeviceLibrary(text(dataclasses.replace(circuit.interface, parameters=parameters, header=())), module)

    def is_card(self, device: Device) -> bool:
        return self.form == CARDS and has_card(device)

    def placed(self, device: Device, warmer: float, section: str) -> Placed:
        """The equations behind `part`, with no draw."""
        circuit = self._template_for(device, _section_of(device, section)).circuit
        defaults = {p.name: p.default for p in circuit.interface.parameters} | defaults_of(device, warmer)
        return Placed(circuit, defaults, "n.{instance}.n1#{node}" if self.form == COMPILED else "{instance}.{node}")

    def _template_for(self, device: Device, section: str) -> _Template:
        kind = (_identity(device) if section == STATISTICAL else _structure(device), section)
        if kind not in self._templates:
            self._templates[kind] = self._template(device, section)
        return self._templates[kind]

    def _template(self, device: Device, section: str) -> _Template:
        with refusals_explained(), task(f"exporting {device.name}"):
            circuit = traced(device, Form(), section, device.parameters["temperature"], is_heated=True)
            if self.form != COMPILED:
                body = spice_body(circuit)
                return _Template(circuit, lambda interface: subcircuit(interface, body), None)
            module: Module = module_of(circuit, "deck")
        return _Template(
            circuit,
            lambda interface: emit_osdi_wrapper(interface, module.name, module.stamp),
            (f"{device.name.lower()}.osdi", compiled([module])),
        )

    def _card(self, device: Device, base: Device, warmer: float, section: str, pool: Executor) -> DeviceLibrary:
        if _identity(base) not in self._cards:
            self._cards[_identity(base)] = Cards(pool, base)
        cards = self._cards[_identity(base)]
        # A corner gets the card of its own section in the library.
        corners = {_identity(corner): name for name, corner in reversed(corner_devices(base).items())}
        if section == STATISTICAL or _identity(device) in corners:
            card = cards.of_section(corners[_identity(device)] if section == NOMINAL else section)
        else:
            card = cards.following(device) if _structure(device) == _structure(base) else cards.of_corner(device)
        return DeviceLibrary(subcircuit(*card_subcircuit(card._replace(warmer=warmer), section, Form())))


def defaults_of(device: Device, warmer: float) -> dict[str, float]:
    return {p.name: p.default for p in exported_parameters(device, Form())} | {WARMER.name: warmer}


def subcircuit_of(device: Device) -> Subcircuit:
    names = [p.name for p in exported_parameters(device, Form())]
    return Subcircuit(device.name, table_of(device).terminals, tuple(names))


def _section_of(device: Device, section: str) -> str:
    return section if section in spec_of(device).study.library_sections else NOMINAL


def _structure(device: Device) -> tuple[Any, ...]:
    return device.name, jax.tree.structure(values_of(device))


def _identity(device: Device) -> tuple[Any, ...]:
    return *_structure(device), *map(float, jax.tree.leaves(values_of(device)))
