"""The options that make circuits into quantities: `deck`, `card`, `scheduler`, and a deck's keys in `set`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from .._base.errors import InputError
from .._device.device import Device
from .._device.process import devices_of
from .._simulators.deck_files import DeckFiles
from .._simulators.decks import Deck, deck_files, read_deck
from .._studies.circuits import Circuits, running
from .._studies.deck_keys import with_parameters
from .._studies.deck_libraries import subcircuit_of
from .options import FilePath, as_path, listed

Decks: TypeAlias = FilePath | Sequence[FilePath]


def read_decks(paths: Decks, devices: Sequence[Device], settings: Mapping[str, Any] | None = None) -> list[Deck]:
    """`settings` has values for keys such as `ota.win`."""
    unique: dict[Path, None] = dict.fromkeys(as_path("--deck", path) for path in listed(paths))
    return with_parameters([deck_for(deck_files(path), devices) for path in unique], settings or {}, "--set")


def deck_for(files: DeckFiles, devices: Sequence[Device]) -> Deck:
    members = {member.name.lower(): member for device in devices for member in devices_of(device).values()}
    return read_deck(files, {*members, *(device.name for device in devices)}, [*map(subcircuit_of, members.values())])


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
