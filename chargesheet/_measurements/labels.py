"""A column that is no bias and yet tells curves apart, such as a lamp's state or a die's name."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.errors import quoted
from .._base.text import few_of
from .cells import number_in
from .columns import Column
from .conditions import TEMPERATURE
from .frame import Frame
from .measurement import SAME_TEMPERATURE, Labels, Measurement

_FEWEST_ROWS = 4
_DIRECTION = re.compile(r"(?i)f(or)?w(ar)?d|rev(erse)?|b(ack)?w(ar)?d|back|up|down|rising|falling|(re)?trace|[fr]")
# These change within a curve, or count the passes over one device.
_BOOKKEEPING = re.compile(
    r"(?!device|die|dut|sample|site)(\w+_)?(range|compliance|time|index|point|dir(ection)?|cycle|loop|repeat)\w*"
)
_STATE = re.compile(r"(\w+_)?(status|flag)\w*")


def rows_wanted(frame: Frame) -> Any:
    """Those that --where keeps."""
    kept = np.ones(len(frame.lines), bool)
    for name, value in frame.choices.where.items():
        column = frame.labelled(name)
        matches = [cell for cell in dict.fromkeys(column.cells) if _is_same(cell, value)]
        if not matches:
            held = few_of([quoted(cell) for cell in dict.fromkeys(column.cells)], 6)
            raise frame.ask(f"{column} is never {quoted(value)}", f"Give --where one of {held}.")
        kept &= np.isin(_cells(column), matches)
        frame.note(f"kept only the rows where {column} is {quoted(value)}")
    return kept


def _is_same(cell: str, value: str) -> bool:
    return cell.lower() == value.lower() or (number_in(cell) is not None and number_in(cell) == number_in(value))


def find_labels(frame: Frame, rows: Any) -> Labels | None:
    """`rows` has each reading's row in the table. A label counts if biases recur under it, with other results."""
    for column in frame.left_out():
        distinct = {*column.cells} - {""}
        if not 1 < len(distinct) <= len(column.cells) / _FEWEST_ROWS or all(map(_DIRECTION.fullmatch, distinct)):
            continue
        if _BOOKKEEPING.fullmatch(column.name):
            continue
        names = _cells(column)[rows]
        # A meter's state or reading is a label only if it holds for whole sweeps, as a lamp's does.
        is_metered = _STATE.fullmatch(column.name) or (column.meaning.kind == "A" and column.readings.size)
        volts = [values for name, values in frame.found.columns.items() if name[0] == "v"]
        if is_metered and not (len({*names.tolist()}) > 1 and _overlap_elsewhere(volts, names)):
            continue
        if len({*names.tolist()}) > 1 and _parts_curves(frame.found, names):
            return Labels(column.title or str(column.position + 1), names)
    return None


def _cells(column: Column) -> Any:
    """A label that is written only where it changes holds for the rows below."""
    cells = np.array(column.cells)
    return cells[np.maximum.accumulate(np.arange(len(cells)) * (cells != ""))]


def _parts_curves(found: Measurement, names: Any) -> bool:
    steps = {TEMPERATURE: SAME_TEMPERATURE, "freq": 1e-3, "time": 1e-15}
    biases = [np.round(v / steps.get(n, 2e-3)) for n, v in found.columns.items() if n[0] == "v" or n in steps]
    results = [values for name, values in found.columns.items() if name[0] != "v" and name not in steps]
    if not biases or not results:
        return False
    result = next((found.columns[name] for name in ("c", "i_d", "i_c") if name in found.columns), results[0])
    _, firsts, places = np.unique(np.column_stack(biases), axis=0, return_index=True, return_inverse=True)
    first = firsts[places.ravel()]
    again = names != names[first]
    if again.sum() < max(_FEWEST_ROWS, 0.2 * len(names)):
        return _overlap_elsewhere(biases, names)
    gaps = np.abs(result - result[first]) > 0.02 * np.abs(result[first])
    return bool(gaps[again].mean() > 0.1)


def _overlap_elsewhere(biases: list[Any], names: Any) -> bool:
    """Whether the first two labels are whole sweeps of one range, though in other steps."""
    one, other = (names == name for name in [*dict.fromkeys(names.tolist())][:2])
    if min(one.sum(), other.sum()) < _FEWEST_ROWS or np.count_nonzero(names[1:] != names[:-1]) >= len({*names}):
        return False
    return all(
        min(v[one].max(), v[other].max()) - max(v[one].min(), v[other].min()) >= 0.5 * np.ptp(v[one | other])
        for v in biases
    )


def label_question(labels: Labels) -> str:
    names = list(dict.fromkeys(labels.names.tolist()))
    return (
        f"{quoted(labels.title)} tells apart curves at the same biases: {few_of(list(map(quoted, names)), 4)}. "
        f"Choose one, as in --where {shlex.quote(f'{labels.title}={names[0]}')}"
    )


def by_label(found: Measurement) -> Iterator[Measurement]:
    if found.labels is None:
        yield found
        return
    for name in dict.fromkeys(found.labels.names.tolist()):
        part = found.only(found.labels.names == name)
        part.labels, part.label = None, f"{found.labels.title}={name}"
        yield part
