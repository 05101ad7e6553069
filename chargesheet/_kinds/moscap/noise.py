"""The noise that a MOS capacitor lacks."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from chargesheet_models.model import Values

from ..._device.noise import NoiseNotes, not_modelled, turned_off


def missing(p: Values, sources: Collection[str]) -> Iterator[str]:
    if p.rs is None:
        yield turned_off("thermal noise of a series resistance", "parasitics.resistance")
    if p.tunnelling:
        yield not_modelled("The gate current's flicker noise")
    else:
        yield turned_off("shot noise of a gate current", "setting effects.tunnelling to true")
    if p.dit is not None or p.tau is not None:
        yield not_modelled("The noise of traps and of generation")


NOTES = NoiseNotes(missing)
