"""One run of a user's deck with a library, as a job that any machine with ngspice can do."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._base.errors import ChargesheetError
from .._base.writing import scratch_folder
from .bench import SimulationError
from .deck_logs import complaint, ngspice_log
from .decks import ANALYSES, MEASURE, Deck, Measure, kind_of
from .listings import LONGEST_LINE, Instance, param_lines
from .process import excerpt
from .programs import ngspice_version
from .rawfile import Plot, read_rawfile

# After this, a measurement may still be printed, from the part that was simulated.
_ABORTED = re.compile(r"(?m)^\w+ simulation\(s\) aborted|^doAnalyses:")
_TEMPERATURE = re.compile(r"Doing analysis at TEMP = (\S+)")
_RESULTS, _LAST_COMMANDS = "waveforms.raw", "write_waveforms.cir"
_WRITING = ("set filetype=binary", "set appendwrite")


class Run(NamedTuple):
    """`library` is the long part, which many runs share, and `draws` the lines before it.

    `celsius` holds unless the deck sets a temperature. `instances` gives values to single instances of our devices.
    """

    deck: Deck
    library: str
    modules: tuple[tuple[str, bytes], ...]
    celsius: float
    seconds: float
    draws: str = ""
    seed: int = 1
    instances: tuple[tuple[str, str, float], ...] = ()


class Reading(NamedTuple):
    """`failure` says why any measurement is missing from `values`."""

    values: dict[str, float]
    failure: str = ""


class Solution(NamedTuple):
    """What one analysis solved, at what temperature ngspice says that it did, and which ngspice that was."""

    plot: Plot
    celsius: float
    version: int


def netlist(run: Run, first: Sequence[str] = (), saves: Sequence[str] | None = None, options: str = "") -> str:
    """Commands in `first` precede the deck's own. `saves` are .save lines. It needs `files_of(run)` beside it."""
    deck = run.deck
    head = [deck.name, f".options temp={run.celsius!r}", run.draws, run.library, *_control(first)]
    body = _flat(deck, run.instances) if run.instances else [f".include {deck.files.top}", *param_lines(deck.values)]
    if saves is None:
        # Left alone, ngspice would keep only the vectors that it can make out in the measurements.
        saves = [] if any(kind_of(line) == "save" for line in (*deck.cards, *deck.script)) else [".save all"]
    # Without `quit`, the batch would run every analysis again.
    tail = [f".options seed={run.seed}{options}", *saves, *_control([*remaining_analyses(deck), "quit"])]
    return "\n".join([*head, *body, *tail, ".end", ""])


def files_of(run: Run) -> dict[str, bytes]:
    return {**run.deck.files.contents, **dict(run.modules)}


def remaining_analyses(deck: Deck) -> list[str]:
    """The commands that complete its measurements. In a batch, ngspice would take only the last analysis's."""
    measured = {found[1] for line in deck.cards if (found := MEASURE.fullmatch(line))}
    kinds, commands = {*map(kind_of, deck.analyses)}, {*map(kind_of, deck.script)}
    if len(kinds) == 1 and kinds <= measured:
        return [] if commands & {"run", *kinds} else ["run"]
    return [line for line in deck.analyses if kind_of(line) in measured - commands]


def simulate(run: Run) -> Reading:
    try:
        return _reading(run.deck, ngspice_log(netlist(run), files_of(run), run.seconds))
    except SimulationError as error:
        return Reading({}, str(error))


def simulate_all(runs: Sequence[Run]) -> list[Reading]:
    return [simulate(run) for run in runs]


def simulate_and_watch(run: Run) -> tuple[Reading, list[Plot], list[float]]:
    """Also every node in each analysis and at the operating point, and each temperature that was simulated."""
    is_small_signal = any(kind_of(line) in ("ac", "noise", "sp") for line in (*run.deck.analyses, *run.deck.script))
    commands = ["unalias quit", "unalias exit", *["op"] * is_small_signal, *_WRITING]
    commands += ["foreach each $plots", "setplot $each", f"write {_RESULTS}", "end", "quit"]
    # A deck's own commands may end with either.
    first = [f"alias {word} source {_LAST_COMMANDS}" for word in ("quit", "exit")]
    files: dict[str, str | bytes] = {
        **files_of(run),
        _LAST_COMMANDS: "\n".join(["*ng_script", *_control(commands), ""]),
    }
    with scratch_folder() as folder:
        log = ngspice_log(netlist(run, first, [".save all"]), files, run.seconds, folder)
        if (reading := _reading(run.deck, log)).failure and not reading.values:
            raise SimulationError(reading.failure)
        return reading, read_rawfile(folder / _RESULTS, is_finite=False), [*map(float, _TEMPERATURE.findall(log))]


