"""The processes that `--vary KEY=...` describes. No JAX."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import Any

from chargesheet_models.table import Key, Number, Table

from .._base.errors import InputError, quoted
from .._spec.values import BadValueError, read_number, read_value, unknown_key
from .grids import steps_between

_MOST_PROCESSES = 10_000
_USAGE = "Write KEY=A,B,C or KEY=START:STOP:STEP, as in --vary temperature=233K,300K,398K."


def varied_values(table: Table, flags: Sequence[str]) -> list[dict[str, Any]]:
    """Every combination, in SI units; the first key changes fastest."""
    axes: dict[str, list[Any]] = {}
    for flag in flags:
        path, _, text = (part.strip() for part in flag.partition("="))
        if path not in table.by_path:
            raise InputError(f"--vary: {unknown_key(path, table.by_path)}")
        if path in axes:
            raise InputError(f"--vary {path}: is given twice. List all its values in one flag.")
        if not text:
            raise InputError(f"--vary {path}: has no values. {_USAGE}")
        try:
            axes[path] = _values(table.by_path[path], text)
        except BadValueError as error:
            raise InputError(f"--vary {path}: {error}.") from None
    if math.prod(map(len, axes.values())) > _MOST_PROCESSES:
        raise InputError(f"--vary: gives over the limit of {_MOST_PROCESSES:,} processes. Use fewer values.")
    return [dict(zip(axes, values[::-1], strict=True)) for values in itertools.product(*reversed(axes.values()))]


def _values(key: Key, text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) == 1:
        return [read_value(key, part.strip()) for part in text.split(",")]
    if len(parts) != 3 or not isinstance(key, Number):
        raise BadValueError(f"{quoted(text)} is neither a list nor a range of numbers. {_USAGE.rstrip('.')}")
    first, last, step = (
        read_value(key, parts[0]),
        read_value(key, parts[1]),
        read_number(key, parts[2], difference=True),
    )
    return steps_between(f"--vary {key.path}", first, last, step, _USAGE)
