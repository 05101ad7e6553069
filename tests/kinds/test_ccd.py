import numpy as np
import pytest

import chargesheet
from chargesheet._kinds.ccd.experiments import clocked, resting_slot
from chargesheet._simulators.ngspice import NgspiceSubcircuit
from chargesheet._verification import checks
from circuits import value_at
from decks import in_ngspice, in_vacask, read_deck
from devices import ROOT, assert_close, assert_within, example

SPEC = ROOT / "yaml_specs" / "ccd_register.yaml"
STACK = {"substrate": {"type": "p", "doping": 1e15}, "oxide": {"thickness": "100 nm"}, "gate": {"material": "n+ poly"}}


@pytest.fixture(scope="module")
def short():
    return example("ccd_register").replace({"register.stages": "2", "substrate.lifetime": 1e-4})


def test_surface_potential_against_the_transistor_and_the_capacitor():
    ccd, mosfet = (
        example("ccd_register"),
        chargesheet.load({"device": "mosfet", "geometry": {"length": "10 um"}, **STACK}),
    )
    vin = np.array([0.0, 2.0, 5.0])
    well = ccd.evaluate(vp1=10.0, vin=vin, per_area=True)
    channel, figures = mosfet.evaluate(vg=10.0, vd=vin, vs=vin, per_area=True), ccd.info()
    assert_close(well.q_well, channel.q_d + channel.q_s, 1e-9)
    assert_within(well.psi_s, 10 - figures.v_fb - channel.q_g / figures.c_ox, 1e-6)
    assert_within(well.psi_s[0], chargesheet.load(STACK).evaluate(vg=10.0).psi_s, 1e-6)


def test_a_full_well_is_level_with_its_neighbours():
    ccd = example("ccd_register")
    assert_close(ccd.info().psi_well_full, ccd.evaluate(vp1=2.0).psi_empty, 1e-12)
    assert_close(ccd.info().well_capacity, 8 * 3.9 * 8.8541878128e-12 / 1e-7, 1e-12)
    mirrored = ccd.replace({"substrate.type": "n", "gate.material": "p+ poly"}).info()
    assert_close([-mirrored.psi_well_full, -mirrored.clock_high], [ccd.info().psi_well_full, 10], 1e-12)


@pytest.mark.slow
def test_dark_time_is_the_capacitors_retention_time(short):
    ccd = short.replace({"clock.low": -5.0})  # so that the capacity is the charge in equilibrium
    capacitor = chargesheet.load(STACK).replace({"substrate.lifetime": 1e-4})
    assert_close(ccd.info().dark_time, capacitor.retention_time(10.0), 0.02)


@pytest.mark.slow
def test_dark_charge_fills_the_wells_in_that_time(short):
    figures = short.info()
    time = np.array([0, 1e-6, 1e-3 * figures.dark_time])
    held = short.transient(time, vp1=-1.0, vp2=np.array([-1.0, 10, 10]), vp3=-1.0, vin=12.0, vout=12.0)
    assert_close(-held.q_well2[-1] / time[-1], figures.dark_current * 1e-10, 0.01)


@pytest.mark.slow
def test_efficiency_falls_with_frequency_and_ends_at_the_diffusion_limit(short, cli):
    tau = float(short.info().diffusion_time)
    assert_close(tau, 4 * 5e-6**2 / (np.pi**2 * 0.06 * 0.025865), 1e-4)
    loss = 1 - np.asarray(short.transfer_efficiency(np.array([0.001, 0.01, 0.1, 1]) / tau))
    assert abs(loss[0]) < 1e-5 and (np.diff(loss) > 0).all() and loss[-1] > 1e-3
    status, out, _ = cli("transfer", SPEC, "--set", "register.stages=2", "--freq", f"{1 / tau!r}")
    assert status == 0
    assert_close(1 - float(out.split(",")[-1]), loss[-1], 1e-6)
    assert cli("transfer", ROOT / "yaml_specs/pn_diode.yaml", "--freq", "1MHz")[0] == 2


def test_python_hands_all_the_packet_to_the_output(short):
    run = clocked(short.replace({"substrate.lifetime": None}), 1e5)
    assert_close(run["q"][resting_slot(1), 4], run["q"][resting_slot(0), 1], 1e-5)
    assert_close([run["q_in_out"][-1], -run["q_in_in"][-1]], -run["q"][resting_slot(0), 1], 1e-5)


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
def test_packet_crosses_eight_stages_in_both_simulators(tmp_path):
    deck, ccd = read_deck("ccd_shift"), example("ccd_register")
    packets = []
    for plot, joint in ((in_ngspice(deck), "."), (in_vacask(deck, tmp_path), ":")):
        # The middle well of each stage, when its phase alone is high.
        held = [value_at(plot, f"x1{joint}well{2 + 3 * stage}", (0.72 + stage) * 1e-6) for stage in range(8)]
        assert_close(held, held[0], 1e-3)
        before, after = value_at(plot, "out", [7.7e-6, 9e-6])
        assert_within(before, 12, 1e-5)
        assert_close((before - after) * 1e-12, held[0] * ccd.info().c_ox * 1e-10, 1e-3)
        packets.append(held[0])
    assert_close(*packets, 5e-3)
    assert 3 < packets[0] < 5


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
def test_run_verifies_and_draws_the_wells(cli, tmp_path):
    status, out, _ = cli("run", SPEC, "--set", "register.stages=2", "--set", "substrate.lifetime=100us", "-o", tmp_path)
    assert status == 0, out
    assert "The wells as a packet moves" in (tmp_path / "ccd_register.html").read_text()


@pytest.mark.slow
@pytest.mark.ngspice
def test_the_current_drawn_is_the_channels_and_not_a_gates(short, tmp_path):
    subcircuit = chargesheet.export(short, tmp_path)[1]
    [(_, _, curve)] = checks.current(short, checks.bench_for(short)).outcomes(NgspiceSubcircuit(subcircuit, tmp_path))
    assert curve.expected.max() > 1e-6
    assert_close(curve.simulated.max(), curve.expected.max(), 1e-6)
