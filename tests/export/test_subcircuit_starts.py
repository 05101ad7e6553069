"""The subcircuit's first iterations, under options that change how ngspice starts and solves."""

import re

import numpy as np
import pytest

import campaign
import chargesheet
import cold_starts
from chargesheet._simulators import ngspice
from chargesheet._simulators.process import run_program
from chargesheet._simulators.programs import find_ngspice
from chargesheet._simulators.rawfile import read_rawfile
from circuits import WRITE
from devices import ROOT, assert_close, example
from exports import libraries_for

pytestmark = pytest.mark.ngspice


def run(folder, circuit, *commands):
    """The plots and the log, which under `noopiter` always tells of gmin stepping."""
    includes = "".join(f".include {path}\n" for path in libraries_for(circuit).values())
    (folder / ngspice.RESULTS).unlink(missing_ok=True)
    (folder / "t.cir").write_text(f"t\n{includes}{circuit}\n{ngspice.control(*commands)}")
    log = run_program([find_ngspice(), "--no-spiceinit", "--batch", "t.cir"], folder)
    assert not re.search(r"(?i)error|too small|singular", log), log
    return read_rawfile(folder / ngspice.RESULTS), log


def test_uic_with_noopiter_ends_at_the_models_operating_point(tmp_path):
    circuit = "v1 in 0 1\nvdd vdd 0 3.3\nr1 in g 1k\nr2 vdd d 10k\nx1 d g 0 0 cmos_n\n.options noopiter"
    [plot], _ = run(tmp_path, circuit, "tran 1n 100n uic", WRITE)
    drain = plot["v(d)"][-1]
    current = example("cmos_n").replace({"temperature": 300.15}).evaluate(vg=1.0, vd=drain).i_d
    assert_close((3.3 - drain) / 10e3, current, 1e-3)


@pytest.mark.parametrize(("volts", "load"), [(0.0, "c1 a 0 5f"), (3.3, "")])
def test_uic_with_a_supply_that_is_not_in_ic(volts, load, tmp_path):
    inverter = "xn{0} {0} {1} 0 0 cmos_n w=2u\nxp{0} {0} {1} vdd vdd cmos_p w=4u\n"
    circuit = f"vdd vdd 0 3.3\nv1 in 0 {volts}\n{inverter.format('a', 'in')}{inverter.format('b', 'a')}{load}"
    [plot], _ = run(tmp_path, circuit, "tran 50p 3n uic", WRITE)
    assert abs(plot["v(a)"][-1] - (3.3 - volts)) < 0.01 and abs(plot["v(b)"][-1] - volts) < 0.01


@pytest.mark.parametrize("device", ["a 0 textbook_nmos_cap", "0 a pn_diode", "0 a 0 0 cmos_n", "a 0 dynamic_cap"])
def test_uic_with_noopiter_keeps_ic_and_spares_a_built_in_diode(device, tmp_path):
    beside = "v1 in 0 2\nr2 in k 1k\nd1 k 0 plain\n.model plain d cjo=1p\n"
    circuit = f"x1 {device}\nr1 a 0 1e12\n.ic v(a)=1.5\n{beside}"
    [usual], [found] = (
        run(tmp_path, circuit + line, "tran 0.1n 5n uic", WRITE)[0] for line in ("", ".options noopiter")
    )
    assert np.abs(found["v(a)"] - 1.5).max() < 1e-4
    assert_close(found["v(k)"][-1], usual["v(k)"][-1], 1e-3)


@pytest.mark.parametrize("name", cold_starts.STAGES)
def test_klu_needs_no_more_iterations(name, tmp_path):
    commands = [line for volts in np.arange(0, 3.3, 0.2) for line in (f"alter vin dc={volts:g}", "op", WRITE)]
    circuit = cold_starts.deck(cold_starts.STAGES[name], 3.3, 0)
    klu, klu_log = run(tmp_path, circuit + ".options klu", *commands, "rusage totiter")
    if "Using KLU" not in klu_log:
        pytest.skip("this ngspice has no KLU")
    usual, log = run(tmp_path, circuit, *commands, "rusage totiter")
    with_klu, without = (int(re.search(r"Total iterations = (\d+)", text)[1]) for text in (klu_log, log))
    assert "stepping" not in klu_log + log
    assert with_klu < 1.03 * without
    assert np.abs([a["v(out)"] - b["v(out)"] for a, b in zip(klu, usual, strict=True)]).max() < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("seed", [408, 485])
def test_a_capacitor_with_a_doping_step_starts_at_100_volts(seed, tmp_path):
    device = campaign.random_device(seed)
    assert "substrate.deep_doping" in device.parameters
    chargesheet.export(device, tmp_path)
    campaign.trials(device, seed)["far bias"](ngspice.NgspiceSubcircuit(tmp_path / "dut.lib", tmp_path))


def test_range_checks_that_cannot_fail_cost_ngspice_nothing(tmp_path):
    circuit = "v1 g 0 1\nx1 g 0 textbook_nmos_cap\nx2 g 0 textbook_nmos_cap w=20m"
    [plot], _ = run(tmp_path, circuit, "op", WRITE)
    assert "v(x2.scale)" in plot and "v(x1.scale)" not in plot


@pytest.mark.parametrize("name", ["textbook_nmos_cap", "cmos_n", "small_npn"])
def test_parameters_and_nodes_are_not_merely_numbered(name):
    text = (ROOT / "spice" / f"{name}.lib").read_text()
    names = re.findall(r"(?m)^\+ (\w+)=", text) + re.findall(r"V\((\w+)", text)
    assert len(names) > 50
    assert not [name for name in names if re.fullmatch(r"(t|sum|part|factor|factor_rel)_?\d*", name)]
