"""The noise that a resistor lacks."""

from ..._device.noise import NoiseNotes, not_modelled

NOTES = NoiseNotes(lambda p, sources: [not_modelled("Flicker noise")])
