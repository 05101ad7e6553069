"""ngspice, for the subcircuit and, where it has OSDI, for the Verilog-A."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS

from .bench import Array, Bench, SimulationError
from .process import excerpt, run_program
from .programs import compile_veriloga, find_ngspice, find_vacask
from .rawfile import Plot, read_rawfile, vector

RESULTS = "results.raw"

# ngspice can exit 0 after any of these. Stepping counts too: an export must converge unaided.
_TROUBLE = re.compile(
    r"\berror\b|too small|singular|aborted|\bfatal\b|stepping|transient op|unrecognized|not available",
    re.IGNORECASE,
)
_TIGHT = ".options reltol=1e-9 vntol=1e-9"


def run_deck(deck: str, files: Mapping[str, Path] | None = None) -> list[Plot]:
    """Runs a deck that writes RESULTS, beside copies of `files`."""
    with tempfile.TemporaryDirectory(prefix="chargesheet-") as name:
        folder = Path(name)
        for copy, original in (files or {}).items():
            shutil.copyfile(original, folder / copy)
        (folder / "bench.cir").write_text(deck)
        log = run_program([find_ngspice(), "--no-spiceinit", "--batch", "bench.cir"], folder)
        if trouble := _TROUBLE.search(log):
            raise SimulationError(f"ngspice reported: {excerpt(log, trouble.start())}")
        return read_rawfile(folder / RESULTS)


def control(*commands: str) -> str:
    # Without `quit`, a batch run that has no .print line ends with status 1.
    lines = [".control", "set filetype=binary", "set appendwrite", "set num_threads=1", *commands, "quit"]
    return "\n".join([*lines, ".endc", ".end", ""])


def loads_osdi() -> bool:
    """Whether this ngspice can run what OpenVAF compiles; tried, since builds differ."""
    circuit = "probe\n.model probe psp103va\nn1 1 1 0 0 probe\nv1 1 0 1\n"
    deck = circuit + control("pre_osdi ./probe.osdi", "op", f"write {RESULTS} v(1)")
    try:
        run_deck(deck, {"probe.osdi": Path(find_vacask().modules, "psp103v4.osdi")})
    except SimulationError:
        return False
    return True


class NgspiceSubcircuit:
    label = "SPICE in ngspice"

    def __init__(self, export: Path, scratch: Path) -> None:
        self.files = {"model.lib": export}

    def instance(self, bench: Bench, pins: str, values: str) -> list[str]:
        return [".include model.lib", f"x1 {pins} {bench.name} {values}"]

    def admittance(self, bench: Bench, biases: Sequence[float], frequency: float) -> Array:
        commands = []
        for bias in biases:
            commands += [f"alter v1 dc={float(bias)!r}", f"ac lin 1 {frequency!r} {frequency!r}"]
            commands += [f"write {RESULTS} i(v1)", "destroy all"]
        plots = self._run(bench, "dc 0 ac 1", [], commands)
        if len(plots) != len(biases):
            raise SimulationError(f"ngspice solved {len(plots)} of {len(biases)} biases.")
        return -np.concatenate([vector(plot, "i(v1)") for plot in plots])

    def transient(self, bench: Bench, corners: Sequence[tuple[float, float]], steps: int) -> tuple[Array, ...]:
        source = "pwl(" + " ".join(f"{time!r} {volts!r}" for time, volts in corners) + ")"
        stop = corners[-1][0]
        # A huge trtol leaves the step to us: the error control would crawl at these tolerances.
        options = [".options method=gear maxord=1 trtol=1e12"]
        commands = [f"tran {stop / steps!r} {stop!r} 0 {stop / steps!r}", f"write {RESULTS} v(drive) i(v1)"]
        plot = self._run(bench, source, options, commands)[0]
        return vector(plot, "time"), vector(plot, "v(drive)"), -vector(plot, "i(v1)")

    def _run(self, bench: Bench, source: str, options: list[str], commands: list[str]) -> list[Plot]:
        values = " ".join(f"{name}={value!r}" for name, value in bench.overrides.items())
        lines = [
            "chargesheet bench",
            *self.instance(bench, "drive" + " 0" * (len(bench.terminals) - 1), values),
            f"v1 drive 0 {source}",
            f".temp {bench.temperature - ZERO_CELSIUS!r}",
            *([_TIGHT] if bench.tight else []),
            *options,
            control(*commands),
        ]
        return run_deck("\n".join(lines), self.files)


class NgspiceOsdi(NgspiceSubcircuit):
    label = "Verilog-A in ngspice"

    def __init__(self, export: Path, scratch: Path) -> None:
        self.files = {"model.osdi": compile_veriloga(export, scratch)}

    def instance(self, bench: Bench, pins: str, values: str) -> list[str]:
        load = [".control", "pre_osdi ./model.osdi", ".endc"]
        return [*load, f".model under_test {bench.name} {values}", f"n1 {pins} under_test"]
