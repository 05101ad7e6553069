"""The neutral semiconductor: silicon, unless another is named. Temperatures are in K, and densities in m⁻³."""

from __future__ import annotations

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named

from .constants import BOLTZMANN, INTRINSIC_DENSITY, Q
from .materials import MATERIALS, SILICON
from .real import Real


def thermal_voltage(temperature: Real) -> Array:
    """The thermal voltage φt = kT/q, in V."""
    return named(BOLTZMANN / Q * temperature, "phi_t")


def band_gap(temperature: Real, fixed_gap: Real | None = None, material: str = SILICON) -> Real:
    """The band gap, in eV.

    It follows Varshni's law, E_g = E_g(0) − α·T²/(T + β), unless the spec fixes it.
    """
    gap_at_0k, varshni_alpha, varshni_beta = MATERIALS[material].varshni
    return (
        gap_at_0k - varshni_alpha * (temperature * temperature) / (temperature + varshni_beta)
        if fixed_gap is None
        else fixed_gap
    )


def log_intrinsic_density(
    temperature: Real,
    known_density: Real = INTRINSIC_DENSITY,
    known_temperature: Real = 300.0,
    fixed_gap: Real | None = None,
    material: str = SILICON,
) -> Array:
    """The logarithm of the intrinsic carrier density in m⁻³. Under 10 K the density itself is too small for a float.

    n_i = n_i0·(T/T0)^1.5·exp(E_g(T0)/2kT0 − E_g(T)/2kT)
    """

    def half_gap(temperature: Real) -> Real:
        """Half the band gap, in units of kT."""
        return 0.5 * Q / BOLTZMANN * band_gap(temperature, fixed_gap, material) / temperature

    log_n_i_ratio = half_gap(known_temperature) - half_gap(temperature) + 1.5 * jnp.log(temperature / known_temperature)
    return named(jnp.log(known_density) + log_n_i_ratio, "log_n_i")


def neutral_level(log_doping: Real, log_n_i: Real) -> Array:
    """The size of the Fermi potential in units of φt, x_f = asinh(N/2n_i), from the logarithms of N and n_i.

    Neutrality is exact, so that light doping and heat work.
    """
    log_doping_ratio = log_doping - log_n_i
    # Past 20, asinh(e^x/2) is x in every bit.
    is_extrinsic = log_doping_ratio > 20
    x_mixed = jnp.arcsinh(0.5 * jnp.exp(jnp.where(is_extrinsic, 0.0, log_doping_ratio)))
    return named(jnp.where(is_extrinsic, log_doping_ratio, x_mixed), "x_f")


def levelled(temperature: Real, knee: Real | None) -> Real:
    """A temperature that levels off under `knee`, as √(T² + knee²) does, and is still 300 K at 300 K."""
    if knee is None:
        return temperature
    return 300 * jnp.sqrt((temperature * temperature + knee * knee) / (300**2 + knee * knee))


def majority_density(doping: Real, n_i: Real) -> Real:
    """The majority carrier density, N/2 + √(N²/4 + n_i²).

    It is in the unit of the arguments, and exceeds the doping when hot.
    """
    return doping * (0.5 + jnp.sqrt(0.25 + (n_i / doping) ** 2))


def fermi_excess(occupancy: Real) -> Real:
    """How much further than Boltzmann's a degenerate Fermi level must go, in kT.

    This is η − ln u for u = F_1/2(η), the carriers over the band's density of states. The first term of the series is
    exact, and the rest is fitted: within 0.001 up to η = 14.
    """
    return 2**-1.5 * occupancy / (1 + 0.05128 * occupancy) ** 0.27622


def pressure_excess_ratio(occupancy: Real) -> Real:
    """The Fermi–Dirac correction to the surface field, (η − ln u)/u for u = F_3/2(η).

    It has no unit, and is within 0.04 in η up to 14.
    """
    return 2**-2.5 / (1 + occupancy * (0.2409 + 0.000623 * occupancy)) ** 0.3462


# Arora, Hauser and Roulston's figures (1982), in m²/Vs and m⁻³: the floor, the lattice term and its
# exponent, and the doping at which that term halves.
_MOBILITY = {"electrons": (88e-4, 1252e-4, -2.33, 1.26e23), "holes": (54.3e-4, 407e-4, -2.23, 2.35e23)}


def mobility(carrier: str, doping: Real, temperature: Real, material: str = SILICON) -> Real:
    """The mobility in the bulk, in m²/Vs.

    In silicon, with t = T/300 K, it is μ_min·t^−0.57 + μ_L·t^e/(1 + (N/(N_ref·t^2.4))^(0.88·t^−0.146)).
    """
    t_ratio = temperature / 300
    if undoped_mobilities := MATERIALS[material].mobilities:
        # Lattice scattering alone: μ = μ(300 K)·(T/300 K)^−1.5.
        mu_undoped: Real = undoped_mobilities[carrier == "holes"] * t_ratio**-1.5
        return mu_undoped
    mu_min, mu_lattice, lattice_exponent, n_reference = _MOBILITY[carrier]
    impurity_scattering = (doping / n_reference / t_ratio**2.4) ** (0.88 * t_ratio**-0.146)
    mu_bulk: Real = mu_min * t_ratio**-0.57 + mu_lattice * t_ratio**lattice_exponent / (1 + impurity_scattering)
    return mu_bulk


def diffusivity(mobility: Real, temperature: Real) -> Real:
    """The diffusivity by Einstein's relation, D = μ·φt, in m²/s."""
    return mobility * thermal_voltage(temperature)
