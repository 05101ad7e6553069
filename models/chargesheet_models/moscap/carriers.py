"""Fermi–Dirac statistics and quantum confinement, as extra band bending that each carrier needs.

The unknown z is the potential at which classical minority carriers would have the same charge.
They need more than z, and the depletion layer sees that `bending`. The majority carriers in turn
need a surface potential x that differs from it. With neither effect, all three are equal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named, shared

from ..constants import ELECTRON_MASS, EPSILON_0, HBAR, Q
from ..real import Real
from ..silicon import pressure_excess_ratio
from ..special import limited_half_exp, signed_root
from .stack import Stack
from .surface import NEGLIGIBLE, majority_term, minority_term


class _Confinement(NamedTuple):
    """For each layer, the shift is `slope`·f in a weak field f, and turns to f^(2/3) at 1/`knee`."""

    inversion_slope: float
    inversion_knee: float
    accumulation_slope: float
    accumulation_knee: float
    # How much of the bulk band's filling is left to add once the minority sits in subbands.
    filling: float


# By substrate type and degeneracy. Fitted to the Schrödinger–Poisson solver in the tests.
_CONFINEMENT = {
    ("p", True): _Confinement(1.775, 0.773, 1.62, 0.451, 0.64),
    ("n", True): _Confinement(1.754, 0.166, 1.555, 0.908, 0.0),
    ("p", False): _Confinement(1.771, 0.758, 1.543, 0.193, 0.0),
    ("n", False): _Confinement(1.768, 0.179, 1.491, 0.604, 0.0),
}
# A surface with this share of the bulk's carriers has none to confine, to the last bit.
_EMPTY = 1e-18


class Surface(NamedTuple):
    """In units of φt and C_ox·φt. `q` is the gate-side charge, of which `q_minority` is part."""

    x: Real
    bending: Real
    q: Real
    q_minority: Real
    majority_shift: Real  # x − bending


def is_classical(stack: Stack) -> bool:
    return stack.fill is None and not stack.p.quantum


def surface_at(stack: Stack, z: Real) -> Surface:
    """The potentials and the charges at the surface, in units of φt and C_ox·φt.

    The whole charge is q = sign·G·√(majority + minority), with the two terms of `surface`.
    """
    body, bending, x_minority = stack.body, z, z
    if stack.step:
        x_step = shared(stack.step(z), "x_step")
        z = z + x_step
        # Both kinds of carrier must be at rest together, at flat band.
        is_depleted, _, fade = _fade(z)
        x_minority = z - jnp.where(is_depleted, x_step * fade, 0.0)
    minority, majority = minority_term(body, x_minority), majority_term(body, z)
    if not is_classical(stack) and body.x_inv is not None:
        is_depleted, z_depleted, fade = _fade(z)
        sheet = _through_charge(
            stack, signed_root(z, minority if body.in_channel else minority + NEGLIGIBLE), "q_minority_alone"
        ) / (z_depleted * z_depleted)
        # Where there is no minority charge to speak of, its shift only relabels z. So it can fade before flat band.
        shift = shared(jnp.where(is_depleted, fade * _minority_shift(stack, z_depleted, sheet), 0.0), "minority_shift")
        # Only a simulator's trial step makes it negative.
        shift = jnp.where(shift < 0, 0.0, shift)
        bending = bending + shift
        shift = shared(bending + stack.step(bending), "x_uniform") - z if stack.step else shift
        if body.x_frozen is None:
            majority = jnp.where(is_depleted, z_depleted + shift - 1 + jnp.exp(-z_depleted - shift), majority)
        else:
            majority = majority_term(body, z + shift)
    total = majority + minority
    root_majority = jnp.sqrt(majority)
    # A difference of squares keeps the minority's relative accuracy in weak inversion.
    q_minority = body.factor * signed_root(z, 1.0) * minority / (jnp.sqrt(total) + root_majority)
    majority_shift = 0.0 if is_classical(stack) else shared(_majority_shift(stack, bending), "majority_shift")
    q_s = shared(body.factor * signed_root(z, total), "q_s")
    return Surface(bending + majority_shift, bending, q_s, q_minority, majority_shift)


def _fade(z: Real) -> tuple[Array, Real, Real]:
    """A share that rises from 0 to 1 as the surface depletes past z = 1.

    It comes after whether z is past 1, and after z there with a safe value elsewhere.
    """
    is_depleted = jnp.asarray(z > 1)
    z_depleted = jnp.where(is_depleted, z, 2.0)
    # A trial step must not overflow.
    z_past = jnp.where(z_depleted < 1e4, z_depleted - 1, 1e4)
    rise = z_past**4
    fade = rise / (1 + rise)
    return is_depleted, z_depleted, fade


def _through_charge(stack: Stack, amplitude: Real, name: str) -> Real:
    """The square of a carrier's own charge, over G².

    SPICE holds that charge on a node. While Newton's method walks z down an exponential, such a node already has
    nearly its final value. Shifts taken from z directly would be far too large, and would lead the walk astray.
    """
    return (shared(stack.body.factor * amplitude, name) / stack.body.factor) ** 2


def _cube_root(x: Real) -> Real:
    return jnp.exp(jnp.log(x) / 3)  # the slope of this form takes no second power


def _confinement(stack: Stack) -> _Confinement:
    return _CONFINEMENT[stack.p.substrate_type, stack.fill is not None]


def _field_scale(stack: Stack) -> Real:
    """The surface field per unit of √b, times the thermal wavelength ħ/√(2·m0·kT), over φt."""
    wavelength = HBAR / math.sqrt(2 * ELECTRON_MASS * Q) / jnp.sqrt(stack.phi_t)
    return named(stack.c_ox / (EPSILON_0 * stack.p.epsrsub) * stack.body.factor * wavelength, "field_scale")


def _doping_occupancy(stack: Stack) -> Real:
    """The density that the charges are measured in, over the band's density of states."""
    return stack.fill if stack.body.x_frozen is None else jnp.exp(-stack.x_edge)


