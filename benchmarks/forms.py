"""A chain of inverters in each form of export, against the same chain of plain BSIM4 lines."""

import re

import chargesheet
from chargesheet._base.writing import scratch_folder
from chargesheet._simulators import ngspice

from .circuits import COLD_STARTS
from .timing import ROOT, cpu_seconds_in_turns, cpu_seconds_once

BSIM4 = "".join(f".model cmos_{kind} {kind}mos level=54 version=4.8.2 toxe=7.5n\n" for kind in "np")
SOURCES = "vdd vdd 0 3.3\nvin in 0 pulse(0 3.3 1n 0.1n 0.1n 10n 20n)\n"


def as_bsim4(circuit, models=BSIM4):
    circuit = re.sub(r"(?m)^x", "m", circuit)
    return models + circuit.replace("cmos_n\n", "cmos_n w=2u l=1u\n").replace("cmos_p\n", "cmos_p w=5u l=1u\n")


def simulation(circuit, stop):
    deck = f"chain\n{circuit}.save v(out)\n" + ngspice.control(f"tran 0.1n {stop}", f"write {ngspice.RESULTS} v(out)")
    return lambda: ngspice.run_deck(deck)


def measure():
    inverters = COLD_STARTS["inverters"]
    chain = SOURCES + inverters(101)
    # Chains of 50, since BSIM4 itself needs gmin stepping to start one of 5,000.
    many = SOURCES + "".join(
        re.sub(r"(?m)(^x[np]| n)(\d+)", rf"\g<1>{row}_\2", inverters(50, last=f"o{row}")) for row in range(100)
    ).replace(" o0 ", " out ")
    with scratch_folder() as folder:
        for name in ("cmos_n", "cmos_p"):
            chargesheet.export(ROOT / "yaml_specs" / f"{name}.yaml", folder, card=True, osdi=ngspice.loads_osdi())

        def including(form):
            return "".join(f".include {folder}/cmos_{kind}{form}.lib\n" for kind in "np")

        forms = {"card": ".card", **({"OSDI": ".osdi"} if ngspice.loads_osdi() else {})}
        decks = {label: including(form) + chain for label, form in forms.items()}
        decks["plain models"] = as_bsim4(chain, including(".model"))
        for stop in ("20n", "3n"):
            runs = [simulation(deck, stop) for deck in (as_bsim4(chain), *decks.values())]
            plain, *seconds = cpu_seconds_in_turns(runs, 5)
            for label, ours in zip(decks, seconds, strict=True):
                yield f"101 inverters for {stop}s, {label} / BSIM4", ours / plain, f"{ours:.3f} s and {plain:.3f} s"
        # With no guess, the gain of so long a chain overflows in the subcircuits, and ngspice steps gmin.
        levels = "".join(f".nodeset v(n{place})={3.3 * (place % 2)}\n" for place in range(1, 101))
        ours = cpu_seconds_once(simulation(including("") + chain + levels, "3n"))
        yield "101 inverters for 3ns, subcircuit / BSIM4", ours / plain, f"{ours:.1f} s and {plain:.3f} s"
        plain = cpu_seconds_once(simulation(as_bsim4(many), "3n"))
        for label, deck in (("card", including(".card") + many), ("plain models", as_bsim4(many, including(".model")))):
            ours = cpu_seconds_once(simulation(deck, "3n"))
            yield f"10,000 transistors for 3ns, {label} / BSIM4", ours / plain, f"{ours:.1f} s and {plain:.1f} s"
