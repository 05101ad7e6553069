"""What moved between two devices, and which change moved it."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .._base.progress import task
from .._base.text import aligned
from .._device.device import Device, spec_of
from .._device.process import device_for, devices_of
from .._studies.baseline import take_baseline
from .._studies.circuits import placed_in
from .._studies.comparison import BaselineComparison, compare
from .._studies.deck_keys import with_parameters
from .._studies.tolerances import read_tolerances
from .decks import Decks, circuits_for, read_decks
from .load import Described, as_device
from .options import Amount, Changes, Names, split_settings, texts
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Diff(Result, Drawn):
    """`changes` has each key's old and new value as text. `moved` has those of each result, in SI units."""

    changes: dict[str, tuple[str, str]]
    moved: dict[str, tuple[float, float]]
    _comparison: BaselineComparison
    _devices: dict[str, Device]

    def as_dict(self) -> dict[str, Any]:
        return self._comparison.as_dict()

    def _figure(self) -> Figure:
        from .._report.studies import overlay_figure

        return overlay_figure(self._devices)

    def _lines(self) -> list[str]:
        return [*self._comparison.lines(), *(aligned(self._comparison.rows()) or ["Nothing moved."])]


def diff(
    old: Described,
    new: Described,
    *,
    tolerance: Names | Mapping[str, Amount] = (),
    deck: Decks = (),
    card: bool = False,
    scheduler: str | None = None,
    set: Changes = (),
) -> Diff:
    """`set` applies to the new one. A `tolerance` is a size or a percentage, as in {"v_t": "1 mV", "default": "1%"}."""
    changes, parameters = split_settings(set, deck)
    old, new = as_device(old), as_device(new, changes)
    given = [*tolerance.items()] if isinstance(tolerance, Mapping) else texts("tolerance", tolerance)
    devices, decks = {f"old: {old.name}": old, f"new: {new.name}": new}, read_decks(deck, [old, new])
    if decks:  # a deck may place the devices by either name
        name = new.name if placed_in(decks[0], devices_of(new)) else old.name
        old, new = (device_for(dataclasses.replace(spec_of(one), name=name)) for one in (old, new))
    with task("comparing"), circuits_for(decks, [new], card, scheduler) as circuits:
        baseline = take_baseline(old, circuits and circuits.around(old))
        circuits = circuits and circuits.around(new, with_parameters([*circuits.decks.values()], parameters, "--set"))
        comparison = compare(baseline, new, read_tolerances(new, given, circuits), circuits)
    moved = {shift.quantity.name: (shift.old, shift.new) for shift in comparison.shifts}
    return Diff(comparison.changes, moved, comparison, devices)
