"""The noise that a CCD lacks."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from chargesheet_models.model import Values

from ..._device.noise import NoiseNotes, not_modelled


def missing(p: Values, sources: Collection[str]) -> Iterator[str]:
    yield not_modelled("The noise of transfer, of dark current and of filling a well")


NOTES = NoiseNotes(missing)
