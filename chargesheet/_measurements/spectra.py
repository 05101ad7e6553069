"""Reads a table as the spectrum of a transistor's drain-current noise."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._base.errors import InputError
from .columns import Column
from .frame import Frame, Part, beside
from .measurement import QUANTITIES, TRANSISTOR
from .names import meaning_of

_NAME = re.compile(r"(s_?i(_?ds?)?|(noise_?)?psd)(_.?a(_\w*)?)?")
_PER_HERTZ = re.compile(r"A(\^?2|²)? ?/.*Hz")
_ROOT = re.compile(r"(.*A) ?/ ?(?:(?:sqrt|rt|√) ?\(?Hz\)?|Hz\^?0?\.5)")


def spectrum_parts(frame: Frame) -> list[Part]:
    """None, unless the table has a noise density against frequency. A two-terminal device's sweep stays a C–V."""
    densities = frame.chosen("s_i") or [c for c in frame.columns if _is_density(c) and c.is_filled]
    others = [c for c in frame.columns if c not in densities]
    if not densities or any(
        c in densities for name in frame.choices.columns if name != "s_i" for c in frame.chosen(name)
    ):
        return []
    hertz = frame.chosen("freq") or frame.best("Hz")
    has_drain = any(c.meaning[:2] == ("V", "d") for c in others) or frame.chosen("vd")
    is_swept = hertz and np.unique(hertz[0].numbers).size > 1
    # A spectrum's frequency is swept. At one frequency, the noise is read only where nothing else is.
    if (frame.best("F") and not has_drain) or (not is_swept and (frame.best("F") or frame.best("A", others))):
        return []
    stated = [block.frequency or frame.choices.frequency for block in frame.table.blocks]
    if not hertz and not all(stated):
        advice = "Give it with --column freq=NAME or --freq. If that column is a current, as in --column i_d=NAME."
        raise frame.ask(f"{densities[0]} is a noise density, and nothing gives its frequency", advice)
    marks = {(column.index, *column.conditions.items()) for column in densities}
    if len(marks) < len(densities) and not frame.chosen("s_i"):
        raise frame.ask("several columns may be the noise", "Choose with --column s_i=NUMBER, once for each curve.")
    frame.found.kind = TRANSISTOR
    parts = []
    for column in densities:
        part, own = _biases(frame, column, others), beside(column, hertz, after=False)
        part["freq"] = frame.take(own, "freq", "Hz") if own else frame.by_block(stated)
        parts.append(part | {"s_i": _density(frame, column)} | frame.temperature(column))
    return parts


def _is_density(column: Column) -> bool:
    return bool(
        _NAME.fullmatch(column.name) or (re.match(r"(current_)?noise", column.name) and _PER_HERTZ.search(column.title))
    )


def _biases(frame: Frame, density: Column, others: list[Column]) -> Part:
    """From the density's title, or else from the columns beside it."""
    part: Part = {}
    chosen = {name: frame.chosen(name) for name in ("vb", "vd", "vg", "vs")}
    free = [c for c in others if not any(c in columns for columns in chosen.values())]
    titled = {meaning_of(name)[:2]: (meaning_of(name), value) for name, value in density.conditions.items()}
    references = {}
    for name, columns in chosen.items():
        named = columns or [c for c in free if c.meaning[:2] == ("V", name[1])]
        named = [c for c in named if c.known is None] or named
        if not columns and ("V", name[1]) in titled:
            meaning, value = titled["V", name[1]]
            frame.note(f"{name}: from the columns' titles")
            part[name], references[name] = np.full(len(frame.lines), value), meaning.reference
        elif len({c.name for c in named}) > 1:
            raise frame.ask(f"{named[0]} and {named[1]} may both be {name}", f"Choose with --column {name}=NUMBER.")
        elif column := beside(density, named, after=False):
            part[name] = frame.take(column, name, "V", frame.choices.voltage_unit)
            references[name] = column.meaning.reference
    for name, reference in references.items():
        if reference not in (None, "s") or (reference and "vs" in part):
            advice = f"Give each pin's own voltage, as in --column {name}=NUMBER."
            raise frame.ask(f"{name} is given between two pins", advice)
    return part


def _density(frame: Frame, column: Column) -> Any:
    root = _ROOT.fullmatch(stated[1].strip()) if (stated := re.search(r"[(\[](.*)[)\]]", column.title)) else None
    values = frame.take(column, "s_i", "A", root[1]) if root else frame.take(column, "s_i", QUANTITIES["s_i"])
    if (values < 0).any():
        raise InputError(f"{frame.found.path}: {column} has negative values. Give the noise in A^2/Hz, and not in dB.")
    return values**2 if root else values
