"""The neutral semiconductor."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named

from .constants import BOLTZMANN, Q


def thermal_voltage(temperature: Any) -> Array:
    return named(BOLTZMANN / Q * temperature, "phi_t")


def band_gap(temperature: Any, fixed: Any = None) -> Any:
    """E_g in eV: Varshni's law for silicon, unless the spec fixes it."""
    return 1.17 - 4.73e-4 * (temperature * temperature) / (temperature + 636) if fixed is None else fixed


def intrinsic_density(temperature: Any, known_density: Any, known_temperature: Any, fixed_gap: Any) -> Array:
    """n_i = n_i0·(T/T0)^1.5·exp(E_g(T0)/2kT0 − E_g(T)/2kT), in m⁻³."""

    def half_gap(temperature: Any) -> Any:
        return 0.5 * Q / BOLTZMANN * band_gap(temperature, fixed_gap) / temperature

    growth = half_gap(known_temperature) - half_gap(temperature) + 1.5 * jnp.log(temperature / known_temperature)
    return named(known_density * jnp.exp(growth), "n_i")


def fermi_level(net_doping: Any, n_i: Any) -> Array:
    """|φF|/φt from exact neutrality, so that light doping and heat work."""
    return named(jnp.arcsinh(0.5 * net_doping / n_i), "x_f")
