"""What a MOSFET's fit tells, beside what any fit does: how each device and file scores, and what it is unfit for."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..._base.text import few_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.series import G_DS
from .devices import Measured, Size
from .scores import CURRENTS, Currents, Score, currents_of, quantile_of, residuals_of, rms_of

# Past this score of g_ds, a gain is typically wrong by more than 2.6 dB.
_UNFIT_FOR_GAIN = 0.3


@dataclass(frozen=True, kw_only=True)
class MosfetOutcome(FitOutcome):
    """`models` has the model's currents for each file of each device."""

    devices: list[Measured]
    models: dict[Size, list[Currents]]
    scores: dict[Size, Score]
    file_scores: dict[str, Score]
    odd: Sequence[Size]
    is_family: bool = False

    def file_errors(self) -> dict[str, dict[str, float]]:
        own = {
            name: {error: size for error, size in score.items() if size is not None}
            for name, score in self.file_scores.items()
        }
        return super().file_errors() | {name: errors for name, errors in own.items() if errors}

    def as_dict(self) -> dict[str, Any]:
        devices = [
            {
                **one.size._asdict(),
                **self.scores[one.size],
                "points": sum(int(file.is_scored.sum()) for file in one.files),
                "fitted": one.size not in self.odd,
            }
            for one in self.devices
        ]
        median, decile = (quantile_of(self.scores.values(), share) for share in (0.5, 0.9))
        return {**super().as_dict(), "devices": devices, "score": median, "ninth_decile": decile}


def scored(
    outcome: FitOutcome, devices: list[Measured], wrong_sizes: Mapping[str, str], odd: Sequence[Size] = ()
) -> MosfetOutcome:
    files = [file for one in devices for file in one.files]
    currents = iter(currents_of(outcome.device, files))
    models = {one.size: [next(currents) for _ in one.files] for one in devices}
    residuals = {one.size: list(map(residuals_of, one.files, models[one.size])) for one in devices}
    by_file: dict[str, list[Mapping[str, Any]]] = {}
    for file, own in zip(files, (own for parts in residuals.values() for own in parts), strict=True):
        by_file.setdefault(str(file.found.path), []).append(own)
    scores = {size: rms_of(parts) for size, parts in residuals.items()}

    caveats = [*outcome.caveats, *_about_gain(quantile_of(scores.values())[G_DS.name])]
    if wrong_sizes:
        caveats.append(f"It leaves out {few_of(list(wrong_sizes), 2)}, whose stated size cannot be right.")
    notes = [f"{name}: left out, since {why} Give its true size in sizes.csv." for name, why in wrong_sizes.items()]
    sources = [*outcome.sources, *((file.found.path, name) for file in files for name in CURRENTS)]
    return MosfetOutcome(
        **vars(dataclasses.replace(outcome, caveats=caveats, notes=[*notes, *outcome.notes], sources=sources)),
        devices=devices,
        models=models,
        scores=scores,
        file_scores={name: rms_of(parts) for name, parts in by_file.items()},
        odd=odd,
    )


def _about_gain(error: float | None) -> list[str]:
    if error is None:
        return ["Its analog gain is unchecked, since no sweep of the drain shows g_ds above the noise."]
    if error > _UNFIT_FOR_GAIN:
        return [f"It is unfit for analog gain: g_ds is typically wrong by a factor of {math.exp(error):.2g}."]
    return []
