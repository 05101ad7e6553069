"""The report of a run: one HTML page that needs nothing else."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from chargesheet_models.model import Sweep

from .._base.progress import task
from .._base.version import __version__
from .._device.device import Device, spec_of, sweeps_of, table_of, values_of
from .._device.process import devices_of
from .._device.rows import figure_rows, process_rows
from .._verification.plans import DC, TIGHT_AC
from .._verification.verdict import CARD_LABEL, Verdict, card_statement, curve_of, forms_statement
from .comparisons import comparison_figure, error_figure, within
from .data_sheet import data_sheet
from .drawing import data_uri, style
from .families import Family, at_size, family_for, micrometres
from .forms import form_rows, library_to_show
from .plots import against, curves_along, draw_panel, panels_for, picked
from .sections import Section, drawn, own_sections

FORMAT_VERSION = 1


def report_page(device: Device, verdict: Verdict, verdicts: Mapping[str, Verdict], frozen: bool) -> str:
    """`verdicts` has that of each device. The page of a process or of a family opens with its data sheet."""
    members = devices_of(device)
    with style(), task("devices", len(members)) as progress:
        parts = []
        for name, member in members.items():
            parts.append(_about(name, member, verdicts[name]))
            progress.advance()
    return render_page(
        "report.html",
        name=device.name,
        summary=table_of(device).summary,
        file_name=spec_of(device).file_name,
        verdict=verdict,
        frozen=frozen,
        forms=form_rows(device, verdict),
        usable=forms_statement(verdict),
        library=library_to_show(verdict),
        library_sections=spec_of(device).study.library_sections,
        card_label=CARD_LABEL,
        cautions=spec_of(device).cautions(),
        sheet=data_sheet(device),
        is_process="" not in members,
        parts=parts,
    )


def _about(key: str, device: Device, verdict: Verdict) -> dict[str, Any]:
    family = family_for(device)
    return {
        "key": key,
        "name": device.name,
        "summary": table_of(device).summary,
        "pins": " ".join(table_of(device).terminals),
        "sizes": " ".join(f"{name}={float(size):g}" for name in "wl" if (size := values_of(device).numbers.get(name))),
        "verdict": verdict,
        "card": card_statement(verdict.card) if verdict.card else "",
        "process": process_rows(device),
        "figures": [row for row in figure_rows(device) if not (family and row[0] in family.left_out)],
        "comparison": _comparison_plots(device, verdict, family.supply if family else math.inf),
        "is_family": family is not None,
        "sections": [*_model_sections(device, family), *own_sections(device)],
    }


def render_page(template: str, **content: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("chargesheet._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = environment.get_template(template).render(version=__version__, format_version=FORMAT_VERSION, **content)
    return page.encode(errors="replace").decode()  # a file's name may not be valid Unicode


def _comparison_plots(device: Device, verdict: Verdict, supply: float) -> list[tuple[str, str]]:
    """The checks go past the supply, and their plots stop at it."""
    if any(abs(volts) > supply for volts in sweeps_of(device)[0].held.values()):
        return []
    plots = []
    for name, title in ((TIGHT_AC, "C–V"), (DC, "I–V")):
        shown = (within(check, supply) for check in verdict.checks if check.name == name)
        if checks := [check for check in shown if curve_of(check)]:
            plots += [
                (f"{title}: the simulators' points on the model's line", data_uri(comparison_figure(device, checks))),
                ("Their worst relative error, at tight tolerances", data_uri(error_figure(device, checks))),
            ]
    return plots


def _model_sections(device: Device, family: Family | None) -> list[Section]:
    if family is None:
        return [Section("The model", _model_plots(device, sweeps_of(device), marks_regions=True))]
    # The regions' boundaries are among the ideal figures, which a fit does not keep true.
    return [
        Section(
            f"The model at W = {micrometres(width)}, L = {micrometres(length)}",
            _model_plots(at_size(device, (width, length)), family.sweeps, marks_regions=False),
        )
        for width, length in family.sizes
    ]


def _model_plots(device: Device, sweeps: Sequence[Sweep], marks_regions: bool) -> list[tuple[str, str]]:
    curves, plots = curves_along(device, sweeps), []
    for panel in panels_for(device, curves):
        swept = against(device, panel)
        if not any(sweep.bias == swept for sweep in sweeps):
            continue
        columns = picked(curves, [row for row, sweep in enumerate(sweeps) if sweep.bias == swept])
        plots.append(drawn(panel.title, draw_panel, device, panel, columns, True, swept, None, marks_regions))
    return plots
