"""The report of a run: one HTML page that needs nothing else."""

from __future__ import annotations

from typing import Any

import jinja2
import numpy as np

from .._biases import LARGEST_BIAS, bias_window
from .._device import Device
from .._nodal import small_signal_groups
from .._regional import compare_regions, error_rows
from .._tables import figure_rows, process_rows
from .._verification.checks import TIGHT_CV
from .._verification.verdict import Verdict
from .._version import __version__
from .bands import draw_bands
from .drawing import data_uri, new_figure, style
from .plots import comparison_figure, draw_over_frequency, draw_panel, error_figure, panels_for, regional_figure

FORMAT_VERSION = 1
_POINTS = 401


def report_page(device: Device, verdict: Verdict) -> str:
    with style():
        comparison, curves = _comparison_plots(device, verdict), _model_plots(device) + _frequency_plots(device)
        bands, regions = _band_diagrams(device), compare_regions(device)
        approximated = dict.fromkeys(found.exact_name for found in regions)
        regional = [(f"Approximations of {name}", data_uri(regional_figure(regions, name))) for name in approximated]
    return render_page(
        "report.html",
        name=device.name,
        summary=device._spec.table.summary,
        file_name=device._spec.file_name,
        pins=" ".join(device._spec.table.terminals),
        sizes=f"w={float(device._values.w):g} l={float(device._values.l):g}",
        verdict=verdict,
        process=process_rows(device),
        figures=figure_rows(device),
        comparison=comparison,
        curves=curves,
        bands=bands,
        confined=device._values.quantum,
        regional=regional,
        regional_errors=error_rows(regions),
    )


def render_page(template: str, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("chargesheet._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template(template).render(version=__version__, format_version=FORMAT_VERSION, **content)
    return page.encode(errors="replace").decode()  # a file's name may not be valid Unicode


def _comparison_plots(device: Device, verdict: Verdict) -> list[tuple[str, str]]:
    checks = [check for check in verdict.checks if check.name == TIGHT_CV and check._curve]
    if not checks:
        return []
    return [
        ("C–V: the simulators' points on the model's line", data_uri(comparison_figure(device, checks))),
        ("Their relative error, at tight tolerances", data_uri(error_figure(device, checks))),
    ]


def _model_plots(device: Device) -> list[tuple[str, str]]:
    model = device._model
    biases: dict[str, Any] = {model.table.biases[0]: np.linspace(*bias_window(model, device.info().as_dict()), _POINTS)}
    columns = device.evaluate(per_area=True, **biases).as_dict()
    plots = []
    for panel in panels_for(device, columns):
        figure, [axes] = new_figure()
        draw_panel(axes, device, panel, columns, per_area=True)
        plots.append((panel.title, data_uri(figure)))
    return plots


def _region_biases(device: Device) -> dict[str, float]:
    figures = device.info()
    ends = bias_window(device._model, figures.as_dict())[:: 1 if figures.v_t > figures.v_fb else -1]
    biases = {
        "Accumulation": (ends[0] + figures.v_fb) / 2,
        "Flat band": figures.v_fb,
        "Depletion": figures.v_l0,
        "Inversion": (ends[1] + figures.v_h0) / 2,
    }
    return {region: float(bias) for region, bias in biases.items() if abs(bias) <= LARGEST_BIAS}


def _band_diagrams(device: Device) -> list[tuple[str, str]]:
    plots = []
    for region, bias in _region_biases(device).items():
        figure, [axes] = new_figure()
        draw_bands(axes, device, bias)
        plots.append((f"{region}, {bias:.3g} V", data_uri(figure)))
    return plots


def _frequency_plots(device: Device) -> list[tuple[str, str]]:
    biases = np.array(list(_region_biases(device).values()))[:, None]
    if not device._model.internal_nodes(device._values) or not biases.size:
        return []
    inputs: dict[str, Any] = {"vg": biases, "freq": np.logspace(-3, 10, 131)}
    results = device.evaluate(per_area=True, **inputs)
    plots = []
    for field in (field for group in small_signal_groups(device._model) for field in group.fields):
        if field.name in ("c", "quality") and field.name in dir(results):
            figure, [axes] = new_figure()
            draw_over_frequency(axes, device, field, inputs | {field.name: getattr(results, field.name)}, True)
            plots.append((f"{field.meaning.capitalize()} against frequency", data_uri(figure)))
    return plots
