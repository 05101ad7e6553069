"""What equations can say beyond plain JAX: a value's name, a value to share, a function, and an implicit root."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, NamedTuple, cast

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.ad_checkpoint import checkpoint_name

UNKNOWN, RESIDUAL, ROOT, SHARED, CASE = "unknown:", "residual:", "root:", "shared:", "case:"
CLOSER, LIMIT, GUESS, PLAIN = "closer:", "limit:", "guess:", "plain_slope"
SLOPED, SLOPE, TUNED = "sloped:", "marked_slope", "tuned_for_spice"

_MAX_ITERATIONS = 100
_TOLERANCE = 1e-10
_LAST_STEP, _LAST_CORRECTION = 1e-3, 1e-7

Function = Callable[[Array], Array]


class Signature(NamedTuple):
    name: str
    description: str
    parameters: tuple[str, ...]


# By the name that each function has in a jaxpr.
SIGNATURES: dict[str, Signature] = {}


def function(equations: Callable[..., Any], *fixed: Any) -> Callable[..., Any]:
    """`equations` of the scalars that follow the `fixed` arguments.

    It is traced once, and Verilog-A has it as an analog function, with its name, its docstring and its locals.
    """

    def marked(*scalars: Any) -> Any:
        return equations(*fixed, *scalars)

    marked.__name__ = marked.__qualname__ = f"{equations.__module__}.{equations.__qualname__}"
    parameters = tuple(inspect.signature(equations).parameters)[len(fixed) :]
    SIGNATURES[marked.__name__] = Signature(equations.__name__.strip("_"), inspect.getdoc(equations) or "", parameters)
    once = jax.jit(marked)
    # A Python float would be traced apart from an array.
    return lambda *scalars: once(*(lax.convert_element_type(x, jnp.float64) for x in scalars))


def tuned_for_spice(circuit: Callable[..., Any]) -> Callable[..., Any]:
    """Declares that a circuit says itself what SPICE holds on nodes, has no ties, and no power of a negative base.

    The generator then leaves out the guards that it gives to any other equations.
    """

    @wraps(circuit)
    def tuned(*arguments: Any) -> Any:
        with jax.named_scope(TUNED):
            return circuit(*arguments)

    return tuned


def named(value: Any, name: str) -> Array:
    """Gives a value a name that it keeps in the generated code.

    Args:
        value: A number or an array, in any unit.
        name: Its name in the Verilog-A and the subcircuit.

    Returns:
        The same value.

    Examples:
        >>> float(named(2.0, "gain"))
        2.0
    """
    return cast(Array, checkpoint_name(jnp.asarray(value), name))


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
    return named(keeping(named(closer, CLOSER + name), limit), LIMIT + name)


def keeping(mark: Array, value: Any) -> Array:
    """`value`, written so that it seems to read `mark`. The newest JAX drops a name that nothing reads."""
    return lax.select(False, *jnp.broadcast_arrays(mark, jnp.asarray(value, mark.dtype)))


def in_each_case(equations: partial[Any], **cases: Any) -> list[Any]:
    """A `function`, called with each value as its last argument. The names of each call's values end in its case."""
    fixed = list(itertools.takewhile(lambda argument: not isinstance(argument, Array | float), equations.args))
    once, common = function(equations.func, *fixed), equations.args[len(fixed) :]
    return [once(*common, named(value, CASE + name)) for name, value in cases.items()]


def value_and_slope(function: Callable[[Array], Any], x: Any) -> tuple[Any, Any]:
    x = jnp.asarray(x, dtype=float)
    value, slope = jax.jvp(function, (x,), (jnp.ones_like(x),))
    return value, slope


def _with_marked_slope(residual: Function, x: Array) -> tuple[Array, Array]:
    """`value_and_slope`, but an export works the slope out from the value, and so can name each part of it."""

    def marked_slope(x: Array) -> Any:
        return value_and_slope(residual, x)[1]

    return named(residual(x), SLOPED), jax.jit(marked_slope)(x)


def root(name: str, equation: Function, guess: Any, *, bracket: tuple[Any, Any] | None = None) -> Array:
    """The scalar x at which an increasing `equation(x)` is zero, differentiated implicitly.

    Python and Verilog-A refine `guess` by Newton's method, kept inside `bracket`. With no bracket, the guess must be
    good to ten digits already. It may be a function of no arguments, which JAX then never differentiates.

    SPICE gets a node for x, which the simulator solves from x = 0, so the equation must be
    finite and at most linear far from the root. Scale x so that 1e-10 is negligible.
    """

    def solve(equation: Function, x: Array) -> Array:
        x = guess() if callable(guess) else x
        if bracket is not None:
            x = bracketed_newton(equation, x, *bracket, _with_marked_slope)
        x = named(x, UNKNOWN + name)
        residual, slope = _with_marked_slope(equation, x)
        # One Newton step from an estimate with no derivative has the derivative of the exact root.
        newton_step = named(residual, RESIDUAL + name) * lax.stop_gradient(1 / slope)
        return named(x - newton_step, ROOT + name)

    start = lax.convert_element_type(0.0 if callable(guess) else guess, jnp.float64)
    # Jitted, the equation is traced once for all its uses.
    solution: Array = lax.custom_root(
        jax.jit(equation), start, solve, lambda linear, rhs: rhs / linear(jnp.ones_like(rhs))
    )
    return solution


def bracketed_newton(
    equation: Function, guess: Array, low: Any, high: Any, with_slope: Callable[..., Any] = value_and_slope
) -> Array:
    """Close enough to the root between `low` and `high` for one more Newton step to reach it."""

    def unfinished(state: tuple[Array, ...]) -> Array:
        x, last_step, *_, count = state
        return (jnp.abs(last_step) > _TOLERANCE * (1 + jnp.abs(x))) & (count < _MAX_ITERATIONS)

    def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
        """Newton's method, bent by the curvature that the last two points show, and kept inside a bracket."""
        x, last_step, low, high, last_residual, last_slope, count = state
        residual, slope = with_slope(equation, x)
        residual = named(residual, "residual")
        low, high = jnp.where(residual < 0, x, low), jnp.where(residual < 0, high, x)
        newton = -residual / slope
        # That of the cubic with the values and the slopes of both points.
        curvature = (4 * slope + 2 * last_slope - 6 * (residual - last_residual) / last_step) / last_step
        bend = jnp.where(count > 0, 0.5 * newton * curvature / slope, 0.0)
        step = jnp.where(jnp.abs(bend) < 0.5, newton / (1 + bend), newton)
        # Bisecting once the steps stall ends cycles, and slow descents of an exponential.
        stalled = (count >= 8) & (jnp.abs(step) > 0.5 * jnp.abs(last_step))
        trusted = (x + step >= low) & (x + step <= high) & ~stalled
        step = jnp.where(trusted, step, 0.5 * (low + high) - x)
        # Newton's step would leave an error of step·bend, and this one leaves a small part of that.
        converged = trusted & (count > 0) & (jnp.abs(step * bend) < _LAST_CORRECTION) & (jnp.abs(step) < _LAST_STEP)
        x, last_step, last_residual, last_slope = x + step, jnp.where(converged, 0.0, step), residual, slope
        count = count + 1
        return x, last_step, low, high, last_residual, last_slope, count

    low, high, zero = jnp.asarray(low, dtype=float), jnp.asarray(high, dtype=float), jnp.zeros_like(guess)
    start: tuple[Array, ...] = (jnp.clip(guess, low, high), high - low, low, high, zero, zero, zero)
    return lax.while_loop(unfinished, improve, start)[0]
