"""Finds the process and the sizes that meet given targets, on exact Jacobians.

Targets that are all equalities take least squares. Inequalities and an objective take SciPy's SLSQP.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares, minimize, nnls

from .._base.errors import InputError
from .._base.progress import say, task
from .._device.device import spec_of, table_of
from .design_space import Space
from .sensitivity import derivatives, finite

_MET = 1e-6
_RESTARTS, _MOST_SIMULATED_STEPS, _MOST_STEPS = 12, 40, 200
# What a failed run counts as, so that the search steps back from it.
_FAILED = 1e3
# The search aims inside each inequality by this share of its precision, and further in if the result then misses it.
_MARGINS = (0.1, 1.0, 5.0)


class Closest(NamedTuple):
    """`results` and `holds` are by check. `prices` has those that limit the objective, by their place.

    A price is how many percent the objective would gain if that target were eased by 1%.
    """

    place: Any
    results: Any
    holds: list[bool]
    at_bound: list[str]
    prices: dict[int, float]


class _StalledError(Exception):
    pass


class _Search:
    """A residual is relative to its target, and is positive where an inequality holds."""

    def __init__(self, space: Space) -> None:
        self.space, self.count, self.steps = space, len(space.checks), 0
        targets = [target for target, _ in space.checks]
        self.is_equality = np.array([target.relation == "=" for target in targets], bool)
        self.precision = np.array([max(_MET, target.quantity.precision) for target in targets])
        self._results: dict[bytes, Any] = {}
        self._jacobians: dict[bytes, Any] = {}
        self.wanted = np.array([*(target.value for target in targets), *[0.0] * bool(space.objective)])
        first = self._first_results()
        # A target of zero, or a voltage near it, has no size of its own to be judged against.
        is_loose = [t.quantity.unit == "V" and t.relation == "=" for t in targets] + [False] * bool(space.objective)
        size = np.maximum(np.abs(self.wanted), 0.1 * np.array(is_loose))
        self.size = np.where(size > 0, size, np.where(first != 0, np.abs(first), 1.0))
        self.signs = np.array([-1.0 if t.relation == "<=" else 1.0 for t in targets] + [1.0] * bool(space.objective))
        # Far from its target a result counts by its logarithm, as a product of sizes is then a straight line.
        self.knee = 0.1 * self.size + np.abs(self.size - np.abs(self.wanted))
        if space.objective:
            self.signs[-1], self.knee[-1] = space.objective.sign, 0.01 * self.size[-1]
        self.gain = self.signs * np.hypot(self.knee, self.wanted) / self.size
        self.gain[self.count :] = self.signs[self.count :]

    def _first_results(self) -> Any:
        space, found = self.space, self.results(self.space.start)
        device, circuits = space.moved(space.start)
        if np.isnan(found).all() and not table_of(device).admits(spec_of(device).values):
            return np.ones_like(found)
        quantities = [target.quantity for target, _ in space.checks]
        quantities += [space.objective.quantity] if space.objective and space.objective.quantity else []
        finite(derivatives(device, [quantity.through(circuits) for quantity in quantities]), quantities)
        finite(found[: len(quantities)], quantities)
        return found

    def results(self, place: Any) -> Any:
        if place.tobytes() not in self._results:
            self._results[place.tobytes()] = self.space.results(np.clip(place, *self.space.ends))
        return self._results[place.tobytes()]

    def residuals(self, place: Any) -> Any:
        """The objective, to be made small, comes last."""
        found = self.gain * (np.arcsinh(self.results(place) / self.knee) - np.arcsinh(self.wanted / self.knee))
        if np.isfinite(found).all():
            return found
        return np.where(np.arange(len(found)) < self.count, -_FAILED, _FAILED)

    def jacobian(self, place: Any) -> Any:
        if place.tobytes() not in self._jacobians:
            if not np.isfinite(results := self.results(place)).all():
                return np.zeros((len(results), len(place)))
            by_result = self.gain / np.hypot(self.knee, results)
            found = self.space.jacobian(np.clip(place, *self.space.ends)) * by_result[:, None]
            if np.isnan(found).any() and self.space.is_simulated:
                path = self.space.paths[np.isnan(found).any(axis=0).argmax()]
                raise InputError(f"--vary {path}: the results have no derivative by it. Give it a value with --set.")
            self._jacobians[place.tobytes()] = np.nan_to_num(found)
            self._report(place)
        return self._jacobians[place.tobytes()]

    def misses(self, place: Any, margin: float = 0.0) -> Any:
        residuals = self.residuals(place)[: self.count]
        return np.where(self.is_equality, residuals, np.minimum(residuals - margin * self.precision, 0.0))

    def holds(self, place: Any) -> Any:
        return np.abs(self.misses(place)) <= self.precision * self.is_equality

    def cost(self, place: Any) -> float:
        """With no objective, it is the change from the start."""
        return float(self.residuals(place)[-1] if self.space.objective else np.sum((place - self.space.start) ** 2) / 2)

    def best(self) -> Any:
        """Of all the places that were tried."""

        def rank(place: Any) -> tuple[bool, float]:
            if self.holds(place).all():
                # One that only just meets a target might miss it in another simulator.
                shortfall = float(np.abs(self.misses(place, _MARGINS[0])).sum())
                return False, self.cost(place) + 10 * shortfall if self.is_constrained else shortfall
            return True, float(np.sum(self.misses(place) ** 2))

        return min(map(np.frombuffer, self._results), key=rank)

    @property
    def is_constrained(self) -> bool:
        return bool(self.space.objective) or not self.is_equality.all()

    def approach(self, guess: Any) -> None:
        """Least squares of what is missed."""
        is_simulated, margin = self.space.is_simulated, 2 * _MARGINS[-1]

        def misses(place: Any) -> Any:
            found = self.misses(place, margin)
            is_close = (np.abs(self.misses(place)) <= 0.1 * self.precision * self.is_equality).all()
            return 0 * found if is_close and is_simulated else found

        def jacobian(place: Any) -> Any:
            return self.jacobian(place)[: self.count] * (self.is_equality | (self.misses(place, margin) < 0))[:, None]

        # From 0 to 1 between the bounds, so that the first step may be of any length.
        low, span = self.space.ends[0], self.space.ends[1] - self.space.ends[0]
        tolerance = 1e-6 if is_simulated else 1e-14
        least_squares(
            lambda share: misses(low + span * share),
            np.clip((guess - low) / span, 0, 1),
            lambda share: jacobian(low + span * share) * span,
            bounds=(0, 1),
            xtol=tolerance,
            ftol=100 * tolerance,
            gtol=1e-14,
            max_nfev=_MOST_SIMULATED_STEPS if is_simulated else None,
        )

    def optimise(self, guess: Any, margin: float) -> Any:
        def constraint(kind: str, rows: Any) -> dict[str, Any]:
            inside = margin * self.precision[rows] * (kind == "ineq")
            return {
                "type": kind,
                "fun": lambda place: self.residuals(place)[rows] - inside,
                "jac": lambda place: self.jacobian(place)[rows],
            }

        def slope(place: Any) -> Any:
            return self.jacobian(place)[-1].copy() if self.space.objective else place - self.space.start

        kinds = {"eq": np.flatnonzero(self.is_equality), "ineq": np.flatnonzero(~self.is_equality)}
        is_simulated, last = self.space.is_simulated, [guess]
        with contextlib.suppress(_StalledError):
            minimize(
                lambda place: self.cost(place) + _FAILED * np.isnan(self.results(place)).any(),
                guess,
                jac=slope,
                method="SLSQP",
                bounds=list(zip(*self.space.ends, strict=True)),
                constraints=[constraint(kind, rows) for kind, rows in kinds.items() if len(rows)],
                options={
                    "maxiter": _MOST_SIMULATED_STEPS if is_simulated else _MOST_STEPS,
                    "ftol": 1e-5 if is_simulated else 1e-10,
                },
                callback=self._watch(last),
            )
        return last[-1]

    def _watch(self, places: list[Any]) -> Callable[[Any], None]:
        """A simulator's noise would keep the search going in steps that change nothing."""

        def watch(place: Any) -> None:
            places.append(place.copy())
            if self.space.is_simulated and len(places) > 3 and np.ptp(places[-3:], axis=0).max() < 1e-4:
                raise _StalledError

        return watch

    def _report(self, place: Any) -> None:
        if self.space.is_simulated:
            self.steps += 1
            objective, holds = self.space.objective, self.holds(place)
            parts = [f"{objective.name} = {self.results(place)[-1]:.5g}"] if objective else []
            if self.count:
                parts += [
                    "every target is met"
                    if holds.all()
                    else f"the worst miss is {np.abs(self.misses(place)).max():.2%}"
                ]
            say(f"Step {self.steps}: {', and '.join(parts)}.")

    def prices(self, place: Any) -> dict[int, float]:
        """From the Lagrange multipliers of the inequalities that the design is up against."""
        is_tight = self.is_equality | (self.residuals(place)[: self.count] <= 2 * _MARGINS[-1] * self.precision)
        if not self.is_constrained or not is_tight.any():
            return {}
        jacobian, rows = self.jacobian(place), np.flatnonzero(is_tight)
        walls = np.eye(len(place)) * (_is_near(place, self.space.ends[0]) * 1.0 - _is_near(place, self.space.ends[1]))
        normals = np.vstack([jacobian[rows], -jacobian[: self.count][self.is_equality], walls])
        multipliers = nnls(normals.T, jacobian[-1] if self.space.objective else place - self.space.start)[0]
        relative = np.hypot(self.knee[-1], value := self.results(place)[-1]) / (abs(value) or np.inf)
        pairs = zip(rows.tolist(), multipliers.tolist(), strict=False)
        return {row: price * relative for row, price in pairs if price > 1e-6 and not self.is_equality[row]}


