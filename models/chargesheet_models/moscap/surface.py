"""The semiconductor's charge against its surface potential, and the solve for that potential.

Written for p-type, with potentials in units of φt and charges in units of C_ox·φt. Charges have
the gate's sign: positive in depletion and inversion. With b(x) = e^(−x) + x − 1,

    x_g = x + q(x),    q(x) = sign(x)·G·√(b(x) + k·b(−x)),    k = n0/p0.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named, root

from ..special import exp_remainder, is_near_zero, limited_exp, signed_root

# Over twice the largest charge in the model's range: 600 V at 200 K.
_CHARGE_LIMIT = 1e5
# A channel's minority term never falls under this, so that its root and its logarithm exist.
_NEGLIGIBLE = 1e-90
# The first guess takes any x_inv past this as a plain shift.
_FURTHEST_GUESSED = 240.0
# Forward bias raises ln k to this at most. A real junction conducts long before.
FORWARD_LIMIT = 2.0


class Body(NamedTuple):
    factor: Array  # G
    x_inv: Any  # ln(p0/n0); None with no minority carriers
    exponent_limit: Array
    in_channel: bool = False  # x_inv then follows a bias, so k can underflow and e^x overflow

    def depleted(self) -> Body:
        return self._replace(x_inv=None, in_channel=False)


def exponent_limit(gamma: Any) -> Array:
    """An exponent that no bias in the range reaches; G is never under 4γ up to 500 K."""
    return named(2 * jnp.log(1 + 0.25 * _CHARGE_LIMIT / gamma) + 1, "x_limit")


def _ratio(body: Body) -> Any:
    if body.x_inv is None:
        return 0.0
    # Only a simulator's trial step meets this floor.
    exponent = jnp.maximum(body.x_inv, -FORWARD_LIMIT) if body.in_channel else body.x_inv
    return named(jnp.exp(-exponent), "minority_ratio")


def majority_term(body: Body, x: Any) -> Any:
    """b(x), scaled as `exp_remainder` is."""
    return exp_remainder(-x, body.exponent_limit)


def minority_term(body: Body, x: Any) -> Any:
    """k·b(−x), scaled likewise."""
    if body.x_inv is None:
        return 0.0
    if not body.in_channel:
        return _ratio(body) * exp_remainder(x, body.exponent_limit + body.x_inv)
    near = is_near_zero(x)
    far = limited_exp(x - body.x_inv, body.exponent_limit) - _ratio(body) * (1 + x)
    return jnp.where(near, _ratio(body) * exp_remainder(jnp.where(near, x, 0.0), 1.0), far) + _NEGLIGIBLE


def charge(body: Body, x: Any) -> Array:
    return named(body.factor * signed_root(x, majority_term(body, x) + minority_term(body, x)), "q_s")


def first_guess(body: Body, x_g: Any) -> Array:
    """Within 0.72 of the root for any G from 2e-4 to 1e4 and any k.

    With y = |x|, one carrier is repelled and the other attracted: (y_g − y)² = A·b(y) + B·b(−y).
    Without the attracted carrier this is a quadratic, with the root `y_dep`. That carrier pulls y
    back by d, where d·(d + s) = B·e^y, so a rough d gives a close y.
    """
    inverting, y_g, ratio = x_g >= 0, jnp.abs(x_g), _ratio(body)
    if body.in_channel:
        ratio = jnp.maximum(ratio, math.exp(-_FURTHEST_GUESSED))
    root_a = jnp.where(inverting, body.factor, body.factor * jnp.sqrt(ratio))
    divider = 1 + body.factor * jnp.sqrt(0.5 + 0.5 * ratio)  # y_g/y near flat band
    growth = y_g * (divider + 0.5 * y_g)
    edge = growth / (divider * divider + growth)  # 1 − e^(−y)
    depth = jnp.sqrt(0.25 * root_a * root_a + (y_g - edge)) - 0.5 * root_a
    y_dep = named(edge + depth * depth, "y_dep")

    s = root_a * (2 * depth + root_a)
    log_b = 2 * jnp.log(body.factor)
    inverse_b = 1 / body.factor**2
    if body.x_inv is not None:
        log_b = jnp.where(inverting, log_b - body.x_inv, log_b)
        inverse_b = jnp.where(inverting, inverse_b / ratio, inverse_b)
    excess = jnp.maximum(y_dep + log_b - jnp.log(s + 1), 0.0)
    pull = jnp.minimum(excess * (excess + 1) / (excess + 4) + 0.5, y_dep)
    field = jnp.sqrt(pull * (s + pull) * inverse_b)
    density = 1 + field * (math.sqrt(2) + field)
    y = jnp.log(density)
    if body.in_channel:
        y = jnp.where(inverting, y + jnp.maximum(body.x_inv - _FURTHEST_GUESSED, 0.0), y)
    # Here e^y is known, so a Newton step on its logarithm takes no exponential, and spares a Halley step.
    pull = y_dep - y
    wanted = 1 + y + pull * (s + pull) * inverse_b
    step = 2 * (wanted - density) * wanted / ((wanted + density) * (wanted - 1 + (s + 2 * pull) * inverse_b))
    y = jnp.where((pull > 2) & (y > 1), y + step, jnp.minimum(y_dep, y))
    return named(jnp.where(inverting, y_dep if body.x_inv is None else y, -y), "x_guess")


def potential(body: Body, x_g: Any, name: str) -> Array:
    """x for a gate drive x_g. Two Halley steps leave 3e-10, and `root` ends with a Newton step."""
    return root(name, lambda x: x + charge(body, x) - x_g, first_guess(body, x_g), halley_steps=2)
