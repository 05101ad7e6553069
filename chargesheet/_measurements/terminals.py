"""Gives each voltage and current of a table to a terminal, where there is evidence for it, and otherwise asks."""

from __future__ import annotations

import re

import numpy as np

from .._base.errors import InputError
from .columns import Column
from .frame import Frame
from .measurement import QUANTITIES
from .names import Meaning, is_back_gate, meaning_of

Roles = dict[Column, Meaning]
_ADVICE = (
    "For a transistor, name them as in --column vg=NAME --column vd=NAME --column i_d=NAME; a bipolar one has vb, vc, "
    "i_b and i_c. For two terminals, use vg and i_g. A number does for a NAME, and --bias vd=0.1 adds what is missing."
)


def assign_terminals(frame: Frame) -> Roles:
    roles = _chosen(frame)
    free = [c for c in frame.columns if c not in roles and c.is_filled and c.readings.size and not c.meaning.is_derived]
    settled, meanings = {role[:2] for role in roles.values()}, _with_second_gate(frame, roles, free)
    # A column of the table wins over the header's word, and a signed one over its magnitude.
    for tier in range(3):
        named = [c for c in free if c.meaning.terminal and c.meaning.kind in ("V", "A") and _tier(c) == tier]
        roles |= {column: meanings[column] for column in named if meanings[column][:2] not in settled}
        settled |= {meanings[column][:2] for column in named}
    unknown = [column for column in free if not (column.meaning.terminal and column.meaning.kind)]
    voltages = [column for column in unknown if column.rank("V") is not None or (column.name == "x" and column.index)]
    measured = [column for column in voltages if "set" not in column.meaning.electrode.split()]
    voltages = measured if any(map(_varies, measured)) and _is_one_family(measured) and _agree(voltages) else voltages
    currents = [c for c in unknown if c.meaning.kind == "A" or (not c.name and _is_titled_by_bias(c))]
    if not _of_kind(roles, "A"):
        roles |= _lone_current(frame, roles, voltages, currents)
    if not any(_varies(column) for column in _of_kind(roles, "V")):
        roles |= _lone_voltage(frame, roles, voltages)
    stepped = [c for c in voltages if c not in roles and _varies(c) and 3 * len(set(c.readings)) <= len(c.readings)]
    if stepped and not frame.choices.columns:
        raise frame.ask(f"{stepped[0]} steps a voltage, and nothing says of which terminal", _ADVICE)
    fastest = max(map(_moves, _of_kind(roles, "V")), default=0)
    if not frame.choices.columns and (
        swept := [c for c in voltages if c not in roles and _varies(c) and _moves(c) > 3 * fastest]
    ):
        advice = f"If it is the gate's, add {frame.flag('vg', swept[0])}, and any second gate as in --column vb=NAME."
        raise frame.ask(f"{swept[0]} sweeps a voltage, and nothing says of which terminal", advice, _ADVICE)
    return _with_two_terminals(roles)


def _chosen(frame: Frame) -> Roles:
    roles: Roles = {}
    for quantity in (name for name in frame.choices.columns if QUANTITIES.get(name) in ("V", "A")):
        for column in frame.chosen(quantity):
            if column.meaning.kind not in (None, QUANTITIES[quantity]) or column in roles:
                raise frame.ask(f"{column} cannot be {quantity}, going by its name, its unit or another flag", _ADVICE)
            roles[column] = Meaning(QUANTITIES[quantity], quantity[-1], electrode="chosen")
    return roles


def _with_second_gate(frame: Frame, chosen: Roles, free: list[Column]) -> Roles:
    """Of a top gate and a back gate, the one that is swept is g, and the other is b."""
    meanings = {column: column.meaning for column in free}
    gates = [column for column in (*chosen, *free) if column.meaning[:2] == ("V", "g")]
    gates += [c for c in chosen if chosen[c][:2] == ("V", "g") and not any(_agree([c, gate]) for gate in gates)]
    if len({is_back_gate(column.meaning) for column in gates}) < 2:
        return meanings

    def claim(column: Column) -> tuple[int, int, bool]:
        given = 0 if column not in chosen else 1 if chosen[column].terminal == "g" else -1
        return given, _moves(column), not is_back_gate(column.meaning)

    side = is_back_gate(max(gates, key=claim).meaning)
    for column in (c for c in free if c.meaning.terminal == "g" and is_back_gate(c.meaning) != side):
        meanings[column] = column.meaning._replace(terminal="b")
    frame.note("there are two gates, so the one that is swept is g, and the other is b")
    return meanings


def _moves(column: Column) -> int:
    return int(np.count_nonzero(np.abs(np.diff(column.readings)) > 1e-3))


def _tier(column: Column) -> int:
    return 2 if column.known is not None else int(column.name.startswith("abs"))


def _of_kind(roles: Roles, kind: str) -> list[Column]:
    return [column for column, role in roles.items() if role.kind == kind]


def _varies(column: Column) -> bool:
    return bool(column.readings.size) and np.ptp(column.readings) > 0.02 * max(1.0, 0.1 * np.abs(column.readings).max())


def _agree(columns: list[Column]) -> bool:
    """As a voltage that was set and the one that was read back do."""
    return all(not (np.abs(column.numbers - columns[0].numbers) > 0.05).any() for column in columns)


def _is_titled_by_bias(column: Column) -> bool:
    """A column titled only by a bias, as `Vg=1.5`, holds what was measured at it."""
    return any(meaning_of(name).terminal for name in column.conditions)


def _held(frame: Frame, columns: list[Column]) -> set[str | None]:
    """The terminals whose bias the user or a title gives."""
    names = [*frame.choices.biases, *(name for column in columns for name in column.conditions)]
    return {meaning_of(name).terminal for name in names} - {None}


