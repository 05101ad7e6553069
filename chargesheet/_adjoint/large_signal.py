"""The adjoint of an operating point, a DC sweep or a transient, on ngspice's own points.

At point n, ngspice solved R_n = Σ_k (a_k f(x_{n−k}) + b_k q(x_{n−k})) = 0, with k from 0 to 2. At DC only a_0 is not 0.
For a result m(x), one backward sweep solves Σ_n λ_nᵀ ∂R_n/∂x = −∂m/∂x, and then dm/dp = Σ_n λ_nᵀ ∂R_n/∂p.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .dual import Dual, NoAdjointError
from .elements import GROUND, ONE
from .equations import Equations, Gradient, Linearised

# Entries of Jacobians in one block of points, which bounds the memory.
_BLOCK = 2_000_000
# How far a residual may exceed ngspice's own tolerances, which judge a Newton step and not what is left after it.
_MARGIN = 10.0
_STATIC = np.array([[1.0, 0, 0], [0, 0, 0]])


class KirchhoffError(NoAdjointError):
    """Our equations are not those that ngspice solved."""


class Tolerances(NamedTuple):
    """ngspice's options: a fraction, a voltage and a current."""

    reltol: float
    vntol: float
    abstol: float


@dataclass
class Trajectory:
    """`x` has the unknowns by point. A transient has `times`, and `held` has the nodes of .ic.

    Under `uic` the first point is no solution, and only gives the first charges.
    """

    equations: Equations
    x: Any
    tolerances: Tolerances
    times: Dual | None = None
    is_gear: bool = False
    is_uic: bool = False
    held: Mapping[str, Dual] = field(default_factory=dict)

    def add_gradient(self, gradient: Gradient, by_unknown: Mapping[int, Any]) -> None:
        """`by_unknown` has ∂m/∂x for some places of x, by result and point."""
        equations, results = self.equations, len(gradient.by_keys)
        length, carried = max(16, _BLOCK // (len(equations.rows) + 1)), np.zeros((2, results, 2, equations.size))
        for end in range(len(self.x), 0, -length):
            start = max(end - length, 0)
            points = slice(max(start - 2, 0), end)
            found, offset = equations.linearised(self.x[points], points), points.start
            rules = self._rules(found, start, points)
            slopes = np.zeros((results, end - offset, equations.size))
            for place, weights in by_unknown.items():
                slopes[:, :, place] = weights[:, points]
            # The weights on f and on q at each point, as far as later points have given them.
            weights = np.zeros((2, results, end - offset + 2, equations.size))
            weights[:, :, -2:] = carried
            adjoints = np.zeros_like(slopes)
            for n in reversed(range(start - offset, end - offset)):
                own = weights[:, :, n : n + 3]
                adjoints[:, n] = self._step(gradient, found, rules[n], slopes[:, n], own, n, n + offset == 0)
            if self.times and self.times.jacobians:
                # A step that grows by some share makes dq/dt smaller by that share.
                rates = sum(rules[:, 1, k, None] * np.roll(found.charges.net, k, axis=0) for k in range(3))
                gradient.add(-np.sum(adjoints * rates, axis=2), self._stretches, points)
            carried, own = weights[:, :, start - offset :][:, :, :2], weights[:, :, start - offset + 2 :]
            if len(used := np.flatnonzero(own.any(axis=(0, 1, 3)))):
                kept = slice(start + used[0], start + used[-1] + 1)
                on_currents, on_charges = own[:, :, used[0] : used[-1] + 1]
                equations.add_gradient(gradient, self.x[kept], on_currents, on_charges, kept)

    @cached_property
    def _stretches(self) -> Dual:
        """The relative change of the step before each point."""
        assert self.times
        steps = self.times - self.times[np.maximum(np.arange(len(self.times)) - 1, 0)]
        return steps.change / np.where(steps.value > 0, steps.value, 1.0)

    def _step(
        self, gradient: Gradient, found: Linearised, rule: Any, slopes: Any, weights: Any, n: int, is_first: bool
    ) -> Any:
        """This point's λ. It is added to the `weights` of its own f and q, which are last, and of the two before."""
        equations, known = self.equations, weights[:, :, -1]
        if not (slopes.any() or known.any()):
            return 0.0
        jacobians = found.currents.jacobian[n], found.charges.jacobian[n]
        right = slopes + sum(map(equations.transposed_times, jacobians, known))
        entries, held = rule[0, 0] * jacobians[0] + rule[1, 0] * jacobians[1], self._held_places() if is_first else {}
        if is_first and self.is_uic:
            starts, on_charges = equations.elements.starts, equations.padded(known[1])
            equations.add_terms(gradient, starts, self.x[:1], on_charges[:, None])
            for (row, column), term in zip(equations.places_of(starts).T, starts, strict=True):
                right[:, column : column + 1] += on_charges[:, row : row + 1] * term.factor.number
        else:
            free = np.ones(equations.size, bool)
            if held:
                free[list(held)] = False
                entries = np.where(free[equations.rows], entries, equations.rows == equations.columns)
            right = equations.factored(entries).solve_transposed(right)
            weights -= rule[:, None, ::-1, None] * (right * free)[:, None, :]
        for place, value in held.items():
            gradient.add(right[:, place : place + 1], value)
        return 0.0 if is_first else -right

    def _held_places(self) -> dict[int, Dual]:
        return {self.equations.place[name]: value for name, value in self.held.items()}

    def _rules(self, found: Linearised, start: int, points: slice) -> Any:
        """a and b at each point, for the rule of integration that its solution obeys. It raises if there is none."""
        count = len(found.currents.net)
        candidates = [np.broadcast_to(_STATIC, (count, 2, 3))] if self.times is None else self._candidates(points)
        excesses = np.array([self._excess(found, rules, points) for rules in candidates])
        if not points.start:
            excesses[:, 0, list(self._held_places())] = 0.0
            excesses[:, : 2 * self.is_uic] = 0.0
        excesses[:, : start - points.start] = 0.0
        # ngspice takes a backward Euler step after each corner of a source, and does not say where.
        worst = excesses.max(axis=2)
        chosen = (worst[-1] < 0.5 * worst[0]) * (len(candidates) - 1)
        excess = excesses[chosen, np.arange(count)]
        if excess.max() > _MARGIN:
            point, place = np.unravel_index(excess.argmax(), excess.shape)
            when = "" if self.times is None else f" at {self.times.value[points][point]:.4g} s"
            raise KirchhoffError(
                f"Kirchhoff's law fails at {self.equations.names[place]}{when} for ngspice's solution, "
                f"by {excess.max():.3g} times its tolerance"
            )
        return np.array(candidates)[chosen, np.arange(count)]

    def _candidates(self, points: slice) -> list[Any]:
        """The deck's method and backward Euler. The first point is a DC solution, and the next step is Euler's."""
        assert self.times
        steps = np.diff(self.times.value, prepend=[-2.0, -1.0])
        last, earlier = steps[1:][points], steps[:-1][points]
        zero, one = np.zeros_like(last), np.ones_like(last)
        euler = np.array([[one, zero, zero], [1 / last, -1 / last, zero]])
        if self.is_gear:
            both = last + earlier
            own = np.array([euler[0], [1 / last + 1 / both, -both / (last * earlier), last / (earlier * both)]])
        else:
            own = np.array([[one / 2, one / 2, zero], euler[1]])
        if not points.start:
            own[..., :2] = euler[..., :2]
            own[..., 0] = euler[..., 0] = _STATIC
        return [np.moveaxis(rules, -1, 0) for rules in (own, euler)]

    def _excess(self, found: Linearised, rules: Any, points: slice) -> Any:
        """Each residual over what ngspice's tolerances allow, by point and row."""
        reltol, vntol, abstol = self.tolerances
        is_current = np.array([name.endswith("#branch") for name in (*self.equations.names, GROUND, ONE)])
        least = np.where(is_current, abstol, vntol)
        x = np.abs(self.x[points])
        # ngspice keeps the charges of the iteration before the last, so they are only as good as its voltages.
        slacks = least + reltol**2 * x, (least + reltol * x) * 2 / _MARGIN
        residual, allowed = 0.0, np.where(is_current[:-2], vntol, abstol)
        for side, (flows, slack) in enumerate(zip(found, slacks, strict=True)):
            size = self.equations.times(np.abs(flows.jacobian), slack) + (1 - side) * reltol * flows.gross
            for back in range(3):
                factor = rules[:, side, back, None]
                residual += factor * np.roll(flows.net, back, axis=0)
                allowed = allowed + np.abs(factor) * np.roll(size, back, axis=0)
        return np.abs(residual) / allowed
