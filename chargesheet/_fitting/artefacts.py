"""Finds the readings that show the bench or a parasitic path, and not the device."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .._measurements.extraction.cleaning import at_limit, cleaned
from .._measurements.measurement import AT_COMPLIANCE
from .series import Series

_FEWEST_POINTS = 8
_LEAST_CURRENT, _NOISY = 1e-11, 1e-7
# A reading counts from this many times the floor.
_OVER_THE_FLOOR = 8.0
# In volts. Up to here a silicon junction's capacitance is that of its depletion layer.
_SLIGHTLY_FORWARD = 0.3


def without_compliance(series: Series, drive: Any, limit: float | None, swept: str) -> Series:
    """`drive` turns the device on as it rises, and follows the `swept` bias."""
    stuck = _at_compliance(drive, series.values, series.lines_along(swept), limit)
    return series.without(stuck, f"at the compliance, {np.abs(series.values).max():.3g} A")


def without_floor(series: Series, drive: Any, forward: Any, swept: str) -> Series:
    """Without what is lost in a floor of leakage, or in the meter's noise. `forward` has a current's right sign."""
    onward = series.values * np.sign(forward)
    lost, added = _leakage(drive, onward, series.lines_along(swept))
    noise, taken = (
        meter_noise(onward),
        f"; up to {added.max(initial=0):.2g} A was taken off the rest" * bool(added.any()),
    )
    lost &= onward > 0
    series = dataclasses.replace(series, values=series.values - added * ~lost * np.sign(forward))
    series = series.without(lost, f"on a floor of leakage{taken}")
    return series.without((onward - added)[~lost] <= noise, f"under {noise:.1g} A, or at no bias")


def meter_noise(onward: Any) -> float:
    """The least current to trust. One that flows uphill is all noise, and so shows how much of that there is."""
    uphill = -onward[onward < 0]
    noise = float(np.median(uphill)) if uphill.size else 0.0
    # A meter with nanoamperes of noise leaves little of weak inversion, so there a reading may be 4% noise.
    return max(_LEAST_CURRENT, 25 * noise, min(100 * noise, _NOISY))


def _at_compliance(drive: Any, current: Any, lines: list[Any], limit: float | None) -> Any:
    """A limit that shows in one curve holds for all. In a family, it is the same current at unlike drives."""
    size = np.abs(current)
    ordered = (rows[np.argsort(drive[rows], kind="stable")] for rows in lines if np.ptp(drive[rows]) > 0)
    levels = [size[rows][stuck].min() for rows in ordered if (stuck := at_limit(current[rows], limit)).any()]
    top = size >= (1 - 1e-4) * size.max()
    levels += [size[top].min()] * bool(top.sum() > 2 and np.ptp(drive[top]) > 0.1 * np.ptp(drive) > 0)
    levels += [AT_COMPLIANCE * limit] if limit else []
    return size >= min((level for level in levels if level > 0.9 * min(size.max(), limit or np.inf)), default=np.inf)


def _leakage(drive: Any, current: Any, lines: list[Any]) -> tuple[Any, Any]:
    """Which readings are lost in their curve's floor, and how much of each is leakage. Both arrays rise when on."""
    lost, added = np.zeros(len(drive), bool), np.zeros(len(drive))
    for rows in (rows[np.argsort(drive[rows])] for rows in lines if len(set(drive[rows])) >= _FEWEST_POINTS):
        clean = cleaned(drive[rows], current[rows], None, False)
        if clean.floor > 0 and clean.curve.drive.size:
            lost[rows] = (drive[rows] < clean.curve.drive[0]) | (current[rows] < _OVER_THE_FLOOR * clean.floor)
            added[rows] = clean.floor * clean.floor_is_flat
    return lost, added


def past_depletion(volts: Any, farads: Any) -> Any:
    """The forward readings, if some are far from the line that 1/C² follows near zero bias."""
    near, forward = (volts > -1) & (volts <= _SLIGHTLY_FORWARD / 2) & (farads > 0), volts > _SLIGHTLY_FORWARD
    if len(set(volts[near])) < 3:
        return np.zeros(len(volts), bool)
    scaled = farads / farads[near].max()
    line = np.polyval(np.polyfit(volts[near], scaled[near] ** -2, 1), volts[forward])
    return forward & (np.abs(line * scaled[forward] * np.abs(scaled[forward]) - 1) > 0.2).any()
