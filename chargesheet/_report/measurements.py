"""Measurements as they were understood."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from .._measurements.extraction.curves import changes, split
from .._measurements.measurement import QUANTITIES, Measurement
from .drawing import colours_for, sheet

_MOST_PANELS, _MOST_LABELS = 12, 8


def reading_figure(found: Sequence[Measurement]) -> Figure:
    """A panel for each result of one file, or for the main result of each of several."""
    panels = [(one, name) for one in found for name in _results(one)[: None if len(found) == 1 else 1]]
    figure, grid = sheet(len(panels))
    for axes, (one, name) in zip(grid, panels, strict=False):
        columns = one.columns
        voltages = [other for other in columns if other[0] == "v"]
        is_noise = name == "s_i"
        axis = ["freq"] if is_noise else voltages
        swept = max(axis, key=lambda other: (changes(other, columns[other]), np.ptp(columns[other])))
        moves = max(changes(swept, columns[swept]), 1)
        held = {
            n: v
            for n, v in columns.items()
            if n not in (swept, "c", "g")
            and 0 < 3 * changes(n, v) < moves
            and (n[0] != "i" or n == "i_b")
            and n != name
        }
        curves = split(one, swept, columns[swept], held)
        size = np.abs(columns[name])
        is_wide = is_noise or (name[0] == "i" and size.max() > 1e2 * np.percentile(size, 15) > 0)
        for curve, colour in zip(curves, colours_for(len(curves)), strict=True):
            values = np.abs(curve.column(name)) if is_wide else curve.column(name)
            axes.plot(
                curve.column(swept),
                values,
                ".-",
                color=colour,
                markersize=3,
                linewidth=0.8,
                label=label(curve.held, curve.direction),
            )
        if not curves:
            axes.plot(columns[swept], columns[name], ".")
        unit = QUANTITIES[name] + "/m²" * one.per_area
        axes.set(
            xlabel=f"{swept} ({QUANTITIES[swept]})",
            xscale="log" if is_noise else "linear",
            ylabel=f"{f'|{name}|' if is_wide else name} ({unit})",
            yscale="log" if is_wide else "linear",
        )
        axes.set_title(f"{plain(one.path.name)}: {one.kind}", fontsize=9, pad=14)
        if 1 < len(curves) <= _MOST_LABELS and any(curve.held or curve.direction for curve in curves):
            axes.legend()
    if len(panels) > _MOST_PANELS:
        figure.suptitle(f"The first {_MOST_PANELS} of {len(panels)}")
    return figure


def label(held: Mapping[str, float], direction: str | None = None) -> str:
    return ", ".join(
        [*(f"{name} {value:.4g} {QUANTITIES[name]}" for name, value in held.items()), *filter(None, [direction])]
    )


def plain(name: str) -> str:
    """A file's name, which matplotlib must not take for mathematics, and may have no letters for."""
    short = name if len(name) < 62 else f"…{name[-58:]}"
    return "".join(c if c.isprintable() and (ord(c) < 0x400 or c == "…") else "?" for c in short).replace("$", r"\$")


def _results(found: Measurement) -> list[str]:
    order = ("c", "c_lf", "g", "i_d", "i_c", "i_a", "i_b", "i_g", "i_s", "i_e", "s_i")
    return [name for name in order if name in found.columns]
