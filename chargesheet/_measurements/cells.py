"""A text file as rows of cells, and the number in a cell."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable
from pathlib import Path

from .._base.errors import InputError

LARGEST_FILE = 20_000_000
MOST_ROWS = 500_000
MOST_COLUMNS = 1000

Row = tuple[int, list[str]]  # the line's number, and its cells

NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,]{0,30}|[.,]\d{1,30})(?:[eEdD][+-]?\d{1,3})?) ?([A-Za-zµμΩ°][^\s,;|]{0,7})?", re.ASCII
)
_SEPARATORS = ("\t", ";", "|", ",", " ")
# Between spaces, a unit or a bracket belongs to the word before it.
_WORD = re.compile(r'"[^"]*"|\S+(?: +(?:[(\[][^)\]]{0,20}[)\]]|(?<=[\d.] )[afpnuµμmkMG]?(?:V|F|S|A|Hz)(?!\S)))?')
_SPACED_THOUSANDS = re.compile(r" *[+-]?\d{1,3}( \d{3})+([.,]\d*)? *")
_SAMPLED_LINES = 2000
# A typographer's minus and spaces, and the full-width forms that an East Asian keyboard types.
_PLAIN = {0x2212: "-", 0xA0: " ", 0x202F: " ", 0x3000: " ", 0x2103: "°C"}
_PLAIN |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}


def plain(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


def text_rows(text: str, path: Path, least_numbers: int = 2) -> list[Row]:
    """Split by the separator that makes the most cells into numbers."""
    lines = plain(text).split("\n")
    check_size(path, len(lines), max(map(len, lines)) // 100)

    def score(separator: str) -> float:
        rows = (_split(line, separator) for line in lines[:: 1 + len(lines) // _SAMPLED_LINES])
        counts = ((sum(bool(NUMBER.fullmatch(cell)) for cell in row), sum(map(bool, row))) for row in rows)
        return sum(numbers / cells for numbers, cells in counts if numbers >= least_numbers and cells > 1)

    separator = max(_SEPARATORS, key=score)
    return filled_rows(path, enumerate((_split(line, separator) for line in lines), start=1))


def check_size(path: Path, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise InputError(f"{path}: is over the limit of {MOST_ROWS:,} rows or {MOST_COLUMNS:,} columns. Split it.")


def filled_rows(path: Path, rows: Iterable[Row]) -> list[Row]:
    kept: list[Row] = []
    for number, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            check_size(path, len(kept) + 1, len(cells))
            kept.append((number, cells))
    return kept


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else line.split(separator)
    return [cell.replace(" ", "") if _SPACED_THOUSANDS.fullmatch(cell) else cell.strip() for cell in cells]


def number_in(cell: str) -> float | None:
    """A plain number in an instrument's header, with either decimal mark."""
    try:
        number = float(cell.replace(",", "."))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
