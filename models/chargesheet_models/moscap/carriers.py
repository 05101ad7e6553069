"""Fermi–Dirac statistics and quantum confinement, as extra band bending that each carrier needs.

The unknown z is the potential at which classical minority carriers would have the same charge.
They need more than z, and the depletion layer sees that `bending`. The majority carriers in turn
need a surface potential x that differs from it. With neither effect, all three are equal.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named, shared

from ..constants import ELECTRON_MASS, EPSILON_0, HBAR, Q
from ..silicon import pressure_excess_ratio
from ..special import limited_half_exp, signed_root
from .stack import Stack
from .surface import majority_term, minority_term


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

    x: Any
    bending: Any
    q: Any
    q_minority: Any
    majority_shift: Any  # x − bending


def is_classical(stack: Stack) -> bool:
    return stack.fill is None and not stack.p.quantum


def surface_at(stack: Stack, z: Any) -> Surface:
    body, bending, x_minority = stack.body, z, z
    if stack.step:
        further = shared(stack.step(z), "x_step")
        z = z + further
        # Both kinds of carrier must be at rest together, at flat band.
        past, _, fade = _fade(z)
        x_minority = z - jnp.where(past, further * fade, 0.0)
    minority, majority = minority_term(body, x_minority), majority_term(body, z)
    if not is_classical(stack) and body.x_inv is not None:
        # Where there is no minority charge to speak of, its shift only relabels z. So it can
        # fade to nothing before flat band.
        past, far, fade = _fade(z)
        held = _through_charge(stack, signed_root(z, minority), "q_minority_alone") / (far * far)
        shift = shared(jnp.where(past, fade * _minority_shift(stack, far, held), 0.0), "minority_shift")
        shift = jnp.where(shift < 0, 0.0, shift)  # on a simulator's trial step
        bending = bending + shift
        shift = shared(bending + stack.step(bending), "x_uniform") - z if stack.step else shift
        majority = jnp.where(past, far + shift - 1 + jnp.exp(-far - shift), majority)
    total = majority + minority
    # A difference of squares keeps the minority's relative accuracy in weak inversion.
    q_minority = body.factor * signed_root(z, 1.0) * minority / (jnp.sqrt(total) + jnp.sqrt(majority))
    offset = 0.0 if is_classical(stack) else shared(_majority_shift(stack, bending), "majority_shift")
    return Surface(bending + offset, bending, shared(body.factor * signed_root(z, total), "q_s"), q_minority, offset)


def _fade(z: Any) -> tuple[Any, Any, Any]:
    """Whether z is past 1; z there, and a safe value elsewhere; and a share that rises from 0 to 1 there."""
    past = z > 1
    far = jnp.where(past, z, 2.0)
    rise = jnp.where(far < 1e4, far - 1, 1e4) ** 4  # a trial step must not overflow
    return past, far, rise / (1 + rise)


def _through_charge(stack: Stack, amplitude: Any, name: str) -> Any:
    """amplitude², by way of a SPICE node that holds it as a charge.

    While Newton's method walks z down an exponential, such a node already has nearly its final
    value. Shifts taken from z directly would be far too large, and would lead the walk astray.
    """
    return (shared(stack.body.factor * amplitude, name) / stack.body.factor) ** 2


def _cube_root(x: Any) -> Any:
    """The slope of this form takes no second power."""
    return jnp.exp(jnp.log(x) / 3)


def _confinement(stack: Stack) -> _Confinement:
    return _CONFINEMENT[stack.p.substrate_type, stack.fill is not None]


def _field_scale(stack: Stack) -> Any:
    """The surface field per unit of √b, times the thermal wavelength ħ/√(2·m0·kT), over φt."""
    wavelength = HBAR / math.sqrt(2 * ELECTRON_MASS * Q) / jnp.sqrt(stack.phi_t)
    return named(stack.c_ox / (EPSILON_0 * stack.p.epsrsub) * stack.body.factor * wavelength, "field_scale")


def _minority_shift(stack: Stack, z: Any, minority: Any) -> Any:
    shift, filling = 0.0, 1.0
    if stack.p.quantum:
        fit, span = _confinement(stack), jnp.sqrt(4 + z * z)
        # The field over z. The inversion layer feels only part of its own.
        field = _field_scale(stack) * jnp.sqrt(1 / span + 0.77 * minority)
        shift = fit.inversion_slope * z * field / _cube_root(1 + fit.inversion_knee * field * span)
        filling = fit.filling
    if stack.fill is not None and filling:
        fill = stack.fill * z * z * minority
        shift += filling * fill * pressure_excess_ratio(fill)
    return shift


def _majority_shift(stack: Stack, bending: Any) -> Any:
    # The surface's majority density over the bulk's.
    density = _through_charge(stack, limited_half_exp(-bending, stack.body.exponent_limit), "q_majority_alone")
    shift: Any = 0.0
    if stack.p.quantum:
        fit, field = _confinement(stack), _field_scale(stack) * density / jnp.sqrt(0.12 + density)
        confined = fit.accumulation_slope * field / _cube_root(1 + fit.accumulation_knee * field)
        shift -= jnp.where(density > _EMPTY, confined, 0.0)
    if stack.fill is not None:
        bulk, fill = stack.fill * pressure_excess_ratio(stack.fill), stack.fill * density
        shift += bulk - fill * pressure_excess_ratio(fill)
    return shift
