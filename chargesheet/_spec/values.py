"""One key's value: read from text, checked against its range, and shown to people."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable
from typing import Any

from chargesheet_models.table import Choice, Flag, Key, Number

from .._base.errors import quoted, suggestion
from .._base.units import MissingUnitError, UnitError, ascii_unit, format_quantity, parse_quantity

# Other customary units, for the message about a bare number.
_SPELLINGS = {
    "m": ("nm", "um", "Å"),
    "m^2": ("um^2", "cm^2"),
    "K": ("degC", "K"),
    "C/m^2": ("cm^-2", "C/cm^2"),
}

_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


class BadValueError(ValueError):
    """What is wrong with a value, and the remedy. The caller adds the place and the key."""


def read_value(key: Key, text: str) -> Any:
    if isinstance(key, Choice):
        return _read_choice(key, text)
    if isinstance(key, Flag):
        if text.lower() not in _TRUTH:
            raise BadValueError(f"{quoted(text)} is neither true nor false")
        return _TRUTH[text.lower()]
    assert isinstance(key, Number)
    value = read_number(key, text)
    check_range(key, value, quoted(text))
    return value


def read_number(key: Number, text: str, difference: bool = False) -> float:
    try:
        return parse_quantity(text, key.unit, key.shown_unit if key.bare else None, difference)
    except MissingUnitError as error:
        spellings = [f"{text} {unit}" for unit in _SPELLINGS.get(key.unit, (key.shown_unit,))]
        likely = [s for s in spellings if key.low <= parse_quantity(s, key.unit) <= key.high]
        raise BadValueError(f"{error}: write {' or '.join(likely or [*spellings, f'{text} {key.unit}'])}") from None
    except UnitError as error:
        raise BadValueError(f"{error}. Allowed: {allowed(key)}") from None


def percentage(text: str) -> float | None:
    """The fraction that '2%' stands for, or None if the text is no percentage."""
    if not text.rstrip().endswith("%"):
        return None
    try:
        return parse_quantity(text.rstrip()[:-1], "") / 100
    except UnitError as error:
        raise BadValueError(str(error)) from None


def _is_in_range(key: Number, value: float) -> bool:
    slack = 1e-12  # so that a limit computed as 3e19 * 1e6 is inside
    inside = key.low - slack * abs(key.low) <= value <= key.high + slack * abs(key.high)
    return inside or (value == 0 and key.zero_is_absent)


def check_range(key: Number, value: float, as_given: str) -> None:
    if not _is_in_range(key, value):
        raise BadValueError(f"{as_given} is outside the model's range. Allowed: {allowed(key)}")


def check_si_range(key: Number, value: float) -> float:
    """For a number from Python. One that would be in range in a customary unit was probably meant in that."""
    if _is_in_range(key, value):
        return value
    message = f"{f'{value:g} {key.unit}'.rstrip()} is outside the model's range (numbers here are SI)."
    for unit in dict.fromkeys((key.shown_unit, *_SPELLINGS.get(key.unit, ()))) if math.isfinite(value) else ():
        text = ascii_unit(f"{value:.12g} {unit}")
        with contextlib.suppress(UnitError):
            if _is_in_range(key, meant := parse_quantity(text, key.unit)):
                message += f" In {unit} it would be inside: write '{text}', or {meant:.12g}."
                break
    raise BadValueError(f"{message} Allowed: {allowed(key)}")


def allowed(key: Key) -> str:
    if isinstance(key, Choice):
        return ", ".join(key.options)
    if isinstance(key, Flag):
        return "true, false"
    assert isinstance(key, Number)
    none = "0, or " if key.zero_is_absent and key.low else ""
    return f"{none}{show_value(key, key.low)} to {show_value(key, key.high)}"


def show_value(key: Key, value: Any, digits: int = 6) -> str:
    if isinstance(key, Number):
        return format_quantity(value, key.unit, key.shown, digits)
    return str(value).lower() if isinstance(key, Flag) else str(value)


def unknown_key(path: str, valid: Iterable[str]) -> str:
    paths = list(valid)
    section, _, leaf = path.rpartition(".")
    elsewhere = [other for other in paths if other.rpartition(".")[2] == leaf and not re.search(r"\.\d", path)]
    while section and not any(other.startswith(f"{section}.") for other in paths):
        section, _, leaf = section.rpartition(".")
    siblings = [other.removeprefix(f"{section}.") for other in paths if other.startswith(f"{section}.")]
    if elsewhere:
        hint = f" Did you mean '{elsewhere[0]}'?"
    else:
        hint = suggestion(leaf, siblings).replace(" '", f" '{section}.") or suggestion(path, paths)
    words = dict.fromkeys(other.partition(".")[0] for other in siblings or paths)
    return f"unknown key {quoted(path)}.{hint} Allowed{f' in {section}' if siblings else ''}: {', '.join(words)}."


def _read_choice(key: Choice, text: str) -> str:
    def plain(word: str) -> str:
        return re.sub(r"[\s_–-]", "", word.lower().translate(str.maketrans("₂₃₄⁺", "234+")))

    known = {plain(word): word for word in key.options} | {plain(a): word for a, word in key.aliases.items()}
    if plain(text) not in known:
        raise BadValueError(f"{quoted(text)} is not known.{suggestion(text, key.options)} Allowed: {allowed(key)}")
    return known[plain(text)]
