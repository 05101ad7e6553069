"""The options of `read`, `extract` and `fit` that settle what a file leaves open."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from .._base.errors import InputError, quoted, suggestion
from .._base.ranges import check_frequencies
from .._base.units import UnitError, parse_quantity
from .._measurements.columns import si_unit
from .._measurements.measurement import QUANTITIES, Choices
from .options import Amount, listed, read_flag

Columns: TypeAlias = str | int | Sequence[str | int]
# Each is QUANTITY=VALUE, a list of those, or a dict.
Named: TypeAlias = str | Sequence[str] | Mapping[str, Columns]
Biases: TypeAlias = str | Sequence[str] | Mapping[str, Amount]
Where: TypeAlias = str | Sequence[str] | Mapping[str, str | float]
Windows: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[Amount | None]]


def read_choices(options: Mapping[str, Any], own: Mapping[str, str] | None = None) -> Choices:
    """`options` are the keywords that those functions share. `own` has the units of a user's model's quantities."""
    units = {**QUANTITIES, **(own or {})}
    columns: dict[str, list[str]] = {}
    for quantity, names in [
        ("vg", options["v"]),
        ("c", options["c"]),
        *_by_quantity("column", options["column"], "vg=V2", units),
    ]:
        if listed(names):
            columns.setdefault(quantity, []).extend(map(str, listed(names)))
    biases = {
        name: _amount("bias", name, value, units)
        for name, value in _by_quantity("bias", options["bias"], "vd=0.1", units)
    }
    hertz = (
        biases.pop("freq", None)
        if options["freq"] is None
        else read_flag("freq", options["freq"], "Hz", "Try --freq 1MHz.")
    )
    if hertz is not None:
        check_frequencies(hertz)
    if options["driven"] not in (None, "gate", "body"):
        raise InputError(f"--driven: {quoted(options['driven'])} is neither 'gate' nor 'body'.")
    tables = [str(number).strip() for number in listed(options["table"])]
    if wrong := [number for number in tables if not (number.isdecimal() and len(number) < 9 and int(number))]:
        raise InputError(f"--table: takes a number from 1, not {quoted(wrong[0])}.")
    return Choices(
        columns,
        voltage_unit=_unit("v", options["v_unit"], "V"),
        capacitance_unit=_unit("c", options["c_unit"], "F"),
        current_unit=_unit("i", options["i_unit"], "A"),
        temperature_unit=_heat_unit(options["t_unit"]),
        frequency=hertz,
        driven=options["driven"],
        sheet=None if options["sheet"] is None else str(options["sheet"]),
        tables=list(map(int, tables)),
        biases=biases,
        windows={
            name: _window(name, span, units)
            for name, span in _by_quantity("window", options["window"], "vg=-1:2", units)
        },
        where=_labels(options["where"]),
        own=own or {},
    )


def read_size(flag: str, given: Any, unit: str) -> float | None:
    """A number is in SI units, and text needs its unit."""
    if given is None:
        return None
    try:
        size = parse_quantity(str(given), unit, None if isinstance(given, str) else unit)
    except UnitError as error:
        raise InputError(f'--{flag}: {error}. Write it as in "10 {unit.replace("m", "um")}".') from None
    if size <= 0:
        raise InputError(f"--{flag}: must be positive.")
    return size


def _by_quantity(flag: str, given: Any, example: str, units: Mapping[str, str]) -> list[tuple[str, Any]]:
    items = given.items() if isinstance(given, Mapping) else (str(text).partition("=")[::2] for text in listed(given))
    found = []
    for name, value in items:
        word = str(name).strip().lower()
        quantity = next((known for known in units if word in (known, known.replace("_", ""))), None)
        if quantity is None or (isinstance(value, str) and not value.strip()):
            hint = "" if quantity else f"{suggestion(word, units)} The quantities are {', '.join(units)}."
            raise InputError(f"--{flag} {quoted(name)}: write it as in --{flag} {example}.{hint}")
        found.append((quantity, value))
    return found


def _amount(flag: str, quantity: str, given: Any, units: Mapping[str, str]) -> float:
    return read_flag(f"{flag} {quantity}", given, units[quantity], f"It is in {units[quantity]}.")


def _window(quantity: str, given: Any, units: Mapping[str, str]) -> tuple[float, float]:
    ends = given.split(":") if isinstance(given, str) else listed(given)
    if len(ends) == 2:
        low, high = (
            sign * math.inf if end is None or not str(end).strip() else _amount("window", quantity, end, units)
            for end, sign in zip(ends, (-1, 1), strict=True)
        )
        if low <= high:
            return low, high
    raise InputError(f"--window {quantity}: give LOW:HIGH, the low end first. Either may be left empty.")


def _labels(given: Any) -> dict[str, str]:
    items = given.items() if isinstance(given, Mapping) else (str(text).partition("=")[::2] for text in listed(given))
    labels = {str(column).strip(): str(label).strip() for column, label in items}
    if not (all(labels) and all(labels.values())):
        raise InputError("--where: give a column and its label, as in --where Lamp=off.")
    return labels


def _heat_unit(given: Any) -> str | None:
    if given not in (None, "K", "degC", "C", "°C"):
        raise InputError(f"--t-unit: {quoted(given)} is neither K nor degC.")
    return given and ("K" if given == "K" else "degC")


def _unit(flag: str, given: Any, kind: str) -> str | None:
    if given is not None and not (si_unit(str(given)) or "").startswith(kind) and str(given) not in tuple("afpnuµm"):
        raise InputError(f"--{flag}-unit: {quoted(given)} is not a unit of {kind}. Try m{kind}.")
    return None if given is None else str(given)
