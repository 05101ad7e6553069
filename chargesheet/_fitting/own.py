"""The recipe for a user's own model, from nothing but its parameter table."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from chargesheet_models.table import GEOMETRY, TEMPERATURE, Choice, Flag, Number, Table

from .._base.errors import InputError
from .._base.progress import Task
from .._device.declarations import check_equations
from .._device.device import Device, model_of, spec_of, table_of, values_of, with_numbers
from .._measurements.measurement import Measurement
from .outcome import FitOutcome
from .own_series import series_of
from .problem import Problem
from .recipe import Constraints, Effect, FitRecipe, FitStart
from .search import free_range
from .series import Series, require_readings
from .verdict import fitted

_SAMPLES, _SAMPLES_OF_WAVEFORMS, _STARTS, _MOST_CHOICES = 256, 32, 6, 8
_REMEDY = "measure where it acts"


def stand_ins_of(table: Table) -> dict[str, tuple[str, str]]:
    preset = {path for key in table.keys if isinstance(key, Choice) for sets in key.options.values() for path in sets}
    found = {}
    for key in _fittable(table):
        if (key.required or key.default is not None) and key.path not in preset and not key.needs:
            first = _middle(key) if key.default is None else key.default
            found[key.path] = (f"{first!r} {key.unit}", f"{key.high if first != key.high else key.low!r} {key.unit}")
    for choice in table.keys:
        if isinstance(choice, Choice) and (choice.required or choice.default):
            words = list(dict.fromkeys(filter(None, [choice.default, *choice.options])))
            found[choice.path] = (words[0], words[-1])
    return found


def fit_own(start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task) -> FitOutcome:
    device = Device(start.spec)
    check_equations(model_of(device), values_of(device))
    outcomes: list[FitOutcome] = []
    # The model may have a leakage of its own, so a floor is left out only if it cannot follow that.
    for has_floor in (False, True):
        series = [s for m, area in zip(found, start.areas, strict=True) for s in series_of(device, m, area, has_floor)]
        if not series:
            kind, columns = start.spec.table.device, ", ".join(found[0].columns)
            raise InputError(
                f"{found[0].path}: a {kind} gives none of its columns, {columns}. Name them with --column."
            )
        require_readings(series)
        if not outcomes or sum(len(one.values) for one in series) < sum(
            len(one.values) for one, _ in outcomes[0].curves
        ):
            outcomes.append(fitted(_recipes(device, start.unknown, series, constraints), constraints, progress))
        if outcomes[-1].follows:
            return outcomes[-1]
    return outcomes[0]


def _fittable(table: Table) -> list[Number]:
    numbers = (key for key in table.keys if isinstance(key, Number) and key not in (TEMPERATURE, *GEOMETRY))
    return [key for key in numbers if not key.is_reference and key.low < key.high]


def _middle(key: Number) -> float:
    return float(np.sqrt(key.low * key.high) if key.low > 0 else (key.low + key.high) / 2)


def _recipes(
    device: Device, unknown: frozenset[str], series: list[Series], constraints: Constraints
) -> Iterator[FitRecipe]:
    """One for each choice that the user left open."""
    table = table_of(device)
    choices = {
        k.path: list(dict.fromkeys([spec_of(device).values[k.path], *k.options]))
        for k in table.keys
        if isinstance(k, Choice) and k.path in unknown
    }
    for words in itertools.islice(itertools.product(*choices.values()), _MOST_CHOICES):
        chosen = dict(zip(choices, words, strict=True))
        presets = {
            path: value
            for k in table.keys
            if isinstance(k, Choice) and k.path in chosen
            for path, value in k.options[chosen[k.path]].items()
        }
        notes = [f"{path} is taken as {word}." for path, word in chosen.items()]
        yield _recipe(with_numbers(device, chosen | presets), unknown, series, constraints, notes)


def _recipe(
    device: Device, unknown: frozenset[str], series: list[Series], constraints: Constraints, notes: list[str]
) -> FitRecipe:
    """Values that nobody gave are fitted. One that the user gave is freed only if the data call for that."""
    table, problem, numbers = table_of(device), Problem(series).thinned(200), device.parameters
    keys = {key.path: key for key in _fittable(table) if key.path not in constraints.fixed}
    open_paths = [path for path in keys if path in unknown]
    starts = _best_starts(device, problem, [keys[path] for path in open_paths], constraints)
    seen, tied = _identifiable(
        [with_numbers(device, start) for start in starts[:3]], problem, [keys[p] for p in open_paths]
    )
    if unseen := [path for path in open_paths if path not in (*seen, *tied)]:
        notes.append(f"These data do not see {', '.join(unseen)}: the spec holds assumed values.")
    effects = [
        Effect(f"another {path}", {path: numbers[path]}, {}, frees=True) if path in numbers else _optional(key)
        for path, key in reversed(keys.items())
        if path not in unknown
        and not (key.needs and path not in numbers)
        and not (key.per_instance and path in numbers)
    ]
    effects += [Effect(key.path, {}, words={key.path: True}) for key in table.keys if isinstance(key, Flag)]
    faults = [
        f"the data see {path} only together with {' and '.join(others)} (give it, with --set {path}=VALUE)"
        for path, others in tied.items()
    ]
    moved = [{path: start[path] for path in seen} for start in starts]
    main_results = dict.fromkeys([*seen, *(effect.key for effect in effects if effect.frees)], _REMEDY)
    return FitRecipe(device, series, seen, effects, main_results, notes, others=moved[1:], objections=lambda _: faults)


def _optional(key: Number) -> Effect:
    ends = np.geomspace(key.low, key.high, 7) if key.low > 0 else np.linspace(key.low, key.high, 7)
    return Effect(key.path, {key.path: _middle(key)}, others=[{key.path: float(value)} for value in ends[[1, 5]]])


def _best_starts(
    device: Device, problem: Problem, keys: Sequence[Number], constraints: Constraints
) -> list[dict[str, float]]:
    """The device's own values, and then the best of many: half from all over the ranges, and half from nearer."""
    own = {key.path: float(device.parameters[key.path]) for key in keys}
    if not keys:
        return [own]
    count = _SAMPLES_OF_WAVEFORMS if any("time" in one.biases for one in problem.series) else _SAMPLES
    ranges = [free_range(key, constraints.bounds.get(key.path, (key.low, key.high)), own[key.path]) for key in keys]
    low, here, high = np.array(
        [
            [free.forward(v) for v in (free.low, value, free.high)]
            for free, value in zip(ranges, own.values(), strict=True)
        ]
    ).T
    shares = np.random.default_rng(0).random((count, len(keys)))
    places = np.where(
        np.arange(count)[:, None] % 2, low + shares * (high - low), np.clip(here + 6 * (shares - 0.5), low, high)
    )
    samples = [{path: free.back(x) for path, free, x in zip(own, ranges, row, strict=True)} for row in places]
    samples.sort(key=lambda sample: np.linalg.norm(problem.linearise(with_numbers(device, sample), ())[0]))
    return [own, *samples[:_STARTS]]


