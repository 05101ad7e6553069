"""A table as columns, with a record of which were taken for what."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._base.errors import InputError, quoted, suggestion
from .._base.units import parse_quantity
from .cells import NUMBER
from .columns import Column, decimal_mark, heading_over, title_frequency
from .conditions import BARE_TEMPERATURE, TEMPERATURE, frequency_in, likely_heat_unit
from .measurement import Choices, Measurement
from .tables import Table
from .workbooks import UNCALCULATED

Part = dict[str, Any]  # one curve, or one stack of them: each quantity's values, with NaN in the gaps

_MOST_LISTED = 12
# What no bench gives, for the typical size of a column in each unit. The flag that corrects it comes last.
_ABSURD = {
    "V": (0.0, 2e4, "--v-unit", "V"),
    "F": (1e-19, 1e-2, "--c-unit", "F"),
    "F/m^2": (1e-8, 10.0, "--c-unit", "F/cm^2"),
    "A": (1e-15, 1e3, "--i-unit", "A"),
}


class Frame:
    def __init__(self, found: Measurement, table: Table, choices: Choices) -> None:
        self.found, self.table, self.choices, self.taken = found, table, choices, set[Column]()
        path, first = found.path, table.blocks[0]
        rows = [row for block in table.blocks for row in block.rows]
        self.lines, width, names = [number for number, _ in rows], max(len(cells) for _, cells in rows), first.names
        if names and (wide := [n for n, cells in rows if len(cells) > len(names) + 1 or len(cells) > len(names) == 2]):
            raise InputError(
                f"{path}:{wide[0]}: has more cells than the header has names. If commas are both the "
                "separator and the decimal mark, save the file with semicolons."
            )
        mark = decimal_mark([cell for _, cells in rows[:: 1 + len(rows) // 2000] for cell in cells])
        self.columns = []
        for place, title in enumerate([*names, *[""] * width][:width]):
            cells = [cells[place] if place < len(cells) else "" for _, cells in rows]
            below = first.below[place] if place < len(first.below) else ""
            hertz = title_frequency(title, first.above, place) or frequency_in(below)
            heading = f"{heading_over(first.above, place)}; {below}"
            self.columns.append(Column(path, place, title, cells, self.lines, mark, hertz, heading))
        self._fill_merged()
        self._add_stated()
        for column in self.columns:
            column.terminal = table.terminals.get(column.title.partition("(")[0].strip())

    def by_block(self, values: Sequence[Any]) -> Any:
        sizes = [len(block.rows) for block in self.table.blocks]
        return np.concatenate([np.broadcast_to(value, size) for value, size in zip(values, sizes, strict=True)])

    def note(self, text: str) -> None:
        self.found.notes += [text] * (text not in self.found.notes)

    def best(self, kind: str, among: Iterable[Column] | None = None) -> list[Column]:
        candidates = [column for column in (self.columns if among is None else among) if column.is_filled]
        ranks = {column: rank for column in candidates if (rank := column.rank(kind)) is not None}
        return [column for column, rank in ranks.items() if rank == min(ranks.values())]

    def chosen(self, quantity: str) -> list[Column]:
        """The user's. A name that is repeated side by side stands for all of them."""
        return [column for name in self.choices.columns.get(quantity, ()) for column in self._named(name, quantity)]

    def take(self, column: Column, quantity: str, unit: str, assumed: str | None = None) -> Any:
        if column.known is not None:
            self.note(f"{quantity}: {column}")
        elif len(column.cell_units) > 1:
            self.note(f"{quantity}: {column}, in each cell's own unit")
        else:
            stated = assumed or column.unit or (unit if self.table.is_si else "")
            self.note(f"{quantity}: {column}, in {stated or f'{unit} (assumed)'}")
        self.taken.add(column)
        values = column.values(unit, assumed)
        if unit in _ABSURD and not assumed and column.known is None and np.isfinite(values).any():
            self._check_size(column, unit, values[np.isfinite(values)])
        return values

    def temperature(self, lead: Column) -> Part:
        """Of the curve in `lead`: from its title, or else from the nearest column."""
        if TEMPERATURE in lead.conditions:
            self.note("temperature: from the columns' titles")
            return {TEMPERATURE: np.full(len(self.lines), lead.conditions[TEMPERATURE])}
        if BARE_TEMPERATURE in lead.conditions:
            every = [c.conditions[BARE_TEMPERATURE] for c in self.columns if BARE_TEMPERATURE in c.conditions]
            numbers = np.full(len(self.lines), lead.conditions[BARE_TEMPERATURE])
            return self._bare_temperature("the columns' titles", numbers, np.array(every))
        column = beside(lead, self.chosen(TEMPERATURE) or self.best("K"), after=False)
        if column is None or not column.readings.size:
            return {}
        if column.unit or (column.known is not None and column.title != BARE_TEMPERATURE):
            return {TEMPERATURE: self.take(column, TEMPERATURE, "K", self.choices.temperature_unit)}
        self.taken.add(column)
        # What `read` and `sweep` print is in kelvins, and always has a decimal point.
        is_own = self.has_own_names and bool(column.cells) and all("." in cell for cell in column.cells[:50] if cell)
        return self._bare_temperature(str(column), column.numbers, column.readings, "K" if is_own else None)

    @property
    def has_own_names(self) -> bool:
        names = self.table.blocks[0].names
        is_plain = all(re.fullmatch(r"[a-z][a-z\d_.]*", name) for name in names)
        has_result = any(re.fullmatch(r"i_\w+|c|c_hf|s_i", name) for name in names) or self.choices.own
        return bool(is_plain and has_result and TEMPERATURE in names)

    def _bare_temperature(self, source: str, numbers: Any, every: Any, usual: str | None = None) -> Part:
        stated = self.choices.temperature_unit
        if not stated and np.ptp(every) < 3 and (TEMPERATURE in self.choices.biases or self.choices.temperature):
            self.note(f"left out the temperature in {source}, which has no unit, and used the one that was given")
            return {}
        if not (unit := stated or usual or likely_heat_unit(every)):
            raise InputError(
                f"{self.found.path}: the temperature in {source}, {every[0]:g}, has no unit, and may be in kelvins or "
                "in degrees Celsius. Say which, with --t-unit K or --t-unit degC."
            )
        self.note(f"temperature: {source}, in {unit}" + " (assumed; --t-unit gives another)" * (not stated))
        return {TEMPERATURE: numbers + parse_quantity(f"0 {unit}", "K")}

    def labelled(self, name: str) -> Column:
        """The column that --where names."""
        for column in (column for column in self.columns if column.known is None):
            if name.lower() in (column.title.lower(), column.bare_title.lower(), str(column.position + 1)):
                return column
        raise self.ask(f"--where: {quoted(name)} names no column", "Write it as in --where COLUMN=LABEL.")

    def left_out(self) -> list[Column]:
        return [column for column in self.columns if column not in self.taken and (column.title or any(column.cells))]

    def check_formulas(self) -> None:
        """A column worked out from others is likely the one that was meant."""
        for column in (column for column in self.columns if UNCALCULATED in column.cells):
            is_wanted = any(column.rank(kind) is not None for kind in "VFA") and not self.choices.columns
            if is_wanted or any(column in self.chosen(quantity) for quantity in self.choices.columns):
                raise InputError(
                    f"{self.found.path}:{self.lines[column.cells.index(UNCALCULATED)]}: {column} has formulas with no "
                    "stored value. Open the workbook in a spreadsheet and save it, or choose others with --column."
                )

    def ask(self, problem: str, *advice: str) -> InputError:
        listed = [f"  {_described(column)}" for column in self.columns if column.title or column.readings.size]
        more = [f"  and {len(listed) - _MOST_LISTED} more"] * (len(listed) > _MOST_LISTED)
        return InputError(
            f"{self.found.path}:{self.lines[0]}: {problem}. It has:", *listed[:_MOST_LISTED], *more, *advice
        )

    def flag(self, quantity: str, column: Column) -> str:
        """Exactly as it is to be typed."""
        is_plain = column.bare_title and column.bare_title.isprintable() and len(column.bare_title) < 40
        alike = [other for other in self.columns if other.name == column.name]
        is_clear = is_plain and not column.name.isdigit() and (len(alike) == 1 or all(other.index for other in alike))
        return f"--column {shlex.quote(f'{quantity}={column.bare_title if is_clear else column.position + 1}')}"

    def _named(self, name: str, quantity: str) -> list[Column]:
        word = name.strip().lower()
        matches = [c for c in self.columns if word in (c.title.lower(), str(c.position + 1))]
        matches = matches or [c for c in self.columns if word in (c.name, c.bare_title.lower())]
        if not matches or (
            len(matches) > 1 and not all(c.index or c.conditions or c.frequency for c in matches) and quantity[0] != "v"
        ):
            hint = "" if matches else suggestion(name, [column.title for column in self.columns])
            problem = f"{quoted(name)} names {len(matches)} columns.{hint}"
            raise self.ask(problem.rstrip(".?"), f"Choose with --column {quantity}=NAME or --column {quantity}=NUMBER.")
        return matches

    def _check_size(self, column: Column, unit: str, values: Any) -> None:
        low, high, flag, plain = _ABSURD[unit]
        size = float(np.median(np.abs(values)) if unit.startswith("F") else np.abs(values).max())
        written = float(np.abs(column.readings).max())
        has_prefix = bool(column.unit) and "/" not in unit and np.abs(values).max() < 0.5 * written
        # Nobody would choose a prefix that leaves the numbers so small.
        is_shrunk = has_prefix and (
            written < 1e-7 if unit != "V" else 0 < np.ptp(values) < 0.012 and len(set(values)) > 9
        )
        if size > high or is_shrunk or (0 < size < low and (has_prefix or "/" in unit)):
            stated = f"is in {column.unit}, which makes it" if column.unit else "has no unit, and so is"
            example = plain if size <= high else {"V": "mV", "A": "uA", "F": "pF"}.get(unit, "fF/um^2")
            raise InputError(
                f"{self.found.path}: {column} {stated} {size:.3g} {unit}. That cannot be right. "
                f"Give the numbers' true unit, as in {flag} {example}."
            )

    def _fill_merged(self) -> None:
        """A merged cell keeps its value in its first row alone, in a workbook and in its CSV."""
        for column in self.columns:
            cells = column.cells
            if not cells[0] or len(cells) < 4 or any(above and cell for above, cell in pairwise(cells)) or cells[-1]:
                continue
            if NUMBER.fullmatch(cells[0]) and (
                column.meaning.kind in ("V", "K") or column.rank("Hz") is not None or column.meaning.terminal == "b"
            ):
                column.cells = [
                    cells[row] for row in np.maximum.accumulate([row * bool(cell) for row, cell in enumerate(cells)])
                ]
                self.note(f"{column} has a value only where it changes, which was filled down")

    def _add_stated(self) -> None:
        blocks = self.table.blocks
        for name in dict.fromkeys(name for block in blocks for name in block.stated):
            if all(name in block.stated for block in blocks):
                known = self.by_block([block.stated[name] for block in blocks]).astype(float)
                self.columns.append(Column(self.found.path, len(self.columns), name, [], self.lines, known=known))
            else:
                self.note(f"left out {quoted(name)}, which only some of the tables state. Choose one with --table")


def beside(column: Column, candidates: list[Column], after: bool) -> Column | None:
    """Of columns that repeat side by side, the one in the same group as `column`."""
    for mark in ("index", "frequency", "conditions"):
        own = getattr(column, mark)
        if own and len(candidates) > 1 and (same := [c for c in candidates if getattr(c, mark) == own]):
            candidates = same
    preferred = [c for c in candidates if (c.position > column.position) == after]
    return min(preferred or candidates, key=lambda c: abs(c.position - column.position), default=None)


def _described(column: Column) -> str:
    numbers = column.readings
    if not numbers.size:
        return f"{column}: no numbers"
    return f"{column}: {numbers.min():.4g}" + f" to {numbers.max():.4g}" * bool(np.ptp(numbers))