def search(space: Space) -> Closest:
    """It starts from the given values, so among many solutions it finds one nearby."""
    found = _Search(space)
    guesses = np.random.default_rng(0).uniform(*space.ends, (0 if space.is_simulated else _RESTARTS, len(space.paths)))
    with task("searching", 1 + len(guesses)) as progress:
        place = found.optimise(space.start, _MARGINS[0]) if found.is_constrained else space.start
        is_lost = (
            not found.is_constrained or np.abs(found.misses(place) / found.precision).max(initial=0) > _MARGINS[-1]
        )
        for guess in (found.best(), *guesses) if is_lost else ():
            if found.is_constrained and found.holds(found.best()).all():
                break
            found.approach(guess)
            if found.holds(found.best()).all():
                break
            progress.advance()
        if found.is_constrained and (not is_lost or found.holds(found.best()).all()):
            place = found.optimise(found.best(), _MARGINS[0]) if is_lost else place
            for margin in _MARGINS[1:]:
                place = place if found.holds(place).all() else found.optimise(place, margin)
    place = np.clip(found.best(), *space.ends)
    if np.isnan(results := found.results(place)).any():
        raise InputError("--vary: no process within these bounds is in the model's range. Widen them.")
    holds, is_at_bound = found.holds(place), _is_near(place, space.ends[0]) | _is_near(place, space.ends[1])
    at_bound = [path for path, is_there in zip(space.paths, is_at_bound, strict=True) if is_there]
    return Closest(place, results, holds.tolist(), at_bound, found.prices(place) if holds.all() else {})


def _is_near(place: Any, end: Any) -> Any:
    return np.abs(place - end) < 1e-5
