"""The noise that a capacitor lacks."""

from ..._device.noise import NoiseNotes, not_modelled

NOTES = NoiseNotes(lambda p, sources: [not_modelled("The thermal noise of the plates' resistance")])
