"""g_ds/I_D and g_m/I_D from measured currents, as slopes of ln I_D. A model's currents take the same arithmetic."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._fitting.series import G_DS, G_M, Series
from .devices import PINS, Readings
from .probes import LogSlope

# As shares of a file's largest V_DS. The score is taken in the first, and a fit also follows the others.
SCORED_WINDOW, _OTHER_WINDOWS = (0.44, 0.8), ((0.2, 0.44), (0.8, 1.0))
_OTHER_WEIGHT = 0.5
_LEAST_CURRENT, _FEWEST_POINTS, _STANDARD_ERRORS = 1e-9, 5, 10.0
_LEAST_RISE = math.log(1.03)


class Slope(NamedTuple):
    """The straight line through ln|I_D| at some `rows`. `volts` are from their middle, and rise towards on."""

    rows: Any
    volts: Any

    def of(self, amperes: Any) -> float:
        return float(self.volts @ np.log(np.maximum(np.abs(amperes[self.rows]), 1e-300)) / (self.volts @ self.volts))


def output_slopes(readings: Readings, amperes: Any, window: tuple[float, float] = SCORED_WINDOW) -> Iterator[Slope]:
    """One for each output curve whose slope stands out of its noise. `amperes` has NaN where a reading is unfit."""
    v_ds = np.abs(readings.whole.biases["vd"] - readings.whole.biases["vs"])
    is_used = (np.abs(amperes) > _LEAST_CURRENT) & (v_ds >= window[0] * v_ds.max()) & (v_ds <= window[1] * v_ds.max())
    for curve in readings.curves["vd"]:
        rows = curve[is_used[curve]]
        if len(rows) < _FEWEST_POINTS or not np.ptp(v_ds[rows]):
            continue
        line, logarithm = Slope(rows, v_ds[rows] - v_ds[rows].mean()), np.log(np.abs(amperes[rows]))
        residuals = logarithm - logarithm.mean() - line.of(amperes) * line.volts
        error = math.sqrt(residuals @ residuals / (len(rows) - 2) / (line.volts @ line.volts))
        if line.of(amperes) > _STANDARD_ERRORS * error:
            yield line


def transfer_slopes(readings: Readings, amperes: Any, least_rise: float = _LEAST_RISE) -> Iterator[Slope]:
    """One for each pair of neighbours on a transfer curve between which the current rises."""
    biases = readings.whole.biases
    drive = (biases["vg"] - biases["vs"]) * np.sign(
        np.abs(readings.whole.values) @ (biases["vg"] - biases["vg"].mean())
    )
    logarithm = np.log(np.where(np.abs(amperes) > _LEAST_CURRENT, np.abs(amperes), np.nan))
    for curve in readings.curves["vg"]:
        rows = curve[np.argsort(drive[curve], kind="stable")]
        steps = np.diff(drive[rows])
        for place in np.flatnonzero((np.diff(logarithm[rows]) > least_rise) & (steps > 0)):
            yield Slope(rows[place : place + 2], np.array([-0.5, 0.5]) * steps[place])


def _scatter(readings: Readings) -> float:
    """Of ln I_D from one reading to the next, from its third differences along the transfer curves."""
    logarithm = np.log(np.abs(readings.trusted))
    parts = np.concatenate([[], *(np.diff(logarithm[rows], 3) for rows in readings.curves["vg"])])
    parts = np.abs(parts[np.isfinite(parts)])
    # Half of a curve may bend by itself, so the lower quartile is taken.
    return float(np.quantile(parts, 0.25) / 0.32 / math.sqrt(20)) if parts.size else 0.0


def conductance_series(label: str, files: Sequence[Readings]) -> list[Series]:
    """g_ds/I_D and g_m/I_D of one device, for a fit. Either is left out where no curve gives it."""
    outputs = [
        (one, line, 1.0 if window is SCORED_WINDOW else _OTHER_WEIGHT)
        for one in files
        for window in (SCORED_WINDOW, *_OTHER_WINDOWS)
        for line in output_slopes(one, one.trusted, window)
    ]
    transfers = [
        (one, line, 1.0)
        for one in files
        for line in transfer_slopes(one, one.trusted, max(_LEAST_RISE, 2 * _STANDARD_ERRORS * _scatter(one)))
    ]
    return [_series(label, swept, lines) for swept, lines in (("vd", outputs), ("vg", transfers)) if lines]


def _series(label: str, swept: str, lines: Sequence[tuple[Readings, Slope, float]]) -> Series:
    """A chord that reaches √(ΣV⁴/ΣV²) each way has the slope of the fitted line, exactly so for a quartic."""
    trusted = {id(one): one.trusted for one in {id(one): one for one, *_ in lines}.values()}
    biases = {pin: np.array([one.whole.biases[pin][line.rows].mean() for one, line, _ in lines]) for pin in PINS}
    reach = [
        math.copysign(math.sqrt(np.sum(line.volts**4) / np.sum(line.volts**2)), line.volts @ volts[line.rows])
        for one, line, _ in lines
        for volts in [one.whole.biases[swept]]
    ]
    values = np.array([line.of(trusted[id(one)]) for one, line, _ in lines])
    return Series(
        label,
        "g_ds/i_d" if swept == "vd" else "g_m/i_d",
        biases,
        values,
        lines[0][0].whole.own,
        knee=0.1 * values,  # so that a model's slope of zero, or the wrong sign, is still led to the data
        group=G_DS if swept == "vd" else G_M,
        probe=LogSlope(swept),
        hints={"reach": np.array(reach)},
        weight=np.array([weight for *_, weight in lines]),
    )
