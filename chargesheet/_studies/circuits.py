"""Users' decks as a source of quantities: runs them for a process, on all cores or on a cluster."""

from __future__ import annotations

import contextlib
import copy
import hashlib
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from chargesheet_codegen.spice.library import draw_lines
from chargesheet_codegen.spice.wrappers import loading_lines
from chargesheet_models.constants import ZERO_CELSIUS

from .._adjoint.dual import NoAdjointError
from .._adjoint.gradient import Derivatives, derivatives_of
from .._adjoint.netlist import Differentiated, differentiated
from .._base.errors import InputError, caution
from .._base.progress import say, task
from .._device.device import Device
from .._device.process import devices_of
from .._export.parameters import draw_parameters, library_of
from .._simulators.bench import SimulationError
from .._simulators.cluster import on_cluster
from .._simulators.deck_runs import Reading, Run, Solution, simulate_all, simulate_and_watch, solutions, unfitness
from .._simulators.decks import Deck, check_placing, with_measures
from .._simulators.process import on_all_cores, time_limit
from .._spec.study import NOMINAL, STATISTICAL
from .deck_libraries import Libraries, fastest_form
from .deck_ranges import caution_of_instances, may_leave_ranges

_RUNS_IN_FLIGHT, _MOST_RUNS_IN_A_TASK, _MOST_REMEMBERED = 256, 8, 16

Members = Mapping[str, Device]
T = TypeVar("T")


@dataclass
class _Shared:
    """All that has been worked out, for every copy of one `Circuits`."""

    libraries: Libraries
    pool: Executor
    scheduler: str | None
    readings: dict[tuple[Any, ...], Reading] = field(default_factory=dict)
    decks: dict[tuple[Any, ...], Deck] = field(default_factory=dict)
    netlists: dict[tuple[Any, ...], Differentiated | str] = field(default_factory=dict)
    derivatives: dict[tuple[Any, ...], dict[str, Derivatives | str]] = field(default_factory=dict)
    differenced: dict[tuple[str, str], str] = field(default_factory=dict)
    last_failure: str = ""


