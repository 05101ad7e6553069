"""Workbooks, with what a Keithley 4200 keeps on its Settings sheet: the biases, their limits and the frequency."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..cells import Row, number_in
from ..conditions import stated_frequency
from ..names import terminal_named
from ..tables import Table, plain_tables
from .easyexpert import easyexpert_tables, is_easyexpert

_RUN = re.compile(r"(?i)(data|initial ?run|(?:append|run|cycle) ?\d+)\b.*")
# What may follow a row's label. `Start Frequency` and `Start Delay` are of something else.
_OF_A_SOURCE = r"( (voltage|current|value|level|bias|[vi]))?( ?[(\[][va/]+[)\]])?:?"
Lines = list[list[str]]


def workbook_tables(book: dict[str, list[Row]]) -> tuple[list[Table], list[str]]:
    """Also the names of the sheets that hold something, but no table."""
    settings = next((rows for name, rows in book.items() if name.strip().lower() == "settings"), [])
    sections, tables, without = _sections([cells for _, cells in settings]), [], []
    for name, rows in book.items():
        if rows is settings:
            continue
        found = easyexpert_tables(rows) if is_easyexpert(rows) else [t for t in plain_tables(rows) if t.size > 2]
        without += [name] * bool(rows and not found)
        own = sections.get(_run_name(name)) or (next(iter(sections.values())) if len(sections) == 1 else [])
        for table in found:
            table.sheet, table.is_run = name, bool(_RUN.fullmatch(name))
            table.notes += ["left out the Settings sheet, which has no part for this run"] * bool(sections and not own)
            _apply(own, table)
        tables += found
    return tables, without


def _run_name(text: str) -> str:
    match = _RUN.fullmatch(text.strip())
    return match[1].lower().replace(" ", "").replace("initialrun", "data") if match else ""


def _sections(lines: Lines) -> dict[str, Lines]:
    """With several runs, each one's settings follow a line with its name."""
    sections: dict[str, Lines] = {}
    name = ""
    for cells in lines:
        if len(cells) == 1 and _run_name(cells[0]):
            name = _run_name(cells[0])
        elif len(cells) > 1:
            sections.setdefault(name, []).append(cells)
    shared = sections.pop("", []) if len(sections) > 1 else []
    return {name: shared + own for name, own in sections.items()}


def _apply(lines: Lines, table: Table) -> None:
    for block in table.blocks:
        block.frequency = block.frequency or stated_frequency(lines)
    names = table.blocks[0].names
    curves = sorted({int(match[1]) for name in names if (match := re.search(r"\((\d{1,4})\)$", name))})
    for source in _sources(lines):
        name, mode = source["name"], source.get("mode", "").lower()
        partner = re.sub(r"V(?=\d*$)", "I", name)
        if terminal := terminal_named(source["terminal"]):
            table.terminals |= dict.fromkeys((name, partner, re.sub(r"I(?=\d*$)", "V", name)), terminal)
        if "voltage" in mode and (limit := number_in(source.get("compliance", ""))):
            table.limits[partner] = abs(limit)
        if any(re.sub(r" ?\(.*", "", title) == name for title in names) or re.search("open|float", mode):
            continue
        stated = dict(_levels(source, name, mode, curves))
        for block in table.blocks:
            block.stated |= stated
        table.notes += [f"left out the bias {name[:40]!r}, whose values Settings does not give. Add it with --bias"] * (
            not stated
        )


def _sources(lines: Lines) -> Iterator[dict[str, str]]:
    labels = {
        "terminal": "device terminal",
        "name": "name",
        "mode": "operation mode|forcing function",
        "start": rf"(start|bias|level)( ?/ ?(start|bias|level))*{_OF_A_SOURCE}",
        "stop": f"stop{_OF_A_SOURCE}",
        "step": f"step{_OF_A_SOURCE}",
        "compliance": f"compliance{_OF_A_SOURCE}",
    }
    rows = [
        (key, cells[1:]) for key, label in labels.items() for cells in lines if re.fullmatch(label, cells[0].lower())
    ]
    for place, terminal in enumerate(dict(rows).get("terminal", [])):
        source = {key: cells[place] for key, cells in rows if place < len(cells) and cells[place] not in ("N/A", "")}
        yield {"name": terminal + "VI"["current" in source.get("mode", "").lower()], "terminal": terminal} | source


def _levels(source: dict[str, str], name: str, mode: str, curves: list[int]) -> Iterator[tuple[str, float]]:
    start, stop, step = (number_in(source.get(key, "")) for key in ("start", "stop", "step"))
    if re.search("common|ground|gnd", mode):
        yield name, 0.0
    elif "bias" in mode and start is not None:
        yield name, start
    elif "step" in mode and start is not None and curves:
        step = (stop - start) / (curves[-1] - 1) if step is None and stop is not None and curves[-1] > 1 else step
        yield from ((f"{name}({curve})", start + (curve - 1) * step) for curve in curves if step is not None)
