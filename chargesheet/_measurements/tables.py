"""The tables among a file's rows, and what the text around them says."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any

from .._base.errors import quoted
from .._base.text import few_of
from .cells import NUMBER, Row
from .conditions import split_title, stated_frequency, stated_in_remarks
from .marks import is_label, statistics_at_the_end, summary_lines, without_status
from .names import meaning_of

_FEWEST_ROWS = 3
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
_UNIT_CELL = re.compile(
    r"[(\[]?([afpnuµμmkMG]?(V|F|S|A|Hz|s|m|[Oo]hms?|Ω)([/ ]\S+)?|K|(°|deg ?)?C|deg|a\.?u\.?|%|-+|)[)\]]?"
)


@dataclass
class Block:
    """A run of data rows. `above` and `below` are the lines around the names.

    `stated` is what the file says elsewhere, by name and in SI units: a number, or one for each row.
    """

    names: list[str]
    above: list[str] = field(default_factory=list)
    below: list[str] = field(default_factory=list)
    frequency: float | None = None
    stated: dict[str, Any] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)


@dataclass
class Table:
    """Blocks with the same names. `terminals` and `limits` are by a column's name, for a format that tells them."""

    blocks: list[Block]
    sheet: str = ""
    is_run: bool = True  # may be joined to others that have the same columns
    is_si: bool = False  # the format allows no other units
    terminals: dict[str, str] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    width: float | None = None
    length: float | None = None
    area: float | None = None
    perimeter: float | None = None  # of a junction
    drain_length: float | None = None  # of a transistor's diffusion
    fingers: float = 1.0
    temperature: float | None = None
    body_driven: bool | None = None
    is_junction: bool = False
    is_partial: bool = False  # a capacitance to only some of a transistor's other pins

    @property
    def size(self) -> int:
        return sum(len(block.rows) for block in self.blocks)

    def __str__(self) -> str:
        lines = f"lines {self.blocks[0].rows[0][0]} to {self.blocks[-1].rows[-1][0]}"
        return f"sheet {self.sheet[:40]!r}, " * bool(self.sheet) + lines


def plain_tables(rows: list[Row]) -> list[Table]:
    tables: list[Table] = []
    text: list[list[str]] = []
    between: list[list[list[str]]] = []  # the text before each block
    worded = set[int]()
    for number, cells in rows:
        last = tables[-1].blocks[-1] if tables else None
        numbers, filled = sum(_is_reading(cell) for cell in cells), sum(map(bool, cells))
        # Under a header or inside a table, one number is enough: the rest may be empty or markers.
        before = text[-1] if text else last.rows[0][1] if last else []
        follows = not text or (len(before) > 1 and not any(map(_is_reading, before)) and not is_label(cells[0]))
        fits = len(cells) == len(before) or (len(cells) < len(before) and _is_reading(cells[0]))
        is_comment = cells[0].startswith(("#", "!", "%")) and not _SPREADSHEET_ERROR.fullmatch(cells[0])
        is_setting = 0 < 2 * numbers <= filled and not _is_reading(cells[0]) and _is_setting(cells, numbers)
        if not (is_comment or is_setting) and (
            (follows and fits and numbers > 0) or (numbers > 1 and 3 * numbers >= filled)
        ):
            if text or not last:
                block = _new_block(text, cells, last)
                tables[-1].blocks.append(block) if last and block.names is last.names else tables.append(Table([block]))
                between.append(text)
            if numbers < filled:
                worded.add(number)
            tables[-1].blocks[-1].rows.append((number, cells))
            text = []
        else:
            text.append(cells)
    _add_footers([block for table in tables for block in table.blocks], [*between[1:], text])
    for table in tables:
        _keep_readings(table, worded)
        table.blocks = [block for block in table.blocks if len(block.rows) >= (1 if block.names else _FEWEST_ROWS)]
    return [table for table in tables if table.blocks]


def _is_reading(cell: str) -> bool:
    """A frequency or a temperature with its unit may just as well head a column, so it is no evidence of a data row."""
    return bool(NUMBER.fullmatch(cell)) and not cell.lower().endswith(("hz", "sigma")) and not cell.endswith(("K", "C"))


def _is_setting(cells: list[str], numbers: int) -> bool:
    """Whether each of the row's numbers is the value of a bias, a temperature or a frequency that the row names."""
    is_named = is_label(next(filter(None, cells)))
    return is_named and len(stated_in_remarks([cells])) + bool(stated_frequency([cells])) >= numbers


