"""Exports as a circuit designer uses them. `run_deck` fails on an error, an overflow, or gmin or source stepping."""

import re

import numpy as np
import pytest

import chargesheet
import cold_starts
from chargesheet._simulators import ngspice
from chargesheet._simulators.bench import SimulationError
from circuits import WRITE, value_at
from decks import in_vacask
from devices import ROOT, assert_close
from exports import export_path, libraries_for

pytestmark = pytest.mark.ngspice

CIRCUITS = cold_starts.MOS | cold_starts.BIPOLAR


def example(name):
    return chargesheet.load(ROOT / "yaml_specs" / f"{name}.yaml")


def simulate(circuit, command, files=None):
    files = libraries_for(circuit) if files is None else files
    used = {name: path for name, path in files.items() if re.search(rf" {name[:-4]}\b", circuit)}
    includes = "".join(f".include {name}\n" for name in used)
    [plot] = ngspice.run_deck(f"test\n{includes}{circuit}\n{ngspice.control(command, WRITE)}", used)
    return plot


def exported(device, folder, **options):
    return {path.name: path for path in chargesheet.export(device, folder, **options) if path.suffix == ".lib"}


@pytest.mark.slow
@pytest.mark.vacask
@pytest.mark.parametrize("name", CIRCUITS)
def test_cold_starts_need_no_stepping_and_both_forms_agree(name, tmp_path):
    circuit = cold_starts.deck(CIRCUITS[name], 3.3, float(name == "beta multiplier"))  # its input starts it
    spice = simulate(circuit + ".options reltol=1e-6", "op")["v(out)"]
    includes = "".join(f".include ../{file}\n" for file in libraries_for(circuit))
    deck = re.sub(r"\bm=", "mult=", f"test\n{includes}{circuit}").replace("meg", "e6")
    command = "options homotopy_gminsteps=0 homotopy_srcsteps=0 reltol=1e-6\nanalysis result op"
    if name != "pass gate":  # its middle node hangs on 1e-20 S, which VACASK's tolerance in current leaves free
        assert abs(in_vacask(deck, tmp_path, command)["out"] - spice) < 1e-3


def test_an_open_loop_keeps_its_whole_gain_and_sweeps_from_rail_to_rail():
    circuit = cold_starts.deck(CIRCUITS["open loop"], 3.3, 0.5).replace("inn 0 1.2", "inn 0 1.65 ac 1")
    gain = abs(simulate(circuit, "ac lin 1 1 1")["v(out)"][0])
    close = simulate(circuit + ".options reltol=1e-9", "dc vn 1.6499999 1.65000011 0.0000002")["v(out)"]
    assert gain > 5e4
    assert_close(gain, abs(close[1] - close[0]) / 2e-7, 1e-3)
    swept = simulate(circuit, "dc vin 0.5 3.3 0.05")["v(out)"]
    assert swept[0] < 1e-3 and swept[-1] > 3.2


def test_a_follower_follows():
    plot = simulate(cold_starts.deck(CIRCUITS["follower"], 3.3, 0), "dc vin 0 3.3 0.1")
    assert plot["v(out)"][0] < 1e-6
    assert_close(plot["v(out)"][10:31], plot["v(in)"][10:31], 1e-4)


@pytest.mark.parametrize("volts", [0.8, 1.5, 3.3])
def test_the_node_behind_an_off_switch_is_at_its_only_source(volts):
    circuit = f"vin in 0 {volts}\nx1 in 0 held 0 cmos_n\nc1 held 0 1p"
    assert_close(simulate(circuit, "op")["v(held)"], volts, 1e-6)
    assert_close(simulate(circuit, "tran 1n 10n")["v(held)"], volts, 1e-6)


def test_with_junctions_that_node_is_where_the_leakages_balance(tmp_path):
    device = example("cmos_n").replace({"junction.doping": "1e20", "temperature": 300.15})
    circuit = "vin in 0 0.8\nx1 held 0 in 0 cmos_n\n.options reltol=1e-6"
    [held] = simulate(circuit, "op", exported(device, tmp_path))["v(held)"]
    below, above = device.evaluate(vg=0.0, vs=0.8, vd=[held - 1e-4, held + 1e-4]).i_d
    assert below < 0 < above


@pytest.mark.parametrize("device", ["0 a pn_diode", "a 0 textbook_nmos_cap", "a 0 varactor", "a 0 0 small_npn"])
@pytest.mark.parametrize("volts", [0.0, 1.5])
def test_uic_makes_no_energy(device, volts):
    start = f".ic v(a)={volts}" * bool(volts)
    held = simulate(f"x1 {device}\nr1 a 0 1e12\n{start}", "tran 0.1n 2n uic")["v(a)"]
    assert np.abs(held - volts).max() < 1e-4


def test_a_latch_starts_where_it_is_told():
    latch = "vdd vdd 0 3.3\n" + cold_starts.inverters(2, "q", "q") + ".ic v(q)=3.3 v(n1)=0 v(vdd)=3.3"
    assert_close(value_at(simulate(latch, "tran 20p 1n uic"), "v(q)", [2e-11, 1e-9]), 3.3, 1e-4)