def _identifiable(
    devices: Sequence[Device], problem: Problem, keys: Sequence[Number]
) -> tuple[list[str], Mapping[str, list[str]]]:
    """The paths that the data can tell apart, and for each that they see only in a combination, its partners.

    The last keys are taken first, since a table tends to open with what is known, such as a thickness.
    """
    paths = tuple(sorted(key.path for key in keys))
    blocks: list[Any] = []
    for device in devices:
        steps = {key.path: abs(device.parameters[key.path]) or (key.high - key.low) / 100 for key in keys}
        jacobian = problem.linearise(device, paths)[1] * [steps[path] for path in paths]
        blocks.append(dict(zip(paths, jacobian.T / max(np.abs(jacobian).max(initial=0.0), 1e-300), strict=True)))
    # Differences of a transient are less exact than derivatives.
    least = 1e-3 if any("time" in one.biases for one in problem.series) else 1e-8
    seen, tied = list[str](), {}
    for path in (key.path for key in reversed(keys)):
        left, shares = 0.0, np.zeros(len(seen))
        for block in (block for block in blocks if np.abs(block[path]).max() > 1e-3 * least):
            others = np.array([block[other] for other in seen]).reshape(len(seen), len(block[path])).T
            weights, size = np.linalg.lstsq(others, block[path])[0], np.linalg.norm(block[path])
            left = max(left, float(np.linalg.norm(block[path] - others @ weights) / size))
            shares = np.maximum(shares, np.abs(weights) * np.linalg.norm(others, axis=0) / size)
        if left > least:
            seen.append(path)
        elif shares.any():
            tied[path] = [other for other, share in zip(seen, shares, strict=True) if share > 0.01]
    return seen, tied
