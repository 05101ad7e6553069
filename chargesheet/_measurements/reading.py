"""From a file to its measurements: which format it is, which tables are meant, and which rows."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from .._base.errors import InputError, quoted
from .._base.reading import decode, read_bytes
from .capacitances import capacitance_columns, capacitance_parts, is_level
from .cells import LARGEST_FILE, number_in, text_rows
from .conditions import TEMPERATURE
from .currents import current_parts
from .formats.easyexpert import easyexpert_tables, is_easyexpert
from .formats.iccap import is_mdm, mdm_tables
from .formats.keithley import workbook_tables
from .formats.sentaurus import dfise_tables, is_dfise, name_axes
from .frame import Frame, Part
from .labels import find_labels, rows_wanted
from .marks import without_joined_status
from .measurement import AT_COMPLIANCE, QUANTITIES, SAME_TEMPERATURE, TRANSISTOR, Choices, Measurement
from .own_columns import own_parts
from .spectra import spectrum_parts
from .tables import Block, Table, plain_tables
from .workbooks import workbook_sheets

_MOST_TRIED, _MOST_LISTED = 50, 12

Numbered = dict[int, Table]


def read_measurement(path: Path, choices: Choices) -> Measurement:
    """Runs with the same columns are joined. Of unlike tables, the longest that reads is taken."""
    return _longest(path, choices, *_tables(path, choices))


def read_measurements(path: Path, choices: Choices) -> list[Measurement]:
    """That one measurement or, from what `read` printed for several files, each of those."""
    tables, notes = _tables(path, choices)
    return _printed_files(path, choices, tables) or [_longest(path, choices, tables, notes)]


def _printed_files(path: Path, choices: Choices, tables: Numbered) -> list[Measurement]:
    block, *others = (block for table in tables.values() for block in table.blocks)
    if others or block.names[:1] != ["file"] or not {*block.names[1:]} <= {*QUANTITIES, "width", "length"}:
        return []
    found = []
    for name, group in groupby(block.rows, key=lambda row: row[1][0]):
        rows = [(number, cells[1:]) for number, cells in group]
        if len(rows) < 2:
            return []
        first = dict(zip(block.names[1:], rows[0][1], strict=False))
        sizes = {size: getattr(choices, size) or number_in(first.get(size, "")) for size in ("width", "length")}
        kept = [place for place, (title, cell) in enumerate(first.items()) if cell and title not in sizes]
        rows = [(number, [cells[place] for place in kept if place < len(cells)]) for number, cells in rows]
        table = Table([Block([block.names[1 + place] for place in kept], rows=rows)], is_si=True)
        found.append(_read(path, table, dataclasses.replace(choices, **sizes)))  # type: ignore[arg-type]
        found[-1].path = path / (name.removeprefix("'") or path.name)
    return found


def _longest(path: Path, choices: Choices, tables: Numbered, notes: list[str]) -> Measurement:
    groups, errors = sorted(_alike(tables, choices), key=lambda group: -sum(t.size for t in group.values())), []
    read: list[tuple[Numbered, Measurement]] = []
    for group in groups[:_MOST_TRIED]:
        try:
            read.append((group, _read(path, _joined(list(group.values())), choices)))
        except InputError as error:
            errors.append(error)
    if not read or (errors and choices.tables):
        raise InputError(*errors[0].args, *_listing(tables) * (len(groups) > 1))
    read = [one for one in read if all(table.is_run for table in one[0].values())] or read
    (group, found), sheets = read[0], {table.sheet for group, _ in read for table in group.values()}
    if len(read) > 1 and (choices.tables or len(sheets) > len({table.sheet for table in group.values()})):
        raise InputError(f"{path}: holds several measurements. Choose one, or a sheet with --sheet.", *_listing(tables))
    if len(group) > 1:
        notes.append(f"joined tables {_few(list(map(str, group)))}, which have the same columns. --table N reads one")
    others = [f"table {number} ({table})" for number, table in tables.items() if number not in group and table.size > 2]
    found.notes[:0] = notes + [f"left out {_few(others)}. --table N reads another"] * bool(others)
    return found


def read_each_table(path: Path, choices: Choices) -> list[Measurement]:
    """Every table that reads. Plain ones with the same columns stay together, as one device's curves."""
    tables, notes = _tables(path, choices)
    if printed := _printed_files(path, choices, tables):
        return printed
    groups, found, errors = _alike(tables, choices), [], []
    if any(table.sheet or table.is_si for table in tables.values()):
        groups = [{number: table} for number, table in tables.items()]
    for group in groups:
        try:
            found.append(_read(path, _joined(list(group.values())), choices))
            found[-1].table = min(group) if len(groups) > 1 or choices.tables else None
        except InputError as error:
            errors.append(error)
            reason = error.args[0].removeprefix(str(path)).lstrip(":0123456789 ").removesuffix(" It has:")
            notes += [f"left out table {min(group)}: {reason}"] * (group[min(group)].size > 2)
    if not found or (errors and choices.tables):
        raise errors[0]
    found[0].notes[:0] = notes
    return found


