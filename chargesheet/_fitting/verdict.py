"""Judges a fit: it is good if it follows the data, and its main parameters are determined and off their bounds."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from .._base.progress import Task
from .._base.text import few_of
from .._device.device import spec_of, table_of, with_numbers
from .._measurements.measurement import Measurement
from .least_squares import Solved, is_at_a_bound, is_determined
from .outcome import Estimate, FitOutcome, shown
from .problem import without_floors
from .recipe import Constraints, FitRecipe
from .search import CandidateFit, Search, search
from .series import CAPACITANCE, FLOOR, GROUPS, LARGE, LOSS, ReadingGroup, Series

# In units of the usual error: past this, noise is no excuse.
_HOPELESS = 20 / 3
_MOST_NOTES = 8
# A set of effects that comes within this χ² of the chosen one is as likely.
_AS_LIKELY = 4.0


def fitted(recipes: Iterable[FitRecipe], constraints: Constraints, progress: Task) -> FitOutcome:
    return judged(*search(recipes, constraints, progress))


def fitted_without_strays(
    recipe: FitRecipe, group: ReadingGroup, reason: str, constraints: Constraints, progress: Task
) -> FitOutcome:
    """For a group of readings that real devices often have other causes for. It is left out if it spoils the rest."""
    whole = fitted([recipe], constraints, progress)
    is_close = all(
        size * math.log(10) ** one.in_decades < 0.5 * one.usual
        for one, size in whole.errors.items()
        if one is not group
    )
    if (is_close and whole.follows) or group not in whole.errors or len(whole.errors) == 1:
        return whole
    series = [one.without(np.full(len(one.values), one.group is group), reason) for one in recipe.series]
    rest = fitted([dataclasses.replace(recipe, series=series)], constraints, progress)
    return rest if not whole.follows or rest.rms < 0.7 * whole.rms else whole


def judged(search: Search, trial: CandidateFit) -> FitOutcome:
    recipe, problem = search.recipe, search.whole
    solved, added = search.finished(trial), [effect for effect in search.effects if effect in trial.effects]
    device, keys = solved.device, table_of(solved.device).by_path
    estimates = {path: Estimate(solved.values[path], sigma) for path, sigma in solved.sigmas.items() if path in keys}
    estimates |= _figures(solved, [name for name in search.main_results if name not in keys])
    estimates, rivals = _against_rivals(search, trial, estimates)
    parameters, figures = ({n: e for n, e in estimates.items() if (n in keys) == is_key} for is_key in (True, False))

    errors = {group: error for group, error in problem.errors(solved.residuals).items() if group is not LOSS}
    follows = all(e.misfit <= group.poor and e.rms <= _HOPELESS * group.usual for group, e in errors.items())
    residuals = solved.residuals / problem.weights
    sizes = {group: error.rms / math.log(10) ** group.in_decades for group, error in errors.items()}
    if LARGE in sizes:
        sizes[LARGE] = float(
            np.sqrt(np.mean(np.expm1(np.minimum(residuals, 50))[problem.groups == GROUPS.index(LARGE)] ** 2))
        )
    faults = [f"the model does not follow the curve{'s' * ([*errors] != [CAPACITANCE])}"] * (not follows)
    faults += [*_unsettled(solved, search.main_results, estimates), *recipe.objections(device)]

    names = ", ".join(effect.name for effect in added)
    gain = (
        f" The error is then {trial.error.rms / max(search.simplest.error.rms, 1e-300):.1%} of what it is without them."
    )
    notes = [
        *recipe.notes,
        *_left_out(recipe.series),
        f"Added, as the data support it: {names}.{gain}" if added else "The data support no further effect.",
        *(
            f"The {p} is {v:.2g} {'F' if p.startswith(FLOOR + 'c') else 'A'}. "
            "It belongs to the measuring set-up, so the spec leaves it out."
            for p, v in solved.values.items()
            if p.startswith(FLOOR)
        ),
        *_doubts(solved, search.main_results, parameters),
        *rivals,
        *spec_of(device).cautions(),
    ]
    values = dict(zip(problem.series, solved.model, strict=True))
    curves = [(one, values.get(one, one.values)) for one in recipe.series if one.group is not LOSS]
    sources = [one.source for one in recipe.series if one.source]
    sources += [(path, name) for one in recipe.series if one.source for path in one.source[:1] for name in one.biases]
    effects = tuple(effect.key for effect in added if effect.key in keys)
    outcome = FitOutcome(
        solved,
        device,
        parameters,
        figures,
        effects,
        curves,
        sizes,
        follows,
        list(dict.fromkeys(notes)),
        faults,
        sources,
    )
    blame = outcome.blame([group for group, error in errors.items() if error.misfit > group.poor])
    return outcome if follows else dataclasses.replace(outcome, faults=[faults[0] + blame, *faults[1:]])


def _left_out(series: Sequence[Series]) -> list[str]:
    counts = Counter[tuple[str, str, str]]()
    for one in series:
        # The column is named where a file has several.
        others = {other.column for other in series if other.label == one.label} - {one.column, "g"}
        for part in one.left_out if one.group is not LOSS else ():
            counts[one.label, f" of {one.column}" * bool(others), part.reason] += len(part.values)
    if len(counts) > _MOST_NOTES:  # the report marks each file's own
        totals = Counter[tuple[str, str]]()
        for (_, of, why), n in counts.items():
            totals[of, why] += n
        return [f"Left out {n} reading{'s' * (n > 1)}{of} {why}." for (of, why), n in totals.items()]
    return [f"{label}: left out {n} reading{'s' * (n > 1)}{of} {why}." for (label, of, why), n in counts.items()]


def _rivals(search: Search, trial: CandidateFit) -> list[CandidateFit]:
    """Other sets of effects that the data like as well, or that hint at more."""
    unit = max(trial.error.rms**2, 1e-30) / len(search.problem.groups)

    def is_likely(other: CandidateFit) -> bool:
        extra = max(len(other.solved.free) - len(trial.solved.free), int(trial.effects < other.effects))
        return (trial.error.rms**2 - other.error.rms**2) / unit > _AS_LIKELY * (extra if extra > 0 else -1)

    others = [other for other in search.trials.values() if other is not trial and is_likely(other)]
    # Where more than noise is left, any effect would cut the error, and the sigmas are already wide.
    if not search.is_explained(trial):
        others = [other for other in others if any(effect.is_doubtful for effect in other.effects - trial.effects)]
    return [] if search.is_exact(trial) else others


def _against_rivals(
    search: Search, trial: CandidateFit, estimates: dict[str, Estimate]
) -> tuple[dict[str, Estimate], list[str]]:
    """Each sigma is widened, so that two of them reach the furthest rival's value."""
    widened, notes = dict(estimates), {}
    for other in _rivals(search, trial):
        for name, (value, sigma) in estimates.items():
            here, there = (_value_in(one, name) for one in (trial, other))
            if there is None or here is None or (reach := math.hypot(sigma, (there - here) / 2)) <= widened[name].sigma:
                continue
            widened[name] = Estimate(value, reach)
            if name in search.main_results and abs(there - here) > max(2 * sigma, 0.03 * abs(here)):
                effects = " and ".join(e.name for e in search.effects if e in other.effects) or "no added effect"
                notes[name] = (
                    f"With {effects} the fit is no worse, and {name} is {shown(trial.solved.device, name, there, 4)}."
                )
    return widened if search.is_explained(trial) else estimates, list(notes.values())


