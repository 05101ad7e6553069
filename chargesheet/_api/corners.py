"""Quantities at each corner, held to the limits."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base.errors import InputError
from .._base.ranges import check_biases
from .._base.text import aligned
from .._device.device import Device, spec_of, table_of
from .._studies.corners import CornerTable, corner_table
from .._studies.deck_keys import unused_changes
from .._studies.fitted import caution_at_corners
from .._studies.quantities import unchecked_limits
from .decks import Decks, circuits_for, read_decks
from .grids import one_bias
from .load import Described, as_device, caution_past_range
from .options import Amount, Changes, Names, split_settings, texts
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ONE_BIAS = "For several, name each: --of c_lf@0V --of c_lf@1V."


@dataclass(frozen=True, repr=False, eq=False)
class Corners(Result, Drawn):
    """`values[corner][quantity]` is in SI units, and `devices` has each corner's. The first is `nominal`.

    A quantity is missing from a corner whose run is in `failed_runs`.
    """

    values: dict[str, dict[str, float]]
    devices: dict[str, Device]
    broken_limits: list[str]
    failed_runs: list[str]
    not_checked: list[str]
    _table: CornerTable

    @property
    def passed(self) -> bool:
        return not (self.broken_limits or self.failed_runs)

    def as_dict(self) -> dict[str, Any]:
        rows = {name: {q.name: self.values[name].get(q.name) for q in row} for name, row in self._table.values.items()}
        notes = {"failed_runs": self.failed_runs, "not_checked": self.not_checked}
        return {"corners": rows, "broken_limits": [*self.broken_limits], **{k: [*v] for k, v in notes.items() if v}}

    def _figure(self) -> Figure:
        from .._report.studies import overlay_figure

        return overlay_figure(self.devices)

    def _lines(self) -> list[str]:
        found = list(self._table.values.values())
        rows = [(q.name, *(q.format(row[q]) for row in found)) for q in found[0]]
        return [*aligned([("", *self.values), *rows]), *self.failed_runs, *self.broken_limits, *self.not_checked]


def corners(
    device: Described,
    *,
    of: Names = (),
    deck: Decks = (),
    card: bool = False,
    scheduler: str | None = None,
    set: Changes = (),
    **biases: Amount,
) -> Corners:
    """`of` names quantities, by default every figure and measurement. Those that have limits are always among them."""
    changes, parameters = split_settings(set, deck)
    at, device, names = one_bias(biases, ONE_BIAS), as_device(device, changes), texts("of", of)
    check_biases(table_of(device).biases, at)
    if not (spec_of(device).study.corners or deck):
        example = "corners: {slow: {oxide.thickness: +5%}}"
        raise InputError(f"{spec_of(device).file_name or 'spec'}: corners: is needed, as in {example}.")
    caution_past_range(device, at)
    caution_at_corners(device)
    with circuits_for(read_decks(deck, [device], parameters), [device], card, scheduler) as circuits:
        table, unchecked = corner_table(device, names, at, circuits), unchecked_limits(device, circuits)
    unchecked += unused_changes(circuits, device)
    values = {name: {q.name: v for q, v in row.items() if not math.isnan(v)} for name, row in table.values.items()}
    return Corners(values, table.devices, table.broken, table.failures, unchecked, table)
