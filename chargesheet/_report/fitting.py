"""The report of a fit: data, model and residuals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._fitting.outcome import FitOutcome
from .._fitting.series import Series
from .drawing import colours_for, data_uri, legend_above, new_figure, style
from .page import render_page
from .sections import report_hooks

_UNITS = {"i": ("µA", 1e6), "c": ("pF", 1e12), "q": ("pC", 1e12), "g": ("µS", 1e6)}


def fit_page(name: str, outcome: FitOutcome, reading: Sequence[str], spec: str) -> str:
    together: dict[tuple[str, str], list[tuple[Series, Any]]] = {}
    for series, model in outcome.curves:
        together.setdefault((series.label, series.column), []).append((series, model))
    with style():
        plots = [plot for parts in together.values() for plot in _curves(parts)]
        hooks = report_hooks(outcome.device)
        sheets, more = hooks.fit_sheets(outcome), hooks.fit_plots(outcome)
    return render_page(
        "fit.html", name=name, outcome=outcome, reading=reading, spec=spec, sheets=sheets, images=plots + more
    )


def _curves(parts: list[tuple[Series, Any]]) -> list[tuple[str, str]]:
    """One file's readings of one column."""
    lead = max((series for series, _ in parts), key=lambda series: len(series.values))
    (fit, [upper]), (residual, [lower]) = new_figure(), new_figure()
    swept, (unit, factor) = lead.swept, _UNITS.get(lead.column.partition("_")[0], ("SI", 1.0))
    left_out = [part for series, _ in parts for part in series.left_out]
    is_current, sizes = (
        lead.knee is not None,
        np.abs(np.concatenate([lead.values, *(part.values for part in left_out)])),
    )

    def shown(values: Any) -> Any:
        return factor * (np.abs(values) if is_current else values)

    for series, model in parts:
        x, residuals = series.biases[swept], series.residuals(model)[0] if len(model) else model
        for rows, colour in zip(series.lines_along(swept), colours_for(len(series.lines_along(swept))), strict=True):
            upper.plot(x[rows], shown(series.values[rows]), "o", color=colour, markersize=3, alpha=0.5)
            upper.plot(x[rows], shown(model[rows]), color="black", linewidth=1)
            lower.plot(x[rows], -100 * residuals[rows], ".-", color=colour, markersize=3, linewidth=0.5)
    if not is_current and len(lead.values):
        # What was left out may be any size, and must not flatten the rest.
        low, high = factor * lead.values.min(), factor * lead.values.max()
        upper.set_ylim(low - 0.08 * (high - low), high + 0.3 * (high - low) * bool(left_out) + 0.08 * (high - low))
    labels = ["left out: " + part.reason.partition(",")[0].partition(";")[0] for part in left_out]
    for place, (part, label) in enumerate(zip(left_out, labels, strict=True)):
        heights = shown(part.values) if is_current else np.clip(shown(part.values), *upper.get_ylim())
        upper.plot(
            part.biases[swept],
            heights,
            "x+1234"[labels.index(label) % 6],
            color="#777777",
            markersize=4,
            label=None if label in labels[:place] else label,
            clip_on=is_current,
        )
    if left_out:
        legend_above(upper, columns=1)
    is_steep = is_current and sizes.max() > 1e4 * np.percentile(sizes[sizes > 0], 5)
    across, name = (
        f"{swept} ({ {'time': 's', 'freq': 'Hz', 'i_b': 'A'}.get(swept, 'V') })",
        f"|{lead.column}|" if is_current else lead.column,
    )
    upper.set(xlabel=across, ylabel=f"{name} ({unit})", yscale="log" if is_steep else "linear")
    lower.axhline(0, color="black", linewidth=0.8)
    lower.set(xlabel=across, ylabel="Data less fit (%)" if is_current else "Data less fit (% of the largest)")
    return [(f"{lead.label}: data as points, and the fit as lines", data_uri(fit)), ("Residuals", data_uri(residual))]