@pytest.mark.parametrize("hertz", [100, 1e6])
@pytest.mark.parametrize(("option", "shunt"), [("cshunt=1e-15", (0, 1e-15)), ("rshunt=1e12", (1e-12, 0))])
def test_shunts_act_only_as_they_would_on_the_pins(option, shunt, hertz):
    circuit, command = "v1 g 0 dc -1.5 ac 1\nx1 g 0 varactor\n", f"ac lin 1 {hertz} {hertz}"
    plain, shunted = (-simulate(circuit + line, command)["i(v1)"][0] for line in ("", f".option {option}"))
    added = shunt[0] + 2j * np.pi * hertz * shunt[1]
    # The node behind the series resistance is shunted too, as a built-in device's is.
    assert min(abs(shunted - plain - count * added) for count in (1, 2)) < 1e-5 * abs(plain)


def test_option_scale_leaves_flicker_noise_alone_and_catches_scaled_sizes():
    circuit = "x1 d g 0 0 cmos_n\nvd d 0 1\nvg g 0 1 ac 1\nh1 o 0 vd 1\n"
    plain, scaled = (simulate(circuit + line, "noise v(o) vg lin 1 1 1") for line in ("", ".option scale=1u"))
    assert plain["onoise_spectrum"] > 1e-11
    assert_close(scaled["onoise_spectrum"], plain["onoise_spectrum"], 1e-9)
    for sizes in ("w=10 l=1", "w=0.2 l=0.18"):
        with pytest.raises(SimulationError, match="size"):
            simulate(circuit.replace("cmos_n", f"cmos_n {sizes}") + ".option scale=1u", "op")


def drain_current(settings, files=None, heading=""):
    return -simulate(f"{heading}\nv1 a 0 1.5\nx1 a a 0 0 cmos_n {settings}\n.options reltol=1e-9", "op", files)["i(v1)"]


def test_instance_parameters_act():
    device = example("cmos_n")
    here = device.replace({"temperature": 300.15})
    assert_close(drain_current("m=2 mult=3 nf=2 ad=5p pd=11u"), 6 * here.evaluate(vg=1.5, vd=1.5).i_d, 1e-7)
    assert_close(drain_current("delvto=0.1"), here.evaluate(vg=1.4, vd=1.5).i_d, 1e-7)
    hot = device.replace({"temperature": 403.15}).evaluate(vg=1.5, vd=1.5).i_d
    assert_close(drain_current("temp=125 dtemp=5", heading=".temp -40"), hot, 1e-7)


def test_junction_areas_follow_the_fingers_or_what_is_given(tmp_path):
    device = example("cmos_n").replace({"junction.doping": "1e20"})
    files = exported(device, tmp_path)

    def capacitance(settings):
        return -simulate(f"v1 b 0 dc -1 ac 1\nvd d 0 0\nx1 d 0 0 b cmos_n {settings}", "ac lin 1 1e6 1e6", files)[
            "i(vd)"
        ].imag

    none, whole = capacitance("ad=0"), capacitance("")
    assert_close(capacitance("nf=2") - none, (whole - none) / 2, 1e-6)
    assert_close(capacitance("nf=3") - none, (whole - none) * 2 / 3, 1e-6)
    assert_close(capacitance("ad=8p nf=2") - none, 2 * (capacitance("ad=4p") - none), 1e-6)


def test_a_library_can_be_included_twice():
    assert_close(drain_current("", heading=".include cmos_n.lib"), drain_current(""), 1e-12)


def test_outputs_are_nodes_and_follow_the_multiplicity(tmp_path):
    device = example("cmos_n").replace({"temperature": 300.15})
    circuit = "v1 a 0 1.5\nx1 a a 0 0 cmos_n m=2 mult=1.5\n.options reltol=1e-8"
    plot, point = simulate(circuit, "op", exported(device, tmp_path, outputs=True)), device.evaluate(vg=1.5, vd=1.5)
    for name, copies in {"i_d": 3, "g_m": 3, "g_ds": 3, "c_gg": 3, "v_th": 1, "v_dsat": 1}.items():
        assert_close(plot[f"v(x1.{name})"], copies * getattr(point, name), 1e-6)
    assert_close(point.v_th, device.info().v_t, 1e-9)
    assert_close(point.v_dsat, 1.5 - point.v_th, 0.01)


def test_the_header_says_what_an_export_takes_and_lacks():
    quiet, noisy = (export_path(f"{name}.lib").read_text() for name in ("textbook_nmos", "cmos_n"))
    assert "has no noise" in quiet and "has no noise" not in noisy
    assert ".pz and .disto" in noisy
    assert {"w", "dtemp", "temp", "mult", "nf", "ad", "as", "pd", "ps", "delvto"} < set(
        re.findall(r"\* (\w+)  ", noisy)
    )
