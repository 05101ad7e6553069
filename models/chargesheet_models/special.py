"""Special functions that are accurate, and have finite derivatives, for every argument."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope, with_plain_slope

# Inside this range the series is exact to rounding; outside it, cancellation costs two digits at most.
_SERIES_RANGE = 0.2
_SERIES = tuple(1 / math.factorial(order + 2) for order in range(10))


def elementary(function: Callable[..., Any]) -> Callable[..., Any]:
    """Makes `function(x, *constants)` one step for autodiff, like `exp`.

    Its slope, itself by autodiff, is then worked out once instead of once for each direction.
    That keeps Hessians small enough to compile in seconds.
    """

    @cache
    def slope() -> Callable[..., Any]:
        return elementary(lambda x, *constants: value_and_slope(lambda x: function(x, *constants), x)[1])

    stepped = jax.custom_jvp(with_plain_slope(jax.jit(function)))
    stepped.defjvp(lambda primals, tangents: (stepped(*primals), slope()(*primals) * tangents[0]))
    # A plain function, unlike `stepped`, is pickled by its name.
    return wraps(function)(lambda *arguments: stepped(*arguments))


def _limited_exp(x: Any, limit: Any) -> Any:
    inside = x < limit
    return jnp.where(inside, jnp.exp(jnp.where(inside, x, 0.0)), jnp.exp(limit) * (1 + 0.5 * (x - limit)) ** 2)


@elementary
def limited_exp(x: Any, limit: Any) -> Any:
    """e^x, continued past `limit` so that its root is linear: a simulator's Newton steps overshoot."""
    return _limited_exp(x, limit)


@elementary
def limited_half_exp(x: Any, limit: Any) -> Any:
    """The root of `limited_exp`, which does not underflow to the root of zero."""
    inside = x < limit
    return jnp.where(inside, jnp.exp(0.5 * jnp.where(inside, x, 0.0)), jnp.exp(0.5 * limit) * (1 + 0.5 * (x - limit)))


def is_near_zero(x: Any) -> Any:
    return jnp.abs(x) < _SERIES_RANGE


@elementary
def exp_remainder(x: Any, limit: Any) -> Any:
    """e^x − 1 − x, with `limited_exp`. Near zero it is over x², which `signed_root` makes good."""
    near, series = is_near_zero(x), 0.0
    for coefficient in reversed(_SERIES):
        series = series * x + coefficient
    return jnp.where(near, series, _limited_exp(x, limit) - 1 - x)


def signed_root(x: Any, remainders: Any) -> Any:
    """sign(x) times the root of a sum of remainders, which is smooth through zero."""
    return jnp.where(is_near_zero(x), x, jnp.sign(x)) * jnp.sqrt(remainders)


@elementary
def softplus(x: Any) -> Any:
    """ln(1 + e^x), to eleven digits."""
    # Past 37 the two agree in every bit, and e^x is on its way to overflow.
    rising = jnp.exp(jnp.where(x < 37, x, 0.0))
    return jnp.where(x < 37, jnp.where(x < -12, rising * (1 - 0.5 * rising), jnp.log(1 + rising)), x)


def smooth_ramp(x: Any, rounding: Any) -> Any:
    """max(x, 0), with the corner lifted to `rounding`. It is positive everywhere."""
    half = 0.5 * (jnp.where(x < 0, -x, x) + jnp.sqrt(x * x + 4 * rounding * rounding))
    return jnp.where(x < 0, rounding * rounding / half, half)
