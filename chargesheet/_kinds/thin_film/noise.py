"""The noise that a thin-film transistor lacks."""

from __future__ import annotations

from ..._device.noise import NoiseNotes
from ..mosfet.noise import missing_from_channel

NOTES = NoiseNotes(missing_from_channel)