def _value_in(trial: CandidateFit, name: str) -> float | None:
    device = without_floors(trial.solved.device)
    return trial.solved.values.get(name) if name in table_of(device).by_path else float(getattr(device.info(), name))


def _figures(solved: Solved, names: Sequence[str]) -> dict[str, Estimate]:
    """Each free value is moved a little each way, all in one evaluation."""
    if not names:
        return {}
    values = np.array(list(solved.values.values()))
    steps = 1e-4 * np.array([free.scale or value for free, value in zip(solved.free.values(), values, strict=True)])
    rows = values + np.vstack([0 * steps, np.diag(steps), -np.diag(steps)])
    moved = {path: row for path, row in zip(solved.free, rows.T, strict=True) if path in solved.device.parameters}
    info, found = with_numbers(solved.device, moved).info(), {}
    for name in names:
        figure = np.broadcast_to(getattr(info, name), len(rows))
        gradient = np.subtract(*figure[1:].reshape(2, -1)) / (2 * steps)
        found[name] = Estimate(float(figure[0]), float(np.sqrt(abs(gradient @ solved.covariance @ gradient))))
    return found


def _unsettled(solved: Solved, main_results: Mapping[str, str], estimates: Mapping[str, Estimate]) -> list[str]:
    faults = []
    for name in (name for name in estimates if name in main_results):
        is_path = name in solved.free
        remedy = main_results[name] + f", or hold it with --fix {name}=VALUE" * is_path
        if is_path and is_at_a_bound(solved, name):
            faults.append(f"{name} is at the end of the model's range, so check the area and the units ({remedy})")
        elif not is_determined(*estimates[name], is_path and solved.free[name].is_voltage):
            faults.append(f"the data do not determine {name} ({remedy})")
    return faults


def _doubts(solved: Solved, main_results: Mapping[str, str], parameters: Mapping[str, Estimate]) -> list[str]:
    notes = []
    for path, (value, sigma) in parameters.items():
        if path not in main_results and is_at_a_bound(solved, path):
            notes.append(f"{path} is at the end of its range.")
        elif solved.free[path].prior:
            notes += [f"{path} is a guess, since it hardly affects these data."] * (sigma > 0.5 * value)
        elif path not in main_results and not is_determined(value, 2 * sigma, solved.free[path].is_voltage):
            notes.append(f"The data do not establish {path}: it may stand in for another cause.")
    pairs = sorted(solved.confounded, key=lambda pair: -abs(pair[2]))
    return notes + [f"The data cannot tell {a} well apart from {b} (correlation {r:+.2f})." for a, b, r in pairs[:6]]


def unused_columns(outcome: FitOutcome, found: Sequence[Measurement]) -> list[str]:
    used, unused = set(outcome.sources), dict[str, list[str]]()
    for one in found:
        results = [
            name for name in one.columns if name[0] != "v" and name not in ("freq", "temperature", "time", "i_s")
        ]
        if names := [name for name in results if (one.path, name) not in used]:
            unused.setdefault(", ".join(names), []).append(one.path.name)
    return [f"{few_of(files, 1)}: the fit did not use {names}." for names, files in unused.items()]
