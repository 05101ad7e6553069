"""The potential across a poly gate, which depletes at one polarity and accumulates at the other."""

from __future__ import annotations

import math

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import EPSILON_0, Q
from ..real import Real
from ..special import elementary, polynomial
from .stack import Stack

GATE_PERMITTIVITY = 11.7 * EPSILON_0
_CORRECTION = (-0.9905, -0.8308, -0.6135, -0.0457, 0.5447, 0.4245)


def drop(stack: Stack, q: Real) -> Real:
    """The potential across the poly gate over φt, for a gate charge q in units of C_ox·φt. It has the sign of q."""
    if stack.p.ngate is None:
        return 0.0
    depleting = depleting_sign(stack)
    return depleting * potential_for(depleting * charge_scale(stack) * q)


def depleting_sign(stack: Stack) -> float:
    """The sign of the gate charge that depletes the poly, as on the p-type equations."""
    return stack.sign if stack.p.gate_material == "n+ poly" else -stack.sign


def charge_scale(stack: Stack) -> Real:
    """C_ox·√(φt/(2·q·ε·N_gate)). In depletion, the gate's drop is the square of this times its charge."""
    return named(stack.c_ox / jnp.sqrt(2 * Q * GATE_PERMITTIVITY * stack.p.ngate) * jnp.sqrt(stack.phi_t), "gate_scale")


@elementary
def potential_for(field: Real) -> Real:
    """The potential x across a doped layer, over φt, at which sign(x)·√(e^(−x) + x − 1) = field.

    Both limits, field² and −ln field², are exact. A polynomial fitted between them holds the value and the
    slope within 0.24%, and spares each simulator a second implicit equation.
    """
    y = field / math.sqrt(8)
    hypotenuse = jnp.sqrt(1 + y * y)
    sine = y / hypotenuse
    correction = polynomial(sine, (0.0, *_CORRECTION))
    # y + hypotenuse, in a form that does not cancel for negative y.
    stretch = jnp.where(y < 0, 1 / (hypotenuse - jnp.where(y < 0, y, 0.0)), y + hypotenuse)
    return 4 * y * stretch + jnp.log(stretch / hypotenuse) + correction
