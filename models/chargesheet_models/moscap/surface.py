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

from chargesheet_codegen.markers import function, named

from ..freezing import frozen_term
from ..real import Real
from ..special import exp_remainder, is_near_zero, limited_exp, signed_root

# In √V. Times √e, it is over the model's largest charge, 600 V, divided by √φt at 4 K.
_CHARGE_LIMIT = 2.5e4
# A channel's minority term never falls under this, so that its root and its logarithm exist.
NEGLIGIBLE = 1e-90
# The first guess takes any x_inv past this as a plain shift.
_FURTHEST_GUESSED = 240.0
# Forward bias raises ln k to this at most. A real junction conducts long before.
FORWARD_LIMIT = 2.0
# A refining step shorter than this leaves ten digits. Closer than the second to flat band, the first guess has them.
_LAST_STEP, _FLAT = 0.03, 1e-5
# To the first guess, a drive over this times 1 + G is far from flat band.
_FAR = 4.0
# Where ln(B·e^y) is under this, the first guess leaves the attracted carrier out.
_WEAK = -6.0


class Body(NamedTuple):
    factor: Array  # G
    x_inv: Any  # ln(p0/n0); None with no minority carriers, which only the capacitor allows
    exponent_limit: Array
    in_channel: bool = False  # x_inv then follows a bias
    x_frozen: Any = None  # see `freezing`; the doping then stands for p0 in G, x_inv and k

    def depleted(self) -> Body:
        return self._replace(x_inv=None, in_channel=False)


def exponent_limit(gamma: Real) -> Array:
    """An exponent that no bias in the range reaches, at any temperature."""
    return named(2 * jnp.log(1 + _CHARGE_LIMIT / gamma) + 1, "x_limit")


def minority_ratio(body: Body) -> Real:
    """k = n0/p0 = e^(−x_inv), the ratio of the carriers in the bulk."""
    if body.x_inv is None:
        return 0.0
    if body.in_channel:
        # The floor is for a simulator's trial steps.
        return named(jnp.exp(-jnp.maximum(body.x_inv, -FORWARD_LIMIT)), "minority_ratio")
    return named(jnp.exp(-body.x_inv), "minority_ratio")


def majority_term(body: Body, x: Real) -> Real:
    """b(x) = e^(−x) + x − 1, for the majority carriers and the dopants. Near flat band it is divided by x²."""
    if body.x_frozen is not None:
        frozen: Real = function(frozen_term)(body.x_frozen, body.exponent_limit, x)
        return frozen
    return exp_remainder(-x, body.exponent_limit)


def minority_term(body: Body, x: Real) -> Real:
    """k·b(−x) = k·(e^x − x − 1), for the minority carriers. Near flat band it is divided by x²."""
    if body.x_inv is None:
        return 0.0
    # Apart, k can underflow and e^x overflow.
    ratio, near = minority_ratio(body), is_near_zero(x)
    series = exp_remainder(jnp.where(near, x, 0.0), 1.0)
    exponential = limited_exp(x - body.x_inv, body.exponent_limit)
    minority = jnp.where(near, ratio * series, exponential - ratio * (1 + x))
    return minority + NEGLIGIBLE if body.in_channel else minority


def charge(body: Body, x: Real) -> Array:
    """q(x) = sign(x)·G·√(b(x) + k·b(−x)), the semiconductor's charge with the gate's sign."""
    majority, minority = majority_term(body, x), minority_term(body, x)
    return named(body.factor * signed_root(x, majority + minority), "q_s")