def solutions(run: Run, commands: Sequence[str], saved: Sequence[str], reltol: float) -> list[Solution]:
    """Runs `commands` in place of the deck's own. Each analysis among them gives one, with the vectors `saved`."""
    saved = [name if "#" in name or "noise_" in name else f"v({name})" for name in saved]
    script = [*_WRITING, *(f"save {' '.join(saved[start : start + 200])}" for start in range(0, len(saved), 200))]
    for command in commands:
        is_noise = kind_of(command) == "noise"  # its totals come last, if it has several frequencies
        script += [command, *["if length(frequency) > 0", "else", "setplot previous", "end"] * is_noise]
        script += [f"write {_RESULTS}"] * (kind_of(command) in ANALYSES)
    text = netlist(run, [*script, "quit"], saves=(), options=f" reltol={reltol!r}")
    with scratch_folder() as folder:
        log = ngspice_log(text, files_of(run), run.seconds, folder)
        if _ABORTED.search(log):
            raise SimulationError(f"ngspice reported: {complaint(log)}")
        plots, temperatures = read_rawfile(folder / _RESULTS), _TEMPERATURE.findall(log)
    if not len(plots) == len(temperatures) == sum(kind_of(command) in ANALYSES for command in commands):
        raise SimulationError(f"ngspice did not run every analysis: {complaint(log)}")
    version = int([*re.findall(r"ngspice-(\d+)", log), 0][0])
    return [Solution(plot, float(celsius), version) for plot, celsius in zip(plots, temperatures, strict=True)]


def unfitness(modules: Sequence[tuple[str, bytes]]) -> str:
    """Why this machine cannot run decks with these compiled modules, or else nothing."""
    loading = _control([*(f"pre_osdi ./{file}" for file, _ in modules), "op", "quit"])
    try:
        ngspice_version()
        log = ngspice_log("\n".join(["probe", "v1 1 0 1", *loading, ".end", ""]), dict(modules))
    except ChargesheetError as error:
        return f"cannot run ngspice: {error}"
    if modules and (found := re.search(r"(?im)^.*(error|no such command)", log)):
        return (
            f"has an ngspice that cannot load the compiled Verilog-A (OSDI): {excerpt(log, found.start(), 1)}. Put "
            "ngspice 44 or newer first on that worker's PATH. Or use an ngspice without OSDI on this machine, "
            "so that plain subcircuits are sent."
        )
    return ""


def _control(commands: Sequence[str]) -> list[str]:
    return [".control", *commands, ".endc"] if commands else []


def _flat(deck: Deck, changes: Sequence[tuple[str, str, float]]) -> list[str]:
    """The deck as ngspice has flattened it, in which an instance deep in a subcircuit has a line of its own."""
    flat, own = deck.netlist, dict[str, dict[str, float]]()
    if any(len(line) > LONGEST_LINE for line in flat.lines):
        raise SimulationError("A line of the deck is too long for ngspice to list, so one instance cannot be varied.")
    for name, key, value in changes:
        own.setdefault(name, {})[key] = value
    placed = (
        Instance(one.subcircuit, one.nodes, one.values | own.get(name, {})).line(name)
        for name, one in flat.instances.items()
    )
    measures = [line for line in deck.cards if MEASURE.fullmatch(line)]
    temperature = [f".temp {flat.celsius!r}"] * (flat.celsius is not None)
    # It lists a function with a space before its bracket, and would read that back as a parameter.
    lines = (re.sub(r"(?<=\w) \(", "(", line) if line[0] == "b" else line for line in flat.lines)
    return [*lines, *placed, *param_lines(flat.parameters), *temperature, *measures, *_control(deck.script)]


def _reading(deck: Deck, log: str) -> Reading:
    if _ABORTED.search(log) or not _TEMPERATURE.search(log):
        return Reading({}, f"ngspice reported: {deck.files.in_users_words(complaint(log))}")
    printed: dict[tuple[str, bool], set[float]] = {}
    for name, gap, text in re.findall(r"(?m)(?:^|\r)([^\s=]+) *=( +)([-+]?\d\.\d+e[-+]\d+)(?!\S)", log):
        printed.setdefault((name.lower(), gap == " "), set()).add(float(text))  # `print` leaves one space, `meas` more
    values, failures = {}, []
    for measure in deck.measures:
        found = printed.get((measure.printed or measure.name.lower(), bool(measure.printed)), set())
        if failure := _fault(measure, found, log):
            failures.append(failure)
        else:
            values[measure.name] = found.pop()
    return Reading(values, next(iter(failures), ""))


def _fault(measure: Measure, found: set[float], log: str) -> str:
    name = measure.name
    if len(found) > 1:
        return f"{name} has several values, from several analyses. Leave one in the deck"
    if found and all(map(math.isfinite, found)) and not re.search(rf"(?i)meas\w* \w+ {name} .*failed", log):
        return ""
    said = re.search(rf"(?i)error.*\b{name}\b|meas\w* \w+ {name} .*failed", log)
    return f"{name} was not measured: {excerpt(log, said.start(), 2) if said else complaint(log)}"
