"""One run of a user's deck with a library, as a job that any machine with ngspice can do."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .._base.writing import scratch_folder
from .bench import SimulationError
from .decks import Deck
from .process import excerpt, run_program
from .programs import find_ngspice
from .rawfile import Plot, read_rawfile

_ANALYSIS = re.compile(r"(?i)\.(?:meas\w*\s+)?(tran|dc|ac|sp)\b")
# After these, a measurement may still be printed, from the part that was simulated.
_GAVE_UP = re.compile(r"(?i)too small|aborted|\bfatal\b|doAnalyses")
_OWN_SEED = re.compile(r"(?i)^setseed\b.*|(?<=\s)(rnd)?seed\s*=\s*\S+")
_RUNNING = r"(run|tran|dc|ac|sp)(\s|$)"
_RESULTS = "waveforms.raw"


class Run(NamedTuple):
    """`library` is the long part, which many runs share, and `draws` the lines before it."""

    deck: Deck
    library: str
    modules: tuple[tuple[str, bytes], ...]
    celsius: float
    seconds: float
    draws: str = ""
    seed: int = 1


class Reading(NamedTuple):
    """`failure` says why any measurement is missing from `values`."""

    values: dict[str, float]
    failure: str = ""


def _head(run: Run) -> list[str]:
    head = [run.deck.name, f".options seed={run.seed}", run.draws, run.library]
    return head + [f".temp {run.celsius!r}"] * (not run.deck.sets_temperature)


def netlists(run: Run) -> dict[str, str]:
    """By analysis, since in a batch ngspice takes only the last one's measurements. A control block runs its own."""
    deck, head = run.deck, _head(run)
    # Left alone, ngspice would keep only the vectors that it can make out in the measurements.
    head += [".save all"] * (not deck.has(r"\.?save\b"))
    lines = [_OWN_SEED.sub("", line) if re.match(r"(?i)\.?opt|set", line) else line for line in deck.lines]
    if deck.has(_RUNNING):
        # Without `quit`, the batch would run every analysis again.
        last = (
            max(place for place, line in enumerate(lines) if line.lower().startswith(".endc"))
            if deck.has(r"\.endc")
            else 0
        )
        return {"": "\n".join([*head, *lines[:last], "quit", *lines[last:], ".end", ""])}

    def only(analysis: str) -> list[str]:
        kept = (line for line in lines if not (found := _ANALYSIS.match(line)) or found[1].lower() == analysis)
        return [line for line in kept if not re.match(r"(?i)\.(print|plot|four|noise|tf|pz|sens|disto|op)\b", line)]

    return {m.analysis: "\n".join([*head, *only(m.analysis), ".end", ""]) for m in deck.measures}


def simulate(run: Run) -> Reading:
    try:
        logs = [_log(run, netlist) for netlist in netlists(run).values()]
    except SimulationError as error:
        return Reading({}, str(error))
    log, values, failure = "\n".join(logs), {}, ""
    for name in (measure.name for measure in run.deck.measures):
        found = re.findall(rf"(?im)^{name}\s*=\s*([-+]?[\d.]+(?:e[-+]?\d+)?)(?!\S)", log)
        if len({*found}) > 1:
            failure = failure or f"{name} has several values, from several analyses. Leave one in the deck"
        elif found and math.isfinite(float(found[0])) and not re.search(rf"(?i)meas\w* \w+ {name} .*failed", log):
            values[name] = float(found[0])
        else:
            said = re.search(rf"(?i)error.*\b{name}\b", log)
            failure = failure or f"{name} was not measured: {excerpt(log, said.start() if said else None, 2)}"
    return Reading(values, failure)


def simulate_all(runs: Sequence[Run]) -> list[Reading]:
    return [simulate(run) for run in runs]


def waveforms(run: Run) -> list[Plot]:
    """Every node in each of the deck's analyses, and at the operating point of a small-signal one."""
    deck, dropped = run.deck, r"(?i)(\.?(save|meas\w*|print|plot|four)|quit|exit|destroy)\b"
    commands = ["run"] * (not deck.has(_RUNNING)) + ["op"] * deck.has(r"\.?(ac|sp)\s")
    commands += ["set filetype=binary", "set appendwrite", "foreach each $plots", "setplot $each"]
    commands += [f"write {_RESULTS}", "end", "quit"]
    lines = [line for line in deck.lines if not re.match(dropped, line)]
    with scratch_folder() as folder:
        _log_in(folder, run, "\n".join([*_head(run), *lines, ".control", *commands, ".endc", ".end", ""]))
        return read_rawfile(folder / _RESULTS)


def _log(run: Run, netlist: str) -> str:
    with scratch_folder() as folder:
        return _log_in(folder, run, netlist)


def _log_in(folder: Path, run: Run, netlist: str) -> str:
    (folder / "deck.cir").write_text(netlist, encoding="utf-8")
    for name, content in run.modules:
        (folder / name).write_bytes(content)
    # The runs fill the cores already, and ngspice's own threads would spin against each other.
    (folder / ".spiceinit").write_text("set num_threads=1\n")
    command, digits = [find_ngspice(), "--batch", "deck.cir"], {"NGSPICE_MEAS_PRECISION": "12"}
    log = run_program(command, folder, digits, seconds=run.seconds, statuses=(0, 1))
    if trouble := _GAVE_UP.search(log):
        first = re.search(r"(?i)error", log[: trouble.start()]) or trouble
        raise SimulationError(f"ngspice reported: {excerpt(log, first.start())}")
    return log
