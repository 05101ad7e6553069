"""The report of a fit: data, model, residuals, and the classic methods."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._fitting.capacitor_outcome import CapacitorOutcome
from .._fitting.joint import JointOutcome
from .._fitting.outcome import Outcome
from .drawing import COLOURS, data_uri, new_figure, style
from .page import render_page


def fit_page(name: str, outcome: Outcome, reading: Sequence[str], spec: str) -> str:
    with style():
        plots = [*_curves(outcome), *_profiles(outcome)] if isinstance(outcome, CapacitorOutcome) else []
        plots += _joint_curves(outcome) if isinstance(outcome, JointOutcome) else []
    return render_page("fit.html", name=name, outcome=outcome, reading=reading, spec=spec, images=plots)


def _curves(outcome: CapacitorOutcome) -> list[tuple[str, str]]:
    best = outcome.found.best
    (fit, [upper]), (residual, [lower]) = new_figure(), new_figure()
    for position, (curve, misses) in enumerate(zip(best.curves, best.residuals, strict=True)):
        colour, label = COLOURS[position % len(COLOURS)], curve.label[-50:].encode("ascii", "replace").decode()
        upper.plot(
            curve.vg, curve.c * 1e12, "o", color=colour, markersize=3, alpha=0.5, label=label.replace("$", r"\$")
        )
        upper.plot(curve.vg, (curve.c + misses * curve.c.max()) * 1e12, color="black", linewidth=1)
        lower.plot(curve.vg, -100 * misses, ".-", color=colour, markersize=3, linewidth=0.5)
    upper.set(xlabel="vg (V)", ylabel="Capacitance (pF)")
    upper.legend(
        upper.lines[::2], [f" {line.get_label()}" for line in upper.lines[::2]], loc="lower left", bbox_to_anchor=(0, 1)
    )
    lower.axhline(0, color="black", linewidth=0.8)
    lower.set(xlabel="vg (V)", ylabel="Data less fit (% of the largest)")
    return [("The data as points, and the fit as a line", data_uri(fit)), ("Residuals", data_uri(residual))]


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


def _profiles(outcome: CapacitorOutcome) -> list[tuple[str, str]]:
    plots = []
    if len(outcome.profile["depth"]):
        figure, [axes] = new_figure()
        doping = float(outcome.device._values.nsub) / 1e6
        axes.semilogy(
            outcome.profile["depth"] * 1e9, outcome.profile["doping"] / 1e6, "o", markersize=3, label="from 1/C²"
        )
        axes.axhline(doping, color="black", linewidth=1, label="fitted, uniform")
        axes.set(xlabel="Depth (nm)", ylabel="Doping (cm⁻³)", ylim=(doping / 30, doping * 30), xmargin=0.05)
        axes.legend()
        plots.append(("Doping profile", data_uri(figure)))
    if outcome.traps:
        figure, [axes] = new_figure()
        for method, result in outcome.traps.items():
            label = "Terman" if method == "terman" else "high–low"
            axes.plot(result["psi_s"], np.asarray(result["density"]) / 1e4, "o-", markersize=3, label=label)
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(xlabel="Surface potential (V)", ylabel="Trap density (cm⁻² eV⁻¹)", xmargin=0.05)
        axes.legend()
        plots.append(("Interface traps", data_uri(figure)))
    return plots
