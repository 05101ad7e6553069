"""A process across its corners, as a foundry would state it."""

from __future__ import annotations

from typing import NamedTuple

from .._device.device import Device, spec_of, table_of
from .._device.kinds import added_by
from .._device.process import devices_of
from .._spec.study import MISMATCH
from .._studies.corners import corner_table
from .._studies.quantities import fields, limits_of, unchecked_limits


class Row(NamedTuple):
    """Each of `cells` is a corner's value, and whether it meets the limit."""

    name: str
    meaning: str
    cells: list[tuple[str, bool]]
    limit: str


class DataSheet(NamedTuple):
    """`settings` are the corners, the variation and the mismatch as the spec gives them."""

    corners: list[str]
    rows: list[Row]
    settings: list[tuple[str, str]]
    notes: list[str]


def data_sheet(process: Device) -> DataSheet:
    members, meanings = devices_of(process), dict[str, str]()
    for owner, member in members.items():
        figures = {name: field.meaning for name, field in fields(member)[0].items()}
        chosen = added_by(table_of(member).device, "report", "DATA_SHEET", figures)
        meanings |= {
            f"{owner}.{name}": meaning or figures[name]
            for name, meaning in chosen.items()
            if meaning or name in figures
        }
    table, limits = (
        corner_table(process, list(meanings), {}, None),
        {limit.quantity: limit for limit in limits_of(process)},
    )
    found, rows = list(table.values.values()), []
    for q in sorted(found[0], key=lambda quantity: list(members).index(quantity.terms[0].owner)):
        cells = [(q.format(row[q], 4), q not in limits or bool(limits[q].holds(row[q]))) for row in found]
        rows.append(Row(q.name, meanings.get(q.name, ""), cells, str(limits.get(q, ""))))
    study = spec_of(process).study
    settings = [(f"corner {name}", study.section(f"corners.{name}")) for name, _ in study.corners]
    settings += [("variation", study.section("variation"))]
    settings += [(f"{MISMATCH} of {owner}", spec_of(own).study.section(MISMATCH)) for owner, own in members.items()]
    listed = [
        (name, "; ".join(f"{path} {item.value}" for path, item in items.items())) for name, items in settings if items
    ]
    return DataSheet(list(table.values), rows, listed, [*table.broken, *unchecked_limits(process, None)])
