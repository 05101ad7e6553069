"""What the fit of a family of transistors adds to its report: trends with size, a map of the error, and each device."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._fitting.outcome import FitOutcome
from ..._fitting.series import G_DS, G_M, LARGE, SMALL, Series
from ..._report.drawing import COLOURS, colours_for, data_uri, new_figure, sheet
from ..._report.efficiency import efficiency_section
from ..._report.sections import ReportHooks
from .analog_plots import analog_sheets
from .devices import Measured, Size, joined
from .outcome import MosfetOutcome

_FIGURES = (
    "|V_T| at 100 nA·W/L (V)",
    "Swing in the decade under that (mV)",
    "I_on·L/W (µA)",
    "I_off·L/W (A)",
    "Largest g_m·L/W (µS)",
)
_AXES = (("Length (µm)", 1, 1e6), ("Width (µm)", 0, 1e6), ("Temperature (K)", 2, 1.0))
_MAPS = (
    (LARGE, "RMS error above 1 µA·W/L (%)", 100),
    (SMALL, "RMS error below (decades)", 1),
    (G_DS, "RMS error of ln g_ds/I_D", 1),
    (G_M, "RMS error of ln g_m/I_D", 1),
)
_MOST_DRAWN = 200


def fit_sheets(outcome: FitOutcome) -> list[tuple[str, str]]:
    if not isinstance(outcome, MosfetOutcome):
        return []
    if not outcome.is_family:
        return analog_sheets(outcome)
    devices = outcome.devices
    wholes = [joined(one.size, [file.whole for file in one.files]) for one in devices]
    models = [np.concatenate([model["i_d"] for model in outcome.models[one.size]]) for one in devices]
    figures = {
        one.size: [_figures(one, whole, amperes) for amperes in (whole.values, model)]
        for one, whole, model in zip(devices, wholes, models, strict=True)
    }
    plots = [("The error of each device, at the temperature with the most", _error_map(outcome))]
    plots += analog_sheets(outcome) + [plot for axis in _AXES for plot in _trends(figures, *axis)]
    drawn = list(zip(devices, wholes, models, strict=True))[:: 1 + len(devices) // _MOST_DRAWN]
    return plots + [
        (f"{one.size}{', left out of the fit' * (one.size in outcome.odd)}", _curves(one, whole, model))
        for one, whole, model in drawn
    ]


def _figures(device: Measured, series: Series, amperes: Any) -> list[float]:
    """With the least body bias: V_T and g_m at the lowest drain voltage, and the currents at the highest."""
    gate, drain, body = (np.abs(series.biases[pin] - series.biases["vs"]) for pin in ("vg", "vd", "vb"))
    way = np.sign(np.abs(series.values) @ (series.biases["vg"] - series.biases["vg"].mean()))
    gate, size = way * (series.biases["vg"] - series.biases["vs"]), np.abs(amperes) / series.large
    starts = np.cumsum([0, *(len(file.whole.values) for file in device.files)])
    lines = [start + rows for file, start in zip(device.files, starts, strict=False) for rows in file.curves["vg"]]
    lines = [rows for rows in lines if len({*gate[rows]}) > 12 and drain[rows[0]] > 0.02]
    if not (lines := [rows for rows in lines if body[rows[0]] < min(body[own[0]] for own in lines) + 1e-3]):
        return [np.nan] * len(_FIGURES)
    low, high = (pick(lines, key=lambda rows: drain[rows[0]]) for pick in (min, max))
    low, high = (rows[np.unique(gate[rows].round(4), return_index=True)[1]] for rows in (low, high))
    rising = np.minimum.accumulate(np.log(size[low] + 1e-30)[::-1])[::-1]
    threshold, under = np.interp(np.log([0.1, 0.01]), rising, gate[low], np.nan, np.nan)
    off = np.exp(np.interp(0, gate[high], np.log(size[high] + 1e-30), np.nan)) * 1e-6
    return [threshold, 1e3 * (threshold - under), size[high][-1], off, np.gradient(size[low], gate[low]).max()]


def _trends(figures: dict[Size, list[list[float]]], label: str, place: int, factor: float) -> list[tuple[str, str]]:
    """Along the rows of devices that differ in nothing else."""
    rows: dict[tuple[float, ...], list[Size]] = {}
    for size in sorted(figures, key=lambda size: size[place]):
        rows.setdefault(size[:place] + size[place + 1 :], []).append(size)
    chosen = sorted((sizes for sizes in rows.values() if len(sizes) > 1), key=len, reverse=True)[:4]
    if not chosen:
        return []
    figure, grid = sheet(len(_FIGURES))
    for column, (axes, name) in enumerate(zip(grid, _FIGURES, strict=True)):
        for sizes, colour in zip(chosen, COLOURS, strict=False):
            x, (data, model) = (
                [factor * size[place] for size in sizes],
                np.array([figures[size] for size in sizes])[..., column].T,
            )
            held = ", ".join(part for n, part in enumerate(str(sizes[0]).split(", ")) if n != place)
            axes.plot(x, data, "o", color=colour, label=held)
            axes.plot(x, model, color=colour)
        axes.set(xlabel=label, ylabel=name, xscale="log" if factor > 1 else "linear", xmargin=0.05)
        axes.set_yscale("log" if "off" in name and np.isfinite(data).any() else "linear")
    grid[0].legend()
    return [(f"Against {label.split()[0].lower()}: data as points, and the fit as lines", data_uri(figure))]


def _error_map(outcome: MosfetOutcome) -> str:
    kelvins = [size.temperature for size in outcome.scores]
    sizes = [size for size in outcome.scores if size.temperature == max(kelvins, key=kelvins.count)]
    maps = [one for one in _MAPS if any(outcome.scores[size][one[0].name] for size in sizes)]
    figure, grid = sheet(max(len(maps), 1))
    for axes, (group, name, factor) in zip(grid, maps, strict=False):
        lengths, widths = (1e6 * np.array([size[place] for size in sizes]) for place in (1, 0))
        errors = [factor * (outcome.scores[size][group.name] or np.nan) for size in sizes]
        figure.colorbar(axes.scatter(lengths, widths, 45, errors, cmap="viridis_r", vmin=0), label=name)
        axes.set(xscale="log", yscale="log", xlabel="Length (µm)", ylabel="Width (µm)", xmargin=0.05)
    return data_uri(figure)


def _curves(device: Measured, series: Series, model: Any) -> str:
    """The transfer curves and the output curves. Crosses are readings that the fit left out."""
    figure, grid = new_figure(1, 2)
    for axes, swept in zip(grid, ("vg", "vd"), strict=True):
        x, lines = series.biases[swept], series.lines_along(swept)
        lines = [rows for rows in lines if len({*x[rows]}) > 12]
        for rows, colour in zip(lines, colours_for(len(lines)), strict=True):
            axes.plot(x[rows], np.abs(series.values[rows]), ".", color=colour, markersize=3, rasterized=True)
            axes.plot(x[rows], np.abs(model[rows]), color="black", linewidth=0.6, rasterized=True)
        axes.set(xlabel=f"{swept} (V)", ylabel="|i_d| (A)")
    for part in device.clean.left_out:
        grid[0].plot(part.biases["vg"], np.abs(part.values), "x", color="#999999", markersize=2, rasterized=True)
    grid[0].set(yscale="log", ylim=(1e-12, 3 * np.abs(series.values).max()))
    grid[0].minorticks_off()
    figure.set_layout_engine(None)  # Fixed margins draw hundreds of pages in half the time.
    figure.subplots_adjust(0.08, 0.13, 0.98, 0.95, 0.22)
    return data_uri(figure)


REPORT = ReportHooks([efficiency_section], fit_sheets=fit_sheets)
