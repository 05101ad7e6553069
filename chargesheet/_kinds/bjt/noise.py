"""The noise that a bipolar transistor lacks."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from chargesheet_models.model import Values

from ..._device.noise import NoiseNotes, not_modelled, turned_off


def missing(p: Values, sources: Collection[str]) -> Iterator[str]:
    for pin in ("base", "emitter", "collector"):
        if p.numbers.get(f"r{pin[0]}") is None:
            yield turned_off(f"thermal noise of the {pin} resistance", f"parasitics.{pin}_resistance")
    yield not_modelled("Flicker noise")


NOTES = NoiseNotes(missing)
