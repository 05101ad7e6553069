"""Special functions that are accurate, and have finite derivatives, for every argument."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache, reduce, wraps

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import function, value_and_slope, with_plain_slope

from .real import Real

# Inside this range the series is exact to rounding; outside it, cancellation costs two digits at most.
_SERIES_RANGE = 0.2
_SERIES = tuple(1 / math.factorial(order + 2) for order in range(10))


def elementary(equation: Callable[..., Real]) -> Callable[..., Real]:
    """Makes `equation(x, *constants)` one step for autodiff, like `exp`, and a function of its own in Verilog-A.

    Its slope, itself by autodiff, is then worked out once instead of once for each direction.
    That keeps Hessians small enough to compile in seconds.
    """
    stepped = _one_step(equation, function(equation))
    # A plain function, unlike `stepped`, is pickled by its name.
    return wraps(equation)(lambda *arguments: stepped(*arguments))


def _one_step(equation: Callable[..., Real], traced: Callable[..., Real]) -> Callable[..., Real]:
    def slope(x: Real, *constants: Real) -> Real:
        found: Real = value_and_slope(lambda x: equation(x, *constants), x)[1]
        return found

    stepped_slope = cache(lambda: _one_step(slope, jax.jit(slope)))
    stepped = jax.custom_jvp(with_plain_slope(traced))
    stepped.defjvp(lambda primals, tangents: (stepped(*primals), stepped_slope()(*primals) * tangents[0]))
    return stepped


def polynomial(x: Real, coefficients: Sequence[float]) -> Real:
    """c₀ + c₁·x + c₂·x² + ..., in Horner's form."""
    highest: Real = coefficients[-1]
    return reduce(lambda total, coefficient: total * x + coefficient, coefficients[-2::-1], highest)


@elementary
def limited_exp(x: Real, limit: Real) -> Real:
    """e^x, continued by a parabola past a limit.

    Its root is then linear, which is safe where a simulator's Newton steps overshoot.

    Args:
        x: The exponent, which has no unit.
        limit: The exponent at which the parabola starts.

    Returns:
        A value that is finite for any x, and has a continuous slope.

    Examples:
        >>> float(limited_exp(0.0, 25.0))
        1.0
    """
    inside = x < limit
    exponential, at_limit = jnp.exp(jnp.where(inside, x, 0.0)), jnp.exp(limit)
    return jnp.where(inside, exponential, at_limit * (1 + 0.5 * (x - limit)) ** 2)


@elementary
def limited_half_exp(x: Real, limit: Real) -> Real:
    """e^(x/2), continued by a line past a limit.

    Unlike the root of `limited_exp`, it does not underflow early.
    """
    inside = x < limit
    exponential, at_limit = jnp.exp(0.5 * jnp.where(inside, x, 0.0)), jnp.exp(0.5 * limit)
    return jnp.where(inside, exponential, at_limit * (1 + 0.5 * (x - limit)))


def is_near_zero(x: Real) -> jax.Array:
    return jnp.abs(x) < _SERIES_RANGE


@elementary
def exp_remainder(x: Real, limit: Real) -> Real:
    """e^x − 1 − x. Near zero it is divided by x², so that its root stays smooth there."""
    exponential = limited_exp(x, limit)
    return jnp.where(is_near_zero(x), polynomial(x, _SERIES), exponential - 1 - x)


def signed_root(x: Real, remainders: Real) -> Real:
    """The root with the sign of x. Near zero, x itself makes good the division by x²."""
    direction, size = jnp.where(is_near_zero(x), x, jnp.sign(x)), jnp.sqrt(remainders)
    return direction * size


@elementary
def softplus(x: Real) -> Real:
    """ln(1 + e^x), to eleven digits."""
    # Past 37 the result is x in every bit, and e^x is on its way to overflow.
    exponential = jnp.exp(jnp.where(x < 37, x, 0.0))
    return jnp.where(x < 37, jnp.where(x < -12, exponential * (1 - 0.5 * exponential), jnp.log(1 + exponential)), x)


def smooth_ramp(x: Real, rounding: Real) -> Real:
    """max(x, 0), rounded so that it is positive everywhere.

    This is (x + √(x² + 4·rounding²))/2.
    """
    ramp = 0.5 * (jnp.where(x < 0, -x, x) + jnp.sqrt(x * x + 4 * rounding * rounding))
    return jnp.where(x < 0, rounding * rounding / ramp, ramp)
