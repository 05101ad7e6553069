"""The noise that a diode lacks."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from chargesheet_models.model import Values

from ..._device.noise import NoiseNotes, not_modelled, turned_off


def missing(p: Values, sources: Collection[str]) -> Iterator[str]:
    if p.rs is None:
        yield turned_off("thermal noise of a series resistance", "parasitics.resistance")
    yield not_modelled("Flicker noise")
    if "breakdown" in sources:
        yield not_modelled("The excess noise of an avalanche, over its shot noise,")


NOTES = NoiseNotes(missing)
