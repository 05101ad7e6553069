"""Users' decks as a source of quantities: runs them for a process, on all cores or on a cluster."""

from __future__ import annotations

import contextlib
import copy
import hashlib
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from typing import Any

from chargesheet_codegen.spice.library import draw_lines
from chargesheet_codegen.spice.wrappers import loading_lines
from chargesheet_models.constants import ZERO_CELSIUS

from .._base.errors import InputError
from .._base.progress import say, task
from .._device.device import Device
from .._device.process import devices_of
from .._export.parameters import draw_parameters, library_of
from .._simulators.cluster import on_cluster
from .._simulators.deck_runs import Reading, Run, simulate_all
from .._simulators.decks import Deck, check_placing
from .._simulators.process import on_all_cores, time_limit
from .._spec.study import NOMINAL, STATISTICAL
from .deck_libraries import Libraries, fastest_form
from .deck_ranges import caution_of_instances, may_leave_ranges

_RUNS_IN_FLIGHT, _MOST_RUNS_IN_A_TASK = 256, 8

Members = Mapping[str, Device]


class Circuits:
    """The circuit is at the temperature of `base`, unless its deck sets one. Other devices keep their distance."""

    def __init__(self, decks: Sequence[Deck], base: Device, pool: Executor, form: str, scheduler: str | None) -> None:
        self.decks, self.form, self._base = {deck.name: deck for deck in decks}, form, devices_of(base)
        self._pool, self._scheduler, self._libraries = pool, scheduler, Libraries(pool, form)
        self._readings: dict[tuple[Any, ...], Reading] = {}
        self.last_failure = ""

    def around(self, base: Device, decks: Sequence[Deck] | None = None) -> Circuits:
        """For another spec, with all that was worked out so far."""
        other = copy.copy(self)
        other._base = devices_of(base)  # noqa: SLF001
        other.decks = self.decks if decks is None else {deck.name: deck for deck in decks}
        return other

    def run_for(self, deck: str, members: Members, section: str = NOMINAL) -> Run:
        circuit, warmer = self._temperatures(deck, members)
        parts = [
            self._libraries.part(members[name], self._base.get(name, members[name]), kelvins, section)
            for name, kelvins in warmer.items()
        ]
        modules = tuple(part.module for part in parts if part.module)
        library = "".join([*(part.text for part in parts), *(loading_lines(f"./{name}") for name, _ in modules)])
        return Run(self.decks[deck], library, modules, round(circuit - ZERO_CELSIUS, 9), time_limit())

    def _temperatures(self, deck: str, members: Members) -> tuple[float, dict[str, float]]:
        """That of the circuit, and how far above it each placed device is."""
        placed = placed_in(self.decks[deck], members)
        kelvins = {name: float(self._base.get(name, own).parameters["temperature"]) for name, own in placed.items()}
        circuit = next(iter(kelvins.values()))
        below = kelvins if self.decks[deck].sets_temperature else dict.fromkeys(kelvins, circuit)
        return circuit, {n: round(float(own.parameters["temperature"]) - below[n], 9) for n, own in placed.items()}

    def caution_past_ranges(self, members: Members) -> None:
        for name, deck in self.decks.items():
            if any(may_leave_ranges(deck, member) for member in placed_in(deck, members).values()):
                warmer = {members[own]: kelvins for own, kelvins in self._temperatures(name, members)[1].items()}
                with task(f"checking the instances of {name}"):
                    caution_of_instances(self.run_for(name, members), warmer)

    def sample_runs(self, deck: str, device: Device, draws: Any, seeds: Sequence[int] | None) -> list[Run]:
        """One for each column of `draws`. ngspice draws the mismatch from the seed; with none, it is off."""
        run = self.run_for(deck, devices_of(device), STATISTICAL)
        sources = [p.source or "" for p in draw_parameters(device)]
        return [
            run._replace(
                draws=draw_lines(library_of(device), dict(zip(sources, column, strict=True)), seeds is not None),
                seed=1 if seeds is None else int(seeds[place]),
            )
            for place, column in enumerate(draws.T.tolist())
        ]

    def read(self, runs: Sequence[Run]) -> list[Reading]:
        """No run is made twice."""
        digests = {text: hashlib.sha256(text.encode()).digest() for text in {run.library for run in runs}}
        keys = [(run.deck, digests[run.library], run.celsius, run.draws, run.seed) for run in runs]
        fresh = {key: run for key, run in zip(keys, runs, strict=True) if key not in self._readings}
        with task("simulating", len(fresh)) as progress:
            for reading, key in zip(self._simulated(list(fresh.values())), fresh, strict=True):
                self._readings[key] = reading
                progress.advance()
        for run, key in zip(runs, keys, strict=True):
            if failure := self._readings[key].failure:
                self.last_failure = f"{run.deck.file}: {failure}"
        return [self._readings[key] for key in keys]

    def _simulated(self, runs: list[Run]) -> Iterator[Reading]:
        if self._scheduler and runs:
            size = max(1, min(_MOST_RUNS_IN_A_TASK, len(runs) // 64))
            jobs = ((runs[start : start + size],) for start in range(0, len(runs), size))
            yield from (reading for some in on_cluster(self._scheduler, simulate_all, jobs) for reading in some)
            return
        pending = deque[Future[list[Reading]]]()
        for run in runs:
            pending.append(self._pool.submit(simulate_all, [run]))
            if len(pending) >= _RUNS_IN_FLIGHT:
                yield from pending.popleft().result()
        yield from (reading for future in pending for reading in future.result())


def placed_in(deck: Deck, members: Members) -> dict[str, Device]:
    return {name: member for name, member in members.items() if member.name.lower() in deck.placed}


@contextlib.contextmanager
def running(decks: Sequence[Deck], devices: Sequence[Device], card: bool, scheduler: str | None) -> Iterator[Circuits]:
    """Each deck must place a device of one of `devices`. The first of those is the base."""
    members = [pair for device in devices for pair in devices_of(device).items()]
    for deck in decks:
        check_placing(deck, list(dict.fromkeys(member.name for _, member in members)))
        if deck.name in dict(members) or sum(other.name == deck.name for other in decks) > 1:
            raise InputError(f"{deck.file}: {deck.name} also names a device or another deck. Rename the file.")
    form = fastest_form(card)
    say(f"Decks run in ngspice with {form}.")
    with on_all_cores() as pool:
        circuits = Circuits(decks, devices[0], pool, form, scheduler)
        for device in devices:
            circuits.around(device).caution_past_ranges(devices_of(device))
        yield circuits
