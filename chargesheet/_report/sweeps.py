"""The plot of a sweep, with a curve for each process that it varies."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chargesheet_models.network import small_signal_groups
from chargesheet_models.table import Key, Number

from .._base.errors import InputError
from .._base.units import in_unit
from .._device.device import Device, model_of, table_of, values_of
from .._spec.values import show_value
from .drawing import colours_for, sheet
from .plots import against, draw_over_frequency, draw_panel, legend_of_devices, panels_for

_MOST_CURVES = 100


def sweep_figure(
    devices: Sequence[Device],
    processes: Sequence[Mapping[str, Any]],
    columns: Mapping[str, Any],
    per_area: bool,
    keys: Mapping[str, Key],
) -> Figure:
    """`columns` have a row for each device. They are drawn against frequency, or the bias with the most values."""
    first = devices[0]
    swept = max(table_of(first).biases, key=lambda bias: np.unique(columns[bias][0]).size)
    numbers = [key for path in processes[0] if isinstance(key := keys[path], Number)]
    curves = [{name: column[row] for name, column in columns.items()} for row in range(len(devices))]
    if numbers and len(devices) > 1 and columns[swept].shape[1] == 1:
        return _against_the_process(devices, processes, curves, per_area, numbers[0], keys)
    drawings: list[Callable[..., None]]
    if np.unique(columns.get("freq", 0)).size > 1:
        fields = [f for group in small_signal_groups(model_of(first)) for f in group.fields if f.name in columns]
        drawings = [partial(draw_over_frequency, field=field, per_area=per_area) for field in fields]
    else:
        panels = panels_for(first, columns)
        panels = [panel for panel in panels if against(first, panel) == swept] or panels
        drawings = [partial(draw_panel, panel=panel, per_area=per_area, swept=swept) for panel in panels]
    return _sheet_of(drawings, devices, curves, [_label(keys, process) for process in processes])


def _against_the_process(
    devices: Sequence[Device],
    processes: Sequence[Mapping[str, Any]],
    points: Sequence[Mapping[str, Any]],
    per_area: bool,
    key: Number,
    keys: Mapping[str, Key],
) -> Figure:
    """At one bias, the first varied number takes the axis."""
    first, lines = devices[0], dict[str, list[dict[str, Any]]]()
    groups = (*model_of(first).columns, *small_signal_groups(model_of(first)))
    sized = {field.name for group in groups for field in group.fields if field.scales_with_area and not per_area}
    for device, process, point in zip(devices, processes, points, strict=True):
        scaled = {name: value / (values_of(device).area if name in sized else 1.0) for name, value in point.items()}
        label = _label(keys, {path: value for path, value in process.items() if path != key.path})
        lines.setdefault(label, []).append(scaled | {key.path: [process[key.path] * in_unit(key.unit, key.shown)]})
    curves = []
    for line in lines.values():
        line.sort(key=lambda point: point[key.path])
        curves.append({name: np.concatenate([point[name] for point in line]) for name in line[0]})
    panels = panels_for(first, curves[0])
    drawings = [partial(draw_panel, panel=panel, per_area=True, swept=key.path) for panel in panels]
    figure, along = _sheet_of(drawings, [first] * len(lines), curves, list(lines)), curves[0][key.path]
    for axes in figure.axes:
        unit = f" ({key.shown_unit})" * bool(key.shown_unit)
        axes.set_xlabel(axes.get_xlabel().replace(" (V)", unit, 1))
        axes.set(xscale="log" if along[-1] >= 100 * along[0] > 0 else "linear", xmargin=0.03)
        for drawn_line in axes.lines:
            drawn_line.set(marker="o" * (len(along) < 30), markersize=3)
    return figure


def _sheet_of(
    drawings: Sequence[Callable[..., None]],
    devices: Sequence[Device],
    curves: Sequence[Mapping[str, Any]],
    labels: Sequence[str],
) -> Figure:
    if len(curves) > _MOST_CURVES:
        raise InputError(f"--plot: draws {_MOST_CURVES} processes at most. Give --vary fewer values.")
    figure, grid = sheet(len(drawings))
    figure.suptitle(devices[0].name)
    colours = colours_for(len(curves)) if labels[0] else [None]
    for axes, draw in zip(grid, drawings, strict=False):
        for device, columns, colour in zip(devices, curves, colours, strict=True):
            draw(axes, device, columns=columns, colour=colour)
        if labels[0]:
            legend_of_devices(axes, labels, colours)
    return figure


def _label(keys: Mapping[str, Key], process: Mapping[str, Any]) -> str:
    return ", ".join(f"{path} = {show_value(keys[path], value, 5)}" for path, value in process.items())
