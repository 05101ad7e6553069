"""The report of a run: one HTML page that needs nothing else."""

from __future__ import annotations

from typing import Any

import jinja2
import numpy as np

from .._biases import bias_window
from .._device import Device
from .._tables import figure_rows, process_rows
from .._verification.checks import TIGHT_CV
from .._verification.verdict import Verdict
from .._version import __version__
from .drawing import data_uri, new_figure, style
from .plots import comparison_figure, draw_panel, error_figure

FORMAT_VERSION = 1
_POINTS = 401


def report_page(device: Device, verdict: Verdict) -> str:
    with style():
        comparison, curves = _comparison_plots(device, verdict), _model_plots(device)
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
    biases = {model.table.biases[0]: np.linspace(*bias_window(model, device.info().as_dict()), _POINTS)}
    columns = device.evaluate(per_area=True, **biases).as_dict()
    plots = []
    for panel in model.panels:
        figure, [axes] = new_figure()
        draw_panel(axes, device, panel, columns, per_area=True)
        plots.append((panel.title, data_uri(figure)))
    return plots
