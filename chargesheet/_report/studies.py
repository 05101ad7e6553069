"""Plots of studies: tornadoes, sensitivity against bias, distributions, and two devices overlaid."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._base.units import in_unit
from .._device.device import Device, sweeps_of
from .._device.process import devices_of
from .._studies.monte_carlo import Sampled
from .._studies.quantities import Quantity
from .._studies.tally import BINS
from .drawing import COLOURS, LINES, colours_for, sheet, stacked
from .plots import against, curves_along, draw_panel, legend_of_devices, panels_for, picked

_MOST_LINES = 6
_MERGED_BINS = 16


def _label(quantity: Quantity, text: str = "") -> str:
    unit = quantity.shown or quantity.unit
    return f"{text}{quantity.name}" + f" ({unit})" * bool(unit)


def tornado_figure(shifts: Mapping[Quantity, Mapping[str, float]], step: str) -> Figure:
    """`shifts` are for a rise of each parameter by `step`."""
    figure, grid = sheet(len(shifts))
    for axes, (quantity, by_path) in zip(grid, shifts.items(), strict=False):
        paths = sorted((path for path in by_path if by_path[path]), key=lambda path: abs(by_path[path]))[-12:]
        values = np.array([by_path[path] for path in paths]) * in_unit(quantity.unit, quantity.shown)
        for sign, colour in ((1, COLOURS[0]), (-1, COLOURS[1])):
            axes.barh(paths, sign * values, color=colour, label=f"{'+' if sign > 0 else '−'}{step}")
        axes.axvline(0, color="black", linewidth=0.8)
        method = ", by finite differences" * quantity.is_differenced
        axes.set(xlabel=_label(quantity, "Shift in ") + method, xmargin=0.05)
        axes.ticklabel_format(axis="x", scilimits=(-3, 4))
        axes.legend(loc="lower right")
    return figure


def bias_figure(bias_name: str, biases: Any, shifts: Mapping[Quantity, Mapping[str, Any]], step: str) -> Figure:
    figure, grid = sheet(len(shifts))
    for axes, (quantity, by_path) in zip(grid, shifts.items(), strict=False):
        for position, path in enumerate(sorted(by_path, key=lambda path: -np.abs(by_path[path]).max())[:_MOST_LINES]):
            shown = by_path[path] * in_unit(quantity.unit, quantity.shown)
            axes.plot(biases, shown, LINES[position % len(LINES)], label=path)
        axes.set(xlabel=f"{bias_name} (V)", ylabel=_label(quantity, "Shift in "), title=f"For a rise of {step}")
        axes.legend()
    return figure


def distribution_figure(sampled: Sampled, summary: Mapping[str, Any]) -> Figure:
    job, tally = sampled
    limits = {limit.quantity: limit for limit in job.limits}
    rows = sorted(
        range(len(job.quantities)), key=lambda row: (job.quantities[row] not in limits, not tally.squares[row])
    )
    rows = [row for row in rows if tally.squares[row]] or rows[:1]
    figure, grid = sheet(len(rows))
    for axes, row in zip(grid, rows, strict=False):
        quantity = job.quantities[row]
        factor, linear = in_unit(quantity.unit, quantity.shown), summary["quantities"][quantity.name]["linear"]
        edges = np.linspace(job.spans[0][row], job.spans[1][row], BINS // _MERGED_BINS + 1)
        axes.stairs(
            tally.histogram[row].reshape(-1, _MERGED_BINS).sum(axis=1), edges * factor, fill=True, label="sampled"
        )
        if (linear["std"] or 0) > edges[1] - edges[0]:
            bell = np.exp(-0.5 * ((edges - linear["mean"]) / linear["std"]) ** 2) / (linear["std"] * np.sqrt(2 * np.pi))
            axes.plot(
                edges * factor, bell * tally.counts[row] * (edges[1] - edges[0]), color=COLOURS[1], label="linear"
            )
        ends = [end for end in limits[quantity][1:] if np.isfinite(end)] if quantity in limits else []
        for position, end in enumerate(ends):
            axes.axvline(end * factor, color="black", linestyle="--", label=None if position else "limit")
        axes.set(xlabel=_label(quantity), ylabel="Samples")
        axes.legend()
    return figure


def shares_figure(found: Mapping[Quantity, Mapping[str, Any]]) -> Figure:
    """Each quantity has its `std` and its `variance_share`."""
    varying = {quantity: own for quantity, own in found.items() if own["std"]} or found
    figure, grid = sheet(len(varying))
    for axes, (quantity, own) in zip(grid, varying.items(), strict=False):
        shares = {cause: 100 * share for cause, share in own["variance_share"].items() if share}
        causes = sorted(shares, key=lambda cause: abs(shares[cause]))[-12:]
        axes.bar_label(axes.barh(causes, [shares[cause] for cause in causes], color=COLOURS[0]), fmt="%.1f", padding=2)
        title = f"{quantity.name}: σ = {quantity.format(own['std'], 3)}"
        axes.set(xlabel="Share of the variance (%)", title=title, xmargin=0.15)
    return figure


def overlay_figure(devices: Mapping[str, Device]) -> Figure:
    """Each device's curves on the same axes: a colour for each device, and a line style for each column."""
    members = {label: devices_of(device) for label, device in devices.items()}
    if "" not in (names := next(iter(members.values()))):
        common = [name for name in names if all(name in own for own in members.values())]
        return stacked(
            [partial(_overlay, {label: own[name] for label, own in members.items()}, name) for name in common]
        )
    return _overlay(devices, "")


def _overlay(devices: Mapping[str, Device], title: str) -> Figure:
    first = next(iter(devices.values()))
    # One sweep of each bias, wide enough for every device.
    sweeps = {sweep.bias: sweep for sweep in reversed(sweeps_of(first))}
    for other in (sweep for device in devices.values() for sweep in sweeps_of(device)):
        own = sweeps[other.bias]
        sweeps[own.bias] = dataclasses.replace(own, start=min(own.start, other.start), stop=max(own.stop, other.stop))
    curves = [curves_along(device, list(sweeps.values())) for device in devices.values()]
    panels = panels_for(first, {name: 0 for name in curves[0] if all(name in columns for columns in curves)})
    (figure, grid), colours = sheet(len(panels)), colours_for(len(devices))
    for axes, panel in zip(grid, panels, strict=False):
        swept = against(first, panel)
        for position, (device, found) in enumerate(zip(devices.values(), curves, strict=True)):
            columns = picked(found, [list(sweeps).index(swept)])
            draw_panel(axes, device, panel, columns, True, swept, colours[position])
        legend_of_devices(axes, list(devices), colours)
    if title:
        figure.suptitle(title, fontweight="bold")
    return figure
