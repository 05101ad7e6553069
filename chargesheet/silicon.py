"""Bulk silicon, in SI units. Each function broadcasts, and is differentiable by JAX."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from chargesheet_models import silicon as _bulk
from chargesheet_models.constants import Q
from chargesheet_models.freezing import DEGENERACY, frozen_level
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
    """The thermal voltage, kT/q.

    Args:
        temperature: The temperature in K, from 4 to 500.

    Returns:
        The voltage, in V.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.thermal_voltage(300.0):.5f}")
        0.02585
    """
    return _bulk.thermal_voltage(_checked("temperature", temperature, "K"))


def band_gap(temperature: Any = _ROOM) -> Array:
    """Silicon's band gap, by Varshni's law: 1.17 − 4.73e-4·T²/(T + 636).

    Args:
        temperature: The temperature in K, from 4 to 500.

    Returns:
        The gap, in eV.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.band_gap(300.0):.3f}")
        1.125
    """
    return jnp.asarray(_bulk.band_gap(_checked("temperature", temperature, "K")))


def intrinsic_density(temperature: Any = _ROOM) -> Array:
    """The intrinsic carrier density, which is 1e16 m⁻³ at 300 K and follows T^1.5·exp(−E_g/2kT).

    Args:
        temperature: The temperature in K, from 4 to 500.

    Returns:
        The density, in m⁻³. Under about 9 K it is too small for a float, and is 0.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.intrinsic_density():.1e}")
        1.0e+16
    """
    return jnp.exp(_bulk.log_intrinsic_density(_checked("temperature", temperature, "K")))


def fermi_level(
    *, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM, ionisation_energy: Any = None
) -> Array:
    """The Fermi level of neutral silicon, above the intrinsic level.

    Args:
        acceptors: The density of acceptors, in m⁻³.
        donors: The density of donors, in m⁻³.
        temperature: The temperature in K, from 4 to 500.
        ionisation_energy: The depth of the dopants' level, in eV. Without it every dopant is ionised. It is needed
            under 200 K.

    Returns:
        E_F − E_i in eV. It is positive on n-type, and so is minus the `phi_f` of a device's `info`.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.fermi_level(donors=1e23):.3f}")
        0.417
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
    """The densities of free carriers in neutral silicon.

    Args:
        acceptors: The density of acceptors, in m⁻³.
        donors: The density of donors, in m⁻³.
        temperature: The temperature in K, from 4 to 500.
        ionisation_energy: The depth of the dopants' level, in eV. Without it every dopant is ionised. It is needed
            under 200 K.

    Returns:
        The density of electrons and that of holes, in m⁻³.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> electrons, holes = silicon.carrier_densities(donors=1e23)
        >>> print(f"{holes:.1e}")
        1.0e+09
    """
    level = fermi_level(
        acceptors=acceptors, donors=donors, temperature=temperature, ionisation_energy=ionisation_energy
    )
    level, log_n_i = (
        level / thermal_voltage(temperature),
        _bulk.log_intrinsic_density(jnp.asarray(temperature, dtype=float)),
    )
    return jnp.exp(log_n_i + level), jnp.exp(log_n_i - level)


def mobility(carrier: str, doping: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """The bulk mobility, by Arora, Hauser and Roulston's fit. Majority and minority carriers get the same value.

    Args:
        carrier: "electrons" or "holes".
        doping: The density of acceptors plus donors in m⁻³, since both scatter.
        temperature: The temperature in K, from 200 to 500.

    Returns:
        The mobility, in m²/V/s.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.mobility('electrons', 1e20):.2f}")
        0.13
    """
    if carrier not in ("electrons", "holes"):
        raise InputError(f"carrier: {quoted(carrier)} is neither 'electrons' nor 'holes'.")
    _check_warm(temperature, "the law of the mobility does not hold. Use a measured value")
    # One dopant in a cubic metre changes nothing, and keeps the slope finite in pure silicon.
    dopants, kelvin = _checked("doping", doping, "m⁻³") + 1, _checked("temperature", temperature, "K")
    return jnp.asarray(_bulk.mobility(carrier, dopants, kelvin))


def diffusivity(carrier: str, doping: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """The diffusion coefficient, from the mobility μ by Einstein's relation D = μ·kT/q.

    Args:
        carrier: "electrons" or "holes".
        doping: The density of acceptors plus donors in m⁻³, since both scatter.
        temperature: The temperature in K, from 200 to 500.

    Returns:
        The coefficient, in m²/s.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.diffusivity('electrons', 1e20):.3f}")
        0.003
    """
    return jnp.asarray(_bulk.diffusivity(mobility(carrier, doping, temperature), jnp.asarray(temperature, dtype=float)))


def resistivity(*, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """The resistivity 1/(q·(n·μ_n + p·μ_p)), from the densities and mobilities of both carriers.

    Args:
        acceptors: The density of acceptors, in m⁻³.
        donors: The density of donors, in m⁻³.
        temperature: The temperature in K, from 200 to 500.

    Returns:
        The resistivity, in Ω·m.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.resistivity(donors=1e21):.2f}")
        0.05
    """
    _check_warm(temperature, "the law of the mobility does not hold. Use a measured value")
    electrons, holes = carrier_densities(acceptors=acceptors, donors=donors, temperature=temperature)
    total = as_real("acceptors", acceptors) + as_real("donors", donors)
    by_electrons, by_holes = (mobility(carrier, total, temperature) for carrier in ("electrons", "holes"))
    return 1 / (Q * (electrons * by_electrons + holes * by_holes))


def sheet_resistance(thickness: Any, *, acceptors: Any = 0.0, donors: Any = 0.0, temperature: Any = _ROOM) -> Array:
    """The resistance of a square of a uniformly doped layer.

    Args:
        thickness: The layer's thickness, in m.
        acceptors: The density of acceptors, in m⁻³.
        donors: The density of donors, in m⁻³.
        temperature: The temperature in K, from 200 to 500.

    Returns:
        The resistance, in Ω for each square.

    Raises:
        InputError: If an argument is outside its range.

    Examples:
        >>> print(f"{silicon.sheet_resistance(1e-6, donors=1e21):.0e}")
        5e+04
    """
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
