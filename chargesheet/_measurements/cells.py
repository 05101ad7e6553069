"""A text file or a workbook as rows of cells, and the number in a cell."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from .._base.errors import InputError

LARGEST_FILE = 20_000_000
MOST_ROWS = 500_000
MOST_COLUMNS = 1000
_LARGEST_UNPACKED = 200_000_000

Row = tuple[int, list[str]]  # the line's number, and its cells

NUMBER = re.compile(
    r"([+-]?(?:\d[\d.,]{0,30}|[.,]\d{1,30})(?:[eEdD][+-]?\d{1,3})?) ?([A-Za-zµμΩ°][^\s,;|]{0,7})?", re.ASCII
)
_SEPARATORS = ("\t", ";", "|", ",", " ")
# Between spaces, a unit or a bracket belongs to the word before it.
_WORD = re.compile(r'"[^"]*"|\S+(?: +(?:[(\[][^)\]]{0,20}[)\]]|(?<=[\d.] )[afpnuµμmkMG]?(?:V|F|S|A|Hz)(?!\S)))?')
_SPACED_THOUSANDS = re.compile(r" *[+-]?\d{1,3}( \d{3})+([.,]\d*)? *")
_SAMPLED_LINES = 2000


def text_rows(text: str, path: Path) -> list[Row]:
    """Split by the separator that makes the most cells into numbers."""
    lines = text.translate({0x2212: "-", 0xA0: " ", 0x202F: " "}).split("\n")
    check_size(path, len(lines), max(map(len, lines)) // 100)

    def score(separator: str) -> float:
        rows = (_split(line, separator) for line in lines[:: 1 + len(lines) // _SAMPLED_LINES])
        counts = ((sum(bool(NUMBER.fullmatch(cell)) for cell in row), sum(map(bool, row))) for row in rows)
        return sum(numbers / cells for numbers, cells in counts if numbers > 1)

    separator = max(_SEPARATORS, key=score)
    return _checked(path, enumerate((_split(line, separator) for line in lines), start=1))


def workbook_sheets(data: bytes, path: Path) -> dict[str, list[Row]] | None:
    """None if the file is no workbook, whatever its name: instruments save text as .xls."""
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return {
                name: _checked(path, enumerate((["" if c is None else str(c).strip() for c in row] for row in rows), 1))
                for name, rows in (_xlsx(data, path) if data.startswith(b"PK") else _xls(data))
            }
    except InputError:
        raise
    except Exception as error:  # both libraries raise many kinds on a damaged file
        raise InputError(f"{path}: is not a readable workbook ({type(error).__name__}). Save it as CSV.") from None


def check_size(path: Path, rows: int, columns: int) -> None:
    if rows > MOST_ROWS or columns > MOST_COLUMNS:
        raise InputError(f"{path}: is over the limit of {MOST_ROWS:,} rows or {MOST_COLUMNS:,} columns. Split it.")


def _checked(path: Path, rows: Iterable[Row]) -> list[Row]:
    kept = []
    for number, cells in rows:
        while cells and not cells[-1]:
            cells.pop()
        check_size(path, number, len(cells))
        if cells:
            kept.append((number, cells))
    return kept


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True)) if quoted else line.split(separator)
    return [cell.replace(" ", "") if _SPACED_THOUSANDS.fullmatch(cell) else cell.strip() for cell in cells]


def _xlsx(data: bytes, path: Path) -> Iterator[tuple[str, Iterable[Iterable[object]]]]:
    import openpyxl

    if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _LARGEST_UNPACKED:
        raise InputError(f"{path}: unpacks to over the limit of {_LARGEST_UNPACKED / 1e6:g} MB. Split it.")
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        sheet.reset_dimensions()  # some writers state a wrong size
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls(data: bytes) -> Iterator[tuple[str, Iterable[Iterable[object]]]]:
    import xlrd

    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO()).sheets():
        rows = sheet.get_rows()
        yield sheet.name, ([cell.value if cell.ctype != xlrd.XL_CELL_ERROR else "#N/A" for cell in r] for r in rows)
