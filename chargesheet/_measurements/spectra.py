"""Reads a table as the spectrum of a transistor's drain-current noise."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._base.errors import InputError
from .columns import Column
from .frame import Frame, Part
from .measurement import QUANTITIES, TRANSISTOR

_NAME = re.compile(r"(s_?i(_?ds?)?|(noise_?)?psd)(_.?a(_\w*)?)?")
_ROOT = re.compile(r"(.*A) ?/ ?(?:(?:sqrt|rt|√) ?\(?Hz\)?|Hz\^?0?\.5)")


def spectrum_parts(frame: Frame) -> list[Part]:
    """None, unless the table has a noise density against frequency. A two-terminal device's sweep stays a C–V."""
    densities = frame.chosen("s_i") or [c for c in frame.columns if _NAME.fullmatch(c.name) and c.is_filled]
    volts = {f"v{c.meaning.terminal}": c for c in frame.columns[::-1] if c.meaning.kind == "V" and c.meaning.terminal}
    volts |= {name: columns[0] for name in ("vg", "vd", "vs", "vb") if densities and (columns := frame.chosen(name))}
    hertz = frame.chosen("freq") or frame.best("Hz") if densities else []
    if not hertz or (frame.best("F") and "vd" not in volts) or np.unique(hertz[0].readings).size < 2:
        return []
    if len(densities) > 1 and not frame.chosen("s_i"):
        raise frame.ask("several columns may be the noise", "Choose with --column s_i=NUMBER, once for each curve.")
    frame.found.kind = TRANSISTOR
    part = {name: frame.take(column, name, "V", frame.choices.voltage_unit) for name, column in sorted(volts.items())}
    for name, column in volts.items():
        if column.meaning.reference not in (None, "s") or (column.meaning.reference and "vs" in volts):
            raise frame.ask(
                f"{column} is between two pins", f"Give each pin's own voltage, as in --column {name}=NUMBER."
            )
    part["freq"] = frame.take(hertz[0], "freq", "Hz")
    return [part | {"s_i": _density(frame, column)} | frame.temperature(column) for column in densities]


def _density(frame: Frame, column: Column) -> Any:
    root = _ROOT.fullmatch(stated[1].strip()) if (stated := re.search(r"[(\[](.*)[)\]]", column.title)) else None
    values = frame.take(column, "s_i", "A", root[1]) if root else frame.take(column, "s_i", QUANTITIES["s_i"])
    if (values < 0).any():
        raise InputError(f"{frame.found.path}: {column} has negative values. Give the noise in A^2/Hz, and not in dB.")
    return values**2 if root else values
