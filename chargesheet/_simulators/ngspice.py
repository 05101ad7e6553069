"""ngspice, for the subcircuit and, where it has OSDI, for the Verilog-A."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS

from .bench import Array, Bench, SimulationError, pin_nodes
from .process import excerpt, run_program
from .programs import compile_veriloga, find_ngspice, find_vacask
from .rawfile import Plot, read_rawfile, vector

RESULTS = "results.raw"
# What ngspice says of a module named as one of its own models, such as `capacitor`.
NAME_CLASH = "Expected OSDI device"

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

    def instance(self, bench: Bench) -> list[str]:
        return [
            f".lib model.lib {bench.section}" if bench.section else ".include model.lib",
            f"x1 {pin_nodes(bench)} {bench.name}",
        ]

    def current(self, bench: Bench, biases: Sequence[float]) -> Array:
        return self._at_each(bench, biases, ["op"], "i(v2)")[:, 0]

    def admittance(self, bench: Bench, biases: Sequence[float], frequencies: Sequence[float]) -> Array:
        return self._at_each(bench, biases, [f"ac lin 1 {f:.17g} {f:.17g}" for f in frequencies], "i(v2)")

    def noise(self, bench: Bench, biases: Sequence[float], frequencies: Sequence[float]) -> Array:
        analyses = [f"noise v(sensed) v1 lin 1 {f:.17g} {f:.17g}" for f in frequencies]
        return self._at_each(bench, biases, analyses, "onoise_spectrum") ** 2

    def transient(self, bench: Bench, corners: Sequence[tuple[float, float]], steps: int) -> tuple[Array, ...]:
        source = "pwl(" + " ".join(f"{time!r} {volts!r}" for time, volts in corners) + ")"
        stop = corners[-1][0]
        # A huge trtol leaves the step to us: the error control would crawl at these tolerances.
        options = [".options method=gear maxord=1 trtol=1e12"] if bench.tight else []
        commands = [f"tran {stop / steps!r} {stop!r} 0 {stop / steps!r}", f"write {RESULTS} v(drive) i(v2)"]
        plot = self._run(bench, source, options, commands)[0]
        return vector(plot, "time"), vector(plot, "v(drive)"), vector(plot, "i(v2)")

    def samples(self, bench: Bench, bias: float, frequency: float, draws: int, count: int) -> tuple[Array, Array]:
        """From a statistical section, loaded `count` times: ngspice's own draws, and the admittance at each."""
        names = [f"{bench.name}_draw{n}" for n in range(1, draws + 1)]
        probes = [f"v{name} {name} 0 {{{name}}}" for name in names]
        writes = " ".join(f"v({name})" for name in names)
        once = ["reset", "op", f"write {RESULTS} {writes}", f"ac lin 1 {frequency!r} {frequency!r}"]
        commands = ["setseed 1", f"repeat {count}", *once, f"write {RESULTS} i(v2)", "destroy all", "end"]
        plots = self._run(bench, f"dc {float(bias)!r} ac 1", probes, commands)
        if len(plots) != 2 * count:
            raise SimulationError(f"ngspice finished {len(plots) // 2} of {count} samples.")
        drawn = np.array([[vector(plot, f"v({name.lower()})")[0] for plot in plots[::2]] for name in names])
        return drawn, np.array([vector(plot, "i(v2)")[0] for plot in plots[1::2]])

    def _at_each(self, bench: Bench, biases: Sequence[float], analyses: list[str], name: str) -> Array:
        commands = []
        for bias in biases:
            commands.append(f"alter v1 dc={float(bias)!r}")
            for analysis in analyses:
                commands += [analysis, f"write {RESULTS} {name}", "destroy all"]
        plots = self._run(bench, "dc 0 ac 1", [], commands)
        if len(plots) != len(biases) * len(analyses):
            raise SimulationError(f"ngspice finished {len(plots)} of {len(biases) * len(analyses)} analyses.")
        return np.array([vector(plot, name)[0] for plot in plots]).reshape(len(biases), -1)

    def _run(self, bench: Bench, source: str, options: list[str], commands: list[str]) -> list[Plot]:
        lines = [
            "chargesheet bench",
            *self.instance(bench),
            f"v1 drive 0 {source}",
            "v2 sense 0 0",
            "h1 sensed 0 v2 1",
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

    def instance(self, bench: Bench) -> list[str]:
        load = [".control", "pre_osdi ./model.osdi", ".endc"]
        return [*load, f".model under_test {bench.name}", f"n1 {pin_nodes(bench)} under_test"]
