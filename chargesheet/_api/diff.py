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
    """The differences between two devices, as `diff` returns them. Printing it shows which change moved each result.

    Attributes:
        changes: The old and the new value of each key that differs, as text.
        moved: The old and the new value of each result that moved past its tolerance, in SI units.

    Examples:
        >>> chargesheet.diff("yaml_specs/textbook_nmos_cap.yaml", "yaml_specs/textbook_nmos_cap.yaml").moved
        {}
    """

    changes: dict[str, tuple[str, str]]
    moved: dict[str, tuple[float, float]]
    _comparison: BaselineComparison
    _devices: dict[str, Device]

    def as_dict(self) -> dict[str, Any]:
        """Gives the changes, and the part of each movement that each change caused.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """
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
    """Compares two devices, and finds which change moved each result.

    Args:
        old: The first device or process, or the path or dict of its spec.
        new: The second, in the same forms.
        tolerance: How far each result may move unreported, as a size or a percentage: {"v_t": "1 mV", "default": "1%"}.
        deck: The path of an ngspice deck, or a list of them. Their measurements become quantities, such as "ota.gain".
        card: Whether the decks use the fitted standard cards in place of the exact model.
        scheduler: The address of a Dask scheduler to run on, such as "tcp://HOST:8786". The default is this machine.
        set: Changes to the second spec, as a dict or as "KEY=VALUE" texts. A number is in SI units.

    Returns:
        The keys that changed and the results that moved.

    Raises:
        InputError: If a spec is invalid, or the two are different kinds of device.
        MissingProgramError: If a deck is given and ngspice is missing.

    Examples:
        >>> spec = "yaml_specs/textbook_nmos_cap.yaml"
        >>> list(chargesheet.diff(spec, spec, set={"oxide.thickness": "11 nm"}).changes)
        ['oxide.thickness']
    """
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