class Circuits:
    """A circuit is at the temperature of its first device, and the others keep their distance from that.

    Where a deck chooses temperatures itself, they stand for that of `base`, and a device adds its own difference.
    """

    def __init__(self, decks: Sequence[Deck], base: Device, pool: Executor, form: str, scheduler: str | None) -> None:
        self.decks, self.form, self.base = {deck.name: deck for deck in decks}, form, base
        self.instances: dict[str, dict[tuple[str, str], float]] = {}
        self._base, self._shared = devices_of(base), _Shared(Libraries(form), pool, scheduler)

    @property
    def last_failure(self) -> str:
        return self._shared.last_failure

    @property
    def differenced(self) -> dict[tuple[str, str], str]:
        """By deck and measurement, why finite differences were taken."""
        return self._shared.differenced

    def use(self, pool: Executor) -> None:
        self._shared.pool = pool

    def around(self, base: Device, decks: Sequence[Deck] | None = None) -> Circuits:
        """For another spec, with all that was worked out so far."""
        other = copy.copy(self)
        other.base, other._base = base, devices_of(base)  # noqa: SLF001
        other.decks = self.decks if decks is None else {deck.name: deck for deck in decks}
        return other

    def with_values(self, values: Mapping[str, float]) -> Circuits:
        """With other values for keys such as `ota.win`, or `ota.x1.w` for one instance."""
        other, parameters = copy.copy(self), dict[str, dict[str, float]]()
        other.decks, other.instances = dict(self.decks), copy.deepcopy(self.instances)
        for path, value in values.items():
            deck, *instance, key = path.split(".")
            if instance:
                other.instances.setdefault(deck, {})[".".join(instance), key] = float(value)
            else:
                parameters.setdefault(deck, {})[key] = float(value)
        for name, own in parameters.items():
            deck_key = (name, self.decks[name].digest, *own.items())
            other.decks[name] = _remembered(self._shared.decks, deck_key, partial(self.decks[name].with_values, own))
        return other

    def run_for(self, deck: str, members: Members, section: str = NOMINAL) -> Run:
        (celsius, warmer), shared = self.temperatures(deck, members), self._shared
        parts = [
            shared.libraries.part(members[n], self._base.get(n, members[n]), round(kelvins, 9), section, shared.pool)
            for n, kelvins in warmer.items()
        ]
        modules = tuple(part.module for part in parts if part.module)
        library = "".join([*(part.text for part in parts), *(loading_lines(f"./{name}") for name, _ in modules)])
        instances = tuple((*place, value) for place, value in self.instances.get(deck, {}).items())
        return Run(self.decks[deck], library, modules, round(celsius, 9), time_limit(), instances=instances)

    def temperatures(self, deck: str, members: Members) -> tuple[float, dict[str, float]]:
        """That of the circuit in °C, and how far above it each placed device is."""
        own = {name: float(one.parameters["temperature"]) for name, one in placed_in(self.decks[deck], members).items()}
        base = {name: float(self._base.get(name, members[name]).parameters["temperature"]) for name in own}
        circuit = next(iter((base if self.decks[deck].chooses_temperatures else own).values()))
        below = base if self.decks[deck].sets_temperature else dict.fromkeys(own, circuit)
        return circuit - ZERO_CELSIUS, {name: own[name] - below[name] for name in own}

    def caution_past_ranges(self, members: Members) -> None:
        for name, deck in self.decks.items():
            if not any(may_leave_ranges(deck, member) for member in placed_in(deck, members).values()):
                continue
            run, warmer = self.run_for(name, members), self.temperatures(name, members)[1]
            try:
                with task(f"checking the instances of {name}"):
                    self._shared.readings[_key(run)], plots, celsius = simulate_and_watch(run)
            except SimulationError as error:
                caution(f"{deck.file}: its instances were not checked against the models' ranges: {error}")
                continue
            caution_of_instances(deck, plots, celsius, {members[own]: kelvins for own, kelvins in warmer.items()})

    def settle_measures(self, members: Members) -> None:
        """Only a run shows which of the things that a deck prints are single numbers."""
        for name, deck in self.decks.items():
            if placed_in(deck, members) and not all(measure.certain for measure in deck.measures):
                [reading] = self.read([self.run_for(name, members)])
                if not reading.values and not any(measure.certain for measure in deck.measures):
                    raise SimulationError(self.last_failure)
                self.decks[name], self._shared.last_failure = with_measures(deck, reading.values), ""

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
        digests, readings = {text: _digest(text) for text in {run.library for run in runs}}, self._shared.readings
        keys = [_key(run, digests[run.library]) for run in runs]
        fresh = {key: run for key, run in zip(keys, runs, strict=True) if key not in readings}
        with task("simulating", len(fresh)) as progress:
            for reading, key in zip(self._simulated(list(fresh.values())), fresh, strict=True):
                readings[key] = reading
                progress.advance()
        for run, key in zip(runs, keys, strict=True):
            if failure := readings[key].failure:
                self._shared.last_failure = f"{run.deck.file}: {failure}"
        return [readings[key] for key in keys]

    def netlist(self, deck: str, parameters: Sequence[str]) -> Differentiated | str:
        """With its derivatives by those parameters, or else why it has none."""

        def work() -> Differentiated | str:
            try:
                return differentiated(self.decks[deck], parameters)
            except NoAdjointError as error:
                return str(error)

        own, known = (deck, self.decks[deck].digest), self._shared.netlists
        wider = (key for key in known if key[:2] == own and {*parameters} <= {*key[2:]})
        return _remembered(known, next(wider, (*own, *parameters)), work)

    def derivatives(
        self, run: Run, members: Members, names: Sequence[str], parameters: Sequence[str], section: str = NOMINAL
    ) -> dict[str, Derivatives]:
        """Of each of `names` that the adjoint method can do. It says why for the others."""
        [reading], deck, libraries = self.read([run]), run.deck.name, self._shared.libraries
        values = {name: reading.values[name] for name in names if name in reading.values}

        def work() -> dict[str, Derivatives | str]:
            warmer = self.temperatures(deck, members)[1]
            if any(libraries.is_card(members[name]) for name in warmer):
                return dict.fromkeys(values, "a card's equations are ngspice's own")
            if isinstance(netlist := self.netlist(deck, parameters), str):
                return dict.fromkeys(values, netlist)
            placed = {members[n].name.lower(): libraries.placed(members[n], k, section) for n, k in warmer.items()}
            with task(f"differentiating {deck}"):
                return derivatives_of(run, netlist, placed, values, self._solved)

        found = _remembered(self._shared.derivatives, (*_key(run), *values, None, *parameters), work) if values else {}
        reasons = {name: why for name, why in found.items() if isinstance(why, str)}
        for why in dict.fromkeys(reasons.values()):
            if fresh := [name for name in reasons if reasons[name] == why and (deck, name) not in self.differenced]:
                listed = ", ".join(f"{deck}.{name}" for name in fresh)
                say(f"The derivatives of {listed} are finite differences, since {why.rstrip('.')}.")
        self.differenced.update({(deck, name): why for name, why in reasons.items()})
        return {name: own for name, own in found.items() if not isinstance(own, str)}

    def _solved(self, run: Run, commands: Sequence[str], saved: Sequence[str], reltol: float) -> list[Solution]:
        if not (scheduler := self._shared.scheduler):
            return solutions(run, commands, saved, reltol)
        [found] = on_cluster(scheduler, solutions, [(run, commands, saved, reltol)], partial(unfitness, run.modules))
        return found

    def _simulated(self, runs: list[Run]) -> Iterator[Reading]:
        if (scheduler := self._shared.scheduler) and runs:
            size = max(1, min(_MOST_RUNS_IN_A_TASK, len(runs) // 64))
            jobs = ((runs[start : start + size],) for start in range(0, len(runs), size))
            check = partial(unfitness, list(dict(module for run in runs for module in run.modules).items()))
            yield from (reading for some in on_cluster(scheduler, simulate_all, jobs, check) for reading in some)
            return
        pending = deque[Future[list[Reading]]]()
        for run in runs:
            pending.append(self._shared.pool.submit(simulate_all, [run]))
            if len(pending) >= _RUNS_IN_FLIGHT:
                yield from pending.popleft().result()
        yield from (reading for future in pending for reading in future.result())


def placed_in(deck: Deck, members: Members) -> dict[str, Device]:
    return {name: member for name, member in members.items() if member.name.lower() in deck.placed}


def prepared(
    decks: Sequence[Deck], devices: Sequence[Device], pool: Executor, card: bool, scheduler: str | None
) -> Circuits:
    """Each deck must place a device of one of `devices`. The first of those is the base."""
    members = [pair for device in devices for pair in devices_of(device).items()]
    for deck in decks:
        check_placing(deck, list(dict.fromkeys(member.name for _, member in members)))
        if deck.name in dict(members) or sum(other.name == deck.name for other in decks) > 1:
            raise InputError(f"{deck.file}: {deck.name} also names a device or another deck. Rename the file.")
    form = fastest_form(card)
    say(f"Decks run in ngspice with {form}.")
    circuits = Circuits(decks, devices[0], pool, form, scheduler)
    for device in devices:
        circuits.around(device).caution_past_ranges(devices_of(device))
        circuits.around(device).settle_measures(devices_of(device))  # its copies share the decks
    return circuits


@contextlib.contextmanager
def running(decks: Sequence[Deck], devices: Sequence[Device], card: bool, scheduler: str | None) -> Iterator[Circuits]:
    with on_all_cores() as pool:
        yield prepared(decks, devices, pool, card, scheduler)


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()


def _key(run: Run, library: bytes = b"") -> tuple[Any, ...]:
    deck, given = run.deck, (run.celsius, run.draws, run.seed, run.instances)
    return deck.name, deck.digest, len(deck.measures), library or _digest(run.library), *given


def _remembered(known: dict[Any, T], key: Any, work: Callable[[], T]) -> T:
    """Only the last few, since a search makes one in each step."""
    if key not in known:
        known[key] = work()
        if len(known) > _MOST_REMEMBERED:
            del known[next(iter(known))]
    return known[key]
