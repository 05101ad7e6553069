"""The report of a fit: data, model and residuals."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._device.device import table_of
from .._device.kinds import added_by
from .._fitting.joint import JointOutcome
from .._fitting.outcome import Outcome
from .drawing import COLOURS, data_uri, new_figure, style
from .page import render_page


def fit_page(name: str, outcome: Outcome, reading: Sequence[str], spec: str) -> str:
    with style():
        plots = added_by(table_of(outcome.device).device, "report", "fit_plots", _joint_curves)(outcome)
    return render_page("fit.html", name=name, outcome=outcome, reading=reading, spec=spec, images=plots)


def _joint_curves(outcome: JointOutcome) -> list[tuple[str, str]]:
    plots = []
    for series, model in outcome.curves:
        swept = max(series.biases, key=lambda bias: np.unique(series.biases[bias]).size)
        held = np.column_stack([0 * model, *(volts for bias, volts in series.biases.items() if bias != swept)])
        lines, x = np.unique(held, axis=0, return_inverse=True)[1].ravel(), series.biases[swept]
        quantity, factor = ("Current (µA)", 1e6) if series.is_current else ("Capacitance (pF)", 1e12)
        (fit, [upper]), (residual, [lower]) = new_figure(), new_figure()
        for line in range(lines.max() + 1):
            rows, colour = np.flatnonzero(lines == line), COLOURS[line % len(COLOURS)]
            rows = rows[np.argsort(x[rows])]
            upper.plot(x[rows], np.abs(series.values[rows]) * factor, "o", color=colour, markersize=3, alpha=0.5)
            upper.plot(x[rows], np.abs(model[rows]) * factor, color="black", linewidth=1)
            lower.plot(
                x[rows], 100 * (series.values / model - 1)[rows], ".-", color=colour, markersize=3, linewidth=0.5
            )
        decades = np.ptp(np.log10(np.abs(series.values))) if series.is_current else 0
        upper.set(xlabel=f"{swept} (V)", ylabel=quantity, yscale="log" if decades > 4 else "linear")
        lower.axhline(0, color="black", linewidth=0.8)
        lower.set(xlabel=f"{swept} (V)", ylabel="Data less fit (%)")
        plots += [(f"{series.label}: data as points, and the fit", data_uri(fit)), ("Residuals", data_uri(residual))]
    return plots
