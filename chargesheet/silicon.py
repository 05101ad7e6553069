"""Bulk silicon, in SI units. Each function broadcasts, and is differentiable by JAX."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from chargesheet_models import silicon as _bulk
from chargesheet_models.constants import Q
from chargesheet_models.moscap.freezing import DEGENERACY, frozen_level
from chargesheet_models.table import HELIUM, TEMPERATURE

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
_RANGES = {"K": (HELIUM, TEMPERATURE.high), "m⁻³": (0, 1e27), "m": (1e-10, 1), "eV": (0.005, 0.2)}


def thermal_voltage(temperature: Any = _ROOM) -> Array:
    return _bulk.thermal_voltage(_checked("temperature", temperature, "K"))


def band_gap(temperature: Any = _ROOM) -> Array:
    """In eV."""
    return jnp.asarray(_bulk.band_gap(_checked("temperature", temperature, "K")))


def intrinsic_density(temperature: Any = _ROOM) -> Array:
    """Under about 9 K it is too small for a float, and is 0."""
    return jnp.exp(_bulk.log_intrinsic_density(_checked("temperature", temperature, "K")))


def fermi_level(
    *, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM, ionisation_energy: Any = None
) -> Array:
    """E_F − E_i in eV: positive on n-type, and so minus the `phi_f` of `info`.

    Every dopant is ionised, unless `ionisation_energy` gives the depth of their level in eV. It is needed under 200 K.
    """
    net = _checked("donors", donors, "m⁻³") - _checked("acceptors", acceptors, "m⁻³")
    phi_t, log_n_i = thermal_voltage(temperature), _bulk.log_intrinsic_density(jnp.asarray(temperature, dtype=float))
    if ionisation_energy is None:
        _check_warm(
            temperature, "dopants freeze out. Give ionisation_energy, which is 0.045 eV for boron and phosphorus"
        )
        return phi_t * jnp.arcsinh(0.5 * net * jnp.exp(-log_n_i))
    log_doping, x_dopant = (
        jnp.log(jnp.abs(net) + 1e-300),
        _checked("ionisation_energy", ionisation_energy, "eV") / phi_t,
    )
    log_ratio = log_doping - log_n_i - 0.5 * band_gap(temperature) / phi_t
    n_type, p_type = (frozen_level(log_ratio, x_dopant, DEGENERACY[kind]) for kind in "np")
    return jnp.sign(net) * phi_t * _bulk.neutral_level(log_doping - jnp.where(net > 0, n_type, p_type), log_n_i)


def carrier_densities(
    *, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM, ionisation_energy: Any = None
) -> tuple[Array, Array]:
    """Electrons and holes. The dopants are ionised as for `fermi_level`."""
    level = fermi_level(
        acceptors=acceptors, donors=donors, temperature=temperature, ionisation_energy=ionisation_energy
    )
    level, log_n_i = (
        level / thermal_voltage(temperature),
        _bulk.log_intrinsic_density(jnp.asarray(temperature, dtype=float)),
    )
    return jnp.exp(log_n_i + level), jnp.exp(log_n_i - level)


def mobility(carrier: str, doping: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """Of "electrons" or "holes". `doping` is acceptors plus donors, since both scatter."""
    if carrier not in ("electrons", "holes"):
        raise InputError(f"carrier: {quoted(carrier)} is neither 'electrons' nor 'holes'.")
    _check_warm(temperature, "the law of the mobility does not hold. Use a measured value")
    # One dopant in a cubic metre changes nothing, and keeps the slope finite in pure silicon.
    dopants, kelvin = _checked("doping", doping, "m⁻³") + 1, _checked("temperature", temperature, "K")
    return jnp.asarray(_bulk.mobility(carrier, dopants, kelvin))


def diffusivity(carrier: str, doping: Any = 0.0, temperature: Any = _ROOM) -> Array:
    return jnp.asarray(_bulk.diffusivity(mobility(carrier, doping, temperature), jnp.asarray(temperature, dtype=float)))


def resistivity(*, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM) -> Array:
    _check_warm(temperature, "the law of the mobility does not hold. Use a measured value")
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


def _check_warm(temperature: Any, reason: str) -> None:
    if not is_traced(kelvin := _checked("temperature", temperature, "K")) and np.any(kelvin < TEMPERATURE.low):
        raise InputError(f"temperature: under {TEMPERATURE.low:g} K, {reason}.")
