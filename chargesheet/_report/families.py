"""A device that was fitted over many sizes, whose spec's own size is then only a default."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from chargesheet_models.model import Sweep

from .._device.device import Device, table_of, with_numbers
from .._device.kinds import hooks_of
from .._studies.extracted import SUPPLY

Size = tuple[float, float]


class Family(NamedTuple):
    """What its page shows, at each of `sizes`: a width and a length.

    `quantities` have their meanings, and `values_of` gives them as text. `left_out` names the figures of `info` that
    would mislead beside them.
    """

    sizes: Sequence[Size]
    supply: float
    quantities: Mapping[str, str]
    values_of: Callable[[Device], Mapping[str, str]]
    sweeps: Sequence[Sweep]
    left_out: Collection[str]


class FamilyRow(NamedTuple):
    """`cells` has, for each corner, the value at each size."""

    name: str
    meaning: str
    cells: dict[str, list[str]]


class FamilyTable(NamedTuple):
    owner: str
    conditions: str
    lengths: list[str]
    rows: list[FamilyRow]


class DataSheetHooks(NamedTuple):
    """What the page of a process states of one kind of device.

    `figures` have their meanings, or "" for that in `info`. `family` is for a device that was fitted over sizes.
    """

    figures: Mapping[str, str]
    family: Callable[[Device], Family | None] = lambda device: None


def data_sheet_hooks(device: Device) -> DataSheetHooks | None:
    return hooks_of(table_of(device)).data_sheet.load(DataSheetHooks)


def family_for(device: Device) -> Family | None:
    hooks = data_sheet_hooks(device)
    return hooks.family(device) if hooks else None


def at_size(device: Device, size: Size) -> Device:
    return device.replace({"geometry.width": size[0], "geometry.length": size[1]})


def micrometres(metres: float) -> str:
    return f"{1e6 * metres:.4g} µm"


def family_table(owner: str, family: Family, corners: Mapping[str, Device]) -> FamilyTable:
    """The first of `corners` is the nominal one. As in a netlist, a corner does not move a size that is given."""
    nominal = next(iter(corners.values()))
    rows = [FamilyRow(name, meaning, {}) for name, meaning in family.quantities.items()]
    for name, corner in corners.items():
        # A supply that follows from the oxide is the nominal one's in every corner.
        supplied = corner if SUPPLY in corner.parameters else with_numbers(corner, {SUPPLY: family.supply})
        columns = [family.values_of(at_size(supplied, size)) for size in family.sizes]
        for row in rows:
            row.cells[name] = [column[row.name] for column in columns]
    kelvin = float(nominal.parameters["temperature"])
    conditions = f"W = {micrometres(family.sizes[0][0])}, {kelvin:g} K and a supply of {family.supply:.4g} V"
    lengths = [micrometres(length) for _, length in family.sizes]
    return FamilyTable(owner, conditions, lengths, rows)