def _minority_shift(stack: Stack, z: Real, sheet: Real) -> Real:
    """The extra band bending that the inversion layer needs, over φt. It is positive.

    `sheet` is the minority term over z².
    """
    shift: Real = 0.0
    filling = 1.0
    if stack.p.quantum:
        fit, z_rounded = _confinement(stack), jnp.sqrt(4 + z * z)
        # The field over z. The inversion layer feels only part of its own.
        field = _field_scale(stack) * jnp.sqrt(1 / z_rounded + 0.77 * sheet)
        # Confinement lifts the lowest subband in proportion to a weak field, and to the 2/3 power of a strong one.
        softening = _cube_root(1 + fit.inversion_knee * field * z_rounded)
        shift = fit.inversion_slope * z * field / softening
        filling = fit.filling
    if stack.fill is not None and filling:
        occupancy = _doping_occupancy(stack) * z * z * sheet
        # A degenerate layer fills its band.
        shift += filling * occupancy * pressure_excess_ratio(occupancy)
    return shift


def _majority_shift(stack: Stack, bending: Real) -> Real:
    """The extra potential that an accumulation layer needs, over φt. It is negative."""
    root_density = limited_half_exp(stack.past_freezing(-bending), stack.body.exponent_limit)
    # The surface's majority density over the bulk's.
    density = _through_charge(stack, root_density, "q_majority_alone")
    shift: Real = 0.0
    if stack.p.quantum:
        fit, field = _confinement(stack), _field_scale(stack) * density / jnp.sqrt(0.12 + density)
        softening = _cube_root(1 + fit.accumulation_knee * field)
        confinement = jnp.where(density > _EMPTY, fit.accumulation_slope * field / softening, 0.0)
        shift -= confinement
    if stack.fill is not None:
        bulk_excess, occupancy = stack.fill * pressure_excess_ratio(stack.fill), _doping_occupancy(stack) * density
        # A degenerate layer fills its band.
        shift += bulk_excess - occupancy * pressure_excess_ratio(occupancy)
    return shift
