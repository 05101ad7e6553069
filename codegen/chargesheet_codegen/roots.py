"""The roots of equations of which nothing is known beforehand: a model's own, and a circuit's at DC."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .markers import GUESS, RESIDUAL, ROOT, UNKNOWN, Function, bracketed_newton, keeping, named

# The last Newton step is at most this, or there is no root.
_ACCEPTED = 1e-6


class NewtonDamping(NamedTuple):
    """How `damped_newton` steps. `limited` and `norm` take a step and the unknowns that it starts from."""

    limited: Callable[[Array, Array], Array]  # the step, cut so that it no more than doubles an unknown
    norm: Callable[[Array, Array], Array]
    undamped_steps: int = 1  # these are taken whether or not they help; the first has no length
    most_steps: int = 301
    least_share: float = 1e-6  # a step that has been halved to less than this is taken anyway
    tolerance: float = 1e-10


def any_root(name: str, residual: Function, guess: Any) -> Array:
    """One unknown, or an array of coupled ones with a residual of its shape. NaN where none is found."""
    start = jnp.asarray(guess, dtype=jnp.float64)

    def checked(x: Array) -> Array:
        if (residuals := jnp.asarray(residual(x), dtype=jnp.float64)).shape != x.shape:
            raise ValueError(f"the residual of '{name}' has the shape {residuals.shape}. Give a guess of that shape")
        return residuals

    def find(function: Function, first: Array) -> Array:
        found = _coupled(function, first) if first.ndim else _searched(function, first)
        # Only this last step is differentiated in Verilog-A, which gives the implicit derivative.
        x = named(keeping(named(first, GUESS + name), found), UNKNOWN + name)
        step = _solved(lax.stop_gradient(jax.jacfwd(function)(x)), named(function(x), RESIDUAL + name))
        # Verilog-A has no NaN to write, but it has the logarithm of -1.
        return named(x - step + jnp.log(jnp.where(_size(step, x) < _ACCEPTED, 1.0, -1.0)), ROOT + name)

    # Jitted, the residual is traced once for all its uses.
    solution: Array = lax.custom_root(
        jax.jit(checked), start, find, lambda linear, rhs: _solved(jax.jacfwd(linear)(jnp.zeros_like(rhs)), rhs)
    )
    return solution


@jax.jit
def solve(matrix: Array, right: Array) -> Array:
    """A linear system's solution. Rows are scaled alike, so that pivots are chosen well whatever their units."""
    scale = lax.stop_gradient(1 / jnp.max(jnp.abs(matrix), axis=1, initial=0.0))
    solution: Array = jnp.linalg.inv(matrix * scale[:, None]) @ (right.T * scale).T
    return solution


def _solved(matrix: Array, right: Array) -> Array:
    """The same for unknowns of any shape."""
    if not right.ndim:
        return right / matrix
    return jnp.reshape(solve(matrix.reshape(right.size, -1), right.ravel()), right.shape)


def _size(step: Array, x: Array) -> Array:
    return jnp.max(jnp.abs(step) / (1 + jnp.abs(x)))


def _searched(function: Function, x: Array) -> Array:
    """Between two points with opposite signs. A side that leaves the residual's domain comes back halfway."""
    here = function(x)

    def widen(state: tuple[Array, ...]) -> tuple[Array, ...]:
        near, far, other_near, other_far, _, count = state
        value = function(x + far)
        is_defined = (value <= 0) | (value > 0)
        crossed = value * jnp.sign(here) <= 0
        following = jnp.where(is_defined, far, near), jnp.where(is_defined, 4 * far - 3 * near, 0.5 * (near + far))
        kept, turned = (near, far, other_near, other_far), (other_near, other_far, *following)
        return *(jnp.where(crossed, a, b) for a, b in zip(kept, turned, strict=True)), 1.0 * crossed, count + 1

    zero = jnp.zeros_like(x)
    first: tuple[Array, ...] = (zero, zero + 1, zero, zero - 1, zero, zero)
    near, far, *_ = lax.while_loop(lambda state: (state[4] < 0.5) & (state[5] < 100), widen, first)
    rising = jnp.where(here * far > 0, -1.0, 1.0)
    low, high = x + jnp.minimum(near, far), x + jnp.maximum(near, far)
    return jnp.where(here == 0, x, bracketed_newton(lambda x: rising * function(x), x + near, low, high))


def _coupled(function: Function, guess: Array) -> Array:
    def linearised(x: Array) -> tuple[Array, Array]:
        jacobian, residuals = jax.jacfwd(lambda x: (function(x.reshape(guess.shape)).ravel(),) * 2, has_aux=True)(x)
        return residuals, jacobian

    # The whole step is shortened, so that it keeps Newton's direction.
    damping = NewtonDamping(lambda step, x: step / jnp.maximum(1.0, _size(step, x)), _size)
    return damped_newton(linearised, guess.ravel(), damping)[0].reshape(guess.shape)


def damped_newton(
    linearised: Callable[[Array], tuple[Array, Array]], guess: Array, damping: NewtonDamping
) -> tuple[Array, Array]:
    """The last iterate, and the Newton step still to be taken from it. `linearised` gives residuals and Jacobian.

    A step is halved until the next one, by the same Jacobian, would be shorter.
    """

    def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
        x, step, old_jacobian, share, count = state
        trial = x - share * damping.limited(step, x)
        residuals, jacobian = linearised(trial)
        is_better = damping.norm(solve(old_jacobian, residuals), x) < damping.norm(step, x)
        is_taken = is_better | (count < damping.undamped_steps) | (share < damping.least_share)
        accepted: tuple[Array | float, ...] = (trial, solve(jacobian, residuals), jacobian, 1.0)
        rejected = (x, step, old_jacobian, share / 2)
        return *(jnp.where(is_taken, new, old) for new, old in zip(accepted, rejected, strict=True)), count + 1

    def unfinished(state: tuple[Array, ...]) -> Array:
        x, step, *_, count = state
        is_moving = jnp.any(jnp.abs(step) > damping.tolerance * (1 + jnp.abs(x)))
        return (count < 1) | (is_moving & (count < damping.most_steps))

    # The first step has no length and only linearises at the guess, so the equations are traced once.
    first: tuple[Array, ...] = (guess, jnp.zeros_like(guess), jnp.eye(len(guess)), jnp.ones(()), jnp.zeros(()))
    x, step, *_ = lax.while_loop(unfinished, improve, first)
    return x, step
