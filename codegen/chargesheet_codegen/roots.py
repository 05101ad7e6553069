"""The roots of a model's own equations, of which nothing is known beforehand."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from .markers import GUESS, RESIDUAL, ROOT, UNKNOWN, Function, bracketed_newton, named

_MOST_STEPS, _TOLERANCE, _LEAST_SHARE = 300, 1e-10, 1e-6
# The last Newton step is at most this, or there is no root.
_ACCEPTED = 1e-6


def any_root(name: str, residual: Function, guess: Any) -> Array:
    """One unknown, or an array of coupled ones with a residual of its shape. NaN where none is found."""
    start = jnp.asarray(guess, dtype=jnp.float64)

    def checked(x: Array) -> Array:
        if (error := jnp.asarray(residual(x), dtype=jnp.float64)).shape != x.shape:
            raise ValueError(f"the residual of '{name}' has the shape {error.shape}. Give a guess of that shape")
        return error

    def solve(function: Function, first: Array) -> Array:
        found = _damped_newton(function, first) if first.ndim else _searched(function, first)
        named(first, GUESS + name)
        # Only this last step is differentiated in Verilog-A, which gives the implicit derivative.
        x = named(found, UNKNOWN + name)
        step = _solved(lax.stop_gradient(jax.jacfwd(function)(x)), named(function(x), RESIDUAL + name))
        # Verilog-A has no NaN to write, but it has the logarithm of -1.
        return named(x - step + jnp.log(jnp.where(_size(step, x) < _ACCEPTED, 1.0, -1.0)), ROOT + name)

    # Jitted, the residual is traced once for all its uses.
    solution: Array = lax.custom_root(
        jax.jit(checked), start, solve, lambda linear, rhs: _solved(jax.jacfwd(linear)(jnp.zeros_like(rhs)), rhs)
    )
    return solution


def _solved(matrix: Array, right: Array) -> Array:
    """With rows scaled alike, so that pivots are chosen well whatever their units."""
    if not right.ndim:
        return right / matrix
    square = matrix.reshape(right.size, -1)
    scales = jnp.abs(square).max(axis=1)
    return jnp.reshape(jnp.linalg.inv(square / scales[:, None]) @ (right.ravel() / scales), right.shape)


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


def _damped_newton(function: Function, guess: Array) -> Array:
    """No step more than doubles an unknown, and one is halved until the next would be shorter."""

    def newton_at(x: Array) -> tuple[Array, Array, Array]:
        jacobian, error = jax.jacfwd(lambda x: (function(x),) * 2, has_aux=True)(x)
        return jacobian, error, _solved(jacobian, error)

    def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
        x, jacobian, step, share, count = state
        trial = x - share * step / jnp.maximum(1.0, _size(step, x))
        new_jacobian, error, new_step = newton_at(trial)
        taken = (_size(_solved(jacobian, error), x) < _size(step, x)) | (share < _LEAST_SHARE)
        accepted, rejected = (trial, new_jacobian, new_step, jnp.ones(())), (x, jacobian, step, 0.5 * share)
        return *(jnp.where(taken, new, old) for new, old in zip(accepted, rejected, strict=True)), count + 1

    def unfinished(state: tuple[Array, ...]) -> Array:
        return (_size(state[2], state[0]) > _TOLERANCE) & (state[4] < _MOST_STEPS)

    jacobian, _, step = newton_at(guess)
    first: tuple[Array, ...] = (guess, jacobian, step, jnp.ones(()), jnp.zeros(()))
    return lax.while_loop(unfinished, improve, first)[0]
