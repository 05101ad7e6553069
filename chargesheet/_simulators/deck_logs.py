"""Starts ngspice on a user's deck, and finds the line of its log that says what went wrong."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from .._base.writing import scratch_folder
from .process import excerpt, run_program
from .programs import find_ngspice

# From the most telling to the least. A model's warning may hold any word, so these are starts of lines.
_COMPLAINTS = (
    r"doAnalyses:",
    r"Netlist line no|Error on line|Undefined parameter|Unknown subckt",
    r"(fatal )?error\b",
    r"\w+ simulation\(s\) aborted",
)


def ngspice_log(
    netlist: str, files: Mapping[str, str | bytes], seconds: float | None = None, folder: Path | None = None
) -> str:
    if folder is None:
        with scratch_folder() as scratch:
            return ngspice_log(netlist, files, seconds, scratch)
    # The runs fill the cores already, and ngspice's own threads would spin against each other.
    for name, content in {**files, "deck.cir": netlist, ".spiceinit": "set num_threads=1\nset numdgt=12\n"}.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    command, digits = [find_ngspice(), "--batch", "deck.cir"], {"NGSPICE_MEAS_PRECISION": "12"}
    return run_program(command, folder, digits, seconds=seconds, statuses=(0, 1))


def complaint(log: str) -> str:
    found = (re.search(rf"(?im)^[ \t]*(?:{pattern})", log) for pattern in _COMPLAINTS)
    return excerpt(log, next((match.start() for match in found if match), -1), 3)
