"""A device's curves, and the simulators' points beside them."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chargesheet_models.model import Field, Panel

from .._device import Device
from .._nodal import small_signal_groups
from .._regional import Comparison
from .._units import in_unit
from .._verification.verdict import Check
from .drawing import COLOURS, LINES, MARKERS, new_figure

_DECADES = 12
_NARROWEST_LABELLED = 0.022


def sweep_figure(device: Device, columns: Mapping[str, Any], per_area: bool) -> Figure:
    """All the model's panels on one sheet."""
    if np.unique(columns.get("freq", 0)).size > 1:
        return frequency_figure(device, columns, per_area)
    panels = panels_for(device, columns)
    figure, grid = new_figure(-(-len(panels) // 2), 2)
    figure.suptitle(device.name)
    for axes, panel in zip(grid, panels, strict=False):
        draw_panel(axes, device, panel, columns, per_area)
    for axes in grid[len(panels) :]:
        axes.remove()
    return figure


def panels_for(device: Device, columns: Mapping[str, Any]) -> list[Panel]:
    """The panels that these columns can fill."""
    return [panel for panel in device._model.panels if set(panel.columns) <= columns.keys()]


def frequency_figure(device: Device, columns: Mapping[str, Any], per_area: bool) -> Figure:
    """The small-signal columns against frequency, with a line for each of a few biases."""
    fields = [f for group in small_signal_groups(device._model) for f in group.fields if f.name in columns]
    figure, grid = new_figure(-(-len(fields) // 2), 2)
    for axes, field in zip(grid, fields, strict=False):
        draw_over_frequency(axes, device, field, columns, per_area)
    for axes in grid[len(fields) :]:
        axes.remove()
    return figure


def draw_over_frequency(axes: Any, device: Device, field: Field, columns: Mapping[str, Any], per_area: bool) -> None:
    name = device._spec.table.biases[0]
    bias, hertz, values = (
        np.ravel(c) for c in np.broadcast_arrays(columns[name], columns["freq"], columns[field.name])
    )
    levels = np.unique(bias)
    for level in levels[np.unique(np.linspace(0, len(levels) - 1, len(COLOURS)).round().astype(int))]:
        shown = values[bias == level] * _shown_factor(device, field, per_area)
        axes.plot(hertz[bias == level], shown, label=f"{name} = {level:.3g} V")
    logarithmic = field.name != "c" and (values > 0).any()
    unit = f" ({field.shown or field.unit})" if field.unit else ""
    axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel=field.meaning.capitalize() + unit)
    if logarithmic:
        axes.set_yscale("log", nonpositive="mask")
    _legend_above(axes)


def regional_figure(comparisons: Sequence[Comparison], exact_name: str) -> Figure:
    figure, [axes] = new_figure()
    shown = [found for found in comparisons if found.exact_name == exact_name]
    for position, found in enumerate(shown):
        # F/m² and C/m² are both a thousand times fF/µm² and fC/µm².
        axes.plot(found.bias, np.abs(found.exact) * 1e3, color="black", label=None if position else "exact")
        axes.plot(found.bias, np.abs(found.approximate) * 1e3, "--", color=COLOURS[position], label=found.name)
    is_charge = exact_name.startswith("q")
    unit = "fC/µm²" if is_charge else "fF/µm²"
    axes.set(xlabel="vg (V)", ylabel=f"|{exact_name}| ({unit})", yscale="log" if is_charge else "linear")
    _legend_above(axes)
    return figure


def draw_panel(
    axes: Any, device: Device, panel: Panel, columns: Mapping[str, Any], per_area: bool, colour: str | None = None
) -> None:
    """With a `colour`, this device is one of several, and the regions are left unmarked."""
    model = device._model
    fields = {field.name: field for group in (*model.columns, *small_signal_groups(model)) for field in group.fields}
    fields["c_ramp"] = dataclasses.replace(fields["c"], name="c_ramp", meaning="on the ramp")
    bias = np.asarray(columns[model.table.biases[0]])
    for position, name in enumerate(panel.columns):
        values = np.asarray(columns[name]) * _shown_factor(device, fields[name], per_area)
        axes.plot(
            bias,
            np.abs(values) if panel.logarithmic else values,
            LINES[position % len(LINES)],
            color=colour,
            marker="o" if bias.size == 1 else "",
            label=f"{name}, {fields[name].meaning}",
        )
    if panel.logarithmic and (top := max(line.get_ydata().max() for line in axes.lines)) > 0:
        axes.set(yscale="log", ylim=(top / 10**_DECADES, top * 10))
    first = fields[panel.columns[0]]
    axes.set(xlabel=f"{model.table.biases[0]} (V)", ylabel=f"{panel.title} ({first.shown or first.unit})")
    if len(panel.columns) > 1:
        _legend_above(axes)
    if colour is None:
        _mark_regions(axes, device)


def comparison_figure(device: Device, checks: Sequence[Check]) -> Figure:
    """Each simulator's C–V as points on the model's line, at each temperature."""
    figure, [axes] = new_figure()
    factor = _shown_factor(device, Field("c", "", "F", "fF/µm²", scales_with_area=True), per_area=False)
    simulators = list(dict.fromkeys(check.simulator for check in checks))
    for check, colour, marker in _styled(checks):
        curve, position = check._curve, simulators.index(check.simulator)
        if position == 0:
            label = f"Python, {check.temperature:g} K"
            axes.plot(curve.x, curve.expected.real * factor, color=colour, linewidth=1, label=label)
        points = slice(position, None, len(simulators))
        axes.plot(curve.x[points], curve.simulated.real[points] * factor, color=colour, **marker)
    _finish_comparison(axes, device, simulators, "Capacitance (fF/µm²)")
    return figure


def error_figure(device: Device, checks: Sequence[Check]) -> Figure:
    figure, [axes] = new_figure()
    for check, colour, marker in _styled(checks):
        error = np.abs(check._curve.simulated / check._curve.expected - 1)
        axes.semilogy(check._curve.x, np.maximum(error, np.finfo(float).eps), color=colour, **marker)
    axes.axhline(checks[0].tolerance, color="black", linestyle="--", linewidth=1, label="limit")
    _finish_comparison(axes, device, list(dict.fromkeys(check.simulator for check in checks)), "Relative error")
    return figure


def _styled(checks: Sequence[Any]) -> list[tuple[Any, str, dict[str, Any]]]:
    """A colour for each temperature, and a marker for each simulator."""
    temperatures = list(dict.fromkeys(check.temperature for check in checks))
    simulators = list(dict.fromkeys(check.simulator for check in checks))
    return [
        (check, COLOURS[temperatures.index(check.temperature)], _marker(simulators.index(check.simulator)))
        for check in checks
    ]


def _marker(position: int) -> dict[str, Any]:
    return {"marker": MARKERS[position], "linestyle": "", "markersize": 4, "fillstyle": "none", "mew": 0.8}


def _finish_comparison(axes: Any, device: Device, simulators: Sequence[str], quantity: str) -> None:
    for position, simulator in enumerate(simulators):
        axes.plot([], [], color="black", label=simulator, **_marker(position))
    axes.set(xlabel=f"{device._model.table.biases[0]} (V)", ylabel=quantity)
    _legend_above(axes)


def _legend_above(axes: Any) -> None:
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.2, columnspacing=1)


def _shown_factor(device: Device, field: Field, per_area: bool) -> float:
    if not field.scales_with_area:
        return in_unit(field.unit, field.shown)
    area = 1.0 if per_area else float(device._values.w * device._values.l)
    return in_unit(f"{field.unit}/m^2", field.shown) / area


def _mark_regions(axes: Any, device: Device) -> None:
    model, figures = device._model, device.info().as_dict()
    low, high = axes.get_xlim()
    marks = [float(figures[name]) for name in model.landmarks]
    ends = (low, high) if marks[0] < marks[-1] else (high, low)
    edges = np.clip([ends[0], *marks, ends[1]], low, high)
    for position, (region, start, stop) in enumerate(zip(model.regions, edges, edges[1:], strict=False)):
        if position % 2:
            axes.axvspan(start, stop, color="#000000", alpha=0.06, linewidth=0)
        if abs(stop - start) > _NARROWEST_LABELLED * (high - low):
            text = {
                "rotation": 90,
                "ha": "center",
                "va": "center",
                "fontsize": 8,
                "color": "#777777",
                "zorder": 1,
            }
            axes.text((start + stop) / 2, 0.5, region, transform=axes.get_xaxis_transform(), **text)
    axes.set_xlim(low, high)
