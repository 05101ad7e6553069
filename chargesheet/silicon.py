"""Bulk silicon, in SI units. Each function broadcasts, and is differentiable by JAX."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from chargesheet_models import silicon as _bulk
from chargesheet_models.constants import Q

from ._base.errors import InputError, quoted
from ._device.broadcasting import as_real, is_traced

__all__ = [
    "band_gap",
    "carrier_densities",
    "diffusivity",
    "fermi_level",
    "intrinsic_density",
    "mobility",
    "resistivity",
    "sheet_resistance",
    "thermal_voltage",
]

_ROOM = 300.0
_RANGES = {"K": (200, 500), "m⁻³": (0, 1e27), "m": (1e-10, 1)}


def thermal_voltage(temperature: Any = _ROOM) -> Array:
    return _bulk.thermal_voltage(_checked("temperature", temperature, "K"))


def band_gap(temperature: Any = _ROOM) -> Array:
    """In eV."""
    return jnp.asarray(_bulk.band_gap(_checked("temperature", temperature, "K")))


def intrinsic_density(temperature: Any = _ROOM) -> Array:
    return _bulk.intrinsic_density(_checked("temperature", temperature, "K"))


def fermi_level(*, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """E_F − E_i in eV: positive on n-type, and so minus the `phi_f` of `info`."""
    net = _checked("donors", donors, "m⁻³") - _checked("acceptors", acceptors, "m⁻³")
    return thermal_voltage(temperature) * _bulk.neutral_level(net, intrinsic_density(temperature))


def carrier_densities(*, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM) -> tuple[Array, Array]:
    """Electrons and holes, with every dopant ionised."""
    level = fermi_level(acceptors=acceptors, donors=donors, temperature=temperature) / thermal_voltage(temperature)
    n_i = intrinsic_density(temperature)
    return n_i * jnp.exp(level), n_i * jnp.exp(-level)


def mobility(carrier: str, doping: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """Of "electrons" or "holes". `doping` is acceptors plus donors, since both scatter."""
    if carrier not in ("electrons", "holes"):
        raise InputError(f"carrier: {quoted(carrier)} is neither 'electrons' nor 'holes'.")
    # One dopant in a cubic metre changes nothing, and keeps the slope finite in pure silicon.
    dopants, kelvin = _checked("doping", doping, "m⁻³") + 1, _checked("temperature", temperature, "K")
    return jnp.asarray(_bulk.mobility(carrier, dopants, kelvin))


def diffusivity(carrier: str, doping: Any = 0.0, temperature: Any = _ROOM) -> Array:
    return jnp.asarray(_bulk.diffusivity(mobility(carrier, doping, temperature), jnp.asarray(temperature, dtype=float)))


def resistivity(*, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM) -> Array:
    electrons, holes = carrier_densities(acceptors=acceptors, donors=donors, temperature=temperature)
    total = as_real("acceptors", acceptors) + as_real("donors", donors)
    by_electrons, by_holes = (mobility(carrier, total, temperature) for carrier in ("electrons", "holes"))
    return 1 / (Q * (electrons * by_electrons + holes * by_holes))


def sheet_resistance(thickness: Any, *, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """Ohms per square of a uniform layer."""
    thickness = _checked("thickness", thickness, "m")
    return jnp.divide(resistivity(acceptors=acceptors, donors=donors, temperature=temperature), thickness)


def _checked(name: str, value: Any, unit: str) -> Array:
    (low, high), number = _RANGES[unit], as_real(name, value)
    if not is_traced(number) and not np.all((number >= low) & (number <= high)):
        raise InputError(f"{name}: {quoted(value)} is not from {low:g} to {high:g} {unit}.")
    return jnp.asarray(number)
