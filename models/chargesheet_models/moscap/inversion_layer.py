"""The inversion layer's thickness, which matters whenever its charge cannot follow the gate.

In the units of `surface`: u is the minority charge, w the potential under the layer, and s(w) the
majority's charge. The potential drops by 2·ln(1 + u/2r) across the layer, r being the field under it.
"""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import root, value_and_slope

from ..special import limited_exp
from .surface import Body, charge


def _field(body: Body, w: Any, s: Any) -> Array:
    """r² = s² + G²·(0.1 + 2·e^(−w)).

    The last term is nothing in inversion. Near flat band it keeps r above ds/dw, without which
    the equilibrium u has two poles there; its size gives the true u at flat band.
    """
    return jnp.sqrt(s * s + body.factor**2 * (0.1 + 2 * limited_exp(-w, body.exponent_limit)))


def _potential_below(body: Body, x: Array, q: Array) -> Array:
    """w, for the surface potential x and the total charge q = s + u."""

    def residual(w: Array) -> Array:
        s = charge(body.depleted(), w)
        return q - s - 2 * _field(body, w, s) * jnp.expm1(0.5 * (x - w))

    s = charge(body.depleted(), x)
    guess = x - 2 * jnp.log1p((q - s) / (2 * _field(body, x, s)))
    return root("w", residual, guess, bracket=(guess - 10, guess + 10))


def frozen_response(body: Body, x: Array) -> Array:
    """dq/dx_g at the equilibrium potential x, with the minority charge held."""
    q = charge(body, x)
    w = _potential_below(body, x, q)
    u = q - charge(body.depleted(), w)

    def potential_and_charge(w: Array) -> tuple[Array, Array]:
        s = charge(body.depleted(), w)
        return w + 2 * jnp.log1p(u / (2 * _field(body, w, s))), s + u

    _, (dx, dq) = value_and_slope(potential_and_charge, w)
    response: Array = dq / (dx + dq)
    return response
