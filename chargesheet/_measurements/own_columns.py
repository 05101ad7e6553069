"""Reads a table whose columns are named for a user's own model, as its `sweep` or its `transient` names them."""

from __future__ import annotations

from typing import Any

from .._base.errors import InputError
from .columns import Column
from .frame import Frame, Part
from .measurement import QUANTITIES


def own_parts(frame: Frame) -> list[Part]:
    """None, if the table has only names that any laboratory's might."""
    units, found = frame.choices.own, dict[str, Column]()
    for name in units:
        named = [
            column for column in frame.columns if column.name in (name, name.replace("_", "")) and column.is_filled
        ]
        if columns := frame.chosen(name) or named:
            found[name] = columns[0]
    if not found.keys() - {*QUANTITIES, "time"} and "s_i" not in found:
        return []
    biases = [name for name, unit in units.items() if unit == "V" and name[0] == "v" and name[1] != "_"]
    if len(biases) == 1 and biases[0] not in found and len(volts := frame.chosen("vg") or frame.best("V")) == 1:
        found[biases[0]] = volts[0]
    part = {name: _values(frame, column, name, units[name]) for name, column in found.items()}
    if frame.choices.frequency and "freq" not in part:
        part["freq"] = frame.by_block([frame.choices.frequency] * len(frame.table.blocks))
    return [part | frame.temperature(next(iter(found.values())))]


def _values(frame: Frame, column: Column, name: str, unit: str) -> Any:
    choices = frame.choices
    assumed = {"V": choices.voltage_unit, "F": choices.capacitance_unit, "A": choices.current_unit}.get(unit)
    if "/" in unit or "/" not in (assumed or column.unit):
        return frame.take(column, name, unit, assumed)
    if not frame.found.area:
        raise InputError(f'{frame.found.path}: {column} is for some area. Give it, as in --area "1e4 um^2".')
    return frame.take(column, name, f"{unit}/m^2", assumed) * frame.found.area
