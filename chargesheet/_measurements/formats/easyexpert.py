"""Keysight EasyEXPERT's CSV. Each run has a header, and that alone holds the biases that were not swept."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..cells import Row, number_in
from ..conditions import frequency_in, stated_frequency
from ..names import meaning_of
from ..tables import Block, Table

Header = dict[str, list[str]]


def is_easyexpert(rows: list[Row]) -> bool:
    return any(cells[0] == "DataName" for _, cells in rows)


def easyexpert_tables(rows: list[Row]) -> list[Table]:
    return [_table(header, block) for header, block in _runs(rows) if block.rows]


def _runs(rows: list[Row]) -> list[tuple[Header, Block]]:
    runs: list[tuple[Header, Block]] = []
    header: Header = {}
    names: list[str] = []
    for number, (kind, *cells) in rows:
        if kind == "SetupTitle":
            header = {}
        elif kind == "DataName":
            runs.append((dict(header), Block(cells)))
        elif kind.lower().startswith("datavalue") and runs and cells:
            runs[-1][1].rows.append((number, cells))
        elif kind in ("Dimension1", "Dimension2"):
            header[kind] = cells
        elif kind in ("TestParameter", "DutParameter") and cells:
            # An application test has a row of names over a row of values.
            if cells[0] == "Name":
                names = cells[1:]
            elif cells[0] == "Value":
                header |= {name: [value] for name, value in zip(names, cells[1:], strict=False)}
            else:
                header[cells[0]] = cells[1:]
    return runs


def _table(header: Header, block: Block) -> Table:
    table = Table([block], is_si=True)
    hertz = [[f"Frequency {' '.join(cells)}"] for name, cells in header.items() if name.lower().endswith("frequency")]
    block.frequency = stated_frequency(hertz)
    if not block.frequency and (listed := _listed_frequencies(header, block)) is not None:
        block.stated["Frequency"] = listed
    for name, values in _channels(header, table) if "Channel.Func" in header else _application_biases(header, block):
        if name in block.names:
            continue
        if values is None:
            table.notes.append(
                f"left out the bias {name[:40]!r}, whose value the header does not give. Add it with --bias"
            )
        else:
            block.stated[name] = values
    if (
        (_first(header, "Dimension2") or 1) > 1
        and "Channel.Func" not in header
        and not any(map(np.ndim, block.stated.values()))
    ):
        table.notes.append("the run has several steps, and its header does not say of what")
    return table


def _channels(header: Header, table: Table) -> Iterator[tuple[str, Any]]:
    """What each channel of a classic test forces."""
    functions = header["Channel.Func"]
    columns = (header.get(f"Channel.{row}", []) + [""] * len(functions) for row in ("VName", "IName", "Mode"))
    channels = list(zip(functions, *columns, strict=False))
    sources, limits = (
        _by_channel(header.get(f"Measurement.Bias.{row}", []), channels) for row in ("Source", "Compliance")
    )
    for place, (function, voltage, current, mode) in enumerate(channels):
        sweep = {"VAR1": "Measurement.Primary.", "VAR2": "Measurement.Secondary."}.get(function)
        if not mode.startswith("I") and (limit := _first(header, f"{sweep}Compliance") if sweep else limits.get(place)):
            table.limits[current] = abs(limit)
        forced = current if mode.startswith("I") else voltage
        if not forced:
            continue
        if function == "VAR2":
            yield forced, _stepped(header, table.blocks[0], sweep or "")
        elif function == "CONST":
            yield forced, 0.0 if mode == "COMMON" else sources.get(place)
        else:
            yield forced, None


def _by_channel(cells: list[str], channels: list[Any]) -> dict[int, float | None]:
    """A row has a cell for each channel, or only for those that are constant."""
    constant = [place for place, channel in enumerate(channels) if channel[0] == "CONST"]
    forcing = [place for place in constant if channels[place][3] != "COMMON"]
    places = next((some for some in (range(len(channels)), constant, forcing) if len(some) == len(cells)), [])
    return {place: number_in(cell) for place, cell in zip(places, cells, strict=False)}


def _application_biases(header: Header, block: Block) -> Iterator[tuple[str, Any]]:
    sign = -1.0 if header.get("Polarity", [""])[0].lower() in ("-1", "pch", "pnp") else 1.0
    for key in header:
        name = key.removesuffix("Start")
        if (
            (meaning := meaning_of(name)).terminal
            and meaning.kind
            and not meaning.is_derived
            and re.fullmatch(r"[VI][a-z]+", name)
        ):
            values = _first(header, key) if name == key else _stepped(header, block, name)
            yield name, None if values is None else sign * values


def _stepped(header: Header, block: Block, prefix: str) -> Any:
    start, step, stop = (_first(header, prefix + part) for part in ("Start", "Step", "Stop"))
    count = _first(header, "Dimension2") or _first(header, f"{prefix}Count")
    if start is None or not count or count < 1:
        return None
    if step is None:
        step = 0.0 if count == 1 else None if stop is None else (stop - start) / (count - 1)
    steps = _step_numbers(header, block, count)
    return None if step is None or steps is None else start + step * steps


def _listed_frequencies(header: Header, block: Block) -> Any:
    """A list with one for each step."""
    for cells in (cells for name, cells in header.items() if name.lower().endswith("frequency")):
        hertz = [number_in(cell) or frequency_in(cell) for cell in cells]
        if hertz[1:] and all(hertz) and _first(header, "Dimension2") in (None, len(hertz)):
            steps = _step_numbers(header, block, len(hertz))
            return None if steps is None else np.array(hertz)[steps]
    return None


def _step_numbers(header: Header, block: Block, count: float) -> Any:
    points = _first(header, "Dimension1") or len(block.rows) / count
    if points < 1 or points % 1 or len(block.rows) > points * count:
        return None
    # Each step starts its sweep from the same value, unless rows were taken out.
    if not any(len({*cells}) == 1 for cells in zip(*(cells for _, cells in block.rows[:: int(points)]), strict=False)):
        return None
    return np.arange(len(block.rows)) // int(points)


def _first(header: Header, key: str) -> float | None:
    return number_in(header[key][0]) if header.get(key) else None
