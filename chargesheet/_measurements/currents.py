"""Reads a table as curves of current: a transistor's, a bipolar one's or a junction's."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

import numpy as np

from .._base.errors import InputError
from .columns import Column, si_unit
from .frame import Frame, Part, beside
from .measurement import BIPOLAR, JUNCTION, TRANSISTOR
from .names import Meaning, is_back_gate, meaning_of, quantity_of
from .terminals import Roles, assign_terminals

# In metres. A two-dimensional simulation gives its currents for this much width.
_USUAL_WIDTH = 1e-6


def current_parts(frame: Frame) -> list[Part]:
    roles = assign_terminals(frame)
    families: dict[tuple[str | None, ...], list[Column]] = {}
    for column, role in roles.items():
        families.setdefault(role[:3], []).append(column)
    # Each column of the main current is a curve. More curves than that would count its readings twice.
    currents = {role: family for role, family in families.items() if role[0] == "A"}
    leads = currents[max(currents, key=lambda role: (role[1] in ("d", "c"), len(currents[role])))]
    for crowded in (role for role, family in currents.items() if len(family) > len(leads)):
        quantity = quantity_of("A", crowded[1] or "")
        frame.note(f"several columns may be {quantity}, so none is taken. Choose with --column {quantity}=NUMBER")
        del families[crowded]
    groups = [[_partner(frame, lead, leads, family) for family in families.values()] for lead in leads]
    marks = {
        (lead.index, *lead.conditions.items(), *(c.position for c in group if c and roles[c].kind == "V"))
        for lead, group in zip(leads, groups, strict=True)
    }
    if len(marks) < len(leads) and roles[leads[0]].electrode != "chosen":
        quantity = quantity_of("A", roles[leads[0]].terminal or "")
        raise frame.ask(
            f"several columns may be {quantity}", f"Choose with --column {quantity}=NUMBER, once for each curve."
        )
    parts = [_curve(frame, lead, {c: roles[c] for c in group if c}) for lead, group in zip(leads, groups, strict=True)]
    frame.found.kind = (
        JUNCTION if frame.table.is_junction else _kind(parts[0].keys() | frame.choices.biases.keys(), roles)
    )
    return parts


def _partner(frame: Frame, lead: Column, leads: list[Column], family: list[Column]) -> Column | None:
    if len(family) == len(leads) and not (lead.index and all(column.index for column in family)):
        return family[leads.index(lead)]
    if len(family) > len(leads) and not lead.index:
        raise frame.ask(
            f"{family[0]} and {family[1]} may be the same quantity", "Choose one, as in --column vg=NUMBER."
        )
    column = beside(lead, family, after=False)
    return None if column and lead.index and column.index not in ("", lead.index) else column


def _curve(frame: Frame, lead: Column, roles: Roles) -> Part:
    readings = [(role, _values(frame, column, role)) for column, role in roles.items()]
    for name, value in lead.conditions.items():
        role = meaning_of(name)
        if role[:2] == ("V", "g") and any(
            c.meaning[:2] == role[:2] and is_back_gate(c.meaning) != is_back_gate(role) for c in roles
        ):
            role = role._replace(terminal="b")
        if role.terminal and all(role[:2] != other[:2] for other, _ in readings):
            frame.note(f"{quantity_of(role.kind or '', role.terminal)}: from the columns' titles")
            readings.append((role, np.full(len(frame.lines), value)))
    volts = _node_voltages(frame, [(role, values) for role, values in readings if role.kind == "V"])
    part: Part = {}
    for role, values in sorted(readings, key=lambda reading: reading[0].kind != "V"):
        pin, sign = _pin_of(role)
        if role.kind == "V":
            part |= {f"v{one}": volts[one] for one in (role.terminal, role.reference) if one in volts}
        else:
            part[f"i_{pin}"] = sign * values
    return part | frame.temperature(lead)


def _pin_of(role: Meaning) -> tuple[str, float]:
    """I_SD and I_EC flow out of the drain and the collector, and V_SG is the gate's voltage turned over."""
    if role.terminal in ("s", "e") and role.reference:
        return role.reference, -1.0
    return role.terminal or "", 1.0


def _node_voltages(frame: Frame, readings: list[tuple[Meaning, Any]]) -> dict[str | None, Any]:
    """From any that are given between two terminals. The source or the emitter is at 0, unless it is given too."""
    volts = {role.terminal: values for role, values in readings if not role.reference}
    between = [(role.terminal, role.reference, values) for role, values in readings if role.reference]
    assumed = set()
    while between:
        linked = next((link for link in between if link[0] in volts or link[1] in volts), None)
        if linked is None:
            ends = [end for link in between for end in link[:2]]
            ground = next((pin for pin in ("s", "e") if pin in ends), between[0][1])
            volts[ground] = np.zeros(len(frame.lines))
            assumed.add(ground)
            continue
        between = [link for link in between if link is not linked]
        plus, minus, values = linked
        volts = {plus: volts[minus] + values, **volts} if minus in volts else {**volts, minus: volts[plus] - values}
    return {pin: values + 0.0 for pin, values in volts.items() if pin not in assumed}


def _values(frame: Frame, column: Column, role: Meaning) -> Any:
    quantity, found = quantity_of(role.kind or "", _pin_of(role)[0]), frame.found
    if role.kind == "V":
        if (role.terminal, role.reference) == ("s", "d"):
            frame.note(f"{column} is taken as the source less the drain. If it is V_DS, name vd and i_d with --column")
        label = f"v{role.terminal}{role.reference}" if role.reference else quantity
        return frame.take(column, label, "V", frame.choices.voltage_unit)
    assumed = frame.choices.current_unit
    unit = si_unit(assumed or column.unit) or "A"
    if not (assumed or column.unit) and ("density" in column.name or column.name[:1] == "j"):
        raise InputError(
            f"{found.path}: {column} is a current for some area, with no unit. Give it, as in --i-unit A/cm^2."
        )
    values = frame.take(column, quantity, unit if unit.startswith("A") else "A", assumed)
    for name, limit in frame.table.limits.items():
        if name.lower() == column.bare_title.lower():
            found.limits[quantity] = limit
    if unit == "A/m":
        found.width = found.width or _USUAL_WIDTH
        frame.note(f"{quantity} is per width, and was multiplied by {1e6 * found.width:g} um")
        return values * found.width
    if unit == "A/m^2":
        if not found.area:
            raise InputError(f'{found.path}: {column} is a current density. Give the area, as in --area "1e4 um^2".')
        frame.note(f"{quantity} is a density, and was multiplied by the area, {1e12 * found.area:g} um^2")
        return values * found.area
    return values


def _kind(quantities: Collection[str], roles: Roles) -> str:
    pins = {name[-1] for name in quantities if name[0] in "vi"}
    words = {word for role in roles.values() for word in role.electrode.split()}
    if "a" in pins or "cathode" in words:
        return JUNCTION
    if "e" in pins or {"b", "c"} <= pins or "i_c" in quantities:
        return BIPOLAR
    return TRANSISTOR if "i_d" in quantities or {"vg", "vd", "i_s"} <= {*quantities} else JUNCTION
