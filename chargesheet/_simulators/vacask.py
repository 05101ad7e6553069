"""VACASK, for the Verilog-A as OpenVAF compiles it."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS

from .._base.writing import scratch_folder
from .bench import Array, Bench, SimulationError, failure_at, failure_on_ramp, pin_nodes, veriloga_settings
from .process import excerpt, run_program
from .programs import compile_veriloga, find_vacask
from .rawfile import Plot, read_rawfile, vector, vectors

_TROUBLE = re.compile(r"\berror\b|\bfailed\b|aborted|too small", re.IGNORECASE)
_ABORTED = re.compile(r"Analysis '(\w+)' aborted")
# The extra iterations bring a current that is under abstol up to date with the voltages.
_TIGHT = "options reltol=1e-9 vntol=1e-9 nr_conviter=3"
# VACASK linearises about its last iterate but one, which may be a whole reltol off. So it takes one more.
_DEFAULT = "options nr_conviter=2"


class _AbortedError(SimulationError):
    """`time` is how far the analysis came, if it is a transient."""

    def __init__(self, message: str, analysis: str = "", time: float = 0.0) -> None:
        super().__init__(message)
        self.analysis, self.time = analysis, time


def run_deck(deck: str, files: Mapping[str, Path]) -> tuple[dict[str, Plot], str]:
    """Runs a deck beside copies of `files`. Returns each analysis's results by name, and the log."""
    vacask = find_vacask()
    with scratch_folder() as folder:
        for copy, original in files.items():
            shutil.copyfile(original, folder / copy)
        (folder / "bench.sim").write_text(deck)
        try:
            log = run_program([vacask.simulator, "-qp", "bench.sim"], folder, {"SIM_MODULE_PATH": vacask.modules})
        except SimulationError as error:
            if not _ABORTED.search(error.log):
                raise
            log = error.log
        if trouble := _TROUBLE.search(log):
            message = f"VACASK reported: {excerpt(log, trouble.start())}"
            if aborted := _ABORTED.search(log):
                raise _AbortedError(message, aborted[1], _last_time(folder / f"{aborted[1]}.raw"))
            raise SimulationError(message)
        return {path.stem: read_rawfile(path)[0] for path in folder.glob("*.raw")}, log


def _last_time(results: Path) -> float:
    try:
        return float(vector(read_rawfile(results, aborted=True)[0], "time")[-1])
    except SimulationError:  # it found no operating point
        return 0.0


def _currents(bench: Bench) -> list[str]:
    return [f"v{pin}:flow(br)" for pin in range(len(bench.terminals))]


class VacaskOsdi:
    label = "Verilog-A in VACASK"

    def __init__(self, export: Path, scratch: Path) -> None:
        self.files = {"model.osdi": compile_veriloga(export, scratch)}
        self.export = export

    def current(self, bench: Bench, biases: Array) -> Array:
        return -self._at_each(bench, biases, "op", _currents(bench))[:, 0]

    def outputs(self, bench: Bench, biases: Array, names: Sequence[str]) -> Array:
        saves = [f'save p("x1", "{name.lower()}")' for name in names]
        return self._at_each(bench, biases, "op", [f"x1.{name.lower()}" for name in names], saves=saves)[:, 0]

    def admittance(self, bench: Bench, biases: Array, frequencies: Sequence[float], driven: int) -> Array:
        return -self._at_each(bench, biases, f"ac values={[float(f) for f in frequencies]}", _currents(bench), driven)

    def noise(self, bench: Bench, biases: Array, frequencies: Sequence[float], pin: int) -> Array:
        analysis = f'noise out="sensed" in="v0" values={[float(f) for f in frequencies]}'
        probe = ["model ccvs ccvs", f'h1 (sensed 0) ccvs ctlinst="v{pin}" gain=1']
        return self._at_each(bench, biases, analysis, ["onoise"], 0, probe)[..., 0]

    def transient(self, bench: Bench, times: Sequence[float], biases: Array, steps: int) -> tuple[Array, ...]:
        waves = [np.column_stack([times, wave]).ravel().tolist() for wave in np.asarray(biases, dtype=float).T]
        stop, starts = float(times[-1]), zip(pin_nodes(bench), map(float, biases[0]), strict=True)
        uic = ' icmode="uic" ic={' + ", ".join(f'"{node}", {volts!r}' for node, volts in starts) + "}"
        commands = [
            # A huge ratio leaves the step to us: the error control would crawl at these tolerances.
            'options tran_method="euler" tran_lteratio=1e12' if bench.tight else "",
            # Over femtosecond steps, the rounding of a charge is a current of more than the default abstol.
            f"options abstol={1e-24 * steps / stop!r}" if bench.tight and stop / steps < 1e-12 else "",
            "options strictoutput=0",  # an aborted run keeps its results, which show where it stopped
            f"analysis tr tran stop={stop!r} step={stop / steps!r} maxstep={stop / steps!r}{uic * bench.uic}",
        ]
        try:
            plot = self._run(bench, [f'type="pwl" wave={wave}' for wave in waves], (), commands).get("tr", {})
        except _AbortedError as error:
            raise failure_on_ramp(error, bench, times, biases, error.time) from None
        return vector(plot, "time"), vectors(plot, pin_nodes(bench)), -vectors(plot, _currents(bench))

    def _at_each(
        self,
        bench: Bench,
        biases: Array,
        analysis: str,
        names: list[str],
        driven: int = 0,
        probes: Sequence[str] = (),
        saves: Sequence[str] = (),
    ) -> Array:
        commands = list(saves)
        for index, point in enumerate(biases):
            commands += [f'alter instance("v{pin}") dc={float(volts)!r}' for pin, volts in enumerate(point)]
            commands.append(f"analysis a{index} {analysis}")
        sources = [f"dc=0 mag={int(pin == driven)}" for pin in range(len(bench.terminals))]
        try:
            plots = self._run(bench, sources, probes, commands)
        except _AbortedError as error:
            raise failure_at(error, bench, biases[int(error.analysis.removeprefix("a"))]) from None
        return np.array([vectors(plots.get(f"a{index}", {}), names) for index in range(len(biases))])

    def _run(self, bench: Bench, sources: list[str], probes: Sequence[str], commands: list[str]) -> dict[str, Plot]:
        of_model, of_instance = veriloga_settings(self.export, bench)
        lines = [
            "chargesheet bench",
            "ground 0",
            'load "model.osdi"',
            "model vsource vsource",
            f"model under_test '{bench.name.lower()}'{of_model}",
            f"x1 ({' '.join(pin_nodes(bench))}) under_test{of_instance} $mfactor={bench.copies!r}",
            *(f"v{pin} ({node} 0) vsource {sources[pin]}" for pin, node in enumerate(pin_nodes(bench))),
            *probes,
            "control",
            "abort always",
            # No homotopy: an export must converge unaided.
            f"options temp={bench.temperature - ZERO_CELSIUS!r} homotopy_gminsteps=0 homotopy_srcsteps=0",
            _TIGHT if bench.tight else _DEFAULT,
            *(["options abstol=1e-22"] if bench.tiny_currents else []),
            *commands,
            "endc",
            "",
        ]
        return run_deck("\n".join(lines), self.files)[0]
