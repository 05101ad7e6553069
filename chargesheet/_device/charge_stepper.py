"""A time step for diffrax that integrates charges, as circuit simulators do.

diffrax's own stiff solvers need dz/dt, which here takes second derivatives of the model to
compile, and they stall when a lifetime is a trillionth of the sweep.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_codegen.roots import solve

# Hairer and Wanner's L-stable SDIRK method of order 4, with its embedded one of order 3.
_DIAGONAL = 1 / 4
_BELOW = np.array(
    [
        [0, 0, 0, 0, 0],
        [1 / 2, 0, 0, 0, 0],
        [17 / 50, -1 / 25, 0, 0, 0],
        [371 / 1360, -137 / 2720, 15 / 544, 0, 0],
        [25 / 24, -49 / 48, 125 / 16, -85 / 12, 0],
    ]
)
_WEIGHTS = _BELOW[-1] + np.array([0, 0, 0, 0, _DIAGONAL])
_ERROR_WEIGHTS = _WEIGHTS - np.array([59 / 48, -17 / 96, 225 / 32, -85 / 12, 0])

_NEWTON_STEPS = 10
_NEWTON_TOLERANCE = 1e-7


class State(NamedTuple):
    nodes: Any
    charges: Any  # on those nodes
    conducted: Any


class ChargeStepper(diffrax.AbstractAdaptiveSolver):  # type: ignore[type-arg]
    """Solves d(charges)/dt + currents = 0, and integrates the pins' currents on the side.

    `flows(start, t, nodes, args)` gives the pins' currents, then the nodes' currents and charges.
    `start` is where the step began, which tells it the smooth stretch that t belongs to.
    """

    flows: Callable[..., Any]

    term_structure: ClassVar[Any] = diffrax.AbstractTerm
    interpolation_cls: ClassVar[Any] = diffrax.LocalLinearInterpolation

    def order(self, terms: Any) -> int:
        return 4

    def init(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any) -> None:
        return None

    def func(self, terms: Any, t0: Any, y0: Any, args: Any) -> Any:
        return terms.vf(t0, y0, args)

    def step(self, terms: Any, t0: Any, t1: Any, y0: Any, args: Any, solver_state: Any, made_jump: Any) -> Any:
        length = t1 - t0

        def stage(carry: Any, index: Any) -> Any:
            guess, increments = carry
            below = jnp.asarray(_BELOW)[index]
            time, known = t0 + length * (below.sum() + _DIAGONAL), y0.charges + below @ increments

            def residual(nodes: Any, inputs: Any) -> tuple[Any, Any]:
                t0, time, length, known, args = inputs
                side, currents, charges = self.flows(t0, time, nodes, args)
                return charges + _DIAGONAL * length * currents - known, (side, charges)

            inputs = (t0, time, length, known, args)
            nodes, jacobian, converged = _newton(residual, *jax.lax.stop_gradient((guess, inputs)))
            # Only this last correction is differentiated, which gives the implicit derivative.
            nodes = nodes - solve(jacobian, residual(nodes, inputs)[0])
            side_current, charges = residual(nodes, inputs)[1]
            increments = increments.at[index].set((charges - known) / _DIAGONAL)
            return (nodes, increments), (side_current, jacobian, converged)

        start = (y0.nodes, jnp.zeros((len(_WEIGHTS), *y0.charges.shape)))
        (nodes, increments), (side, jacobians, converged) = jax.lax.scan(stage, start, jnp.arange(len(_WEIGHTS)))
        y1 = State(nodes, y0.charges + _WEIGHTS @ increments, y0.conducted + length * (_WEIGHTS @ side))
        # Through the Jacobian, an error in charge becomes one in voltage, and a stiff one fades.
        errors = State(solve(jacobians[-1], _ERROR_WEIGHTS @ increments), 0 * nodes, length * (_ERROR_WEIGHTS @ side))
        errors = errors._replace(conducted=jnp.where(converged.all(), errors.conducted, jnp.inf))
        return y1, errors, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful


def _newton(residual: Callable[..., Any], guess: Any, inputs: Any) -> tuple[Any, Any, Any]:
    """The root, the Jacobian there, and whether it was found. If not, both are harmless."""

    def improve(state: Any) -> Any:
        nodes, _, _, count = state
        error, linear = jax.linearize(lambda nodes: residual(nodes, inputs)[0], nodes)
        jacobian = jax.vmap(linear, out_axes=1)(identity)
        step = solve(jacobian, error)
        return nodes - step, jacobian, jnp.all(jnp.abs(step) < _NEWTON_TOLERANCE * (1 + jnp.abs(nodes))), count + 1

    identity = jnp.eye(len(guess))
    start = (guess, identity, jnp.array(False), 0)
    nodes, jacobian, converged, _ = jax.lax.while_loop(lambda s: ~s[2] & (s[3] < _NEWTON_STEPS), improve, start)
    return jnp.where(converged, nodes, guess), jnp.where(converged, jacobian, identity), converged
