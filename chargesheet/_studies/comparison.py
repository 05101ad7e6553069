"""What moved between two snapshots, and which change moved it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError, quoted, suggestion
from .._base.units import UnitError
from .._device.device import Device, spec_of, table_of, with_values
from .._spec.study import percentage
from .._spec.values import BadValueError, show_value
from .baseline import Snapshot, take_snapshot
from .quantities import Quantity, fields, name_at, parse

MODEL, REMAINDER = "the model", "remainder"

_DEFAULT = "default"
# A relative tolerance never applies to less than this share of a curve's peak, or to under 1 µV.
_CURVE_FLOOR, _VOLT_FLOOR = 1e-3, 1e-6


class Tolerance(NamedTuple):
    size: float
    relative: bool


class Shift(NamedTuple):
    """A curve is reported at the bias where it is furthest past its tolerance."""

    quantity: Quantity
    biases: dict[str, float]
    old: float
    new: float
    causes: dict[str, float]


@dataclass(frozen=True)
class Comparison:
    changes: dict[str, tuple[str, str]]
    model_changed: bool
    shifts: list[Shift]
    lost: list[str]  # stored results that the device no longer has
    gained: list[str]  # results that a changed spec has added

    @property
    def moved(self) -> bool:
        return bool(self.shifts or self.lost or self.gained or self.model_changed)

    @property
    def cause(self) -> str:
        causes = ["the spec"] * bool(self.changes) + [MODEL] * self.model_changed
        return f"{' and '.join(causes)} changed" if causes else "nothing changed"

    def lines(self) -> list[str]:
        lines = [f"{path}: {old} -> {new}" for path, (old, new) in self.changes.items()]
        lines += [f"{name}: is no longer a result" for name in self.lost]
        return lines + [f"{name}: is a new result" for name in self.gained]

    def rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("quantity", "was", "is", "change", "caused by")] * bool(self.shifts)
        for quantity, biases, old, new, causes in self.shifts:
            largest = max(map(abs, causes.values()))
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
            "model_changed": self.model_changed,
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
        }


def read_tolerances(device: Device, flags: Sequence[str | tuple[str, Any]]) -> dict[str, Tolerance]:
    """The spec's `tolerances`, then each `--tolerance NAME=SIZE`, or pair whose size may be an SI number."""
    given = [(n, i.value, f"{i.place}: tolerances.{n}") for n, i in spec_of(device).study.section("tolerances").items()]
    for flag in flags:
        name, text = flag.rpartition("=")[::2] if isinstance(flag, str) else flag
        given.append((str(name).strip() or _DEFAULT, text, f"--tolerance {quoted(flag)}"))
    tolerances = {_DEFAULT: Tolerance(1e-6, relative=True)}
    known = [_DEFAULT, *(name for group in fields(device) for name in group)]
    for name, written, place in given:
        if name not in known:
            raise InputError(
                f"{place}: no quantity {quoted(name)}.{suggestion(name, known)} Allowed: {', '.join(known)}."
            )
        try:
            fraction = percentage(str(written))
            if fraction is None and name == _DEFAULT:
                raise BadValueError("the default must be a percentage")
            size = written if fraction is None else fraction
            if not isinstance(size, int | float):
                size = parse(device, name, place, bias_given=True).read(str(written))
            if not size >= 0:
                raise BadValueError("must not be negative")
        except (BadValueError, UnitError) as error:
            raise InputError(f"{place}: {error}. Write a tolerance as in 0.1% or 1 mV.") from None
        tolerances[name] = Tolerance(size, fraction is not None)
    return tolerances


def compare(old: Snapshot, device: Device, tolerances: Mapping[str, Tolerance]) -> Comparison:
    """The stored spec is evaluated again: what differs then is the model's doing, and the rest the spec's."""
    before, after = spec_of(old.device).values, spec_of(device).values
    keys = table_of(device).by_path
    if (table_of(old.device).device, table_of(old.device).by_path.keys()) != (table_of(device).device, keys.keys()):
        raise InputError(f"{device.name}: is a {table_of(device).device}, and cannot be compared with another kind.")
    changes = {
        path: (
            show_value(key, before[path], 9) if path in before else "absent",
            show_value(key, after[path], 9) if path in after else "absent",
        )
        for path, key in keys.items()
        if before.get(path) != after.get(path)
    }
    new = take_snapshot(device, old.biases).results
    again = take_snapshot(old.device, old.biases).results if changes else new

    def excess(name: str, results: Mapping[str, Any]) -> Any:
        stored, tolerance = old.results[name], tolerances.get(name, tolerances[_DEFAULT])
        floor = _CURVE_FLOOR * np.abs(stored).max() if np.ndim(stored) else _VOLT_FLOOR * name.startswith("v_")
        allowed = tolerance.size * (np.maximum(np.abs(stored), floor) if tolerance.relative else 1.0)
        with np.errstate(over="ignore"):
            return np.abs(results[name] - stored) / np.maximum(allowed, np.finfo(float).tiny)

    def has(name: str, results: Mapping[str, Any]) -> bool:
        return name in results and np.shape(results[name]) == np.shape(old.results[name])

    def differs(name: str, results: Mapping[str, Any]) -> bool:
        return not (has(name, results) and np.all(excess(name, results) <= 1))

    moved = [name for name in old.results if has(name, new) and differs(name, new)]
    steps = _single_changes(old, device, list(changes)) if moved else {}
    shifts = []
    for name in moved:
        point = (int(np.argmax(excess(name, new))),) * np.ndim(new[name])
        start, middle, end, *stepped = (
            float(np.asarray(results.get(name, old.results[name]))[point])
            for results in (old.results, again, new, *steps.values())
        )
        causes = {cause: value - middle for cause, value in zip(steps, stepped, strict=True)}
        causes |= {MODEL: middle - start, REMAINDER: end - middle - sum(causes.values())}
        biases = {bias: float(volts[point]) for bias, volts in old.biases.items() if point}
        shifts.append(Shift(parse(device, name, name, bias_given=True), biases, start, end, causes))
    lost, gained = [n for n in old.results if not has(n, new)], [n for n in new if n not in again]
    return Comparison(changes, any(differs(name, again) for name in old.results), shifts, lost, gained)


def _single_changes(old: Snapshot, device: Device, paths: list[str]) -> dict[str, dict[str, Any]]:
    """The old device with one change at a time. Keys that come, go or choose move together."""
    before, after = spec_of(old.device).values, spec_of(device).values
    numbers = [path for path in paths if path in old.device.parameters and path in device.parameters]
    trials = {path: {**before, path: after[path]} for path in numbers}
    if others := [path for path in paths if path not in numbers]:
        trials[" and ".join(others)] = {**after, **{path: before[path] for path in numbers}}
    return {
        cause: take_snapshot(with_values(old.device, values), old.biases).results for cause, values in trials.items()
    }
