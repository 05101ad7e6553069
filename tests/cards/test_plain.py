"""NAME.model.lib has nothing but `.model` lines, is verified like any form, and says what it leaves out."""

import re

import pytest

import chargesheet
from chargesheet._simulators import ngspice
from circuits import WRITE
from devices import ROOT, assert_close, example
from xyce import run_xyce

pytestmark = pytest.mark.ngspice
HIGH_INJECTION = ["effects.high_injection=true", "cathode.doping=1e15", "cathode.width=5um"]
CASES = {
    "bend": ("pn_diode", HIGH_INJECTION, "d1 p 0 {}", {"va": 0.5}, "i_a"),
    "recombination": ("pn_diode", ["junction.lifetime=1us"], "d1 p 0 {}", {"va": 0.3}, "i_a"),
    "npn": ("small_npn", [], "q1 p p 0 {}", {"vc": 0.55, "vb": 0.55}, "i_e"),
    "resistor": (
        "poly_resistor",
        ["film.width_offset=0 nm", "film.end_resistance=0 ohm um"],
        "r1 p 0 {} w=1u l=20u",
        {"vp": 1.0},
        "i_p",
    ),
    "mosfet": ("cmos_n", [], "m1 p p 0 0 {} w=2u l=1u", {"vd": 2.0, "vg": 2.0}, "i_d"),
}


def exported(case, folder):
    """The deck, its library, and the model's current at 60 °C."""
    name, changes, element, biases, column = CASES[case]
    device = example(name).replace(dict(change.split("=") for change in changes))
    chargesheet.export(device, folder, card=True)
    circuit = f".include plain.lib\n{element.format(name)}\nv1 p 0 {max(biases.values())}\n"
    wanted = getattr(device.replace({"temperature": 333.15}).evaluate(**biases), column)
    return circuit, {"plain.lib": folder / f"{name}.model.lib"}, abs(wanted)


def in_ngspice(circuit, files):
    [plot] = ngspice.run_deck(
        f"t\n{circuit}.temp 60\n.options reltol=1e-6 gmin=1e-18\n{ngspice.control('op', WRITE)}", files
    )
    return -plot["i(v1)"][0]


@pytest.mark.slow
@pytest.mark.parametrize("case", [case for case in CASES if case != "mosfet"])
def test_a_plain_model_is_numbers_alone_and_gives_the_current(case, tmp_path):
    circuit, files, wanted = exported(case, tmp_path)
    for line in files["plain.lib"].read_text().splitlines():
        assert re.fullmatch(r"\*.*|\.model \S+ \w+|\+( \w+=[-+.\de]+)+", line) and "ikf" not in line, line
    assert_close(in_ngspice(circuit, files), wanted, 0.03)


@pytest.mark.xyce
@pytest.mark.parametrize("case", CASES)
def test_xyce_reads_it_as_ngspice_does(case, tmp_path):
    circuit, files, _ = exported(case, tmp_path)
    analysis = ".options device temp=60 gmin=1e-18\nvo o 0 1\nro o 0 1\n.dc vo 1 1 1\n.print dc precision=12 i(v1)"
    assert_close(-run_xyce(circuit + analysis, files)[0, 0], in_ngspice(circuit, files), 2e-3)


def test_a_changed_number_fails_that_form_alone(tmp_path):
    chargesheet.export(example("mim_capacitor"), tmp_path, card=True)
    library = tmp_path / "mim_capacitor.model.lib"
    library.write_text(library.read_text().replace("cj=0.0015", "cj=0.0016"))
    forms = chargesheet.verify(example("mim_capacitor"), tmp_path).forms
    assert [form for form, passed in forms.items() if not passed] == ["model"]


@pytest.mark.slow
def test_a_hot_corner_is_carried_or_left_out_with_its_reason(tmp_path):
    devices = {
        "r": {"extends": str(ROOT / "yaml_specs" / "poly_resistor.yaml")},
        "d": {"extends": str(ROOT / "yaml_specs" / "pn_diode.yaml")},
    }
    verdict = chargesheet.run(
        {"name": "p", "devices": devices, "corners": {"hot": {"temperature": "400 K"}}}, tmp_path, card=True
    )
    assert verdict and any("p_d has no plain model in the section hot" in note for note in verdict.not_checked)
    hot = (tmp_path / "p.model.corners.lib").read_text().partition("\n.lib hot\n")[2]
    assert re.findall(r"(?m)^\.model (\w+)", hot) == ["p_r"]
    assert any(
        check.name.startswith("r: hot: current") and check.simulator.startswith(".model") for check in verdict.checks
    )
