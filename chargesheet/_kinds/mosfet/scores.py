"""How a model scores on measured currents: an RMS error for each file or device, and the median device's."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..._device.device import Device, with_numbers
from ..._fitting.series import G_DS, G_M, LARGE, SMALL
from .conductances import output_slopes, transfer_slopes
from .devices import PINS, Readings, on_current

CURRENTS = ("i_d", "i_g", "i_b")
SCORES = (LARGE.name, SMALL.name, G_DS.name, G_M.name, "i_g", "i_b")
# A leakage is scored over these: amperes, and a share of the drain's current. Its error counts so many decades at most.
_LEAST_LEAKAGE, _LEAST_SHARE, _MOST_DECADES = 1e-9, 1e-5, 3.0
# A slope of the wrong sign counts as this share of the measured one.
_LEAST_RATIO = 1e-3
# NumPy runs this many points without compiling.
_AT_ONCE = 20_000

Currents = Mapping[str, Any]
Score = dict[str, float | None]


def currents_of(device: Device, files: Sequence[Readings]) -> list[Currents]:
    """The model's, at each file's readings."""
    series = [one.whole for one in files]
    sizes = [len(one.values) for one in series]
    numbers = {path: np.repeat([one.own[path] for one in series], sizes) for path in series[0].own}
    biases: dict[str, Any] = {pin: np.concatenate([one.biases[pin] for one in series]) for pin in PINS}
    parts = [
        with_numbers(device, {path: each[rows] for path, each in numbers.items()}).evaluate(
            **{pin: each[rows] for pin, each in biases.items()}
        )
        for rows in np.array_split(np.arange(sum(sizes)), 1 + sum(sizes) // _AT_ONCE)
    ]
    columns = (np.split(np.concatenate([getattr(p, name) for p in parts]), np.cumsum(sizes)[:-1]) for name in CURRENTS)
    return [dict(zip(CURRENTS, own, strict=True)) for own in zip(*columns, strict=True)]


def residuals_of(readings: Readings, model: Currents) -> dict[str, Any]:
    """For each score: ln(model/measured), or decades for the small currents and the leakages."""
    measured, columns = np.where(readings.is_scored, readings.whole.values, np.nan), readings.found.columns
    logarithms = np.log(np.maximum(np.abs(model["i_d"] / measured), 1e-300))
    is_on = np.abs(measured) > on_current(readings.whole.own)
    found = {LARGE.name: logarithms[is_on], SMALL.name: logarithms[readings.is_scored & ~is_on] / math.log(10)}
    for group, slopes in ((G_DS, output_slopes), (G_M, transfer_slopes)):
        ratios = [line.of(model["i_d"]) / line.of(measured) for line in slopes(readings, measured)]
        found[group.name] = np.log(np.maximum(ratios, _LEAST_RATIO))
    for name in CURRENTS[1:]:
        size = np.abs(columns.get(name, np.zeros(len(measured))))
        rows = size > np.maximum(_LEAST_LEAKAGE, _LEAST_SHARE * np.abs(readings.whole.values))
        decades = np.log10(np.maximum(np.abs(model[name][rows]) / size[rows], 1e-300))
        found[name] = np.clip(decades, -_MOST_DECADES, _MOST_DECADES)
    return found


def rms_of(files: Sequence[Mapping[str, Any]]) -> Score:
    """Of these files' residuals together. A score that no reading has is None."""
    joined = {name: np.concatenate([residuals[name] for residuals in files]) for name in SCORES}
    return {name: float(np.sqrt(np.mean(values**2))) if values.size else None for name, values in joined.items()}


def quantile_of(scores: Iterable[Score], share: float = 0.5) -> Score:
    rows = list(scores)
    known = {name: [value for row in rows if (value := row[name]) is not None] for name in SCORES}
    return {name: float(np.quantile(values, share)) if values else None for name, values in known.items()}
