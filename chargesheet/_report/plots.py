"""A device's curves against bias and frequency."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from chargesheet_models.model import Field, Panel, Sweep, capacitance_field
from chargesheet_models.network import small_signal_groups

from .._base.units import in_unit
from .._device.device import Device, model_of, table_of, values_of
from .._device.sweeps import biases_along, evenly
from .drawing import COLOURS, LINES, legend_above

_DECADES = 12
_NARROWEST_LABELLED = 0.022
_POINTS = 301
_MOST_NAMED = 9


def panels_for(device: Device, columns: Mapping[str, Any]) -> list[Panel]:
    """The panels that these columns can fill."""
    return [panel for panel in model_of(device).panels if set("/".join(panel.columns).split("/")) <= columns.keys()]


def against(device: Device, panel: Panel) -> str:
    return panel.against or table_of(device).biases[0]


def curves_along(device: Device, sweeps: Sequence[Sweep]) -> dict[str, Any]:
    """The columns per area, with a row for each sweep."""
    biases = biases_along(table_of(device).biases, sweeps, evenly(_POINTS))
    columns = device.evaluate(per_area=True, **biases).as_dict()
    return {name: np.reshape(column, (len(sweeps), -1)) for name, column in columns.items()}


def picked(curves: Mapping[str, Any], rows: Sequence[int]) -> dict[str, Any]:
    return {name: np.asarray(column)[list(rows)].ravel() for name, column in curves.items()}


def family_of(columns: Mapping[str, Any], names: Sequence[str], most: int = len(COLOURS)) -> list[tuple[str, Any]]:
    """A label and a choice of rows for each of a few settings of these biases."""
    if not names:
        return [("", slice(None))]
    held = np.column_stack([columns[name] for name in names])
    settings = held[np.sort(np.unique(held, axis=0, return_index=True)[1])]
    settings = settings[np.unique(np.linspace(0, len(settings) - 1, most).round().astype(int))]
    shown = [position for position in range(len(names)) if settings[:, position].any() or len(names) == 1]
    return [(", ".join(f"{names[i]} = {row[i]:.3g} V" for i in shown), (held == row).all(axis=1)) for row in settings]


def draw_over_frequency(
    axes: Any, device: Device, field: Field, columns: Mapping[str, Any], per_area: bool, colour: Any = None
) -> None:
    names = (*table_of(device).biases, "freq", field.name)
    flat = dict(zip(names, map(np.ravel, np.broadcast_arrays(*(columns[name] for name in names))), strict=True))
    field, factor = as_shown(device, field, per_area)
    values = flat[field.name] * factor
    for position, (label, rows) in enumerate(family_of(flat, names[:-2], len(LINES if colour else COLOURS))):
        axes.plot(
            flat["freq"][rows], values[rows], LINES[position if colour else 0], color=colour, label=label or "no bias"
        )
    logarithmic = field.name != "c" and (values > 0).any()
    unit = f" ({field.shown or field.unit})" if field.unit else ""
    axes.set(xscale="log", xlabel="Frequency (Hz)", ylabel=field.meaning.capitalize() + unit)
    if logarithmic:
        axes.set_yscale("log", nonpositive="mask")
    legend_above(axes)


def draw_panel(
    axes: Any,
    device: Device,
    panel: Panel,
    columns: Mapping[str, Any],
    per_area: bool,
    swept: str,
    colour: Any = None,
    marks_regions: bool = True,
) -> None:
    """One column is drawn at several settings of the other biases, and several columns at the first.

    With a `colour`, this device is one of several: its lines differ in style, and the regions are left unmarked.
    """
    biases, several = table_of(device).biases, len(panel.columns) > 1
    family = family_of(columns, [name for name in biases if name != swept], len(LINES if colour else COLOURS))
    family = family[: 1 if several else None]
    for position, name in enumerate(panel.columns):
        field, values = _shown_column(device, name, columns, per_area)
        for place, (setting, rows) in enumerate(family):
            x, y = np.asarray(columns[swept])[rows], np.abs(values[rows]) if panel.logarithmic else values[rows]
            label = f"{name}, {field.meaning}" if several else setting
            line = LINES[(position + place * bool(colour)) % len(LINES)]
            axes.plot(x, y, line, color=colour, marker="o" * (x.size == 1), label=label)
    if panel.logarithmic:
        use_decades(axes)
    at = f", at {family[0][0]}" if len(family) == 1 and family[0][0] else ""
    unit = f" ({field.shown or field.unit})" if field.unit else ""
    axes.set(xlabel=f"{swept} (V){at}", ylabel=panel.title + unit)
    if several or len(family) > 1:
        legend_above(axes)
    if marks_regions and colour is None and swept == biases[0] and len(family) == 1 and model_of(device).landmarks:
        _mark_regions(axes, device)


def legend_of_devices(axes: Any, names: Sequence[str], colours: Sequence[Any]) -> None:
    """A colour for each device, of which a few are named, and a style for each of one device's lines."""
    own = axes.get_lines()[: len(axes.get_lines()) // len(names)]
    shown = np.unique(np.linspace(0, len(names) - 1, _MOST_NAMED).round().astype(int))
    entries = [(Line2D([], [], color=colours[place]), names[place]) for place in shown]
    if len(own) > 1:
        entries += [(Line2D([], [], color="black", linestyle=line.get_linestyle()), line.get_label()) for line in own]
    labels = [label.replace("$", r"\$") for _, label in entries]
    legend_above(axes, [handle for handle, _ in entries], labels, columns=min(3, max(1, 54 // max(map(len, labels)))))


def use_decades(axes: Any) -> None:
    sizes = np.concatenate([line.get_ydata() for line in axes.lines])
    if (sizes > 0).any():
        top = np.nanmax(sizes)
        axes.set(yscale="log", ylim=(max(top / 10**_DECADES, sizes[sizes > 0].min() / 3), top * 3))


def _shown_column(device: Device, name: str, columns: Mapping[str, Any], per_area: bool) -> tuple[Field, Any]:
    model = model_of(device)
    fields = {field.name: field for group in (*small_signal_groups(model), *model.columns) for field in group.fields}
    fields["c_ramp"] = capacitance_field("c_ramp", "on the ramp")
    if "/" not in name:
        field, factor = as_shown(device, fields[name], per_area)
        return field, np.asarray(columns[name]) * factor
    (top, top_unit), (bottom, unit) = ((np.asarray(columns[part]), fields[part].unit) for part in name.split("/"))
    # Where the divisor passes through zero, the ratio is a spike that means nothing.
    meaningful = bottom / bottom.flat[np.abs(bottom).argmax()] > 10**-_DECADES if bottom.any() else False
    ratio = np.divide(top, bottom, out=np.full(top.shape, np.nan), where=meaningful)
    return Field(name, name, "" if unit == top_unit else f"{top_unit}/{unit}"), np.abs(ratio)


def as_shown(device: Device, field: Field, per_area: bool) -> tuple[Field, float]:
    """The field as people see it, and the factor that takes its values there."""
    if "w" not in values_of(device).numbers:
        field = Field(field.name, field.meaning, field.unit, field.shown_whole)
    if not field.scales_with_area:
        return field, in_unit(field.unit, field.shown)
    area = 1.0 if per_area else float(values_of(device).area)
    return field, in_unit(f"{field.unit}/m^2", field.shown) / area


def _mark_regions(axes: Any, device: Device) -> None:
    model, figures = model_of(device), device.info().as_dict()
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
