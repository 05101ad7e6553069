"""The exported symbols, through Xschem's own netlister and then ngspice."""

import os
import re
import subprocess

import pytest

import chargesheet
from chargesheet._simulators import ngspice
from circuits import WRITE
from devices import assert_close, example

pytestmark = [pytest.mark.xschem, pytest.mark.ngspice]

CASES = {
    "textbook_nmos": ({"d": 1.2, "g": 1.5, "s": 0.1, "b": -0.4}, "d"),
    "cmos_p": ({"d": -1.2, "g": -1.5, "s": -0.1, "b": 0.4}, "d"),
    "small_pnp": ({"c": -2.0, "b": -0.6, "e": 0.05}, "c"),
    "pn_diode": ({"a": 0.5}, "a"),
}


def labels_on_the_pins(symbol):
    """By where each is drawn, so that the order in the netlist is the symbol's own doing."""
    boxes = re.findall(r"(?m)^B 5 (\S+) (\S+) \S+ \S+ \{name=(\w+)", symbol.read_text())
    return [
        f"C {{lab_pin.sym}} {float(x) + 2.5} {float(y) + 2.5} 0 0 {{name=l{pin} lab={pin}}}"
        for x, y, pin in sorted(boxes)
    ]


def netlisted(folder, *schematic):
    (folder / "top.sch").write_text("\n".join([*schematic, ""]))
    (folder / "xschemrc").write_text(
        "set netlist_dir [pwd]\nset XSCHEM_LIBRARY_PATH [pwd]:$XSCHEM_SHAREDIR/xschem_library/devices\n"
    )
    subprocess.run(
        ["xschem", "--no_x", "--no_readline", "--spice", "--netlist", "--quit", "top.sch"],
        cwd=folder,
        env=os.environ | {"HOME": str(folder), "PWD": str(folder)},
        stdin=subprocess.DEVNULL,
        timeout=60,
        check=True,
    )
    return (folder / "top.spice").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "line"), [("ccd_register", "p1 p2 p3 in out b"), ("textbook_nmos_cap", "g b")])
def test_pins_keep_their_order_and_sizes_their_unit(name, line, tmp_path):
    chargesheet.export(example(name), tmp_path, symbols=True, size_unit="um")
    netlist = netlisted(
        tmp_path, f"C {{{name}.sym}} 0 0 0 0 {{name=X1}}", *labels_on_the_pins(tmp_path / f"{name}.sym")
    )
    assert re.search(rf"(?m)^X1 {line} {name} w=\d", netlist) and "e-" not in netlist


@pytest.mark.parametrize("name", CASES)
def test_a_schematic_with_the_symbol_gives_the_model(name, tmp_path):
    biases, pin = CASES[name]
    chargesheet.export(example(name), tmp_path, symbols=True)
    sources = "".join(f"v{node} {node} 0 {volts}\n" for node, volts in ({"c": 0} | biases).items())
    analysis = ngspice.control("op", WRITE).removesuffix(".end\n")
    code = f".include dut.lib\n{sources}.options reltol=1e-9\n{analysis}"
    netlist = netlisted(
        tmp_path,
        f"C {{{name}.sym}} 0 0 0 0 {{name=X1 w=20u l=5u m=3}}",
        *labels_on_the_pins(tmp_path / f"{name}.sym"),
        f'C {{code.sym}} 0 100 0 0 {{name=s1 value="{code}"}}',
    )
    [plot] = ngspice.run_deck(netlist, {"dut.lib": tmp_path / f"{name}.lib"})
    device = example(name).replace({"temperature": 300.15, "geometry.width": 20e-6, "geometry.length": 5e-6})
    expected = device.evaluate(**{f"v{node}": volts for node, volts in biases.items()})
    assert_close(-plot[f"i(v{pin})"][0], 3 * getattr(expected, f"i_{pin}"), 1e-7)
