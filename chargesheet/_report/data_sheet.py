"""A process, or a family of sizes, across its corners, as a foundry would state it."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from .._device.device import Device, spec_of
from .._device.process import devices_of
from .._device.variation import corner_devices
from .._spec.study import MISMATCH
from .._studies.corners import corner_table
from .._studies.quantities import fields, limits_of, unchecked_limits
from .families import FamilyTable, data_sheet_hooks, family_for, family_table


class Row(NamedTuple):
    """Each of `cells` is a corner's value, and whether it meets the limit."""

    name: str
    meaning: str
    cells: list[tuple[str, bool]]
    limit: str


class DataSheet(NamedTuple):
    """`settings` are the corners, the variation and the mismatch as the spec gives them."""

    corners: list[str]
    families: list[FamilyTable]
    rows: list[Row]
    settings: list[tuple[str, str]]
    notes: list[str]


def data_sheet(process: Device) -> DataSheet | None:
    """A single device has one only if it is a family."""
    members = devices_of(process)
    families = {owner: family for owner, member in members.items() if (family := family_for(member))}
    if "" in members and not families:
        return None
    corners = corner_devices(process)
    tables = [
        family_table(owner, family, {name: devices_of(corner, [owner])[owner] for name, corner in corners.items()})
        for owner, family in families.items()
    ]
    rows, broken = _rows(process, families)
    study = spec_of(process).study
    settings = [(f"corner {name}", study.section(f"corners.{name}")) for name, _ in study.corners]
    settings += [("variation", study.section("variation"))]
    settings += [
        (MISMATCH + f" of {owner}" * bool(owner), spec_of(own).study.section(MISMATCH))
        for owner, own in members.items()
    ]
    listed = [
        (name, "; ".join(f"{path} {item.value}" for path, item in items.items())) for name, items in settings if items
    ]
    return DataSheet(list(corners), tables, rows, listed, [*broken, *unchecked_limits(process, None)])


def _rows(process: Device, families: Collection[str]) -> tuple[list[Row], list[str]]:
    """The other devices' figures and all that has a limit, and the limits that are broken."""
    members, meanings = devices_of(process), dict[str, str]()
    for owner in (owner for owner in members if owner not in families):
        figures = {name: field.meaning for name, field in fields(members[owner])[0].items()}
        hooks = data_sheet_hooks(members[owner])
        chosen = hooks.figures if hooks else figures
        meanings |= {
            f"{owner}.{name}": meaning or figures[name]
            for name, meaning in chosen.items()
            if meaning or name in figures
        }
    limits = {limit.quantity: limit for limit in limits_of(process)}
    names = list(meanings) or [quantity.name for quantity in limits]
    if not names:
        return [], []
    table = corner_table(process, names, {}, None)
    found, rows = list(table.values.values()), []
    for q in sorted(found[0], key=lambda quantity: list(members).index(quantity.terms[0].owner)):
        cells = [(q.format(row[q], 4), q not in limits or bool(limits[q].holds(row[q]))) for row in found]
        meaning = "at the spec's size" if q.terms[0].owner in families else meanings.get(q.name, "")
        rows.append(Row(q.name, meaning, cells, str(limits.get(q, ""))))
    return rows, table.broken
