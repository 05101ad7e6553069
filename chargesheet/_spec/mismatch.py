"""A spec's `mismatch`: the Pelgrom coefficient of each value that differs from one instance to the next."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from chargesheet_models.table import Flag, Number, Table

from .._base.errors import quoted, suggestion
from .._base.units import UnitError, ascii_unit, parse_quantity
from .values import BadValueError, percentage, read_number, read_value

DOPANTS = "dopants"
_TIMES_A_LENGTH = re.compile(r"(.*?\S)\s*[*·⋅.x×-]?\s*([nucm]m|microns?|(?<=[\s*·⋅])m)")


class Local(NamedTuple):
    """Two instances differ in `path` by `coefficient`/√area, which is a fraction of the value if `relative`.

    With no coefficient, the model predicts it.
    """

    name: str
    path: str
    coefficient: float | None
    relative: bool = False


def read_local(table: Table, values: Mapping[str, Any], name: str, text: str) -> Local | None:
    allowed = allowed_locals(table, values)
    if name not in allowed:
        raise BadValueError(
            f"the spec has no number {quoted(name)}.{suggestion(name, allowed)} Allowed: {', '.join(allowed)}"
        )
    if not {"w", "l"} <= {key.name for key in table.keys}:
        raise BadValueError(f"shrinks with the area, and a {table.device} has none. Give its model the keys w and l")
    key = table.by_path[table.mismatch.get(name, name)]
    assert isinstance(key, Number)
    if name == DOPANTS and name in table.mismatch:
        return Local(name, key.path, None) if read_value(Flag(path=name), text) else None
    is_shift = key.path in table.mismatch.values()
    example = f"6 {ascii_unit(key.shown_unit)} um" if is_shift and key.unit else "1 % um"
    if not (parts := _TIMES_A_LENGTH.fullmatch(ascii_unit(text))):
        raise BadValueError(f"{quoted(text)} needs a size times a length, as in {example}")
    fraction = percentage(parts[1])
    try:
        size = read_number(key, parts[1], difference=True) if fraction is None else fraction
        metres = parse_quantity(f"1 {parts[2]}", "m")
    except (BadValueError, UnitError):
        raise BadValueError(f"{quoted(text)} is not this key's unit times a length, as in {example}") from None
    relative = fraction is not None and not (is_shift and not key.unit)
    if size < 0 or (relative and (is_shift or not values[key.path])):
        raise BadValueError(f"must not be negative, nor a percentage of a value that is zero. Write it as {example}")
    return Local(name, key.path, size * metres, relative) if size else None


def allowed_locals(table: Table, values: Mapping[str, Any]) -> list[str]:
    """In a fixed order, so that reordering a spec's lines does not change its samples."""
    return [*table.mismatch, *(key.path for key in table.keys if isinstance(key, Number) and key.path in values)]
