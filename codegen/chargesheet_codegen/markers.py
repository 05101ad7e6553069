"""What equations can say beyond plain JAX: a value's name, a value to share, and an implicit root."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.ad_checkpoint import checkpoint_name

UNKNOWN, RESIDUAL, ROOT, SHARED, CASE = "unknown:", "residual:", "root:", "shared:", "case:"
CLOSER, LIMIT, GUESS, PLAIN = "closer:", "limit:", "guess:", "plain_slope"

_MAX_ITERATIONS = 100
_TOLERANCE = 1e-10
# What is left after a Newton step is about its square, and after a Halley step a small part of its cube.
_LAST_NEWTON_STEP = 1e-5
_LAST_HALLEY_STEP = 1e-3

Function = Callable[[Array], Array]


def named(value: Any, name: str) -> Array:
    """`value`, under a name that it keeps in the generated code."""
    result: Array = checkpoint_name(jnp.asarray(value), name)
    return result


def shared(value: Any, name: str) -> Array:
    """A named value that SPICE computes once, on a node, instead of in each place that uses it.

    That node starts at 0 and overshoots, so what uses it must be finite for any value.
    """
    return named(value, SHARED + name)


def with_plain_slope(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a `custom_jvp` whose rule is just the function's own derivative, which exports then need not spell out."""

    def plain_slope(*arguments: Any) -> Any:
        return function(*arguments)

    return plain_slope


def limit_near(limit: Any, closer: Any, name: str) -> Array:
    """`limit`, which no solution reaches. Nor does any reach `closer`, which SPICE takes so as to overshoot less."""
    named(closer, CLOSER + name)
    return named(limit, LIMIT + name)


def in_each_case(function: Callable[[Array], Any], **cases: Any) -> list[Any]:
    """`function` of each value, traced only once. The names that it gives end in their case's name."""
    once, results = jax.jit(function), []
    for name, value in cases.items():
        results.append(once(named(lax.convert_element_type(value, jnp.float64), CASE + name)))
        named(value, CASE)
    return results


def value_and_slope(function: Callable[[Array], Any], x: Any) -> tuple[Any, Any]:
    x = jnp.asarray(x, dtype=float)
    value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
    return value, slope


def root(
    name: str,
    residual: Function,
    guess: Any,
    *,
    halley_steps: int = 0,
    bracket: tuple[Any, Any] | None = None,
) -> Array:
    """The scalar x at which an increasing `residual(x)` is zero, differentiated implicitly.

    Python and Verilog-A refine `guess`: with up to so many Halley steps where it is known to
    be close, or by Newton's method kept inside `bracket`.
    SPICE gets a node for x, which the simulator solves from x = 0, so the residual must be finite
    and at most linear far from the root. Scale x so that 1e-10 is negligible.
    """

    def solve(function: Function, x: Array) -> Array:
        step: Any = 1.0
        for _ in range(halley_steps):
            step = jnp.where(jnp.abs(step) < _LAST_HALLEY_STEP, 0.0, _halley_step(function, x))
            x = x - step
        if bracket is not None:
            x = bracketed_newton(function, x, *bracket)
        # Only this last step is differentiated in Verilog-A, which gives the implicit derivative.
        x = named(x, UNKNOWN + name)
        error, slope = value_and_slope(function, x)
        return named(x - named(error, RESIDUAL + name) * lax.stop_gradient(1 / slope), ROOT + name)

    start = lax.convert_element_type(guess, jnp.float64)
    # Jitted, the residual is traced once for all its uses.
    solution: Array = lax.custom_root(
        jax.jit(residual), start, solve, lambda linear, rhs: rhs / linear(jnp.ones_like(rhs))
    )
    return solution


def _halley_step(function: Function, x: Array) -> Array:
    (error, slope), (_, curvature) = value_and_slope(lambda x: value_and_slope(function, x), x)
    step: Array = error * slope / (slope * slope - 0.5 * error * curvature)
    return step


def bracketed_newton(function: Function, guess: Array, low: Any, high: Any) -> Array:
    def unfinished(state: tuple[Array, ...]) -> Array:
        x, _, _, last_step, count = state
        return (last_step > _TOLERANCE * (1 + jnp.abs(x))) & (count < _MAX_ITERATIONS)

    def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
        x, low, high, last_step, count = state
        error, slope = value_and_slope(function, x)
        low, high = jnp.where(error < 0, x, low), jnp.where(error < 0, high, x)
        newton = x - error / slope
        # Bisecting once Newton stalls ends cycles, and slow descents of an exponential.
        stalled = (count >= 8) & (jnp.abs(newton - x) > 0.5 * last_step)
        trusted = (newton >= low) & (newton <= high) & ~stalled
        new = jnp.where(trusted, newton, 0.5 * (low + high))
        step = jnp.abs(new - x)
        # Two steps show how fast they shrink, which spares the one that would only confirm the root.
        converged = trusted & (count > 0) & (step < _LAST_NEWTON_STEP) & (step**3 < _TOLERANCE * last_step**2)
        return new, low, high, jnp.where(converged, 0.0, step), count + 1

    low, high = jnp.asarray(low, dtype=float), jnp.asarray(high, dtype=float)
    start: tuple[Array, ...] = (jnp.clip(guess, low, high), low, high, high - low, jnp.zeros_like(guess))
    return lax.while_loop(unfinished, improve, start)[0]
