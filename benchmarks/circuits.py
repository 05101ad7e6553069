"""Whole circuits of subcircuits in ngspice, against the same circuits of BSIM4."""

import runpy

from chargesheet._simulators import ngspice
from chargesheet._simulators.bench import SimulationError

from .examples import libraries_for
from .timing import ROOT, cpu_seconds

COLD_STARTS = runpy.run_path(str(ROOT / "tests" / "support" / "cold_starts.py"))
BSIM4 = "".join(
    f".subckt cmos_{kind} d g s b params: w={width} l=1u\nm1 d g s b {kind} w={{w}} l={{l}}\n.ends\n"
    f".model {kind} {kind}mos level=14 version=4.8 toxe=7.5n\n"
    for kind, width in (("n", "2u"), ("p", "5u"))
)
STARTS = [(3.3, 0), (3.3, 0.35), (3.3, 0.5), (3.3, 1), (1.8, 0.3), (1.8, 0.7), (5, 0.24), (5, 0.9)]


def simulate(circuit, command, models=None):
    used = libraries_for(circuit)
    heading = models or "".join(f".include {name}\n" for name in used)
    ngspice.run_deck(f"circuit\n{heading}{circuit}" + ngspice.control(command, f"write {ngspice.RESULTS} v(out)"), used)


def converges(circuit):
    try:
        simulate(circuit, "op")
    except SimulationError:
        return False
    return True


def measure():
    deck, circuits = COLD_STARTS["deck"], COLD_STARTS["MOS"] | COLD_STARTS["BIPOLAR"]
    follower = deck(circuits["follower"], 3.3, 0)
    ours, theirs = (cpu_seconds(lambda m=m: simulate(follower, "dc vin 0 3.3 0.01", m), 1) for m in (None, BSIM4))
    yield "a follower's DC sweep / BSIM4", ours / theirs, f"{ours:.2f} s and {theirs:.3f} s"
    found = [converges(deck(circuit, *start)) for circuit in circuits.values() for start in STARTS]
    yield "cold starts with no stepping and a clean log", sum(found) / len(found), f"{sum(found)} of {len(found)}"
