"""A file as a measurement: which columns were taken for what, in SI units."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, quoted, suggestion
from .._base.reading import decode, read_bytes
from .cells import LARGEST_FILE, text_rows, workbook_sheets
from .columns import Column, decimal_mark, is_per_area, title_frequency
from .tables import Block, Sheet, mdm_sheet, plain_sheet, stated_frequency

_QUASI_STATIC = re.compile(r"c_?(q|qs|lf|low)(_\w*)?")
_BODY = re.compile(r"v_?(b|sub\w*|body|bulk|chuck)")
_TERMINAL_WORDS = {"gate": "g", "drain": "d", "source": "s", "sub": "b", "bulk": "b", "body": "b"}
# No capacitor in the model's range is larger, so a bare number above this is not in farads.
_LARGEST_FARADS = 1e-4


@dataclass(frozen=True)
class Choices:
    """What the user has settled. A column is a name or a number from 1."""

    voltage: str | None = None
    capacitances: Sequence[str] = ()
    voltage_unit: str | None = None
    capacitance_unit: str | None = None
    frequency: float | None = None
    driven: str | None = None
    sheet: str | None = None


@dataclass
class Measurement:
    """`columns` are named as in `sweep`. `c_lf` is a quasi-static curve taken beside `c`."""

    path: Path
    columns: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    area: float | None = None
    length: float | None = None
    temperature: float | None = None
    per_area: bool = False
    drive_is_known: bool = False
    is_junction: bool = False


def read_measurement(path: Path, choices: Choices) -> Measurement:
    sheet = _sheet(path, choices.sheet)
    if not sheet.blocks:
        raise InputError(
            f"{path}: holds no table. It needs rows of two numbers or more, such as voltage and capacitance."
        )
    found = Measurement(path, area=sheet.area, length=sheet.length, temperature=sheet.temperature)
    found.is_junction = sheet.is_junction
    names = max(sheet.blocks, key=lambda block: len(block.rows)).names
    blocks = [block for block in sheet.blocks if block.names == names]
    for block in sheet.blocks:
        if block.names != names and len(block.rows) > 2:
            found.notes.append(f"left out lines {block.rows[0][0]} to {block.rows[-1][0]}, a table with other columns")
    _Reader(found, choices, blocks, sheet).read()
    return found


def _sheet(path: Path, wanted: str | None) -> Sheet:
    data = read_bytes(path, LARGEST_FILE)
    book = workbook_sheets(data, path)
    if book is None:
        text = decode(data, path)
        return mdm_sheet(text) if "END_HEADER" in text else plain_sheet(text_rows(text, path))
    sheets = {name: plain_sheet(rows) for name, rows in book.items()}
    sheets = {name: sheet for name, sheet in sheets.items() if any(len(block.rows) > 4 for block in sheet.blocks)}
    name = wanted or ("Data" if "Data" in sheets else next(iter(sheets)) if len(sheets) == 1 else None)
    if not sheets:
        return Sheet([])
    if name not in sheets:
        raise InputError(f"{path}: choose a sheet with --sheet. These hold tables: {', '.join(map(quoted, sheets))}.")
    for block in sheets[name].blocks:  # a Keithley 4200 keeps the frequency on a sheet of its own
        block.frequency = block.frequency or stated_frequency([cells for _, cells in book.get("Settings", [])])
    return sheets[name]


class _Reader:
    def __init__(self, found: Measurement, choices: Choices, blocks: list[Block], sheet: Sheet) -> None:
        self.found, self.choices, self.blocks = found, choices, blocks
        self.body_driven, self.is_si = sheet.body_driven, sheet.is_si
        self.path, names = found.path, blocks[0].names
        rows = [row for block in blocks for row in block.rows]
        self.lines, width = [number for number, _ in rows], max(len(cells) for _, cells in rows)
        if names and (wide := [n for n, cells in rows if len(cells) > len(names) + 1 or len(cells) > len(names) == 2]):
            raise InputError(
                f"{self.path}:{wide[0]}: has more cells than the header has names. If commas are both the "
                "separator and the decimal mark, save the file with semicolons."
            )
        mark = decimal_mark([cell for _, cells in rows[:: 1 + len(rows) // 2000] for cell in cells])
        self.columns = [
            Column(
                self.path,
                place,
                title,
                [cells[place] if place < len(cells) else "" for _, cells in rows],
                self.lines,
                mark,
                title_frequency(title, blocks[0].above, place),
            )
            for place, title in enumerate([*names, *[""] * width][:width])
        ]

    def read(self) -> None:
        if not self.blocks[0].names:
            self._name_by_values()
        capacitances = [self._named(name, "--c") for name in self.choices.capacitances] or self._best("F")
        if not capacitances and self._best("A"):
            parts = [self._currents()]
        elif not capacitances:
            raise self._ask("no column is clearly the capacitance", "--c", self.columns)
        else:
            parts = self._curves(capacitances)
        columns = {
            name: np.concatenate([part[name] for part in parts]) for name in parts[0] if all(name in p for p in parts)
        }
        whole = np.all([np.isfinite(values) for name, values in columns.items() if name != "g"], axis=0)
        if not whole.all():
            lines = np.tile(self.lines, len(parts))[~whole]
            listed = ", ".join(map(str, lines[:5])) + ", ..." * (len(lines) > 5)
            self.found.notes.append(f"left out {len(lines)} readings that are empty or over the range (line {listed})")
        if whole.sum() < 2:
            raise InputError(f"{self.path}: has no readings in the chosen columns. Check the measurement.")
        self.found.columns = {name: v[whole] for name, v in columns.items() if np.isfinite(v[whole]).all()}
        if "g" in columns and "g" not in self.found.columns:
            self.found.notes.append("left out the conductance, which has gaps")
        self._check_capacitance()
        for column in self._best("m^2")[:1]:
            if column.unit and len(areas := set(column.values("m^2")[whole[: len(self.lines)]])) == 1:
                self.found.area = float(areas.pop())

    def _curves(self, capacitances: list[Column]) -> list[dict[str, Any]]:
        static = [column for column in capacitances if _QUASI_STATIC.fullmatch(column.name)]
        partner = static[0] if len(static) == 1 and len(capacitances) == 2 else None
        parts = [self._curve(column) for column in capacitances if column is not partner]
        if partner:
            parts[0]["c_lf"] = self._farads(partner, "c_lf")
        starts = {part["freq"][0] for part in parts if "freq" in part}
        if len(parts) > 1 and len(starts) < len(parts) and not self.choices.capacitances:
            raise self._ask("several columns may be the capacitance", "--c", capacitances)
        return parts

    def _curve(self, capacitance: Column) -> dict[str, Any]:
        part = {"vg": self._gate_voltage(capacitance), "c": self._farads(capacitance, "c")}
        if (conductance := _beside(capacitance, self._best("S"), after=True)) and not self.found.per_area:
            part["g"] = self._take(conductance, "g", "S")
        stated = [capacitance.frequency or block.frequency or self.choices.frequency for block in self.blocks]
        if column := _beside(capacitance, self._best("Hz"), after=False):
            part["freq"] = self._take(column, "freq", "Hz")
        elif all(stated):
            part["freq"] = np.repeat(np.array(stated), [len(block.rows) for block in self.blocks])
            self.found.notes.append(f"freq: {', '.join(f'{f:g}' for f in dict.fromkeys(stated))} Hz, as stated")
        if capacitance.rank("F") == 1:
            self.found.notes.append("the capacitance seems to be of the series circuit, and is taken as it is")
            part.pop("g", None)
        return part

    def _gate_voltage(self, capacitance: Column) -> Any:
        swept = [c for c in self.columns if c is not capacitance and len(set(c.cells)) > 2]
        candidates = [self._named(self.choices.voltage, "--v")] if self.choices.voltage else self._best("V", swept)
        column = _beside(capacitance, candidates, after=False)
        if column is None or len({re.sub(r"_?\d+$", "", other.name) for other in candidates}) > 1:
            raise self._ask("no one column is clearly the swept voltage", "--v", candidates or self.columns)
        volts = self._take(column, "vg", "V", self.choices.voltage_unit)
        stated = self.body_driven if self.body_driven is not None else _BODY.fullmatch(column.name) and True
        body = self.choices.driven == "body" if self.choices.driven else stated
        self.found.drive_is_known = body is not None or column.rank("V") == 0
        if body:
            self.found.notes.append("the body was driven, so vg is that voltage with its sign changed")
        return -volts if body else volts

    def _farads(self, column: Column, role: str) -> Any:
        unit = self.choices.capacitance_unit
        self.found.per_area = is_per_area(unit or column.unit)
        values = self._take(column, role, "F/m^2" if self.found.per_area else "F", unit)
        typical = np.median(np.abs(np.nan_to_num(values)))
        if not (unit or column.unit) and typical > _LARGEST_FARADS:
            raise InputError(
                f"{self.path}: {column} has no unit, and {typical:g} F is too large. Give it, as in --c-unit pF."
            )
        if (values < 0).sum() > 0.9 * np.isfinite(values).sum():
            self.found.notes.append(f"{column} is negative, as a transcapacitance is, so its sign was changed")
            return -values
        return values

    def _currents(self) -> dict[str, Any]:
        part: dict[str, Any] = {}
        for kind, prefix in (("V", "v"), ("A", "i_")):
            for column in (column for column in self.columns if column.rank(kind) is not None and column.is_filled):
                word = next((letter for word, letter in _TERMINAL_WORDS.items() if word in column.name), None)
                letter = word or re.fullmatch(r"(?:[viu]_?([gdsbace])[sb]?|.*)", column.name)[1] or "g"  # type: ignore[index]
                if prefix + letter in part:
                    raise InputError(f"{self.path}: two columns may be {prefix}{letter}. Name them as in sweep's CSV.")
                part[prefix + letter] = self._take(column, prefix + letter, kind)
        return part

    def _name_by_values(self) -> None:
        """With no header, the voltage is the one column that moves in even steps and is no count."""
        filled = [column for column in self.columns if column.is_filled and not column.unit]
        steps = {column: np.abs(np.diff(column.values(""))) for column in filled}
        even = [
            c
            for c, s in steps.items()
            if np.nanmedian(s) > 1e-4 and np.nanmedian(np.abs(s / np.nanmedian(s) - 1)) < 0.02
        ]
        if len(self.columns) == len(filled) == 2 and len(even) == 1:
            for column in filled:
                column.title = "V" if column is even[0] else "C"
            self.columns = [Column(c.path, c.position, c.title, c.cells, c.lines, c.decimal_mark, None) for c in filled]
            self.found.notes.append(
                "there is no header, so the column that moves in even steps is taken as the voltage"
            )

    def _check_capacitance(self) -> None:
        if "c" in self.found.columns and not self.found.columns["c"].any():
            raise InputError(
                f"{self.path}: every capacitance is zero, so the measurement failed. Check the probes' contact."
            )

    def _best(self, kind: str, among: list[Column] | None = None) -> list[Column]:
        ranks = {
            c: rank
            for c in (self.columns if among is None else among)
            if (rank := c.rank(kind)) is not None and c.is_filled
        }
        return [column for column, rank in ranks.items() if rank == min(ranks.values())]

    def _take(self, column: Column, role: str, unit: str, assumed: str | None = None) -> Any:
        stated = assumed or column.unit or (unit if self.is_si else "")
        note = f"{role}: {column}, in {stated or f'{unit} (assumed)'}"
        self.found.notes += [note] * (note not in self.found.notes)
        return column.values(unit, assumed)

    def _named(self, name: str, flag: str) -> Column:
        matches = [c for c in self.columns if name.lower() in (c.title.lower(), c.name, str(c.position + 1))]
        if len(matches) != 1:
            problem = f"{quoted(name)} names {len(matches)} columns.{suggestion(name, [c.title for c in self.columns])}"
            raise self._ask(problem.rstrip("."), flag, matches or self.columns)
        return matches[0]

    def _ask(self, problem: str, flag: str, columns: list[Column]) -> InputError:
        listed = ", ".join(str(column).removeprefix("column ") for column in columns[:12])
        return InputError(
            f"{self.path}:{self.lines[0]}: {problem}. Choose with {flag} NAME or {flag} NUMBER, from: {listed}."
        )


def _beside(column: Column, candidates: list[Column], after: bool) -> Column | None:
    """Of columns that repeat side by side, the one in the same group as `column`."""
    if (
        len(candidates) > 1
        and column.frequency
        and (same := [c for c in candidates if c.frequency == column.frequency])
    ):
        return same[0]
    preferred = [c for c in candidates if (c.position > column.position) == after]
    return min(preferred or candidates, key=lambda c: abs(c.position - column.position), default=None)
