"""The measurements in files and folders, with the sizes that a `sizes.csv` beside them gives."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from .._base.errors import InputError, quoted
from .._base.progress import task
from .._base.reading import read_text
from .._base.units import UnitError, parse_quantity
from .cells import LARGEST_FILE, NUMBER, text_rows
from .columns import Column, decimal_mark
from .conditions import TEMPERATURE, likely_heat_unit
from .measurement import Choices, Measurement

SIZES = "sizes.csv"
_FILE = re.compile(r"(?i)[# ]*file ?(name)?")
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".prn", ".mdm", ".plt", ".xls", ".xlsx", ".xlsm")
_SIZE_NAMES = {"width": "width", "w": "width", "length": "length", "l": "length", "area": "area"}
_SIZE_NAMES |= dict.fromkeys(("temperature", "temp", "t"), TEMPERATURE)
_UNITS = {"width": "m", "length": "m", "area": "m^2", TEMPERATURE: "K"}
_LARGEST_SIDE = 0.05

Reader = Callable[[Path, Choices], list[Measurement]]


def read_all(paths: Sequence[Path], choices: Sequence[Choices], read: Reader) -> tuple[list[Measurement], list[str]]:
    """Each path has its choices. A file that was named must read; one in a folder may be left out, with a note."""
    found, notes, sizes = list[Measurement](), list[str](), dict[Path, dict[str, dict[str, float]]]()
    for path, chosen in zip(paths, choices, strict=True):
        files, before, errors = _files_in(path, notes) if path.is_dir() else [path], len(found), []
        with task("reading", len(files)) as progress:
            for file in files:
                if file.parent not in sizes:
                    sizes[file.parent] = _read_sizes(file.parent, notes)
                listed = sizes[file.parent].get(file.name) or sizes[file.parent].get(file.stem, {})
                own = {name: value for name, value in listed.items() if getattr(chosen, name) is None}
                try:
                    found += read(file, dataclasses.replace(chosen, **own))  # type: ignore[arg-type]
                    if sizes[file.parent]:
                        found[-1].notes.append(
                            f"{', '.join(own)}: from {SIZES}" if own else f"nothing was taken from {SIZES}"
                        )
                except InputError as error:
                    if file is path:
                        raise
                    errors.append(error)
                    notes.append(f"left out {error.args[0].removesuffix(' It has:')}")
                progress.advance()
        if len(found) == before:
            raise InputError(f"{path}: holds no measurement that can be read.", *(errors[0].args if errors else ()))
    return found, notes


def _files_in(folder: Path, notes: list[str]) -> list[Path]:
    try:
        # Spreadsheets and desktops leave files of their own.
        entries = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")) and p.name.lower() != SIZES)
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check the path.") from None
    files = [path for path in entries if path.suffix.lower() in _SUFFIXES and path.is_file()]
    if others := [quoted(path.name) for path in entries if path not in files]:
        listed = ", ".join(others[:12]) + ", ..." * (len(others) > 12)
        notes.append(f"{folder}: left out {listed}: folders, or not named as measurements. To read one, give its path.")
    return files


def _read_sizes(folder: Path, notes: list[str]) -> dict[str, dict[str, float]]:
    path = folder / SIZES
    if not path.is_file():
        return {}
    rows = text_rows(read_text(path, LARGEST_FILE), path, least_numbers=1)
    heads = [
        (row, place) for row, (_, cells) in enumerate(rows) for place, cell in enumerate(cells) if _FILE.fullmatch(cell)
    ]
    if not heads:
        raise InputError(f"{path}: needs a header with the columns file, width and length, and optionally temperature.")
    titles, rows = [cell.strip("# ") for cell in rows[heads[0][0]][1]], rows[heads[0][0] + 1 :]
    if rows and not any(map(NUMBER.fullmatch, units := rows[0][1])):
        titles = [
            f"{title} ({unit.strip('()[]')})" if unit.strip("-") else title
            for title, unit in zip(titles, [*units, *[""] * len(titles)], strict=False)
        ]
        rows = rows[1:]
    rows = [(line, cells) for line, cells in rows if len(cells) > 1 and not cells[0].startswith("#")]
    lines, mark = [line for line, _ in rows], decimal_mark([cell for _, cells in rows for cell in cells])
    columns = [
        Column(path, place, title, [(cells + [""] * len(titles))[place] for _, cells in rows], lines, mark)
        for place, title in enumerate(titles)
    ]
    names = columns[heads[0][1]].cells
    sizes: dict[str, dict[str, float]] = {}
    for row, name in enumerate(names):
        if name in sizes:
            raise InputError(f"{path}:{lines[row]}: {quoted(name)} is listed twice. Keep one.")
        given = [column for column in columns if column.name in _SIZE_NAMES and column.cells[row]]
        sizes[name] = {_SIZE_NAMES[column.name]: _size(column, row) for column in given}
        if not any(name in (file.name, file.stem) for file in folder.iterdir()):
            notes.append(f"{path}:{lines[row]}: {quoted(name)} is not in this folder.")
    return sizes


def _size(column: Column, row: int) -> float:
    unit, cell = _UNITS[_SIZE_NAMES[column.name]], column.cells[row].replace(column.decimal_mark, ".")
    place = f"{column.path}:{column.lines[row]}: {column}"
    assumed: str | None = column.unit or unit
    if unit == "K" and not column.unit and column.readings.size:
        assumed = likely_heat_unit(column.readings)
        if assumed is None:
            raise InputError(f"{place}: {cell} may be in K or in degC. Give the unit, as in 'temperature (K)'.")
    try:
        value = parse_quantity(cell, unit, assumed)
    except (UnitError, ValueError) as error:
        raise InputError(f"{place}: {error}. Write it as in 10 um or 27 degC.") from None
    if value <= 0 or (unit != "K" and value > _LARGEST_SIDE):
        raise InputError(f"{place}: {value:g} {unit} cannot be right. Give a unit, as in 'width (um)' or 10 um.")
    return value