def first_guess(body: Body, x_g: Real) -> Array:
    """A first guess of an ideal capacitor's surface potential x, for the gate drive x_g.

    It is within 0.72 for any body factor G from 2e-4 to 1e4 and any ratio k = e^(−x_inv) of the bulk's carriers.
    With y = |x|, one carrier is repelled from the surface and the other is attracted:
    (y_g − y)² = A·b(y) + B·b(−y), where A and B are G² and k·G² in inversion, and the reverse in accumulation,
    and b(y) = e^(−y) + y − 1.
    """
    inverting, y_g, ratio = x_g >= 0, jnp.abs(x_g), minority_ratio(body)
    if body.x_inv is not None:
        ratio = jnp.maximum(ratio, math.exp(-_FURTHEST_GUESSED))
    root_a = jnp.where(inverting, body.factor, body.factor * jnp.sqrt(ratio))
    # About 1 − e^(−y), which matters only near flat band. There y is y_g over `divider`.
    divider = 1 + body.factor * jnp.sqrt(0.5 + 0.5 * ratio)
    growth = y_g * (divider + 0.5 * y_g)
    depleted = jnp.where(y_g > _FAR * (1 + body.factor), 1.0, growth / (divider * divider + growth))
    # Without the attracted carrier, the equation is a quadratic in the depletion layer's depth.
    depth = jnp.sqrt(0.25 * root_a * root_a + (y_g - depleted)) - 0.5 * root_a
    y_depletion = depleted + depth * depth

    log_g_squared, inverse_g_squared = 2 * jnp.log(body.factor), 1 / body.factor**2
    log_b, inverse_b = log_g_squared, inverse_g_squared
    if body.x_inv is not None:
        log_b = jnp.where(inverting, log_g_squared - body.x_inv, log_g_squared)
        inverse_b = jnp.where(inverting, inverse_g_squared / ratio, inverse_g_squared)
    # The attracted carrier pulls y back, and pull·(pull + span) = B·e^y. So a rough pull gives a close y.
    span = root_a * (2 * depth + root_a)
    log_span = 0.5 * jnp.log(1 + root_a * root_a * (root_a * root_a + 4 * y_g))
    excess = jnp.maximum(y_depletion + log_b - log_span, 0.0)
    pull = jnp.minimum(excess * (excess + 1) / (excess + 4) + 0.5, y_depletion)
    field = jnp.sqrt(pull * (span + pull) * inverse_b)
    density = 1 + field * (math.sqrt(2) + field)
    y = jnp.log(density)
    if body.x_inv is not None:
        y += jnp.where(inverting, jnp.maximum(body.x_inv - _FURTHEST_GUESSED, 0.0), 0.0)
    # Here e^y is known, so a Newton step on its logarithm takes no exponential.
    pull = y_depletion - y
    wanted = 1 + y + pull * (span + pull) * inverse_b
    step = 2 * (wanted - density) * wanted / ((wanted + density) * (wanted - 1 + (span + 2 * pull) * inverse_b))
    y = jnp.where((pull > 2) & (y > 1), y + step, jnp.minimum(y_depletion, y))
    is_alone = inverting if body.x_inv is None else y_depletion + log_b < _WEAK
    y = jnp.where(is_alone, y_depletion, y)
    return jnp.where(y_g < 2 * _FLAT * divider, x_g / divider, jnp.where(x_g < 0, -y, y))


def frozen_guess(body: Body, x_g: Real) -> Array:
    """A first guess for a frozen body, which holds hardly any charge until it bends by `x_frozen` either way."""
    x_free = jnp.clip(x_g, -body.x_frozen, body.x_frozen)
    x_inv = None if body.x_inv is None else jnp.maximum(body.x_inv - body.x_frozen, -FORWARD_LIMIT)
    return x_free + first_guess(body._replace(x_inv=x_inv, x_frozen=None), x_g - x_free)


def guessed_potential(body: Body, x_g: Real) -> Array:
    guess: Array = function(first_guess if body.x_frozen is None else frozen_guess, body)(x_g)
    return guess


def refining_step(body: Body, x_g: Real, x: Real) -> Real:
    """A step of sixth order from x towards the surface potential.

    That is the root of b(x) + k·b(−x) − ((x_g − x)/G)². In this squared form of the balance, two exponentials give
    every derivative.
    """
    ratio, inverse_g_squared = minority_ratio(body), 1 / body.factor**2
    majority, minority = jnp.exp(-x), 0.0 if body.x_inv is None else jnp.exp(x - body.x_inv)
    q_gate = x_g - x
    even, odd = minority + majority, minority - majority
    residual = even + (x - 1) - ratio * (1 + x) - inverse_g_squared * q_gate**2
    slope = odd + (1 - ratio) + 2 * inverse_g_squared * q_gate
    curvature = even - 2 * inverse_g_squared
    # The root of the parabola with this value, slope and curvature.
    discriminant = jnp.maximum(slope * slope - 2 * residual * curvature, 0.0)
    step = -2 * residual / (slope + jnp.sign(x_g) * jnp.sqrt(discriminant))
    # One Newton step on the Taylor series takes in the next three terms.
    remainder = step**3 * (odd / 6 + step * (even / 24 + step * odd / 120))
    return step - remainder / (slope + step * (curvature + 0.5 * step * odd))


def estimated_potential(body: Body, x_g: Real) -> Array:
    """An estimate of an ideal capacitor's surface potential, which needs no loop."""
    x = function(first_guess, body)(x_g)
    refining = function(refining_step, body)
    # A short step leaves ten digits, and a long one needs a second. At flat band the guess needs none.
    step = jnp.where(jnp.abs(x) < _FLAT, 0.0, refining(x_g, x))
    x = x + step
    return jnp.where(jnp.abs(step) <= _LAST_STEP * jnp.minimum(jnp.abs(x), 1.0), x, x + refining(x_g, x))
