"""A device against depth."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._base.units import in_unit
from .._device.device import Device, model_of, table_of
from .drawing import finished_figure, legend_above, sheet
from .sections import report_hooks

_PLOTS = (("psi",), ("field",), ("n", "p"), ("rho",))


def plot_profile(device: Device, biases: Mapping[str, Any], path: Path) -> None:
    draw = report_hooks(device).profile_figure or _profile_figure
    finished_figure(lambda: draw(device, biases), path)


def _profile_figure(device: Device, biases: Mapping[str, Any]) -> Figure:
    profile = device.profile(**biases).as_dict()
    figure, grid = profile_sheet(device, biases, sum(names[0] in profile for names in _PLOTS))
    draw_against_depth(grid, device, profile)
    return figure


def profile_sheet(device: Device, biases: Mapping[str, Any], count: int) -> tuple[Figure, list[Any]]:
    figure, grid = sheet(count)
    figure.suptitle(f"{device.name} at {next(iter(biases.values()), 0):g} V")
    return figure, grid


def draw_against_depth(grid: Sequence[Any], device: Device, profile: Mapping[str, Any]) -> None:
    """As many of the usual plots as there are axes for."""
    fields = {field.name: field for group in [model_of(device).profile] if group for field in group.fields}
    for axes, names in zip(grid, (names for names in _PLOTS if names[0] in fields), strict=False):
        for field in map(fields.__getitem__, names):
            shown = np.asarray(profile[field.name]) * in_unit(field.unit, field.shown)
            axes.plot(profile["depth"] * 1e9, shown, label=field.meaning)
        quantity = "Carriers" if len(names) > 1 else field.meaning.capitalize()
        axes.set(xlabel="Depth (nm)", ylabel=f"{quantity} ({field.shown or field.unit})", xmargin=0.01)
        if len(names) > 1:
            axes.set_yscale("log")
            axes.legend()


def draw_profiles(axes: Any, device: Device, name: str, biases: Sequence[float]) -> None:
    """One column against depth, at several values of the first bias."""
    [field] = [field for group in [model_of(device).profile] if group for field in group.fields if field.name == name]
    bias = table_of(device).biases[0]
    for volts in biases:
        profile = device.profile(**{bias: volts})
        shown = getattr(profile, name) * in_unit(field.unit, field.shown)
        axes.plot(profile.depth * 1e9, shown, label=f"{bias} = {volts:.3g} V")
    axes.set(xlabel="Depth (nm)", ylabel=f"{field.meaning.capitalize()} ({field.shown or field.unit})")
    legend_above(axes, columns=3)
