"""Moves a card's settings until ngspice gives what the Python model does."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor

import numpy as np

from .._simulators.bench import SimulationError
from .._simulators.process import SimulationTimeoutError
from .descent import levenberg_marquardt
from .recipe import Array, Criterion, Experiment, Knob

Settings = dict[str, float]
Simulate = Callable[[Experiment, Sequence[Settings]], Array]
Targets = Sequence[tuple[Experiment, Array]]

# The cost of moving a knob by its scale, where an error at its limit costs 1. It keeps idle knobs physical.
_PULL = 0.02
# The same for a step between neighbouring sizes, which keeps what lies between them a card.
_SMOOTHING = 0.02
_STEP = 1e-3
# ngspice's time grows faster than the size of its circuit.
_INSTANCES_IN_A_RUN = 280
# The share of a limit that leaves room for points which the fit has not seen.
_COMFORTABLE, _MOST_ROUNDS = 0.85, 3


def refine(
    pool: Executor,
    simulate: Simulate,
    targets: Targets,
    knobs: Mapping[str, Knob],
    start: Settings,
    most_runs: int,
    pull: float = _PULL,
) -> Settings:
    """`simulate` gives an experiment's results for several cards, from one run of ngspice.

    A knob that is part of another needs no run of its own: its derivative is a share of that one's at each size.
    """
    wholes = {knob.part_of or name: knobs.get(knob.part_of or name, knob) for name, knob in knobs.items()}
    knobs = {name: knob for name, knob in knobs.items() if name not in {other.part_of for other in knobs.values()}}
    penalty, seen = _penalty(knobs, pull), [list(wholes) for _ in targets]

    def card(steps: Array) -> Settings:
        moves = zip(knobs.items(), steps, strict=True)
        return start | {name: _moved(start[name], knob, step) for (name, knob), step in moves}

    def errors(place: int, cards: Sequence[Settings]) -> Array:
        experiment, wanted = targets[place]
        found = simulate(experiment, cards)
        return np.array(
            [np.concatenate([c.weight * _shares(c, one, wanted) for c in experiment.criteria]) for one in found]
        )

    def residuals(steps: Array) -> Array:
        try:
            parts = pool.map(errors, range(len(targets)), [[card(steps)]] * len(targets))
            return np.concatenate([*(part[0] for part in parts), penalty @ steps])
        except SimulationError as error:
            if isinstance(error, SimulationTimeoutError) or not steps.any():
                raise
            # The standard model refuses these settings, so the search takes a shorter step.
            return np.array([np.inf])

    def jacobian(steps: Array) -> Array:
        centre, runs, blocks = card(steps), [], []
        for place, (experiment, _) in enumerate(targets):
            trials = [centre, *(centre | {name: _moved(centre[name], wholes[name], _STEP)} for name in seen[place])]
            size = max(_INSTANCES_IN_A_RUN // len(experiment.instances), 1)
            runs.append([pool.submit(errors, place, trials[n : n + size]) for n in range(0, len(trials), size)])
        for place, (experiment, wanted) in enumerate(targets):
            unmoved, *moved = np.concatenate([run.result() for run in runs[place]])
            columns = {name: (one - unmoved) / _STEP for name, one in zip(seen[place], moved, strict=True)}
            # A knob that this experiment does not see is not run for it again.
            seen[place] = [name for name, column in columns.items() if np.linalg.norm(column) > 1e-4]
            rows, shares = _instance_of_each_error(experiment, wanted), _node_shares(knobs, centre, experiment)
            block = [
                columns.get(knob.part_of or name, 0 * unmoved) * shares[name][rows] for name, knob in knobs.items()
            ]
            blocks.append(np.array(block).T)
        return np.vstack([*blocks, penalty])

    low, high = np.array([_bounds(start[name], knob) for name, knob in knobs.items()]).T
    return card(levenberg_marquardt(residuals, jacobian, low, high, most_runs))


def _penalty(knobs: Mapping[str, Knob], pull: float) -> Array:
    """The matrix that turns the steps into further residuals. A setting's nodes share its costs."""
    counts, unit = Counter(knob.part_of for knob in knobs.values() if knob.part_of), np.eye(len(knobs))
    rows = {
        name: row / np.sqrt(counts[knob.part_of] or 1) for (name, knob), row in zip(knobs.items(), unit, strict=True)
    }
    steps = [rows[name] - rows[other] for name, knob in knobs.items() for other in knob.neighbours]
    return np.array([*(pull * row for row in rows.values()), *(_SMOOTHING * step for step in steps)])


def _node_shares(knobs: Mapping[str, Knob], settings: Settings, experiment: Experiment) -> dict[str, Array]:
    """For each instance, the share of a setting's step that each of its nodes makes."""
    shares, totals = {}, dict[str, Array]()
    for name, knob in knobs.items():
        weights = knob.weights(experiment.instances) if knob.weights else np.ones(len(experiment.instances))
        shares[name] = weights * (1.0 if knob.scale else settings[name])
        totals[knob.part_of or name] = totals.get(knob.part_of or name, 0.0) + shares[name]
    return {name: share / totals[knobs[name].part_of or name] for name, share in shares.items()}


def _instance_of_each_error(experiment: Experiment, wanted: Array) -> Array:
    return np.concatenate([np.nonzero(~np.isnan(c.errors(wanted, wanted)))[1] for c in experiment.criteria])


def balance(
    pool: Executor, simulate: Simulate, targets: Targets, knobs: Mapping[str, Knob], start: Settings, most_runs: int
) -> Settings:
    """Fits all the experiments together. An error that stays near its limit then gets more weight, at others' cost."""
    if not knobs:
        return start
    stressed, cards = list(targets), []
    for _ in range(_MOST_ROUNDS):
        start = refine(pool, simulate, stressed, knobs, start, most_runs)
        worst = 0.0
        for place, (experiment, wanted) in enumerate(targets):
            [found] = simulate(experiment, [start])
            shares = [c.is_judged * float(np.linalg.norm(_shares(c, found, wanted))) for c in experiment.criteria]
            criteria = zip(stressed[place][0].criteria, np.clip(np.divide(shares, _COMFORTABLE), 1, 1.3), strict=True)
            tighter = [criterion._replace(weight=criterion.weight * excess**3) for criterion, excess in criteria]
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
