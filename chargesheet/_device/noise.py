"""Which noise a device lacks. A simulator reports none of it, and gives no sign."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from chargesheet_codegen.circuit import Noise
from chargesheet_models.model import Values
from chargesheet_models.network import contributions

from .device import Device, model_of, table_of, values_of
from .kinds import hooks_of
from .process import devices_of


class NoiseNotes(NamedTuple):
    """What noise a kind of device lacks, and what its card lacks besides. Each is given the sources' names."""

    missing: Callable[[Values, Collection[str]], Iterable[str]]
    missing_from_card: Callable[[Values, Collection[str]], Iterable[str]] = lambda p, sources: ()


def noise_sources(device: Device) -> list[Noise]:
    return [part for part in contributions(model_of(device), values_of(device)) if isinstance(part, Noise)]


def missing_noise(device: Device, card: bool = False) -> list[str]:
    """A sentence for each, with the key that turns it on. With `card`, also what only the card lacks.

    In a process, each starts with its device's name.
    """
    return [
        f"{name}: " * bool(name) + sentence
        for name, member in devices_of(device).items()
        for sentence in _of_one(member, card)
    ]


def turned_off(noise: str, key: str) -> str:
    return f"There is no {noise}: {key} turns it on."


def not_modelled(noise: str) -> str:
    return f"{noise} is not modelled, and no key turns it on."


def _of_one(device: Device, card: bool) -> list[str]:
    p, sources = values_of(device), noise_sources(device)
    names = [source.name for source in sources]
    notes = hooks_of(table_of(device)).noise.load(NoiseNotes)
    return [
        *["This device has no noise at all."] * (not sources),
        *(notes.missing(p, names) if notes else _of_own_model(sources)),
        *(notes.missing_from_card(p, names) if card and notes else ()),
    ]


def _of_own_model(sources: Collection[Noise]) -> list[str]:
    return [
        f"There is no {noise}: the model's circuit must return a {declaration} for it."
        for is_flicker, noise, declaration in (
            (False, "thermal or shot noise", "Noise"),
            (True, "flicker noise", "Noise with flicker=True"),
        )
        if not any(source.flicker == is_flicker for source in sources)
    ]
