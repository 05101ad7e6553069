"""The options that make circuits into quantities: `deck`, `card` and `scheduler`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from .._base.errors import InputError
from .._device.device import Device
from .._device.process import devices_of
from .._simulators.decks import Deck, read_deck
from .._studies.circuits import Circuits, running
from .options import FilePath, as_path, listed

Decks: TypeAlias = FilePath | Sequence[FilePath]


def read_decks(paths: Decks, devices: Sequence[Device]) -> list[Deck]:
    names = {one.name for device in devices for one in (device, *devices_of(device).values())}
    return [read_deck(path, names) for path in dict.fromkeys(as_path("--deck", path) for path in listed(paths))]


@contextlib.contextmanager
def circuits_for(
    decks: Sequence[Deck], devices: Sequence[Device], card: bool, scheduler: str | None
) -> Iterator[Circuits | None]:
    if decks:
        with running(decks, devices, card, scheduler) as circuits:
            yield circuits
    elif card or scheduler:
        raise InputError(f"--{'card' if card else 'scheduler'}: is for the runs of a deck. Add --deck FILE.")
    else:
        yield None
