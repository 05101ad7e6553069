"""Finds the recipe that the data follow, and the effects that they support."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.table import Number

from .._base.errors import InputError
from .._base.progress import Task
from .._device.device import Device, spec_of, table_of, with_values
from .least_squares import Free, Solved, is_settled, solve
from .problem import Error, Problem, without_floors
from .recipe import Constraints, Effect, FitRecipe
from .series import DRIFT, FLOOR

_SEARCHED_POINTS = 400
# Each parameter must cut χ² by the first, and what the noise does not explain by the second share.
SIGNIFICANT, _LEAST_GAIN = 12.0, 0.03
# In units of the usual error. Under this, a fit can be used without a doubtful effect.
_USABLE = 2 / 3
_ROUGH, _WITH_PRIORS, _FINE = 1e-3, 1e-4, 1e-8


class CandidateFit(NamedTuple):
    effects: frozenset[Effect]
    solved: Solved
    error: Error


class Search:
    """The trials of one recipe. Each set of effects keeps the best fit found for it."""

    def __init__(self, recipe: FitRecipe, constraints: Constraints, progress: Task) -> None:
        self.recipe, self.progress, self.fixed = recipe, progress, constraints.fixed
        self.whole, self.bounds = Problem(recipe.series), {**recipe.bounds, **constraints.bounds}
        self.problem, known = (
            self.whole if recipe.priors else self.whole.thinned(_SEARCHED_POINTS),
            spec_of(recipe.device).values,
        )
        spoken_of = [e for e in recipe.effects if e.key in constraints.fixed or (e.key in known and not e.frees)]
        self.effects = [e for e in recipe.effects if e not in spoken_of and not e.starts.keys() & constraints.freed]
        self.effects += [] if recipe.priors else _floors(self.whole)
        asked = [effect for effect in recipe.effects if effect.starts.keys() & constraints.freed]
        added = {path: value for effect in asked for path, value in (*effect.words.items(), *effect.starts.items())}
        self.values = {path: value for path, value in added.items() if path not in constraints.fixed} | dict(known)
        self.values |= recipe.bench_values
        for path in sorted(constraints.freed - self.values.keys()):
            raise InputError(f"--free {path}: has no value to start from. Give one with --set {path}=VALUE.")
        freed = {*constraints.freed, *(path for effect in asked for path in effect.starts if path not in known)}
        self.basic_parameters = sorted({*recipe.basic_parameters, *recipe.bench_values, *freed} - constraints.fixed)
        self.main_results = {
            name: remedy for name, remedy in recipe.main_results.items() if name not in constraints.bounds
        }
        self.trials: dict[frozenset[Effect], CandidateFit] = {}
        self._tried: set[tuple[frozenset[Effect], frozenset[Effect]]] = set()
        for start in ({}, *recipe.others):
            if not self.trials or not self.is_exact(self.simplest):
                self._solve(frozenset(), self.values | self._unheld(start))

    @property
    def simplest(self) -> CandidateFit:
        return self.trials[frozenset()]

    def is_exact(self, trial: CandidateFit) -> bool:
        return trial.error.rms <= self.problem.negligible

    def is_explained(self, trial: CandidateFit) -> bool:
        """Whether what is left is noise, or as small as the model's own error."""
        return trial.error.misfit <= max(self.problem.negligible, 0.5 * trial.error.rms)

    def score(self, trial: CandidateFit) -> float:
        """The error, with a price on each parameter."""
        (rms, _), floor = trial.error, self.problem.negligible
        noise = min(other.error.noise for other in self.trials.values())
        count = sum(max(len(effect.starts), 1) - 0.3 * effect.is_parasitic for effect in trial.effects)
        price = SIGNIFICANT * noise**2 / len(self.problem.groups) + 2 * _LEAST_GAIN * max(rms**2 - noise**2, floor**2)
        # Where nothing explains the curve, effects hide each other's errors, and must not cost a main parameter.
        is_sound = self.is_explained(trial) or all(
            is_settled(trial.solved, p) for p in self.main_results if p in trial.solved.free
        )
        return math.sqrt(max(rms, floor) ** 2 + count * price) * (1 if is_sound else 1.5)

    def best(self, allowed: Iterable[Effect] | None = None) -> CandidateFit:
        among = set(self.effects if allowed is None else allowed)
        return min((trial for trial in self.trials.values() if trial.effects <= among), key=self.score)

    def with_parasitics(self) -> CandidateFit:
        for effect in self.effects:
            if effect.is_parasitic and not self.is_exact(self.simplest):
                self._step(self.simplest, frozenset([effect]))
        return self.best()

    def chosen(self) -> CandidateFit:
        """Effects go in and out one at a time while that pays: from none, and then from all."""
        if self.is_exact(self.simplest):
            return self.simplest
        plain = [effect for effect in self.effects if not effect.is_doubtful]
        # One effect can pass for another, so each is first tried alone.
        alone = sorted(plain, key=lambda effect: self.score(self._step(self.simplest, frozenset([effect]))))
        found = self._climb(self.best(plain), alone)
        self._swap(found, plain)
        # An effect may only pay once another is there.
        if not self.is_explained(found):
            every = self._step(found, frozenset(plain))
            if every.error.rms < (1 - 2 * _LEAST_GAIN) * found.error.rms:
                self._climb(every, alone[::-1])
        without = self.best(plain)
        for effect in (effect for effect in self.effects if effect.is_doubtful):
            for start in (without, self.simplest):
                self._step(start, start.effects | {effect})
        found = self.best()
        if found is not without and (
            self.is_explained(found) or without.error.rms > min(_USABLE, 1.5 * found.error.rms)
        ):
            found = self._climb(found, [*plain, *(found.effects - {*plain})])
        is_needed = self.is_explained(found) or without.error.rms > min(_USABLE, 2 * found.error.rms)
        return found if is_needed else without

    def finished(self, trial: CandidateFit) -> Solved:
        """On every reading, and with no idle effect left in the device."""
        device, free = trial.solved.device, dict(trial.solved.free)
        tolerance = _WITH_PRIORS if self.recipe.priors else _FINE if self.problem is self.whole else 1e-5
        solved = solve(device, self.whole, dict(free), self._movable(device), tolerance, self.recipe.prior_weight)
        for path in sorted({*self.recipe.assumed} - self.fixed - free.keys()):
            free[path] = dataclasses.replace(self._free(device, path), prior=(self.values[path], 1.0))
        if len(free) > len(solved.values):
            solved = solve(solved.device, self.whole, free, self._movable(device), None)
        wanted = {*self.values, *(path for effect in trial.effects for path in (*effect.words, *effect.starts))}
        wanted.difference_update(self.recipe.idle)
        values = {path: value for path, value in spec_of(solved.device).values.items() if path in wanted}
        return solved.of(without_floors(with_values(device, values)).replace({}))

    def _climb(self, trial: CandidateFit, effects: Sequence[Effect]) -> CandidateFit:
        """Goes round the effects, and takes each move that pays, until none does."""
        unmoved = 0
        for effect in itertools.cycle(effects):
            if unmoved == len(effects):
                break
            if effect in trial.effects or not self.is_exact(trial):
                moved = self._step(trial, trial.effects ^ {effect})
                if self.score(moved) < self.score(trial):
                    trial, unmoved = moved, 0
            unmoved += 1
        return trial

    def _swap(self, trial: CandidateFit, effects: Sequence[Effect]) -> None:
        """Where a new effect would take over most of an old one's work, it is tried in that one's place."""
        for new in (effect for effect in effects if effect not in trial.effects):
            both = self.trials.get(trial.effects | {new})
            for old in (effect for effect in effects if both and effect in trial.effects):
                paths = [path for path in old.starts if path in trial.solved.free]
                if both and any(both.solved.sigmas[path] > 3 * trial.solved.sigmas[path] for path in paths):
                    self._step(both, both.effects - {old})

    def _step(self, start: CandidateFit, effects: frozenset[Effect]) -> CandidateFit:
        known = self.trials.get(effects)
        # A fit that is worse than one with fewer effects has missed its minimum.
        is_missed = known and start.effects < effects and known.error.rms > start.error.rms
        if (known and not is_missed) or (start.effects, effects) in self._tried:
            return self.trials[effects]
        self._tried.add((start.effects, effects))
        now, values = spec_of(start.solved.device).values, dict(self.values)
        for effect in self.effects:
            if effect.idle is not None and not effect.frees:
                values |= {**effect.words, **self._unheld(effect.starts), **effect.idle}
        for effect in (effect for effect in self.effects if effect in effects):
            values |= {**effect.words, **self._unheld(effect.starts)}
        kept = {*self.basic_parameters, *(path for effect in effects & start.effects for path in effect.starts)}
        values |= {path: now[path] for path in kept - self.fixed}
        others = [other for effect in effects for other in effect.others] if len(effects) == 1 else []
        for other in ({}, *others):
            trial = self._solve(effects, values | self._unheld(other))
            if self.is_explained(trial):
                break
        return trial

    def _solve(self, effects: frozenset[Effect], values: dict[str, Any]) -> CandidateFit:
        device = with_values(self.recipe.device, values)
        paths = [
            *self.basic_parameters,
            *(path for e in self.effects if e in effects for path in self._unheld(e.starts)),
        ]
        free = {path: self._free(device, path) for path in paths}
        solved = solve(device, self.problem, free, self._movable(device), _ROUGH, self.recipe.prior_weight)
        self.progress.advance()
        trial = CandidateFit(effects, solved, self.problem.error(solved.residuals))
        self.trials[effects] = min([trial, self.trials.get(effects, trial)], key=lambda one: one.error.rms)
        return self.trials[effects]

    def _movable(self, device: Device) -> tuple[str, ...]:
        """Every path that a trial with this device's keys may free, so that such trials share a trace."""
        paths = {
            *self.basic_parameters,
            *self.recipe.assumed,
            *(path for effect in self.effects for path in effect.starts),
        }
        paths.update(self.recipe.idle)
        return tuple(sorted(paths & spec_of(device).values.keys() - self.fixed))

    def _unheld(self, numbers: Any) -> dict[str, float]:
        return {path: value for path, value in numbers.items() if path not in self.fixed}

    def _free(self, device: Device, path: str) -> Free:
        first = next(
            (e.starts[path] for e in (*self.effects, *self.recipe.effects) if path in e.starts),
            self.values.get(path, 0.0),
        )
        if path.startswith(DRIFT):
            return Free(-100.0, 100.0, 0.3, True)
        if path.startswith(FLOOR):
            return Free(-1e3 * first, 1e3 * first, first)
        key = table_of(device).by_path[path]
        assert isinstance(key, Number)
        value, sigma = self.recipe.priors.get(path, (first, 0.0))
        free = free_range(key, self.bounds.get(path, (key.low, key.high)), sigma or first)
        return dataclasses.replace(free, prior=(value, sigma / (free.scale or 1.0))) if sigma else free


