"""The exports in a transient that swings from accumulation to inversion, against standard models."""

import re
import tempfile
from pathlib import Path

import chargesheet
from chargesheet._simulators import ngspice, vacask
from chargesheet._simulators.programs import compile_veriloga

from .examples import export_path
from .timing import TEXTBOOK, best_in_turns, cpu_seconds

INSTANCES = 100
TRANSISTORS = ("textbook_nmos", "cmos_n", "analog_nmos", "short_nmos", "oxide_tft")
PLAIN_FILM = {
    "name": "plain_film",
    "device": "thin_film",
    "oxide": {"thickness": "100 nm"},
    "channel": {"type": "n", "mobility": "12 cm^2/V/s", "threshold": "0.5 V"},
}


def vacask_seconds_per_evaluation(models, pins, sizeless=()):
    """Each is a library, its module, and its files."""

    def once(load, module, files):
        lines = ["speed", "ground 0", f'load "{load}"', "model vsource vsource", f"model m {module}"]
        lines += ['v1 (g 0) vsource type="sine" ampl=3 freq=1e7']
        lines += ['v2 (d 0) vsource type="sine" sinedc=1.5 ampl=1.5 freq=3e6']
        lines += [
            f"x{i} ({pins[module]}) m" + f" w={10 + i}u l=10u" * (module not in sizeless) for i in range(INSTANCES)
        ]
        lines += ["control", "options accounting=1", "analysis tr tran stop=1e-6 step=1e-9 maxstep=1e-9"]
        log = vacask.run_deck("\n".join([*lines, "print stats", "endc", ""]), files)[1]
        seconds, calls = (re.search(rf"Eval and load {word}: *(\S+)", log)[1] for word in ("time", "calls"))
        return float(seconds) / float(calls) / INSTANCES

    return best_in_turns(lambda model: once(*model), models, repeats=9)


def ngspice_seconds(heading, instance, files):
    lines = ["speed", heading, "v1 g 0 sin(0 3 1e7)"]
    lines += [instance.format(i=i, size=f"w={10 + i}u l=10u") for i in range(INSTANCES)]
    deck = "\n".join([*lines, ngspice.control("save i(v1)", "tran 1n 2u 0 1n", f"write {ngspice.RESULTS}")])
    return cpu_seconds(lambda: ngspice.run_deck(deck, files), repeats=3)


def measure():
    device = chargesheet.load(TEXTBOOK)
    with tempfile.TemporaryDirectory() as folder:
        sources = {name: export_path(f"{name}.va") for name in (device.name, *TRANSISTORS)}
        sources["plain_film"] = chargesheet.export(PLAIN_FILM, folder)[0]
        for names, ours, theirs in (
            ([device.name], "g 0", "0 g 0 0"),
            ([*TRANSISTORS, "plain_film"], "d g 0 0", "d g 0 0"),
        ):
            compiled = {name: compile_veriloga(sources[name], Path(folder, name)) for name in names}
            models = [("psp103v4.osdi", "psp103va", {}), *(("m.osdi", n, {"m.osdi": compiled[n]}) for n in names)]
            psp, *times = vacask_seconds_per_evaluation(models, {"psp103va": theirs} | dict.fromkeys(names, ours))
            for name, time in zip(names, times, strict=True):
                yield (
                    f"Verilog-A of {name} / PSP 103, in VACASK",
                    time / psp,
                    f"{time * 1e9:.0f} and {psp * 1e9:.0f} ns",
                )

        bsim = ngspice_seconds(".model n nmos level=14 version=4.8", "m{i} 0 g 0 0 n {size}", {})
        for work, frozen in (("subcircuit / BSIM4, a transient in ngspice", False), ("  the same with --frozen", True)):
            files = {"m.lib": chargesheet.export(device, folder, frozen=frozen)[1]}
            ours = ngspice_seconds(".include m.lib", f"x{{i}} g 0 {device.name} {{size}}", files)
            yield work, ours / bsim, f"{ours:.2f} s and {bsim:.2f} s"
