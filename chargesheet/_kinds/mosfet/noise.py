"""The noise that a MOSFET lacks."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from chargesheet_models.model import Values

from ..._device.noise import NoiseNotes, turned_off


def missing_from_channel(p: Values, sources: Collection[str]) -> Iterator[str]:
    if not p.thermal_noise:
        yield turned_off("thermal noise in the channel", "setting noise.thermal to true")
    if not p.nflicker:
        yield turned_off("flicker noise", "noise.flicker_traps")
    # A kind that has no such key has no such resistance.
    if not p.numbers.get("r_gate_sheet", True):
        yield turned_off("noise of the gate resistance", "parasitics.gate_sheet_resistance")
    yield "Induced gate noise is not modelled, so NFmin is not modelled: do not trust what a simulator gives for it."


def missing_from_card(p: Values, sources: Collection[str]) -> Iterator[str]:
    """BSIM4 is given the channel's thermal and flicker noise. Its series resistance is a part of that channel."""
    if any(name.startswith("shot") for name in sources):
        yield "The card has no shot noise of the junctions or of any other leakage. The exact forms have it."
    if p.numbers.get("r_gate_sheet"):
        yield "The card has none of the gate resistance's noise. The exact forms have it."
    if p.rsw is not None and not p.thermal_noise:
        yield "The card has none of the series resistances' noise: setting noise.thermal to true turns it on."


NOTES = NoiseNotes(missing_from_channel, missing_from_card)
