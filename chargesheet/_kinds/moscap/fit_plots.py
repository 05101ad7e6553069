"""The plots of a capacitor's fit: data, model, residuals, and the classic methods."""

from __future__ import annotations

import numpy as np

from ..._device.device import values_of
from ..._report.drawing import COLOURS, data_uri, new_figure
from .outcome import CapacitorOutcome


def fit_plots(outcome: CapacitorOutcome) -> list[tuple[str, str]]:
    return [*_curves(outcome), *_profiles(outcome)]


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


def _profiles(outcome: CapacitorOutcome) -> list[tuple[str, str]]:
    plots = []
    if len(outcome.profile["depth"]):
        figure, [axes] = new_figure()
        doping = float(values_of(outcome.device).nsub) / 1e6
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
