"""ngspice, for the subcircuit and, where it has OSDI, for the Verilog-A."""

from __future__ import annotations

import contextlib
import os
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS

from .._base.writing import scratch_folder
from .bench import Array, Bench, SimulationError, failure_at, failure_on_ramp, pin_nodes, veriloga_settings
from .process import MARK, excerpt, run_program
from .programs import compile_veriloga, find_ngspice, find_vacask
from .rawfile import Plot, read_rawfile, vector, vectors

RESULTS = "results.raw"
# What ngspice says of a module named as one of its own models, such as `capacitor`.
NAME_CLASH = "Expected OSDI device"
OWN_MODELS = re.compile(
    r"[rclkd]|[np](mos|jf|mf|hfet|soi)|npn|pnp|res|c?sw|c?switch|urc|ltra|txl|cpl|cpllines|transline|asrc|resistor"
    r"|capacitor|inductor|diode|bjt|vbic|hicum2|jfet2?|hfet[12]|mesa?|mos[12369]|vdmos[np]?|bsim[1-4](v\d+)?|soi3"
    r"|b[34]soi(dd|fd|pd)?|hisim(2|hv[12])|numd2?|nbjt2?|numos",
    re.IGNORECASE,
)

# ngspice can exit 0 after any of these. Stepping counts too: an export must converge unaided.
_TROUBLE = re.compile(
    r"\berror\b|too small|singular|aborted|\bfatal\b|stepping|transient op|unrecognized|not available",
    re.IGNORECASE,
)
LOADING_LINE = re.compile(r"(?m)^pre_osdi '?(.*?)'?[ \t\r]*$")


def _tight_options(kelvin: float) -> str:
    """Inner nodes hold products of two potentials over kT/q, whose rounding in the cold would pass a fixed vntol."""
    return f".options reltol=1e-9 vntol={1e-9 * max(1.0, 50 / kelvin) ** 2:.2g}"


def run_deck(deck: str, files: Mapping[str, Path] | None = None) -> list[Plot]:
    """Runs a deck that writes RESULTS, beside copies of `files`."""
    with scratch_folder() as folder:
        for copy, original in (files or {}).items():
            shutil.copyfile(original, folder / copy)
        (folder / "bench.cir").write_text(deck)
        # ngspice 39 rewrites this log for each BSIM4 model in each analysis, which on a disk takes most of its time.
        with contextlib.suppress(OSError):
            (folder / "bsim4.out").symlink_to(os.devnull)
        log = run_program([find_ngspice(), "--no-spiceinit", "--batch", "bench.cir"], folder)
        if trouble := _TROUBLE.search(log):
            raise SimulationError(f"ngspice reported: {excerpt(log, trouble.start())}", log)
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


def _mark(place: int) -> str:
    """Straight into the log: what ngspice echoes is buffered, and would come after its warnings."""
    return f"echo {MARK} {place} >> ngspice.log"


def _failing_place(error: SimulationError) -> int | None:
    """The last mark before the trouble. A fault in the netlist comes before them all."""
    trouble = _TROUBLE.search(error.log)
    marks = re.findall(rf"{MARK} (\d+)", error.log[: trouble.start()]) if trouble else []
    return int(marks[-1]) if marks else None


def _write(*names: str) -> str:
    return f"write {RESULTS} {' '.join(names)}"


def _currents(bench: Bench) -> list[str]:
    return [f"i(v{pin})" for pin in range(len(bench.terminals))]


def _sources(point: Array, driven: int) -> list[str]:
    return [f"dc {float(volts)!r} ac {int(pin == driven)}" for pin, volts in enumerate(point)]


def _spans(hertz: Sequence[float]) -> list[str]:
    """Each analysis finds the operating point again, so a run of decades is made one."""
    if len(hertz) > 2 and np.allclose(np.diff(np.log10(hertz)), 1, rtol=1e-12):
        return [f"dec 1 {hertz[0]:.17g} {hertz[-1] * (1 + 1e-13):.17g}"]
    return [f"lin 1 {f:.17g} {f:.17g}" for f in hertz]