def _is_one_family(columns: list[Column]) -> bool:
    return len({re.sub(r"_?\d+$", "", c.name) if c.index or c.conditions else c.name for c in columns}) == 1


def _lone_current(frame: Frame, roles: Roles, voltages: list[Column], currents: list[Column]) -> Roles:
    """No current names its terminal. It is the driven electrode's or, with a gate and a drain, the drain's."""
    live = [column for column in [*_of_kind(roles, "V"), *voltages] if np.abs(column.readings).max() > 0]
    own = [c for c in currents if live and c.meaning.electrode == live[0].meaning.electrode]
    if not _is_one_family(currents) and _is_one_family(live) and len({c.name for c in currents}) == 2:
        currents = own
    pins = {role.terminal for role in roles.values()} | _held(frame, currents)
    if currents and _is_one_family(currents):
        if {"g", "d"} <= pins or {"b", "c"} <= pins:
            pin, word = ("d", "drain") if "d" in pins else ("c", "collector")
            if pin == "d" or not currents[0].name:
                frame.note(f"the current names no terminal, and is taken as the {word}'s")
                return dict.fromkeys(currents, Meaning("A", pin))
        elif _is_one_family(live) or not live:
            if pins & {"g", "d"}:
                frame.note(f"two terminals are assumed. For a drain's current, add {frame.flag('i_d', currents[0])}")
            driven = [column for column in live if column in roles and "g" not in pins]
            return dict.fromkeys(currents, Meaning("A", "g")) | dict.fromkeys(driven, Meaning("V", "g"))
    raise _unnamed(frame, voltages, currents)


def _lone_voltage(frame: Frame, roles: Roles, voltages: list[Column]) -> Roles:
    """No swept voltage names its terminal. Between two terminals that does not matter."""
    swept, measured = [c for c in voltages if _varies(c) and c.known is None], _of_kind(roles, "A")
    if not swept:
        if _of_kind(roles, "V") and not any(map(_varies, voltages)):
            return {}
        raise frame.ask("no column is clearly the swept voltage", _ADVICE)
    pins = {role.terminal for role in roles.values()}
    others = [c for c in voltages if c not in swept and np.abs(c.readings).max() > 0]
    if _is_one_family(swept) and not others:
        if pins <= {"g"} or pins <= {"a"}:
            return dict.fromkeys(swept, Meaning("V", "a" if roles[measured[0]][1:4] == ("a", None, "") else "g"))
        held = _held(frame, measured) | {roles[column].terminal for column in _of_kind(roles, "V")}
        if "d" in pins and len(missing := {"g", "d"} - held) == 1:
            [pin] = missing
            frame.note(f"{swept[0]} is taken as v{pin}, the one of the gate and the drain that is not held")
            return dict.fromkeys(swept, Meaning("V", pin))
        if pins == {"d"} and swept[0].name != "x" and _turns_on(swept[0], measured[0]):
            frame.note(f"{swept[0]} is taken as vg, since the current rises by decades with it")
            return dict.fromkeys(swept, Meaning("V", "g"))
    if "d" in pins and _is_one_family(swept):
        flags = [frame.flag(name, swept[0]) for name in ("vg", "vd")]
        raise frame.ask(
            f"nothing says whether {swept[0]} is the gate's voltage or the drain's",
            f"If it is the gate's, add {flags[0]}, and the drain's as in --bias vd=0.1.",
            f"If it is the drain's, add {flags[1]}, and the gate's as in --bias vg=1.5.",
        )
    raise frame.ask(f"nothing says on which terminal {swept[0]} is", _ADVICE)


def _turns_on(voltage: Column, current: Column) -> bool:
    """An output curve is small only where its voltage is."""
    both = np.isfinite(voltage.numbers + current.numbers)
    volts, amperes = np.abs(voltage.numbers[both]), np.abs(current.numbers[both])
    return both.any() and bool(((amperes < 1e-3 * amperes.max()) & (volts > 0.05 * volts.max())).sum() > 1)


def _with_two_terminals(roles: Roles) -> Roles:
    """One voltage and one current are vg and i_g, even if they are an anode's in words."""
    is_anode = all(role.terminal == "a" and role.electrode == "anode" for role in roles.values())
    return {column: role._replace(terminal="g") for column, role in roles.items()} if is_anode else roles


def _unnamed(frame: Frame, voltages: list[Column], currents: list[Column]) -> InputError:
    """Numbered channels. The one that carries the most is most likely the drain or the collector."""
    if not currents:
        return frame.ask(
            "no column is clearly a capacitance or a current",
            "For a C-V, choose with --v NAME and --c NAME, and give any units with --v-unit and --c-unit.",
            _ADVICE,
        )
    by_channel = {column.meaning.electrode: column for column in voltages if np.abs(column.readings).max() > 0}
    driven = [column for column in currents if column.meaning.electrode in by_channel]
    advice = [_ADVICE]
    if driven and len(by_channel) in (2, 3):
        current = max(driven, key=lambda column: np.abs(column.readings).max())
        output = by_channel.pop(current.meaning.electrode)
        control, *body = sorted(
            by_channel.values(), key=lambda column: (-np.ptp(column.readings), -abs(column.readings[0]))
        )
        flags = [
            frame.flag("i_d", current),
            frame.flag("vd", output),
            frame.flag("vg", control),
            *(frame.flag("vb", c) for c in body),
        ]
        advice.insert(0, f"If {current} is a drain's current and {control} the gate's voltage, add: {' '.join(flags)}")
    return frame.ask("it holds currents, and the names do not say of which terminals", *advice)
