"""The simulators' points beside the model's curves."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._device.device import Device, sweeps_of
from .._verification.verdict import Check, CheckedCurve, curve_of
from .drawing import COLOURS, MARKERS, legend_above, new_figure
from .plots import as_shown, use_decades


def comparison_figure(device: Device, checks: Sequence[Check]) -> Figure:
    """Each simulator's result as points on the model's line, at each temperature."""
    figure, [axes] = new_figure()
    simulators = _simulators(checks)
    for check, curve, colour, marker in _styled(checks):
        position = simulators.index(check.simulator)
        points = slice(position, None, len(simulators))
        field, factor = as_shown(device, curve.field, per_area=False)
        if position == 0:
            label = f"Python, {check.temperature:g} K"
            axes.plot(curve.x, curve.expected * factor, color=colour, linewidth=1, label=label)
        axes.plot(curve.x[points], curve.simulated[points] * factor, color=colour, **marker)
    if field.unit == "A":
        use_decades(axes)
    _finish(axes, device, simulators, f"{field.meaning} ({field.shown or field.unit})")
    return figure


def error_figure(device: Device, checks: Sequence[Check]) -> Figure:
    figure, [axes] = new_figure()
    for _, curve, colour, marker in _styled(checks):
        errors = curve.errors[: len(curve.x)]
        axes.semilogy(curve.x, np.clip(errors, np.finfo(float).eps, 1e6), color=colour, **marker)
    axes.axhline(checks[0].tolerance, color="black", linestyle="--", linewidth=1, label="limit")
    _finish(axes, device, _simulators(checks), "Relative error")
    return figure


def within(check: Check, volts: float) -> Check:
    """With only the points of its curve whose bias is no larger than that."""
    if (curve := curve_of(check)) is None:
        return check
    kept = np.flatnonzero(np.abs(curve.x) <= volts)
    cut = CheckedCurve(
        curve.field, *(values[kept] for values in (curve.x, curve.simulated, curve.expected, curve.errors))
    )
    return dataclasses.replace(check, _curve=cut if kept.size > 1 else None)


def _simulators(checks: Sequence[Check]) -> list[str]:
    return list(dict.fromkeys(check.simulator for check in checks))


def _styled(checks: Sequence[Check]) -> list[tuple[Check, CheckedCurve, str, dict[str, Any]]]:
    """A colour for each temperature, and a marker for each simulator."""
    temperatures, simulators = list(dict.fromkeys(check.temperature for check in checks)), _simulators(checks)
    return [
        (check, curve, COLOURS[temperatures.index(check.temperature)], _marker(simulators.index(check.simulator)))
        for check in checks
        if (curve := curve_of(check))
    ]


def _marker(position: int) -> dict[str, Any]:
    return {"marker": MARKERS[position], "linestyle": "", "markersize": 4, "fillstyle": "none", "mew": 0.8}


def _finish(axes: Any, device: Device, simulators: Sequence[str], quantity: str) -> None:
    for position, simulator in enumerate(simulators):
        axes.plot([], [], color="black", label=simulator, **_marker(position))
    axes.set(xlabel=f"{sweeps_of(device)[0].bias} (V)", ylabel=quantity)
    legend_above(axes)
