"""What moved since a baseline, and which change moved it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._device.device import Device, spec_of, table_of, with_values
from .._device.process import devices_of
from .._spec.members import members_in, prefixed
from .._spec.values import show_value
from .baseline import Baseline, Snapshot, at_temperature, take_snapshot
from .circuits import Circuits
from .quantities import Quantity, name_at, parse
from .statements import study_statements
from .tolerances import Tolerances, excess

MODEL, DECK, FORM, REMAINDER = "the model", "the deck", "the form of export", "remainder"

# For each change, the devices that it reaches, with that change alone.
_Trials = dict[str, dict[str, Device]]


class Shift(NamedTuple):
    """A curve is reported at the bias where it is furthest past its tolerance."""

    quantity: Quantity
    biases: dict[str, float]
    old: float
    new: float
    causes: dict[str, float]


@dataclass
class BaselineComparison:
    changes: dict[str, tuple[str, str]] = field(default_factory=dict)
    others: set[str] = field(default_factory=set)  # what else changed a result: the model, a deck or the form
    shifts: list[Shift] = field(default_factory=list)
    lost: list[str] = field(default_factory=list)  # stored results that the device no longer has
    gained: list[str] = field(default_factory=list)  # results that a changed spec has added
    failures: list[str] = field(default_factory=list)  # of decks
    is_restudied: bool = False  # a corner, the variation or the mismatch is among the changes
    not_stored: str = ""  # what an older baseline could not be compared in

    @property
    def moved(self) -> bool:
        return bool(self.shifts or self.lost or self.gained or self.others or self.failures or self.is_restudied)

    @property
    def cause(self) -> str:
        causes = ["the spec"] * bool(self.changes) + sorted(self.others)
        told = [f"{' and '.join(causes)} changed"] * bool(causes) + ["a run failed"] * bool(self.failures)
        return " and ".join(told) or "a result came or went"

    def lines(self) -> list[str]:
        lines = [f"{path}: {old} -> {new}" for path, (old, new) in self.changes.items()]
        lines += [f"{name}: is no longer a result" for name in self.lost]
        return (
            lines
            + [f"{name}: is a new result" for name in self.gained]
            + self.failures
            + [self.not_stored] * bool(self.not_stored)
        )

    def rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("quantity", "was", "is", "change", "caused by")] * bool(self.shifts)
        for quantity, biases, old, new, causes in self.shifts:
            largest = max(map(abs, causes.values()), default=0.0)
            shown = sorted((c for c in causes if abs(causes[c]) > 1e-6 * largest), key=lambda c: -abs(causes[c]))
            rows.append(
                (
                    name_at(quantity.name, biases),
                    quantity.format(old, 7),
                    quantity.format(new, 7),
                    f"{100 * (new - old) / abs(old):+.3g}%" if old else "",
                    ", ".join(f"{c} {'+' * (causes[c] > 0)}{quantity.format(causes[c], 3)}" for c in shown),
                )
            )
        return rows

    def as_dict(self) -> dict[str, Any]:
        return {
            "spec_changes": {path: {"old": old, "new": new} for path, (old, new) in self.changes.items()},
            "model_changed": MODEL in self.others,
            "moved": {
                s.quantity.name: {
                    "bias": next(iter(s.biases.values()), None),
                    "biases": s.biases,
                    "old": s.old,
                    "new": s.new,
                    "causes": s.causes,
                }
                for s in self.shifts
            },
            "lost": self.lost,
            "gained": self.gained,
            **({"failed_runs": self.failures} if self.failures else {}),
            **({"not_stored": self.not_stored} if self.not_stored else {}),
        }


def compare(
    old: Baseline, device: Device, tolerances: Tolerances, circuits: Circuits | None = None
) -> BaselineComparison:
    """The stored spec is evaluated again: what differs then is the model's doing, and the rest the spec's."""
    members, found, trials = devices_of(device), BaselineComparison(), _Trials()
    kept = [name for name in members if name in old.snapshots and _is_alike(old.snapshots[name].device, members[name])]
    if "" in (*members, *old.snapshots) and not kept:
        raise InputError(f"{device.name}: is a {table_of(device).device}, and cannot be compared with another kind.")
    found.lost, found.gained = ([name for name in names if name not in kept] for names in (old.snapshots, members))
    for name in (*found.lost, *found.gained):
        kinds = (old.snapshots[name].device if name in old.snapshots else None, members.get(name))
        was, now = (table_of(one).device if one else "absent" for one in kinds)
        found.changes[f"devices.{name}"] = was, now
    follows = [{member.name: member.follows for member in members_in(table_of(one))} for one in (old.device, device)]
    for name in kept:
        before, after = spec_of(old.snapshots[name].device).values, spec_of(members[name]).values
        labels = {}
        for path, key in table_of(members[name]).by_path.items():
            if before.get(path) != after.get(path):
                sides = list(zip((before, after), follows, strict=True))
                is_shared = all(path in shared.get(name, ()) for values, shared in sides if path in values)
                labels[path] = path if is_shared else prefixed(name, path)
                was, now = (show_value(key, values[path], 9) if path in values else "absent" for values, _ in sides)
                found.changes[labels[path]] = was, now
        alone = _single_changes(old.snapshots[name].device, members[name], labels)
        snapshot, count = old.snapshots[name], len(found.shifts)
        _compare_device(found, name, snapshot, device, alone, tolerances)
        # What moved at its own temperature has moved at the others too, and need not be listed again.
        for kelvin in snapshot.heated if len(found.shifts) == count else ():
            _compare_device(found, name, snapshot.at(kelvin), device, alone, tolerances, kelvin)
        for cause, trial in alone.items():
            trials.setdefault(cause, {})[name] = trial
    _compare_study(found, old.study, study_statements(device))
    for deck in circuits.decks if circuits else ():
        assert circuits
        _compare_deck(found, deck, old, device, trials, tolerances, circuits)
    return found


def _compare_study(found: BaselineComparison, before: Mapping[str, str] | None, after: Mapping[str, str]) -> None:
    if before is None:
        note = "The baseline holds no corners, variation or mismatch, so those were not compared. --update adds them."
        found.not_stored = note * bool(after)
        return
    for path in {**before, **after}:
        if before.get(path) != after.get(path):
            found.changes[path], found.is_restudied = (before.get(path, "absent"), after.get(path, "absent")), True


def _is_alike(one: Device, other: Device) -> bool:
    first, second = table_of(one), table_of(other)
    return (first.device, first.by_path.keys()) == (second.device, second.by_path.keys())


def _single_changes(old: Device, new: Device, labels: Mapping[str, str]) -> dict[str, Device]:
    """The old device with one change at a time. Keys that come, go or choose move together."""
    before, after = spec_of(old).values, spec_of(new).values
    numbers = [path for path in labels if path in old.parameters and path in new.parameters]
    trials = {labels[path]: {**before, path: after[path]} for path in numbers}
    if others := [label for path, label in labels.items() if path not in numbers]:
        trials[" and ".join(others)] = {**after, **{path: before[path] for path in numbers}}
    return {cause: with_values(old, values) for cause, values in trials.items()}


def _causes(start: float, middle: float, end: float, stepped: Mapping[str, float], other: str) -> dict[str, float]:
    causes = {cause: value - middle for cause, value in stepped.items()}
    return causes | {other: middle - start, REMAINDER: end - middle - sum(causes.values())}


def _compare_device(
    found: BaselineComparison,
    owner: str,
    old: Snapshot,
    device: Device,
    trials: Mapping[str, Device],
    tolerances: Tolerances,
    kelvin: float | None = None,
) -> None:
    """With `kelvin`, `old` is at that temperature, and the others are taken there."""

    def results_of(one: Device) -> dict[str, Any]:
        return take_snapshot(at_temperature(one, kelvin) if kelvin else one, old.biases).results

    new = results_of(devices_of(device, [owner])[owner])
    again = results_of(old.device) if trials else new

    def over(name: str, results: Mapping[str, Any]) -> Any:
        return excess(tolerances, owner, name, old.results[name], results[name])

    def has(name: str, results: Mapping[str, Any]) -> bool:
        return name in results and np.shape(results[name]) == np.shape(old.results[name])

    def differs(name: str, results: Mapping[str, Any]) -> bool:
        return not (has(name, results) and np.all(over(name, results) <= 1))

    moved = [name for name in old.results if has(name, new) and differs(name, new)]
    steps = {cause: results_of(trial) for cause, trial in trials.items()} if moved else {}
    for name in moved:
        point = (int(np.argmax(over(name, new))),) * np.ndim(new[name])
        start, middle, end, *stepped = (
            float(np.asarray(results.get(name, old.results[name]))[point])
            for results in (old.results, again, new, *steps.values())
        )
        causes = _causes(start, middle, end, dict(zip(steps, stepped, strict=True)), MODEL)
        biases = {bias: float(volts[point]) for bias, volts in old.biases.items() if point}
        quantity = parse(device, prefixed(owner, name), name, True)
        quantity = replace(quantity, name=f"{quantity.name}@{kelvin:g}K") if kelvin else quantity
        found.shifts.append(Shift(quantity, biases, start, end, causes))
    if not kelvin:
        found.lost += [prefixed(owner, name) for name in old.results if not has(name, new)]
        found.gained += [prefixed(owner, name) for name in new if name not in again]
    found.others |= {MODEL for name in old.results if differs(name, again)}


def _compare_deck(
    found: BaselineComparison,
    name: str,
    old: Baseline,
    device: Device,
    trials: _Trials,
    tolerances: Tolerances,
    circuits: Circuits,
) -> None:
    deck, record = circuits.decks[name], old.decks.get(name)
    stored = record.values if record else {}
    # Baselines of earlier releases lack the numbers that a deck prints.
    measured = [m.name for m in deck.measures if not (record and m.printed and m.name not in stored)]
    [new] = circuits.read([circuits.run_for(name, devices_of(device))])
    found.failures += [circuits.last_failure] * bool(new.failure)
    found.lost += [f"{name}.{measure}" for measure in stored if measure not in measured]
    found.gained += [f"{name}.{measure}" for measure in measured if measure not in stored]
    found.others |= {DECK} if {*stored} != {*measured} else set()

    def differs(measure: str, value: float) -> bool:
        return bool(excess(tolerances, name, measure, stored[measure], value, deck.reltol) > 1)

    if not record or not (moved := [m for m, value in new.values.items() if m in stored and differs(m, value)]):
        return
    # A device that is new stands in as it is now.
    earlier, members = circuits.around(old.device), devices_of(device) | devices_of(old.device)
    again, *steps = earlier.read([earlier.run_for(name, members | trial) for trial in ({}, *trials.values())])
    other = DECK if record.digest != deck.digest else FORM if record.form != circuits.form else MODEL
    for measure in moved:
        middle = again.values.get(measure, math.nan)
        stepped = {
            cause: step.values[measure] for cause, step in zip(trials, steps, strict=True) if measure in step.values
        }
        causes = {} if math.isnan(middle) else _causes(stored[measure], middle, new.values[measure], stepped, other)
        quantity = parse(device, f"{name}.{measure}", name, circuits=circuits)
        # Its line comes first, as what the circuit does is the question that was asked.
        found.shifts.insert(moved.index(measure), Shift(quantity, {}, stored[measure], new.values[measure], causes))
        found.others |= {other} if differs(measure, middle) else set()
