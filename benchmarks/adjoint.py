"""`sens --deck` by the adjoint method against finite differences, and against the size of the circuit."""

import tempfile
from pathlib import Path

from chargesheet._studies.deck_libraries import COMPILED, fastest_form

from .timing import ROOT, command

CMOS, RING = ROOT / "examples" / "cmos.yaml", (ROOT / "examples" / "ring.cir").read_text()
# The adjoint method does not take a behavioural source, even one that does nothing.
IDLE = "bidle idle 0 v=0\n"


def chains(transistors):
    """Chains of five inverters side by side, so that the waveforms are alike at every size."""
    lines = [RING.partition("\nvdd vdd")[0], "vdd vdd 0 3.3", "vin in 0 pulse(0 3.3 0.1n 0.1n 0.1n 5n 10n)"]
    for chain in range(transistors // 10):
        nodes = ["in", *(f"n{chain}_{stage}" for stage in range(5))]
        lines += [f"x{chain}_{stage} {nodes[stage]} {nodes[stage + 1]} vdd inverter" for stage in range(5)]
    return "\n".join([*lines, ".tran 20p 1.5n", ".meas tran period integ i(vdd)", ""])


def measure():
    with tempfile.TemporaryDirectory() as folder:

        def seconds(text, *flags):
            Path(folder, "ring.cir").write_text(text)
            return command("sens", CMOS, "--deck", Path(folder, "ring.cir"), "--of", "ring.period", *flags)[0]

        exact, differenced = seconds(RING), seconds(RING.replace(".tran", f"{IDLE}.tran"))
        detail = f"{differenced:.1f} s and {exact:.1f} s with {fastest_form(card=False)}"
        yield "sens of a ring: finite differences / adjoint", differenced / exact, detail
        if fastest_form(card=False) != COMPILED:
            return  # a thousand subcircuits take ngspice a quarter of an hour
        small, middle, large = (seconds(chains(count), "--by-instance") for count in (10, 100, 1000))
        growth = (large - middle) / 900 / ((middle - small) / 90)
        yield "  a transistor's cost, 100 to 1,000 / 10 to 100", growth, f"{small:.1f}, {middle:.1f} and {large:.1f} s"
