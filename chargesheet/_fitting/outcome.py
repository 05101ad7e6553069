"""What every fit tells: its values, their uncertainties, and a verdict."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._device.device import Device, table_of
from .._spec.values import show_value
from .._studies.quantities import parse
from .least_squares import Solved
from .series import GROUPS, ReadingGroup, Series

FORMAT_VERSION = 1


class Estimate(NamedTuple):
    """A fitted value with its uncertainty.

    Attributes:
        value: The value, in SI units.
        sigma: Its standard uncertainty, in the same unit.
    """

    value: float
    sigma: float


def shown(device: Device, name: str, value: float, digits: int) -> str:
    """A key's value, or a figure's, in its usual unit."""
    key = table_of(device).by_path.get(name)
    return show_value(key, value, digits) if key else parse(device, name, "fit").format(value, digits)


@dataclass(frozen=True)
class FitOutcome:
    """`parameters` are by path, and `figures` by their names in `info`. With any `faults`, the fit is poor."""

    solved: Solved
    device: Device
    parameters: Mapping[str, Estimate]
    figures: Mapping[str, Estimate]
    effects: tuple[str, ...]
    curves: list[tuple[Series, Any]]  # with the model's values
    errors: Mapping[ReadingGroup, float]
    follows: bool
    notes: list[str]
    faults: list[str]
    sources: list[tuple[Path, str]]  # the files and the columns that were used
    caveats: Sequence[str] = field(default=(), kw_only=True)  # sentences that the verdict must not go without
    hysteresis: Mapping[str, float] = field(default_factory=dict, kw_only=True)  # by file, in volts
    hysteresis_is_fitted: bool | None = field(default=None, kw_only=True)  # None where the fit runs between both sweeps

    @property
    def rms(self) -> float:
        return next(iter(self.errors.values()))

    @property
    def verdict(self) -> str:
        error = "the RMS error is " + ", ".join(group.form.format(size) for group, size in self.errors.items())
        verdict = f"Poor fit: {'; '.join([error, *self.faults])}." if self.faults else f"Good fit: {error}."
        return " ".join([verdict, *self.caveats])

    def file_errors(self) -> dict[str, dict[str, float]]:
        """Each file's own RMS errors, by its path and by their names in the JSON."""
        residuals: dict[str, dict[ReadingGroup, list[Any]]] = {}
        for series, model in self.curves:
            for place in np.unique(series.groups) if series.source else ():
                own = residuals.setdefault(str(series.source and series.source[0]), {})
                own.setdefault(GROUPS[place], []).append(series.residuals(model)[0][series.groups == place])
        return {
            path: {
                group.name: float(np.sqrt(np.mean(np.concatenate(parts) ** 2))) / math.log(10) ** group.in_decades
                for group, parts in own.items()
            }
            for path, own in residuals.items()
        }

    def file_rows(self) -> list[tuple[str, str]]:
        forms = {group.name: group.form for group in GROUPS}
        return [
            (Path(path).name, ", ".join(forms[name].format(size) for name, size in errors.items()))
            for path, errors in self.file_errors().items()
        ]

    def blame(self, missed: Sequence[ReadingGroup], among: Collection[str] = ()) -> str:
        """Ends a sentence with the file that is furthest off in the first of these groups that has several files."""
        files, worst = {path: own for path, own in self.file_errors().items() if path in among or not among}, []
        for group in missed:
            sizes = {path: errors[group.name] for path, errors in files.items() if group.name in errors}
            if len(sizes) > 1:
                path = max(sizes, key=sizes.__getitem__)
                worst.append(f"{Path(path).name} ({group.form.format(sizes[path])})")
        return f", least of all {worst[0]}" if worst else ""

    def spread(self, name: str) -> str:
        return f"± {shown(self.device, name, {**self.parameters, **self.figures}[name].sigma, 2)}"

    def rows(self) -> list[tuple[str, ...]]:
        rows = [
            (
                name if name in self.parameters else f"{name}, a figure",
                shown(self.device, name, value, 5),
                self.spread(name),
            )
            for name, (value, _) in {**self.parameters, **self.figures}.items()
        ]
        return [("parameter", "fitted", "one sigma"), *rows]

    def as_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "device": table_of(self.device).device,
            "parameters": {path: estimate._asdict() for path, estimate in self.parameters.items()},
            "figures": {name: estimate._asdict() for name, estimate in self.figures.items()},
            "rms": self.rms,
            "errors": {group.name: size for group, size in self.errors.items()},
            "poor": bool(self.faults),
            "effects": list(self.effects),
            "confounded": [{"parameters": [a, b], "correlation": r} for a, b, r in self.solved.confounded],
            "curves": [
                {
                    "label": s.label,
                    "kind": s.column,
                    "points": len(s.values),
                    "hysteresis": self.hysteresis.get(str(s.source and s.source[0])),
                }
                for s, _ in self.curves
            ],
            "files": [
                {"file": Path(path).name, "path": path, "rms": next(iter(errors.values())), **errors}
                | ({"hysteresis": self.hysteresis[path]} if path in self.hysteresis else {})
                for path, errors in self.file_errors().items()
            ],
            "notes": [self.verdict, *self.notes],
        }
