"""An Excel workbook as rows of cells. Only a number is left looking like one."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .cells import Row, filled_rows, plain

# Stands for a formula that was saved without its value.
UNCALCULATED = "#UNCALCULATED"

_LARGEST_UNPACKED = 200_000_000
_FORMULA_ALONE = re.compile(rb"(?:</f>|<f [^>]*/>)(?:<v ?/>|<v></v>)?</c>")

Sheets = Iterator[tuple[str, Iterable[list[str]]]]


def workbook_sheets(data: bytes, path: Path) -> dict[str, list[Row]] | None:
    """None if the file is no workbook, whatever its name: instruments save text as .xls."""
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _xlsx(data, path) if data.startswith(b"PK") else _xls(data)
            return {name: filled_rows(path, enumerate(rows, 1)) for name, rows in sheets}
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it. Save the sheet you need as CSV.") from None
    except Exception as error:  # both libraries raise many kinds on a damaged file
        raise InputError(f"{path}: is not a readable workbook ({type(error).__name__}). Save it as CSV.") from None


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return plain(value or "").strip()
    return repr(value) if type(value) in (int, float) else "#BOOL" if isinstance(value, bool) else "#DATE"


def _xlsx(data: bytes, path: Path) -> Sheets:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > _LARGEST_UNPACKED:
        raise InputError(f"{path}: unpacks to over the limit of {_LARGEST_UNPACKED / 1e6:g} MB. Split it.")
    lacks_values = any(_FORMULA_ALONE.search(archive.read(name)) for name in archive.namelist() if "sheet" in name)

    def rows(sheet: Any) -> Iterable[Any]:
        sheet.reset_dimensions()  # some writers state a wrong size
        return sheet.iter_rows(values_only=True)  # type: ignore[no-any-return]

    def marked(values: Any, formulas: Any) -> list[str]:
        return [
            UNCALCULATED if v is None and f is not None else _text(v) for v, f in zip(values, formulas, strict=True)
        ]

    books = [
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
        for only in (True, False)[: 1 + lacks_values]
    ]
    for sheet, *written in zip(*(book.worksheets for book in books), strict=True):
        yield (
            sheet.title,
            map(marked, rows(sheet), rows(*written)) if written else (list(map(_text, r)) for r in rows(sheet)),
        )


def _xls(data: bytes) -> Sheets:
    import xlrd

    markers = {xlrd.XL_CELL_ERROR: "#N/A", xlrd.XL_CELL_DATE: "#DATE", xlrd.XL_CELL_BOOLEAN: "#BOOL"}
    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True).sheets():
        yield sheet.name, ([markers.get(cell.ctype) or _text(cell.value) for cell in row] for row in sheet.get_rows())
