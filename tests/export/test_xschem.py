"""The steps that the docs give for Xschem, through its own netlister and then ngspice."""

import os
import re
import subprocess

import pytest

from chargesheet._simulators import ngspice
from circuits import WRITE
from devices import ROOT, assert_close, example

pytestmark = [pytest.mark.xschem, pytest.mark.ngspice]

BIASES = {"d": 1.2, "g": 1.5, "s": 0.1, "b": -0.4}


def documented_symbol(subcircuit):
    steps = (ROOT / "docs" / "simulators.md").read_text().split("## Xschem")[1].split("\n## ")[0]
    attributes = "\n".join(re.findall(r"`((?:type|format)=.*?)`", steps)).replace("my_cap", subcircuit)
    pins = [f"B 5 {20 * n - 2} -2 {20 * n + 2} 2 {{name={pin} dir=inout}}" for n, pin in enumerate(BIASES)]
    return "\n".join([f"G {{{attributes}}}", *pins, ""])


def test_a_schematic_drawn_as_the_docs_say(tmp_path):
    sources = "".join(f"v{pin} {pin} 0 {volts}\n" for pin, volts in BIASES.items())
    analysis = ngspice.control("op", WRITE).removesuffix(".end\n")
    code = f".include dut.lib\n{sources}.options reltol=1e-9\n{analysis}"
    schematic = [
        "C {dut.sym} 0 0 0 0 {name=X1 w=20u l=5u}",
        *(f"C {{lab_pin.sym}} {20 * n} 0 0 0 {{name=l{n} lab={pin}}}" for n, pin in enumerate(BIASES)),
        f'C {{code.sym}} 0 100 0 0 {{name=s1 value="{code}"}}',
    ]
    (tmp_path / "dut.sym").write_text(documented_symbol("textbook_nmos"))
    (tmp_path / "top.sch").write_text("\n".join([*schematic, ""]))
    (tmp_path / "xschemrc").write_text(
        "set netlist_dir [pwd]\nset XSCHEM_LIBRARY_PATH [pwd]:$XSCHEM_SHAREDIR/xschem_library/devices\n"
    )
    subprocess.run(
        ["xschem", "--no_x", "--no_readline", "--spice", "--netlist", "--quit", "top.sch"],
        cwd=tmp_path,
        env=os.environ | {"HOME": str(tmp_path), "PWD": str(tmp_path)},
        stdin=subprocess.DEVNULL,
        timeout=60,
        check=True,
    )
    netlist = (tmp_path / "top.spice").read_text()
    [plot] = ngspice.run_deck(netlist, {"dut.lib": ROOT / "spice" / "textbook_nmos.lib"})
    device = example("textbook_nmos").replace({"temperature": 300.15, "geometry.width": 20e-6, "geometry.length": 5e-6})
    expected = device.evaluate(**{f"v{pin}": volts for pin, volts in BIASES.items()})
    assert_close(-plot["i(vd)"][0], expected.i_d, 1e-7)
