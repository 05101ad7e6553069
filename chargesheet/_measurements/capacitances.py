"""Reads a table as C–V curves."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .._base.errors import InputError
from .columns import Column, si_unit
from .conditions import TEMPERATURE
from .frame import Frame, Part, beside

_QUASI_STATIC = re.compile(r"c_?(q|qs|lf|low)(_\w*)?")
_BODY = re.compile(r"v_?(b|sub\w*|body|bulk|chuck)")
_GATE_TO = dict.fromkeys(("cgds", "cgsd", "cgc", "cgch"), "ds") | {"cgd": "d", "cdg": "d", "cgs": "s", "csg": "s"}
# No capacitor in the model's range is larger, so a bare number above this is not in farads.
_LARGEST_FARADS = 1e-4
_WEAKEST_NAME = 2


def capacitance_columns(frame: Frame) -> list[Column]:
    """None, if the table is one of currents."""
    if chosen := frame.chosen("c"):
        for column in (column for column in chosen if column.meaning.kind in ("A", "V")):
            what = {"A": "a current", "V": "a voltage"}[column.meaning.kind or ""]
            raise frame.ask(
                f"{column} is {what}, and no capacitance", "Leave out --c, or name the columns with --column."
            )
        return chosen
    found = frame.best("F")
    if any(name.startswith("i_") for name in frame.choices.columns):
        return []
    # Beside currents, one value all the way down is the gate's, written there for working out a mobility.
    if frame.best("A") and all(len(set(column.readings)) < 2 for column in found):
        return []
    # A name that merely starts with C must have a capacitance's values, and no current beside it.
    found = [
        c for c in found if c.rank("F") != _WEAKEST_NAME or c.meaning.kind or (not frame.best("A") and is_level(c))
    ]
    if found and all(column.electrodes for column in found):
        swept = {word for c in _swept(frame) if c.meaning.kind == "V" for word in c.name.split("_")}
        own = [column for column in found if column.electrodes[1] in swept] or found
        return [column for column in own if column.electrodes[1] == column.electrodes[2]] or own
    return [column for column in found if column not in frame.chosen("c_lf")]


def is_level(column: Column) -> bool:
    """A capacitance keeps its sign, and stays within a few decades."""
    if not column.readings.size:
        return False
    low, high = sorted(np.abs(ends := np.percentile(column.readings, [10, 90], method="nearest")))
    return bool(ends[0] * ends[1] >= 0 and high <= 200 * low)


def capacitance_parts(frame: Frame, capacitances: list[Column]) -> list[Part]:
    static = frame.chosen("c_lf") or [column for column in capacitances if _QUASI_STATIC.fullmatch(column.name)]
    partner = static[0] if len(static) == 1 and len({*capacitances, *static}) == 2 else None
    leads = [column for column in capacitances if column is not partner]
    parts = [_curve(frame, column) for column in leads]
    if partner:
        parts[0]["c_lf"] = _farads(frame, partner, "c_lf")
    marks = {
        (*(part[name][0] for name in ("freq", TEMPERATURE) if name in part), lead.index)
        for part, lead in zip(parts, leads, strict=True)
    }
    if len(marks) < len(parts) and "c" not in frame.choices.columns:
        raise frame.ask("several columns may be the capacitance", "Choose with --c NAME or --c NUMBER.")
    return parts


def _swept(frame: Frame) -> list[Column]:
    return [column for column in frame.columns if column.known is None and len(set(column.cells)) > 2]


def _curve(frame: Frame, capacitance: Column) -> Part:
    part = {"vg": _gate_voltage(frame, capacitance), "c": _farads(frame, capacitance, "c")}
    frame.found.gate_to = _GATE_TO.get(capacitance.name.replace("_", ""))
    conductances = frame.chosen("g") or [c for c in frame.best("S") if c.electrodes[1:] == capacitance.electrodes[1:]]
    if (conductance := beside(capacitance, conductances, after=True)) and not frame.found.per_area:
        part["g"] = frame.take(conductance, "g", "S")
    stated = [capacitance.frequency or block.frequency or frame.choices.frequency for block in frame.table.blocks]
    if column := beside(capacitance, frame.chosen("freq") or frame.best("Hz"), after=False):
        part["freq"] = frame.take(column, "freq", "Hz")
    elif all(stated):
        part["freq"] = frame.by_block(stated)
        frame.note(f"freq: {', '.join(f'{f:g}' for f in dict.fromkeys(stated))} Hz, as stated")
    elif any(stated):
        frame.note("left out the frequency, which only some of the tables state. Give the others' with --freq")
    if capacitance.rank("F") == 1:
        frame.note("the capacitance seems to be of the series circuit, and is taken as it is")
        if part.pop("g", None) is not None:
            frame.note("left out the conductance, which is of the parallel circuit")
    return part | frame.temperature(capacitance)


def _gate_voltage(frame: Frame, capacitance: Column) -> Any:
    swept, choices = [column for column in _swept(frame) if column is not capacitance], frame.choices
    axes = [column for column in swept if column.name == "x" and column.index]
    candidates = frame.chosen("vg") or frame.best("V", swept) or axes
    column = beside(capacitance, candidates, after=False)
    if column is None or len({re.sub(r"_?\d+$", "", other.name) for other in candidates}) > 1:
        raise frame.ask("no one column is clearly the swept voltage", "Choose with --v NAME or --v NUMBER.")
    volts = frame.take(column, "vg", "V", choices.voltage_unit)
    frame.found.drain_is_swept = column.meaning.terminal == "d"
    is_body = _BODY.fullmatch(column.name) or (column.meaning.terminal == "b" and column.meaning.electrode)
    stated = frame.table.body_driven if frame.table.body_driven is not None else True if is_body else None
    body = choices.driven == "body" if choices.driven else stated
    frame.found.drive_is_known = body is not None or column.rank("V") == 0
    if body:
        frame.note("the body was driven, so vg is that voltage with its sign changed")
    return -volts if body else volts


def _farads(frame: Frame, column: Column, quantity: str) -> Any:
    unit = frame.choices.capacitance_unit
    if not (unit or column.unit) and (typical := np.median(np.abs(np.nan_to_num(column.numbers)))) > _LARGEST_FARADS:
        raise InputError(
            f"{frame.found.path}: {column} has no unit, and {typical:g} F is too large. Give it, as in --c-unit pF."
        )
    frame.found.per_area = si_unit(unit or column.unit) == "F/m^2"
    values = frame.take(column, quantity, "F/m^2" if frame.found.per_area else "F", unit)
    if (values < 0).sum() > 0.9 * np.isfinite(values).sum():
        frame.note(f"{column} is negative, as a transcapacitance is, so its sign was changed")
        return -values
    return values