def _tables(path: Path, choices: Choices) -> tuple[Numbered, list[str]]:
    data, notes = read_bytes(path, LARGEST_FILE), []
    if (book := workbook_sheets(data, path)) is not None:
        found, without = workbook_tables(book)
        notes += [f"left out the sheets {_few(list(map(quoted, without)))}, which hold no table"] * bool(without)
    elif is_mdm(text := decode(data, path)):
        found = mdm_tables(text)
    elif is_dfise(text):
        found = dfise_tables(text, path)
    else:
        rows = text_rows(without_joined_status(text), path)
        found = easyexpert_tables(rows) if is_easyexpert(rows) else plain_tables(rows)
    if not found:
        raise InputError(f"{path}: holds no table. It needs rows of two numbers or more, such as voltage and current.")
    for table in found:
        name_axes(table)
    tables = dict(enumerate(found, start=1))
    chosen = {n: t for n, t in tables.items() if n in (choices.tables or [n]) and (choices.sheet or t.sheet) == t.sheet}
    if not chosen or not {*choices.tables} <= tables.keys():
        raise InputError(f"{path}: has no such table or sheet as --table or --sheet names.", *_listing(tables))
    if others := [f"table {number} ({table})" for number, table in tables.items() if number not in chosen]:
        notes.append(f"left out {_few(others)}, as asked")
    return chosen, notes


def _alike(tables: Numbered, choices: Choices) -> list[Numbered]:
    """Sheets that are not an instrument's runs may be of different devices, so they are joined only on request."""
    groups: dict[tuple[object, ...], Numbered] = {}
    for number, table in tables.items():
        first = table.blocks[0]
        apart = "" if table.is_run or choices.tables else table.sheet
        groups.setdefault((apart, tuple(first.names or [len(first.rows[0][1])])), {})[number] = table
    return list(groups.values())


def _joined(tables: Sequence[Table]) -> Table:
    limits = {name: max(t.limits.get(name, np.inf) for t in tables) for name in tables[0].limits}
    blocks, notes = ([item for table in tables for item in getattr(table, part)] for part in ("blocks", "notes"))
    return dataclasses.replace(tables[0], blocks=blocks, notes=notes, limits=limits)


def _listing(tables: Numbered) -> list[str]:
    return [
        f"  --table {number}: {table}: {quoted(', '.join(table.blocks[0].names) or 'no names')}"
        for number, table in list(tables.items())[:_MOST_LISTED]
    ]


def _few(items: Sequence[str]) -> str:
    return ", ".join(items[:_MOST_LISTED]) + f" and {len(items) - _MOST_LISTED} more" * (len(items) > _MOST_LISTED)


def _read(path: Path, table: Table, choices: Choices) -> Measurement:
    found = Measurement(
        path, notes=list(dict.fromkeys(table.notes)), is_junction=table.is_junction, is_partial=table.is_partial
    )
    found.width, found.length = choices.width or table.width, choices.length or table.length
    sides = found.width * found.length if found.width and found.length else None
    found.area, found.temperature = choices.area or sides or table.area, choices.temperature or table.temperature
    found.perimeter, found.drain_length, found.fingers = table.perimeter, table.drain_length, table.fingers
    frame = Frame(found, table, choices)
    frame.check_formulas()
    if not table.blocks[0].names and not choices.columns:
        _name_by_values(frame)
    for column in frame.best("m^2")[:1]:
        if column.unit and not choices.area and len(set(column.readings)) == 1:
            found.area = float(np.nanmax(frame.take(column, "area", "m^2")))
    parts = own_parts(frame)
    parts = parts or spectrum_parts(frame)
    capacitances = [] if parts else capacitance_columns(frame)
    _gather(frame, parts or (capacitance_parts(frame, capacitances) if capacitances else current_parts(frame)))
    if capacitances and not found.columns["c"].any():
        raise InputError(f"{path}: every capacitance is zero, so the measurement failed. Check the probes' contact.")
    if others := frame.left_out():
        frame.note(f"left out {_few(list(map(str, others)))}")
    _add_biases(frame)
    _keep_windows(frame)
    _settle_temperature(frame)
    return found


