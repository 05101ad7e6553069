"""The plots by which a transistor is sized: g_m/I_D, gain and f_T against the density of its current."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._device.device import Device
from .._export.lookup_tables import lookup_recipe, lookup_tables, usual_axes
from .drawing import colours_for, data_uri, legend_above, new_figure
from .sections import Section

# The label, what g_m is divided by, the factor on that, and the scale.
_PANELS = (
    ("g_m/I_D (1/V)", "ID", 1.0, "linear"),
    ("Intrinsic gain, g_m/g_ds", "GDS", 1.0, "log"),
    ("f_T (GHz)", "CGG", 2e9 * np.pi, "log"),
)
_MOST_LENGTHS = 6
# In µA/µm. Under this, leakage hides the channel.
_LEAST_DENSITY = 1e-5


def efficiency_figure(tables: Mapping[str, Any]) -> Figure:
    figure, grid = new_figure(1, len(_PANELS))
    for axes, panel in zip(grid, _PANELS, strict=True):
        _draw(axes, tables, *panel)
    return figure


def efficiency_section(device: Device) -> Section:
    recipe, plots = lookup_recipe(device), []
    assert recipe
    axes = usual_axes(device, recipe)
    tables = lookup_tables(device, recipe, axes | {"VDS": axes["VDS"][-1:] / 2, "VSB": np.zeros(1)}, "")
    for panel in _PANELS:
        figure, [one] = new_figure()
        _draw(one, tables, *panel)
        plots.append((panel[0].partition(" (")[0], data_uri(figure)))
    remark = "The gate goes from 0 to the supply. The command chargesheet lookup writes the whole tables."
    return Section("For the g_m/I_D method", plots, remark)


def _draw(axes: Any, tables: Mapping[str, Any], label: str, divisor: str, factor: float, scale: str) -> None:
    """At half the largest drain voltage, and the least body bias."""
    lengths, drains = tables["L"], tables["VDS"]
    drain = int(np.abs(drains - drains[-1] / 2).argmin()) if drains[0] or len(drains) > 2 else len(drains) - 1
    picks = np.unique(np.linspace(0, len(lengths) - 1, _MOST_LENGTHS).round().astype(int))
    for place, colour in zip(picks, colours_for(len(picks)), strict=True):
        current, g_m, below = (tables[name][place, :, drain, 0] for name in ("ID", "GM", divisor))
        shown = (1e6 * current / tables["W"] > _LEAST_DENSITY) & (g_m > 0) & (below > 0)
        density = 1e6 * current[shown] / tables["W"]
        axes.plot(density, g_m[shown] / (factor * below[shown]), color=colour, label=f"L = {lengths[place]:g} µm")
    axes.set(xlabel=f"|I_D|/W (µA/µm), at |V_DS| = {drains[drain]:.3g} V", ylabel=label)
    if any(len(line.get_xdata()) for line in axes.lines):
        axes.set(xscale="log", yscale=scale)
    legend_above(axes, columns=3)
