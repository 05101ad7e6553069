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
    """The quantities at each corner, as `corners` returns them. Printing it gives a table.

    Attributes:
        values: `values[corner][quantity]`, in SI units. The first corner is "nominal". A quantity is missing where its
            run failed.
        devices: The device at each corner.
        broken_limits: A message for each limit that a corner breaks.
        failed_runs: A message for each run of a deck that failed.
        not_checked: A message for each limit or corner setting whose deck was not given.

    Examples:
        >>> list(chargesheet.corners("yaml_specs/process_spread.yaml", of="v_t").values)
        ['nominal', 'slow', 'fast']
    """

    values: dict[str, dict[str, float]]
    devices: dict[str, Device]
    broken_limits: list[str]
    failed_runs: list[str]
    not_checked: list[str]
    _table: CornerTable

    @property
    def passed(self) -> bool:
        """Whether every limit holds and every run succeeded."""
        return not (self.broken_limits or self.failed_runs)

    def as_dict(self) -> dict[str, Any]:
        """Gives the values at each corner, and the broken limits.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """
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
    """Evaluates quantities at each of the spec's corners, and checks them against its limits.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        of: The names of the quantities. The default is every figure and measurement. Those with limits are always
            included.
        deck: The path of an ngspice deck, or a list of them. Their measurements become quantities, such as "ota.gain".
        card: Whether the decks use the fitted standard cards in place of the exact model.
        scheduler: The address of a Dask scheduler to run on, such as "tcp://HOST:8786". The default is this machine.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.
        **biases: One voltage in V for each pin, such as `vg=1.0`, for quantities that depend on the bias.

    Returns:
        The values at each corner, and the limits that are broken.

    Raises:
        InputError: If the spec has no corners, or a quantity is unknown.
        MissingProgramError: If a deck is given and ngspice is missing.

    Examples:
        >>> found = chargesheet.corners("yaml_specs/process_spread.yaml", of="v_t")
        >>> round(found.values["nominal"]["v_t"], 3)
        0.265
    """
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