class NgspiceSubcircuit:
    label, needs_small_abstol = "SPICE in ngspice", False

    def __init__(self, export: Path, scratch: Path) -> None:
        self.files = {"model.lib": export}

    def instance(self, bench: Bench) -> list[str]:
        settings = "".join(f" {name}={value!r}" for name, value in bench.parameters)
        return [
            f".lib model.lib {bench.section}" if bench.section else ".include model.lib",
            *(
                f"x{n + 1} {' '.join(pin_nodes(bench))} {bench.name} m={bench.copies!r}{settings}"
                for n in range(bench.instances)
            ),
        ]

    def output(self, name: str) -> str:
        return f"v(x1.{name})"

    def outputs(self, bench: Bench, biases: Array, names: Sequence[str]) -> Array:
        named = [f"output{place}" for place in range(len(names))]
        lets = [
            f"let {alias} = {self.output(name.lower())}\nsettype notype {alias}"
            for alias, name in zip(named, names, strict=True)
        ]
        return self._at_each(bench, biases, ["\n".join(["op", *lets])], named)[:, 0]

    def current(self, bench: Bench, biases: Array) -> Array:
        return -self._at_each(bench, biases, ["op"], _currents(bench))[:, 0]

    def admittance(self, bench: Bench, biases: Array, frequencies: Sequence[float], driven: int) -> Array:
        analyses = [f"ac {span}" for span in _spans(frequencies)]
        return -self._at_each(bench, biases, analyses, _currents(bench), driven)

    def noise(self, bench: Bench, biases: Array, frequencies: Sequence[float], pin: int) -> Array:
        analyses = [f"noise v(sensed) v0 {span}" for span in _spans(frequencies)]
        # A span ends with a second plot, of the total noise.
        analyses = [analysis + "\nsetplot previous" * (" dec " in analysis) for analysis in analyses]
        return self._at_each(bench, biases, analyses, ["onoise_spectrum"], 0, [f"h1 sensed 0 v{pin} 1"])[..., 0] ** 2

    def transient(self, bench: Bench, times: Sequence[float], biases: Array, steps: int) -> tuple[Array, ...]:
        sources = [
            "pwl(" + " ".join(f"{float(time)!r} {volts!r}" for time, volts in zip(times, wave, strict=True)) + ")"
            for wave in np.asarray(biases, dtype=float).T.tolist()
        ]
        stop, voltages = float(times[-1]), [f"v({node})" for node in pin_nodes(bench)]
        # A huge trtol leaves the step to us: the error control would crawl at these tolerances.
        options = [".options method=gear maxord=1 trtol=1e12"] if bench.tight else []
        if bench.tight and self.needs_small_abstol:
            options.append(f".options abstol={min(1e-12, 1e-18 * steps / stop)!r}")
        options += [
            f".ic {node}={float(volts)!r}" for node, volts in zip(voltages, biases[0], strict=True) if bench.uic
        ]
        options += [f".ic v(x1.{node})={volts!r}" for node, volts in bench.starts]
        analysis = f"tran {stop / steps!r} {stop!r} 0 {stop / steps!r}{' uic' * bench.uic}"
        try:
            plot = self._run(bench, sources, options, [_mark(0), analysis, _write(*voltages, *_currents(bench))])[0]
        except SimulationError as error:
            if _failing_place(error) is None:
                raise
            # Stepping is for the operating point, and so comes before any trouble with a time step.
            stopped = re.search(r"stepping|too small; time = (\d[\d.e+-]*)", error.log)
            raise failure_on_ramp(error, bench, times, biases, float((stopped and stopped[1]) or 0)) from None
        return vector(plot, "time"), vectors(plot, voltages), -vectors(plot, _currents(bench))

    def samples(
        self, bench: Bench, biases: Array, frequency: float, driven: int, sources: Sequence[str], count: int
    ) -> tuple[Array, Array]:
        """From a statistical section, loaded `count` times: ngspice's own draws, and the admittances at each."""
        names = [source.lower() for source in sources]
        probes, levels = [f"v{name} {name} 0 {{{name}}}" for name in names], ["v(p0)", *(f"v({n})" for n in names)]
        once = ["reset", "op", _write(*levels), f"ac lin 1 {frequency!r} {frequency!r}", _write(*_currents(bench))]
        commands = ["setseed 1", _mark(0), f"repeat {count}", *once, "destroy all", "end"]
        plots = self._run_at(bench, [biases], driven, probes, commands)
        if len(plots) != 2 * count:
            raise SimulationError(f"ngspice finished {len(plots) // 2} of {count} samples.")
        drawn = np.concatenate([vectors(plot, levels) for plot in plots[::2]])
        return drawn.T[1:], -np.concatenate([vectors(plot, _currents(bench)) for plot in plots[1::2]])

    def _at_each(
        self,
        bench: Bench,
        biases: Array,
        analyses: list[str],
        names: list[str],
        driven: int = 0,
        probes: Sequence[str] = (),
    ) -> Array:
        commands = []
        for place, point in enumerate(biases):
            commands.append(_mark(place))
            commands += [f"alter v{pin} dc={float(volts)!r}" for pin, volts in enumerate(point)]
            for analysis in analyses:
                commands += [analysis, _write(*names), "destroy all"]
        plots = self._run_at(bench, biases, driven, probes, commands)
        if len(plots) != len(biases) * len(analyses):
            raise SimulationError(f"ngspice finished {len(plots)} of {len(biases) * len(analyses)} analyses.")
        return np.concatenate([vectors(plot, names) for plot in plots]).reshape(len(biases), -1, len(names))

    def _run_at(
        self, bench: Bench, biases: Array, driven: int, probes: Sequence[str], commands: list[str]
    ) -> list[Plot]:
        try:
            return self._run(bench, _sources(biases[0], driven), probes, commands)
        except SimulationError as error:
            if (place := _failing_place(error)) is None:
                raise
            raise failure_at(error, bench, biases[place]) from None

    def _run(self, bench: Bench, sources: list[str], options: Sequence[str], commands: list[str]) -> list[Plot]:
        lines = [
            "chargesheet bench",
            *self.instance(bench),
            *(f"v{pin} {node} 0 {sources[pin]}" for pin, node in enumerate(pin_nodes(bench))),
            f".temp {bench.temperature - ZERO_CELSIUS!r}",
            *([_tight_options(bench.temperature)] if bench.tight else []),
            *options,
            control(*commands),
        ]
        return run_deck("\n".join(lines), self.files)


