"""A part of a report, such as those that belong to one kind of device."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from .._device.device import Device, table_of
from .._device.kinds import hooks_of
from .drawing import data_uri, new_figure


class Section(NamedTuple):
    """`plots` are captions with their images. The first of the `rows` is the heading."""

    title: str
    plots: Sequence[tuple[str, str]]
    remark: str = ""
    rows: Sequence[Sequence[str]] = ()


class ReportHooks(NamedTuple):
    """What one kind of device adds to the pages.

    `sections` are for the page of a run, and `profile_figure` replaces the usual one. On the page of a fit,
    `fit_sheets` come at full width before the usual plots, and `fit_plots` after them. Both take the kind's outcome.
    """

    sections: Sequence[Callable[[Device], Section]] = ()
    profile_figure: Callable[[Device, Mapping[str, Any]], Figure] | None = None
    fit_sheets: Callable[[Any], list[tuple[str, str]]] = lambda outcome: []
    fit_plots: Callable[[Any], list[tuple[str, str]]] = lambda outcome: []


def report_hooks(device: Device) -> ReportHooks:
    return hooks_of(table_of(device)).report.load(ReportHooks) or ReportHooks()


def drawn(caption: str, draw: Callable[..., None], *arguments: Any) -> tuple[str, str]:
    figure, [axes] = new_figure()
    draw(axes, *arguments)
    return caption, data_uri(figure)


def own_sections(device: Device) -> list[Section]:
    sections = (build(device) for build in report_hooks(device).sections)
    return [section for section in sections if section.plots]
