"""Functions that a simulator lacks, written in those that it has. Values and slopes are good to the last digits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import jax.numpy as jnp
import numpy as np

_ERFC_PIVOT, _ERFC_DEGREE = 3.0, 24
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
_STIRLING_FROM, _BESSEL_ASYMPTOTIC_FROM = 10, 18.0


def _size(x: Any) -> Any:
    """|x|, with a slope of 1 at zero in every simulator."""
    return jnp.where(x < 0, -x, x)


def _series(x: Any, coefficients: Sequence[float]) -> Any:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


@cache
def _erfc_coefficients() -> list[float]:
    """Of (x + pivot)·exp(x²)·erfc(x), which is smooth from 0 to infinity, in t = (x − pivot)/(x + pivot)."""
    from scipy.special import erfcx

    def scaled(t: Any) -> Any:
        x = _ERFC_PIVOT * (1 + t) / (1 - t)
        return (x + _ERFC_PIVOT) * erfcx(x)

    chebyshev = np.polynomial.chebyshev
    return list(map(float, chebyshev.cheb2poly(chebyshev.chebinterpolate(scaled, _ERFC_DEGREE))))


def _tail(size: Any) -> Any:
    share = 1 / (size + _ERFC_PIVOT)
    return jnp.exp(-size * size) * share * _series(1 - 2 * _ERFC_PIVOT * share, _erfc_coefficients())


def _erfc(x: Any) -> Any:
    tail = _tail(_size(x))
    return jnp.where(x < 0, 2 - tail, tail)


def _near_zero(x: Any) -> Any:
    return x * _series(
        x * x, [2 / math.sqrt(math.pi) * (-1) ** n / (math.factorial(n) * (2 * n + 1)) for n in range(12)]
    )


def _erf(x: Any) -> Any:
    tail = _tail(_size(x))
    return jnp.where(x * x < 0.25, _near_zero(x), jnp.where(x < 0, tail - 1, 1 - tail))


def _erf_inv(x: Any) -> Any:
    """Two steps of Halley's method, from a guess that is within 1%."""
    is_small, size = x * x < 0.25, _size(x)
    depth = -jnp.log1p(-jnp.where(is_small, 0.25, x * x))
    middle = 2 / (math.pi * 0.147) - 0.5 * depth
    y = jnp.where(
        is_small,
        0.5 * math.sqrt(math.pi) * size * (1 + math.pi / 12 * x * x),
        jnp.sqrt(jnp.sqrt(middle * middle + depth / 0.147) - middle),
    )
    for _ in range(2):
        newton = (
            jnp.where(is_small, _near_zero(y) - size, 1 - size - _tail(y)) * 0.5 * math.sqrt(math.pi) * jnp.exp(y * y)
        )
        y = y - newton / (1 + y * newton)
    return jnp.where(x < 0, -y, y)


def _lgamma(x: Any) -> Any:
    """Stirling's series, a few steps further up, and reflected below zero."""
    y = jnp.where(x < 0, 1 - x, x)
    far = y + _STIRLING_FROM
    terms = [b / (2 * n * (2 * n - 1)) for n, b in enumerate(_BERNOULLI, start=1)]
    stirling = (far - 0.5) * jnp.log(far) - far + 0.5 * math.log(2 * math.pi) + _series(1 / (far * far), terms) / far
    positive = stirling - jnp.log(math.prod(y + step for step in range(_STIRLING_FROM)))
    return jnp.where(x < 0, jnp.log(math.pi / _size(jnp.sin(math.pi * x))) - positive, positive)


def _digamma(x: Any) -> Any:
    y = jnp.where(x < 0, 1 - x, x)
    far = y + _STIRLING_FROM
    terms = [0.0, *(b / (2 * n) for n, b in enumerate(_BERNOULLI, start=1))]
    positive = (
        jnp.log(far)
        - 0.5 / far
        - _series(1 / (far * far), terms)
        - sum(1 / (y + step) for step in range(_STIRLING_FROM))
    )
    return jnp.where(x < 0, positive - math.pi * jnp.cos(math.pi * x) / jnp.sin(math.pi * x), positive)


def _scaled_bessel(order: int) -> Callable[[Any], Any]:
    near = [0.5**order / (4**n * math.factorial(n) * math.factorial(n + order)) for n in range(36)]
    far = np.cumprod([1.0, *(((2 * n - 1) ** 2 - 4 * order) / (8 * n) for n in range(1, 24))]).tolist()

    def function(x: Any) -> Any:
        size = _size(x)
        # A subcircuit may work out both series, so neither is given what would overflow it.
        small, large = jnp.minimum(size, 2 * _BESSEL_ASYMPTOTIC_FROM), jnp.maximum(size, 0.5 * _BESSEL_ASYMPTOTIC_FROM)
        asymptotic = _series(1 / large, far) / jnp.sqrt(2 * math.pi * large) * (x / large if order else 1.0)
        return jnp.where(
            size < _BESSEL_ASYMPTOTIC_FROM, jnp.exp(-size) * x**order * _series(small * small, near), asymptotic
        )

    return function


def _atan2(y: Any, x: Any) -> Any:
    half_turn = jnp.where(y < 0, -math.pi, math.pi)
    steep = 0.5 * half_turn - jnp.arctan(x / y)
    return jnp.where(x * x < y * y, steep, jnp.where(x == 0, 0.0, jnp.arctan(y / x) + jnp.where(x < 0, half_turn, 0.0)))


def logaddexp(a: Any, b: Any) -> Any:
    """JAX's is made of `max` and `abs`, whose slopes are each wrong where a = b."""
    gap = a - b
    return jnp.where(gap < 0, b, a) + jnp.log1p(jnp.exp(jnp.where(gap < 0, gap, -gap)))


SPECIAL: dict[str, Callable[..., Any]] = {
    "tan": lambda x: jnp.sin(x) / jnp.cos(x),
    "asin": lambda x: 2 * jnp.arctan(x / (1 + jnp.sqrt((1 - x) * (1 + x)))),
    "acos": lambda x: 2 * jnp.arctan(jnp.sqrt((1 - x) / (1 + x))),
    "atan2": _atan2,
    "acosh": lambda x: jnp.log1p(x - 1 + jnp.sqrt((x - 1) * (x + 1))),
    "atanh": lambda x: 0.5 * jnp.log1p(2 * x / (1 - x)),
    "cbrt": lambda x: jnp.where(x < 0, -1.0, 1.0) * _size(x) ** (1 / 3),
    "exp2": lambda x: jnp.exp(math.log(2) * x),
    "erf": _erf,
    "erfc": _erfc,
    "erf_inv": _erf_inv,
    "lgamma": _lgamma,
    "digamma": _digamma,
    "bessel_i0e": _scaled_bessel(0),
    "bessel_i1e": _scaled_bessel(1),
}