def _floors(problem: Problem) -> list[Effect]:
    """One too low to show as a plateau still bends the smallest currents."""
    effects = []
    for path in dict.fromkeys(one.floor for one in problem.series if one.floor and not one.has_floor):
        sizes = np.abs(np.concatenate([one.values for one in problem.series if one.floor == path]))
        least = float(max(sizes.min(), *(np.min(one.knee) for one in problem.series if one.floor == path)))
        effects += [Effect(f"a {path}", {path: 0.3 * least}, {path: 0.0})] * bool(sizes.max() > 1e3 * least)
    return effects


def free_range(key: Number, ends: tuple[float, float], typical: float) -> Free:
    low, high = ends
    if key.low > 0:
        return Free(low, high, None)
    return Free(low, high, 0.3 if key.unit == "V" else abs(typical) or (high - low) / 100, key.unit == "V")


def search(recipes: Iterable[FitRecipe], constraints: Constraints, progress: Task) -> tuple[Search, CandidateFit]:
    """The recipes are other ways to take the same readings. A later one is tried unless an earlier is exact."""
    searches = []
    for recipe in recipes:
        searches.append(Search(recipe, constraints, progress))
        if searches[-1].is_exact(searches[-1].simplest):
            break
    least = min(one.simplest.error.rms for one in searches)
    # What a parasitic hides is of the size of the error that it leaves.
    close = [one for one in searches if one.simplest.error.rms <= (3 if least > _USABLE else 1.5) * least]
    close = sorted(close, key=lambda one: one.score(one.with_parasitics()))
    found = [(close[0], close[0].chosen())]
    for other in close[1:]:
        if found[0][1].error.misfit > _USABLE:
            found.append((other, other.chosen()))
    return min(found, key=lambda pair: pair[0].score(pair[1]))