class NgspiceOsdiLibrary(NgspiceSubcircuit):
    """NAME.osdi.lib, made to load the module that lies beside it."""

    label, needs_small_abstol = "OSDI in ngspice", True

    def __init__(self, export: Path, scratch: Path) -> None:
        scratch.mkdir()
        text = LOADING_LINE.sub("pre_osdi ./model.osdi", export.read_text(errors="replace"))
        (scratch / "model.lib").write_text(text)
        module = export.with_name(export.name.partition(".")[0] + ".osdi")
        self.files = {"model.lib": scratch / "model.lib", "model.osdi": module}

    def output(self, name: str) -> str:
        return f"@n.x1.n1[{name}]"


class NgspiceOsdi(NgspiceSubcircuit):
    # A slow ramp's current is far under the default, and ngspice would stop iterating too soon.
    label, needs_small_abstol = "Verilog-A in ngspice", True

    def __init__(self, export: Path, scratch: Path) -> None:
        self.files = {"model.osdi": compile_veriloga(export, scratch)}
        self.export = export

    def output(self, name: str) -> str:
        return f"@n1[{name}]"

    def instance(self, bench: Bench) -> list[str]:
        load = [".control", "pre_osdi ./model.osdi", ".endc"]
        of_model, of_instance = veriloga_settings(self.export, bench)
        instance = f"n1 {' '.join(pin_nodes(bench))} under_test m={bench.copies!r}{of_instance}"
        return [*load, f".model under_test {bench.name}{of_model}", instance]
