"""A part of a report, such as those that belong to one kind of device."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .._device.device import Device, table_of
from .._device.kinds import added_by
from .drawing import data_uri, new_figure


class Section(NamedTuple):
    """`plots` are captions with their images. The first of the `rows` is the heading."""

    title: str
    plots: Sequence[tuple[str, str]]
    remark: str = ""
    rows: Sequence[Sequence[str]] = ()


def drawn(caption: str, draw: Callable[..., None], *arguments: Any) -> tuple[str, str]:
    figure, [axes] = new_figure()
    draw(axes, *arguments)
    return caption, data_uri(figure)


def own_sections(device: Device) -> list[Section]:
    sections = (build(device) for build in added_by(table_of(device).device, "report", "SECTIONS", ()))
    return [section for section in sections if section.plots]
