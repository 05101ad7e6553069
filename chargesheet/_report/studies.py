"""Plots of studies: tornadoes, sensitivity against bias, distributions, and two devices overlaid."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._biases import bias_window
from .._device import Device
from .._studies.monte_carlo import Sampled
from .._studies.quantities import Quantity
from .._studies.tally import BINS
from .._units import in_unit
from .drawing import COLOURS, LINES, new_figure
from .plots import draw_panel, panels_for

_MOST_PANELS = 12
_MOST_LINES = 6
_MERGED_BINS = 16


def _sheet(count: int) -> tuple[Figure, list[Any]]:
    count = min(count, _MOST_PANELS)
    figure, grid = new_figure(-(-count // 2), min(count, 2))
    for axes in grid[count:]:
        axes.remove()
    return figure, grid[:count]


def _label(quantity: Quantity, text: str = "") -> str:
    unit = quantity.shown or quantity.unit
    return f"{text}{quantity.name}" + f" ({unit})" * bool(unit)


def tornado_figure(shifts: Mapping[Quantity, Mapping[str, float]], step: str) -> Figure:
    """`shifts` are for a rise of each parameter by `step`."""
    figure, grid = _sheet(len(shifts))
    for axes, (quantity, by_path) in zip(grid, shifts.items(), strict=False):
        paths = sorted((path for path in by_path if by_path[path]), key=lambda path: abs(by_path[path]))[-12:]
        values = np.array([by_path[path] for path in paths]) * in_unit(quantity.unit, quantity.shown)
        for sign, colour in ((1, COLOURS[0]), (-1, COLOURS[1])):
            axes.barh(paths, sign * values, color=colour, label=f"{'+' if sign > 0 else '−'}{step}")
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set(xlabel=_label(quantity, "Shift in "), xmargin=0.05)
        axes.legend(loc="lower right")
    return figure


def bias_figure(bias_name: str, biases: Any, shifts: Mapping[Quantity, Mapping[str, Any]], step: str) -> Figure:
    figure, grid = _sheet(len(shifts))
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
        range(len(job.quantities)), key=lambda row: (job.quantities[row] not in limits, not tally.comoment[row, row])
    )
    rows = [row for row in rows if tally.comoment[row, row]] or rows[:1]
    figure, grid = _sheet(len(rows))
    for axes, row in zip(grid, rows, strict=False):
        quantity = job.quantities[row]
        factor, linear = in_unit(quantity.unit, quantity.shown), summary["quantities"][quantity.name]["linear"]
        edges = np.linspace(job.spans[0][row], job.spans[1][row], BINS // _MERGED_BINS + 1)
        axes.stairs(
            tally.histogram[row].reshape(-1, _MERGED_BINS).sum(axis=1), edges * factor, fill=True, label="sampled"
        )
        if linear["std"]:
            bell = np.exp(-0.5 * ((edges - linear["mean"]) / linear["std"]) ** 2) / (linear["std"] * np.sqrt(2 * np.pi))
            axes.plot(edges * factor, bell * tally.count * (edges[1] - edges[0]), color=COLOURS[1], label="linear")
        ends = [end for end in limits[quantity][1:] if np.isfinite(end)] if quantity in limits else []
        for position, end in enumerate(ends):
            axes.axvline(end * factor, color="black", linestyle="--", label=None if position else "limit")
        axes.set(xlabel=_label(quantity), ylabel="Samples")
        axes.legend()
    return figure


def overlay_figure(devices: Mapping[str, Device]) -> Figure:
    """Each device's curves on the same axes: a colour for each device, and a line style for each column."""
    first = next(iter(devices.values()))
    windows = np.array([bias_window(device._model, device.info().as_dict()) for device in devices.values()])
    biases: dict[str, Any] = {first._spec.table.biases[0]: np.linspace(windows.min(), windows.max(), 301)}
    curves = [device.evaluate(per_area=True, **biases).as_dict() for device in devices.values()]
    panels = panels_for(first, {name: 0 for name in curves[0] if all(name in columns for columns in curves)})
    figure, grid = _sheet(len(panels))
    for axes, panel in zip(grid, panels, strict=True):
        for position, (device, columns) in enumerate(zip(devices.values(), curves, strict=True)):
            draw_panel(axes, device, panel, columns, per_area=True, colour=COLOURS[position % len(COLOURS)])
        _overlay_legend(axes, list(devices), panel.columns)
    return figure


def _overlay_legend(axes: Any, names: Sequence[str], columns: Sequence[str]) -> None:
    lines = axes.get_lines()
    handles = lines[:: len(columns)] + [axes.plot([], [], style, color="black")[0] for style in LINES[: len(columns)]]
    labels = [name.replace("$", r"\$") for name in (*names, *columns)]
    axes.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)