def _add_footers(blocks: list[Block], below: list[list[list[str]]]) -> None:
    """What the last block has below it, and the first lacks above it, stands below each block that it is for."""
    if not blocks or not below[-1]:
        return
    stated, hertz = [stated_in_remarks(lines) for lines in below], [stated_frequency(lines) for lines in below]
    for name in [name for name in stated[-1] if name not in blocks[0].stated]:
        is_for_all = sum(name in own for own in stated) == 1
        for block, own in zip(blocks, stated, strict=True):
            value = (stated[-1] if is_for_all and block.names == blocks[-1].names else own).get(name)
            block.stated = {n: v for n, v in (block.stated | {name: value}).items() if v is not None}
    if hertz[-1] and not blocks[0].frequency:
        for block, frequency in zip(blocks, hertz, strict=True):
            block.frequency = frequency if any(hertz[:-1]) else hertz[-1]


def _keep_readings(table: Table, worded: set[int]) -> None:
    summaries: dict[int, str] = {}
    above: list[Row] = []
    for block in table.blocks:
        if own := [row for row in block.rows if row[0] in worded]:
            summaries |= summary_lines(above + block.rows, own)
            block.rows = [row for row in block.rows if row[0] not in summaries]
        if own and block.rows and (rows := without_status(block.rows, block.names)) is not block.rows:
            block.rows = rows
            table.notes.append("took the letter beside each value as its status, where C, V and X mark no reading")
        above = block.rows
    every = [row for block in table.blocks for row in block.rows]
    if every and (lines := statistics_at_the_end(every)):
        for block in table.blocks:
            block.rows = [row for row in block.rows if row[0] not in lines]
        table.notes.append(f"left out line {', '.join(map(str, lines))}: the mean or the like of the rows above")
    if summaries:
        named = few_of([f"{quoted(label)} (line {number})" for number, label in summaries.items()], 6)
        table.notes.append(f"left out the rows {named}, which are no readings")


def _new_block(text: list[list[str]], first: list[str], earlier: Block | None) -> Block:
    lines = [
        [cells[0].lstrip("#!% "), *cells[1:]] if cells[0].strip("#!% ") or not cells[0] else cells[1:] for cells in text
    ]
    lines, units, below = _header_rows(lines)
    inherited = earlier.stated if earlier else {}
    is_remark = stated_frequency(lines[-1:]) or stated_in_remarks(lines[-1:])
    if (
        not lines
        or len(lines[-1]) < 2
        or (is_remark and any(map(_is_reading, lines[-1])) and _is_setting(lines[-1], sum(map(_is_reading, lines[-1]))))
        or (is_remark and not any(map(_names_something, lines[-1])) and not units)
        or (stated_frequency(lines[-1:]) and len(lines[-1]) != len(first))
    ):
        # No names here: a title, or a remark in the middle of the table before.
        same = earlier if earlier and len(earlier.rows[0][1]) == len(first) else Block([])
        frequency = stated_frequency(lines) or same.frequency
        return Block(same.names, same.above, same.below, frequency, same.stated | stated_in_remarks(lines))
    names = lines.pop()
    if lines and len(lines[-1]) == 1 and (title := meaning_of(lines[-1][0])).kind == "A" and title.terminal:
        # Columns that are titled by a bias alone hold the current that is named over them.
        names = [f"{lines[-1][0]} {name}" if "=" in name and not split_title(name)[0] else name for name in names]
    for position, unit in enumerate(units[: len(names)]):
        names[position] += f" ({unit.strip('()[]')})" if unit.strip("()[]-") else ""
    stated = (inherited if earlier and earlier.names == names else {}) | stated_in_remarks(lines)
    return Block(names, lines[-1] if lines else [], below, stated_frequency(lines), stated)


def _header_rows(lines: list[list[str]]) -> tuple[list[list[str]], list[str], list[str]]:
    """The lines up to the names, then any row of units, and any of comments."""
    for place in range(len(lines) - 1, max(0, len(lines) - 4), -1):
        names, units, comments = lines[place - 1], lines[place], lines[place + 1 :]
        is_whole, units = (
            all(map(_UNIT_CELL.fullmatch, units)),
            [cell * bool(_UNIT_CELL.fullmatch(cell)) for cell in units],
        )
        if len(names) < 2 or sum(map(bool, units)) < 2 - is_whole:
            continue
        # V and C are names as well as units, and so is a row of comments that names quantities.
        is_certain = is_whole and not comments and "C" not in units
        if is_certain or (
            sum(map(_names_something, names)) >= 2 - is_whole
            and not (comments and sum(map(_names_something, lines[-1])) > 1)
        ):
            return lines[:place], units, [*comments, []][0]
    if len(lines) > 1 and sum(map(_names_something, lines[-2])) > 1 and not any(map(_names_something, lines[-1])):
        return lines[:-1], [], lines[-1]
    return lines, [], []


def _names_something(cell: str) -> bool:
    name = re.sub(r"[(\[].*", "", cell).strip()
    return (
        "=" not in name
        and not NUMBER.fullmatch(name)
        and bool(meaning_of(name).kind or re.match(r"(?i)c(ap|p?\b)", name))
    )
