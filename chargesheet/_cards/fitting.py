"""Moves a card's settings until ngspice gives what the Python model does."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np
from scipy.optimize import least_squares

from .._simulators.bench import SimulationError
from .._simulators.process import SimulationTimeoutError
from .recipe import Array, Criterion, Experiment, Knob

Settings = dict[str, float]
Simulate = Callable[[Experiment, Sequence[Settings]], Array]
Targets = Sequence[tuple[Experiment, Array]]

# The cost of moving a knob by its scale, where an error at its limit costs 1. It keeps idle knobs physical.
_PULL = 0.02
_STEP = 1e-3
_CARDS_IN_A_RUN = 16
# The share of a limit that leaves room for points which the fit has not seen.
_COMFORTABLE, _MOST_ROUNDS = 0.8, 3


def refine(
    pool: Executor,
    simulate: Simulate,
    targets: Targets,
    knobs: Mapping[str, Knob],
    start: Settings,
    most_runs: int,
    pull: float = _PULL,
) -> Settings:
    """`simulate` gives an experiment's results for several cards, from one run of ngspice."""

    def card(steps: Array) -> Settings:
        moves = zip(knobs.items(), steps, strict=True)
        return start | {name: _moved(start[name], knob, step) for (name, knob), step in moves}

    def weighted(trials: Array) -> Array:
        cards, parts = list(map(card, trials)), []
        for experiment, wanted in targets:
            found = simulate(experiment, cards)
            parts += [np.array([_shares(criterion, one, wanted) for one in found]) for criterion in experiment.criteria]
        return np.hstack([*parts, pull * trials])

    def residuals(steps: Array) -> Array:
        try:
            return weighted(steps[None])[0]
        except SimulationError as error:
            if isinstance(error, SimulationTimeoutError) or not steps.any():
                raise
            # The standard model refuses these settings, so the search takes a shorter step.
            return np.full_like(at_start, 1e6)

    def jacobian(steps: Array) -> Array:
        trials = steps + _STEP * np.eye(len(steps) + 1, len(steps), -1)
        runs = np.array_split(trials, 2 * -(-len(trials) // (2 * _CARDS_IN_A_RUN)))
        centre, *moved = np.concatenate(list(pool.map(weighted, runs)))
        return (np.array(moved) - centre).T / _STEP

    at_start = residuals(np.zeros(len(knobs)))
    bounds = np.array([_bounds(start[name], knob) for name, knob in knobs.items()]).T
    found = least_squares(residuals, np.zeros(len(knobs)), jacobian, bounds, ftol=3e-3, max_nfev=most_runs)
    return card(found.x)


def balance(
    pool: Executor, simulate: Simulate, targets: Targets, knobs: Mapping[str, Knob], start: Settings, most_runs: int
) -> Settings:
    """Fits all the experiments together. An error that stays near its limit then gets more weight, at others' cost."""
    stressed, cards = list(targets), []
    for _ in range(_MOST_ROUNDS):
        start = refine(pool, simulate, stressed, knobs, start, most_runs)
        worst = 0.0
        for place, (experiment, wanted) in enumerate(targets):
            [found] = simulate(experiment, [start])
            shares = [c.is_judged * float(np.linalg.norm(_shares(c, found, wanted))) for c in experiment.criteria]
            criteria = zip(stressed[place][0].criteria, np.clip(np.divide(shares, _COMFORTABLE), 1, 1.3), strict=True)
            tighter = [criterion._replace(limit=criterion.limit / excess**3) for criterion, excess in criteria]
            stressed[place], worst = (dataclasses.replace(experiment, criteria=tighter), wanted), max(worst, *shares)
        cards.append((worst, start))
        if worst < _COMFORTABLE:
            break
    return min(cards, key=lambda card: card[0])[1]


def _shares(criterion: Criterion, found: Array, wanted: Array) -> Array:
    """The errors, scaled so that their norm is 1 at the limit."""
    errors = criterion.errors(found, wanted)
    errors = errors[~np.isnan(errors)]
    return errors / (criterion.limit * np.sqrt(max(errors.size, 1)))


def carried_over(start: Settings, old_start: Settings, old: Settings, knobs: Mapping[str, Knob]) -> Settings:
    """Another process's start, with the corrections that the fit made to the old one's."""
    moved = dict(start)
    for name in knobs.keys() & start.keys() & old.keys():
        knob = knobs[name]
        value = start[name] + old[name] - old_start[name] if knob.scale else start[name] * old[name] / old_start[name]
        moved[name] = float(np.clip(value, knob.low, knob.high))
    return moved


def _moved(value: float, knob: Knob, step: float) -> float:
    return float(value + step * knob.scale if knob.scale else value * np.exp(step))


def _bounds(value: float, knob: Knob) -> tuple[float, float]:
    """A little wider than asked, so that a start on a bound lies inside."""
    if knob.scale:
        low, high = (knob.low - value) / knob.scale, (knob.high - value) / knob.scale
    else:
        low, high = np.log(max(knob.low / value, 1e-9)), np.log(min(knob.high / value, 1e9))
    return min(low, -1e-6), max(high, 1e-6)
