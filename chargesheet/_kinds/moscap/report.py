"""The capacitor's own sections of a report, and its profile with a band diagram."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chargesheet_models.network import small_signal_groups

from ..._base.ranges import LARGEST_BIAS
from ..._device.device import Device, model_of, sweeps_of, values_of
from ..._report.drawing import COLOURS, data_uri, legend_above, new_figure
from ..._report.plots import draw_over_frequency
from ..._report.profiles import draw_against_depth, profile_sheet
from ..._report.sections import ReportHooks, Section, drawn
from .bands import draw_bands, without_tail
from .fit_plots import fit_plots
from .regions import RegionComparison, compare_regions, error_rows


def _region_biases(device: Device) -> dict[str, float]:
    figures, [window] = device.info(), sweeps_of(device)
    ends = (window.start, window.stop)[:: 1 if figures.v_t > figures.v_fb else -1]
    biases = {
        "Accumulation": (ends[0] + figures.v_fb) / 2,
        "Flat band": figures.v_fb,
        "Depletion": figures.v_l0,
        "Inversion": (ends[1] + figures.v_h0) / 2,
    }
    return {region: float(bias) for region, bias in biases.items() if abs(bias) <= LARGEST_BIAS}


def _frequency_response(device: Device) -> Section:
    biases, plots = np.array(list(_region_biases(device).values()))[:, None], []
    if model_of(device).internal_nodes(values_of(device)) and biases.size:
        inputs: dict[str, Any] = {"vg": biases, "freq": np.logspace(-3, 10, 131)}
        results = device.evaluate(per_area=True, **inputs)
        for field in (field for group in small_signal_groups(model_of(device)) for field in group.fields):
            if field.name in ("c", "quality") and field.name in dir(results):
                columns = inputs | {field.name: getattr(results, field.name)}
                plots.append(drawn(field.meaning.capitalize(), draw_over_frequency, device, field, columns, True))
    return Section("Against frequency", plots)


def _band_diagrams(device: Device) -> Section:
    if values_of(device).ndeep is not None:
        return Section("Band diagrams", [])
    plots = [drawn(f"{region}, {vg:.3g} V", draw_bands, device, vg) for region, vg in _region_biases(device).items()]
    return Section("Band diagrams", plots, "Drawn without quantum confinement." if values_of(device).quantum else "")


def _approximations(device: Device) -> Section:
    regions = compare_regions(device)
    names = dict.fromkeys(found.exact_name for found in regions)
    plots = [(f"Approximations of {name}", data_uri(_regional_figure(regions, name))) for name in names]
    return Section("The textbook's approximations", plots, rows=error_rows(regions))


def _regional_figure(comparisons: Sequence[RegionComparison], exact_name: str) -> Figure:
    figure, [axes] = new_figure()
    shown = [found for found in comparisons if found.exact_name == exact_name]
    for position, found in enumerate(shown):
        # F/m² and C/m² are both a thousand times fF/µm² and fC/µm².
        axes.plot(found.bias, np.abs(found.exact) * 1e3, color="black", label=None if position else "exact")
        axes.plot(found.bias, np.abs(found.approximate) * 1e3, "--", color=COLOURS[position], label=found.name)
    is_charge = exact_name.startswith("q")
    unit = "fC/µm²" if is_charge else "fF/µm²"
    axes.set(xlabel="vg (V)", ylabel=f"|{exact_name}| ({unit})", yscale="log" if is_charge else "linear")
    legend_above(axes)
    return figure


def profile_figure(device: Device, biases: Mapping[str, Any]) -> Figure:
    figure, grid = profile_sheet(device, biases, 4)
    draw_bands(grid[0], device, biases.get("vg", 0.0))
    draw_against_depth(grid[1:], device, without_tail(device.profile(**biases).as_dict()))
    return figure


REPORT = ReportHooks(
    sections=(_frequency_response, _band_diagrams, _approximations), profile_figure=profile_figure, fit_plots=fit_plots
)
