"""The plots of a fit to a family of resistors or capacitors."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._fitting.passives import PassiveOutcome
from .._studies.quantities import parse
from .drawing import colours_for, legend_above
from .sections import ReportHooks, drawn

_MOST_IN_A_LEGEND = 8


def _by_length(axes: Any, outcome: PassiveOutcome, as_errors: bool) -> None:
    width, length, measured = np.array([(one.width, one.length, one.reading.value) for one in outcome.samples]).T
    shown, is_faulty = 100 * outcome.misses if as_errors else measured, np.array(list(map(bool, outcome.reasons)))
    widths = np.unique(width[~is_faulty])
    for own, colour in zip(widths, colours_for(len(widths)), strict=True):
        rows = np.flatnonzero((width == own) & ~is_faulty)
        rows, label = rows[np.argsort(length[rows])], f"W = {1e6 * own:.3g} µm" * (len(widths) <= _MOST_IN_A_LEGEND)
        axes.plot(1e6 * length[rows], shown[rows], "o", color=colour, markersize=4, alpha=0.7, label=label)
        if not as_errors:
            axes.plot(1e6 * length[rows], outcome.model[rows], "_-", color=colour, linewidth=1)
    if is_faulty.any() and not as_errors:
        axes.plot(1e6 * length[is_faulty], shown[is_faulty], "x", color="#555555", label="faulty")
    unit = parse(outcome.device, outcome.passive.figure, "fit").unit.replace("ohm", "Ω")
    axes.set(xlabel="Drawn length (µm)", xscale="log", xmargin=0.05)
    if as_errors:
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(ylabel="Fit less data (%)")
    else:
        axes.set(ylabel=f"Value at no bias ({unit})", yscale="log")
    if axes.get_legend_handles_labels()[1]:
        legend_above(axes, columns=3)


def _plots(outcome: PassiveOutcome) -> list[tuple[str, str]]:
    return [
        drawn("Each device: data as points, and the fit as lines", _by_length, outcome, False),
        drawn("The errors of the devices that were fitted", _by_length, outcome, True),
    ]


REPORT = ReportHooks(fit_plots=_plots)