def _name_by_values(frame: Frame) -> None:
    """With no header, the voltage is the one column that moves in even steps and is no count."""
    filled = [column for column in frame.columns if column.known is None and column.is_filled and not column.unit]
    steps = {column: np.abs(np.diff(column.readings)) for column in filled if column.readings.size > 2}
    even = [c for c, s in steps.items() if np.median(s) > 1e-4 and np.median(np.abs(s / np.median(s) - 1)) < 0.02]
    if len(steps) == sum(column.known is None for column in frame.columns) == 2 and len(even) == 1:
        [other], choices = [column for column in filled if column not in even], frame.choices
        is_capacitance = choices.capacitance_unit or (is_level(other) and not choices.current_unit)
        if is_capacitance and not choices.capacitance_unit and np.median(np.abs(other.readings)) > 1e-7:
            advice = "If it is a capacitance, give its unit, as in --c-unit pF. If it is a current, as in --i-unit A."
            raise frame.ask(f"there is no header, and {other} could be a capacitance or a current", advice)
        titles = {even[0]: "V", other: "C" if is_capacitance else "I"}
        frame.columns = [
            dataclasses.replace(column, title=titles.get(column, column.title)) for column in frame.columns
        ]
        what = "capacitance" if is_capacitance else "current, since it spans decades or changes sign"
        frame.note(
            f"there is no header, so the column in even steps is taken as the voltage, and the other as a {what}"
        )


def _gather(frame: Frame, parts: Sequence[Part]) -> None:
    found, names = frame.found, dict.fromkeys(name for part in parts for name in part)
    columns = {name: np.concatenate([part[name] for part in parts]) for name in names if all(name in p for p in parts)}
    for name in (name for name in names if name not in columns):
        frame.note(f"left out {name}, which only some of the curves have")
    # A gap in a column that is only beside the main ones costs that column, and not the row.
    lead = next((name for name in ("c", "i_d", "i_c") if name in columns), None)
    minor = [
        n
        for n in columns
        if n in ("g", TEMPERATURE) or (lead and n[0] == "i" and n != lead and np.isnan(columns[n]).mean() > 0.5)
    ]
    whole = np.all([np.isfinite(values) for name, values in columns.items() if name not in minor], axis=0)
    wanted = np.tile(rows_wanted(frame), len(parts))
    if (wanted & ~whole).any():
        lines = np.tile(frame.lines, len(parts))[wanted & ~whole]
        listed = ", ".join(map(str, lines[:5])) + ", ..." * (len(lines) > 5)
        frame.note(f"left out {len(lines)} readings that are empty, no number or over the range (line {listed})")
    whole &= wanted
    if whole.sum() < 2:
        raise InputError(f"{found.path}: has no readings in the chosen columns. Check the measurement.")
    found.columns = {name: v[whole] for name, v in columns.items() if np.isfinite(v[whole]).all()}
    for name in (name for name in minor if name not in found.columns):
        frame.note(f"left out {'the conductance' if name == 'g' else name}, which has gaps")
    blocks = frame.by_block(range(len(frame.table.blocks)))
    found.sweeps = np.concatenate([blocks + place * len(frame.table.blocks) for place in range(len(parts))])[whole]
    found.labels = find_labels(frame, np.flatnonzero(whole) % len(frame.lines))


def _add_biases(frame: Frame) -> None:
    columns = frame.found.columns
    for name, value in frame.choices.biases.items():
        if name in columns:
            frame.note(f"--bias {name} was not used, since the file holds {name}")
        else:
            columns[name] = np.full(len(frame.found.sweeps), value)
            frame.note(f"{name}: {value:g}, from --bias")
    for name, word in (("vg", "gate"), ("vd", "drain")):
        if frame.found.kind == TRANSISTOR and name not in columns:
            frame.note(f"the file does not give the {word}'s voltage. Add it, as in --bias {name}=1")
    for name, limit in frame.found.limits.items():
        if name in columns and (count := int((np.abs(columns[name]) >= AT_COMPLIANCE * limit).sum())):
            frame.note(f"{count} readings of {name} are at the compliance, {limit:g} A")


def _keep_windows(frame: Frame) -> None:
    found = frame.found
    for name, (low, high) in frame.choices.windows.items():
        values = found.columns.get(name, found.temperature if name == TEMPERATURE else None)
        if values is None:
            raise InputError(f"{found.path}: --window {name}: the file has only {', '.join(found.columns)}.")
        slack = 1e-9 * np.abs(values).max()
        kept = np.broadcast_to((values >= low - slack) & (values <= high + slack), found.sweeps.shape)
        if kept.sum() < 2:
            span = f"{np.min(values):g} to {np.max(values):g}"
            raise InputError(f"{found.path}: --window {name}: leaves no curve, since {name} runs from {span}.")
        part = found.only(kept)
        found.columns, found.sweeps = part.columns, part.sweeps
        found.labels = part.labels if part.labels and len({*part.labels.names}) > 1 else None
        frame.note(f"left out {np.sum(~kept)} readings outside --window {name}")


def _settle_temperature(frame: Frame) -> None:
    found = frame.found
    if (kelvins := found.columns.get(TEMPERATURE)) is not None:
        if kelvins.min() <= 0:
            raise InputError(f"{found.path}: has a temperature of {kelvins.min():g} K. Check that column's unit.")
        found.temperature = float(np.median(kelvins)) if np.ptp(kelvins) < SAME_TEMPERATURE else None
