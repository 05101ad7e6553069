"""The MOSFET's exports in circuits, in both simulators."""

import numpy as np
import pytest

import chargesheet
from chargesheet._simulators.programs import compile_veriloga
from circuits import WRITE, run_ngspice, run_vacask, value_at
from decks import crossings, in_both, in_ngspice, in_vacask, read_deck
from devices import assert_close, assert_within, example
from exports import export_path

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]


def test_inverter_switches_alike_and_returns_its_charge(tmp_path):
    plots = in_both("inverter", tmp_path)
    delays = [crossings(plot, "out", 1.65) - [1.05e-9, 4.05e-9] for plot in plots]
    assert_close(*delays, 5e-3)
    for plot in plots:
        assert_within(value_at(plot, "out", [0.5e-9, 3.9e-9, 8e-9]), [3.3, 0, 3.3], 1e-4)
        charge = np.cumsum((plot["i(vin)"][1:] + plot["i(vin)"][:-1]) * np.diff(plot["time"]))
        assert abs(charge[-1]) < 0.02 * np.abs(charge).max()  # the sum of sampled currents is this rough


@pytest.mark.parametrize("models", [(), (("cmos_n", "textbook_nmos"),)], ids=["cmos", "flat saturation"])
def test_inverter_transfer_curve(models, tmp_path):
    deck = read_deck("inverter", ("pwl(0 0 1n 0 1.1n 3.3 4n 3.3 4.1n 0 8n 0)", "dc 0"), *models)
    sweep = 'sweep input instance="vin" parameter="dc" from=0 to=3.3 mode="lin" points=66\nanalysis result op'
    first, second = in_ngspice(deck, "dc vin 0 3.3 0.05")["out"], in_vacask(deck, tmp_path, sweep)["out"]
    assert_within(first, second, 2e-3)
    assert_within(first[[0, -1]], [3.3, 0], 1e-3)
    assert np.diff(first).max() < 1e-6


@pytest.mark.slow
def test_ring_oscillator_has_one_period(tmp_path):
    periods = [np.diff(crossings(plot, "n1", 1.65)[-3::2]) for plot in in_both("ring_oscillator", tmp_path)]
    assert_close(np.concatenate(periods), periods[1][0], 1e-3)


def test_current_mirror_doubles_its_current(tmp_path):
    plots = in_both("current_mirror", tmp_path)
    times = np.linspace(0.05e-3, 1e-3, 20)
    assert_close(*(value_at(plot, "i(vout)", times) for plot in plots), 1e-3)
    for plot in plots:
        assert_close(-np.interp(plot["ref"][-1], plot["out"], plot["i(vout)"]), 40e-6, 1e-4)


@pytest.mark.slow
def test_switched_capacitor_conserves_charge(tmp_path):
    """With every switch open, the two nodes hold the same charge before and after each closing."""
    switch, times = example("cmos_n"), np.array([15, 65, 125, 195]) * 1e-9
    plots = in_both("switched_capacitor", tmp_path)
    for plot in plots:
        a, b = (value_at(plot, node, times) for node in "ab")
        share = switch.evaluate(vd=a, vs=b)
        held = share.q_d + share.q_s + switch.evaluate(vd=a, vs=1.0).q_d + switch.evaluate(vd=b).q_d
        total = 200e-15 * a + 100e-15 * b + held
        assert_close(total[1:], total[0], 1e-4)
        assert_within(a[1:], 2 / 3, 0.05)
    assert_within(*(value_at(plot, "b", times) for plot in plots), 1e-3)


def test_operating_point_outputs(tmp_path):
    names = ("i_d", "g_m", "g_ds", "g_mb", "c_gg", "c_gd", "c_gs", "c_gb")
    circuit = "model m cmos_n\nx1 (d g 0 b) m\n"
    circuit += "\n".join(f"v{pin} ({pin} 0) vsource dc={volts}" for pin, volts in zip("dgb", (0.7, 2, -1), strict=True))
    saves = [f'save p("x1", "{name}")' for name in names]
    osdi = compile_veriloga(export_path("cmos_n.va"), tmp_path)
    plot = run_vacask(osdi, circuit, *saves, "analysis op1 op")["op1"]
    expected = example("cmos_n").evaluate(vd=0.7, vg=2.0, vb=-1.0)
    assert_close([plot[f"x1.{name}"][0] for name in names], [getattr(expected, name) for name in names], 1e-9)


@pytest.mark.slow
def test_size_multiplicity_and_dtemp_reach_current_and_noise(tmp_path):
    device = example("analog_nmos")
    chargesheet.export(device, tmp_path)
    circuit = "x1 d g 0 0 analog_nmos w=7u l=3u m=3 dtemp=40\nvd d 0 2\nvg g 0 dc 1.5 ac 1\nh1 out 0 vd 1"
    commands = ["op", f"{WRITE} i(vd)", "noise v(out) vg lin 1 1e5 1e5", f"{WRITE} onoise_spectrum"]
    point, noise = run_ngspice(tmp_path, circuit + "\n.options reltol=1e-8", *commands)
    changed = device.replace({"geometry.width": 7e-6, "geometry.length": 3e-6, "temperature": 340.15})
    expected = changed.evaluate(vd=2.0, vg=1.5, freq=1e5)
    assert_close([-point["i(vd)"][0], noise["onoise_spectrum"][0] ** 2], [3 * expected.i_d, 3 * expected.s_i], 1e-5)
