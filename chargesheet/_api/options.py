"""Options as Python gives them, or as the command line does. A number is in SI, and text is as a flag takes it."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from chargesheet_models.table import Number, Table

from .._base.errors import InputError, quoted
from .._base.units import UnitError, parse_quantity
from .._simulators.decks import deck_name
from .._spec.layers import DEVICES
from .._spec.study import SECTIONS
from .._spec.tables import TABLES
from .._spec.values import BadValueError, check_si_range, read_value, unknown_key

Names: TypeAlias = str | Sequence[str]
Amount: TypeAlias = str | float
Changes: TypeAlias = str | Sequence[str] | Mapping[str, object]
# KEY or KEY=LOW:HIGH, or a dict of each key's two ends.
Spans: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[Amount] | None]
FilePath: TypeAlias = str | os.PathLike[str]


def listed(given: Any) -> list[Any]:
    """One value counts as a list of it."""
    if given is None:
        return []
    return [given] if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable) else list(given)


def texts(flag: str, given: Any) -> list[str]:
    words = listed(given)
    if not all(isinstance(word, str) for word in words):
        raise InputError(f"--{flag}: takes text, or a list of texts, not {quoted(given)}.")
    return words


def pairs(flag: str, given: Any) -> list[tuple[str, Any]]:
    """From a dict, or from each NAME=VALUE. A name alone has the value None."""
    if isinstance(given, Mapping):
        return [(str(name), value) for name, value in given.items()]
    split = (text.rpartition("=") if "=" in text else (text, "", "") for text in texts(flag, given))
    return [(name.strip(), value.strip() or None) for name, _, value in split]


def as_settings(given: Any) -> list[str | Mapping[str, Any]]:
    return [given] if isinstance(given, Mapping) else [*texts("set", given)]


def split_settings(given: Any, decks: Any) -> tuple[Changes, dict[str, Any]]:
    """Those of the spec, and those of the decks' parameters. A deck may be named as a section is, such as `gate`."""
    names = {deck_name(as_path("--deck", path)).lower() for path in listed(decks)}

    def is_a_decks(path: str) -> bool:
        owner, dot, _ = path.partition(".")
        is_a_specs = owner in (*SECTIONS, DEVICES) or any(path in table.by_path for table in TABLES.values())
        return bool(dot) and owner.lower() in names and not is_a_specs

    if not names:
        return given, {}
    if isinstance(given, Mapping):
        own = {path: value for path, value in given.items() if is_a_decks(str(path))}
        return {path: value for path, value in given.items() if path not in own} or (), own
    parts = [(text, *(part.strip() for part in text.partition("=")[::2])) for text in texts("set", given)]
    return [text for text, path, _ in parts if not is_a_decks(path)], {p: v for _, p, v in parts if is_a_decks(p)}


def as_path(what: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{what}: takes a path, not {quoted(given)}.")
    return Path(given)


def is_number(given: object) -> bool:
    return isinstance(given, numbers.Real) and not isinstance(given, bool)


def read_flag(flag: str, given: Any, unit: str, usage: str) -> float:
    """A quantity, where a bare number is in SI."""
    try:
        return parse_quantity(str(given), unit, unit)
    except UnitError as error:
        raise InputError(f"--{flag}: {error}. {usage}") from None


def read_amount(key: Number, given: Any) -> float:
    return check_si_range(key, float(given)) if is_number(given) else float(read_value(key, str(given)))


def read_bounds(table: Table, flag: str, given: Any) -> dict[str, tuple[float, float] | None]:
    bounds: dict[str, tuple[float, float] | None] = {}
    keys = {key.path: key for key in table.keys if isinstance(key, Number)}
    for path, span in pairs(flag, given):
        if path in table.by_path and path not in keys:
            raise InputError(f"--{flag} {path}: is a choice, which no search can move. Give it with --set.")
        if path not in keys:
            raise InputError(f"--{flag}: {unknown_key(path, keys)}")
        try:
            ends = [
                read_amount(keys[path], end) for end in (span.split(":") if isinstance(span, str) else listed(span))
            ]
        except BadValueError as error:
            raise InputError(f"--{flag} {path}: {error}.") from None
        if ends and (len(ends) != 2 or ends[0] >= ends[1]):
            raise InputError(f"--{flag} {path}: give LOW:HIGH, the low end first.")
        bounds[path] = (max(ends[0], keys[path].low), ends[1]) if ends else None
    return bounds
