"""The capacitor in frequency and in time."""

import io
import json
import re
import shutil

import jax
import numpy as np
import pytest

import chargesheet
from chargesheet._simulators.bench import Bench
from chargesheet._simulators.ngspice import NgspiceSubcircuit
from chargesheet._simulators.process import run_program
from chargesheet._simulators.vacask import VacaskOsdi
from circuits import OMEGA, OnePort, ngspice_capacitance
from devices import ROOT, TEXTBOOK, assert_close, capacitor, devsim_case, read_table

DYNAMIC = ROOT / "yaml_specs" / "dynamic_cap.yaml"
SHORT_LIFE = {"substrate.lifetime": 1e-7}
BENCH = Bench("dut", ("g", "b"), 300.0, tight=False)


def both_simulators(device, folder):
    veriloga, subcircuit = chargesheet.export(device, folder)
    return OnePort(NgspiceSubcircuit(subcircuit, folder)), OnePort(VacaskOsdi(veriloga, folder / "osdi"))


def halfway_frequency(hertz, capacitance):
    capacitance = np.asarray(capacitance)
    return np.exp(np.interp(-(capacitance[0] + capacitance[-1]) / 2, -capacitance, np.log(hertz)))


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.parametrize("case", "abcd")
def test_one_megahertz_against_devsim_in_all_three_forms(case, tmp_path):
    table, device = read_table(f"devsim/moscap_{case}.csv"), devsim_case(case, {"substrate.lifetime": 1.0})
    expected = table["C_hf_F_per_cm2"] * 1e4 * 1e-10
    assert_close(device.evaluate(vg=table["V_V"], freq=1e6).c, expected, 5e-3)
    for simulator in both_simulators(device, tmp_path):
        assert_close(simulator.admittance(BENCH, table["V_V"], [1e6])[:, 0].imag / OMEGA, expected, 5e-3)


def test_corner_frequency_against_devsim():
    table = read_table("devsim/moscap_a_frequency.csv")[:70]  # above this, DEVSIM's body resistance shows
    result = devsim_case("a", SHORT_LIFE).evaluate(vg=2.5, freq=table["f_Hz"])
    assert_close(*(halfway_frequency(table["f_Hz"], c) for c in (result.c, table["C_F_per_cm2"])), 0.15)


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
def test_recovery_against_devsim_in_all_three_forms(tmp_path):
    table, device = read_table("devsim/moscap_a_transient.csv"), devsim_case("a", SHORT_LIFE)
    expected = np.interp([0.5, 0.9], table["Q_inv_C_per_cm2"] / table["Q_inv_C_per_cm2"][-1], table["t_s"])
    assert_close(device.retention_time(3.0, [0.5, 0.9]), expected, 0.1)

    gate = table["Q_gate_C_per_cm2"]
    marks = gate[0] + np.array([0.5, 0.9]) * (gate[-1] - gate[0])
    tight = Bench("dut", ("g", "b"), 300.0, tight=True)
    for simulator in both_simulators(device, tmp_path):
        time, _, current = simulator.transient(tight, [(0.0, 0.0), (1e-3, 3.0), (30.0, 3.0)], 1500)
        charge = np.cumsum(current[1:] * np.diff(time)) / 1e-6  # per cm²
        assert_close(np.interp(marks, charge, time[1:]), np.interp(marks, gate, table["t_s"]), 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", "pn")
def test_one_model_gives_all_three_curves(kind):
    device = devsim_case("a", SHORT_LIFE | {"substrate.type": kind})
    biases = np.linspace(-3, 3, 31) * (1 if kind == "p" else -1)
    static = device.evaluate(vg=biases)
    assert_close(device.evaluate(vg=biases, freq=1e-9).c, static.c_lf, 1e-6)
    assert_close(device.evaluate(vg=biases, freq=1e9).c, static.c_hf, 1e-6)
    assert (device.evaluate(vg=biases, freq=0.05).g > -1e-28).all()
    assert_close(device.ramp_capacitance(biases, 1e-7), static.c_lf, 1e-3)
    assert_close(device.ramp_capacitance(biases, 1e6), static.c_dd, 1e-3)


def test_stored_charge_leaves_within_a_few_lifetimes_in_accumulation():
    time = np.concatenate([[0], np.linspace(0, 1e-6, 61)])
    result = devsim_case("a", SHORT_LIFE).transient(time, vg=np.where(np.arange(62), -2.0, 3.0))
    assert_close(result.q_i[1], result.q_i[0], 1e-4)
    assert (np.diff(result.q_i[1:]) > 0).all()
    assert 0.01 < result.q_i[13] / result.q_i[0] < 0.5 and result.q_i[-1] / result.q_i[0] < 0.01


@pytest.mark.slow
def test_retention_is_differentiable():
    device = devsim_case("a", SHORT_LIFE)

    def log_time(log_lifetime):
        return jax.numpy.log(device.replace({"substrate.lifetime": jax.numpy.exp(log_lifetime)}).retention_time(3.0))

    # Generation goes as 1/τ, and diffusion adds almost nothing at 300 K.
    assert_close(jax.grad(log_time)(np.log(1e-7)), 1.0, 1e-3)


def test_diffusion_takes_over_when_hot():
    def slope(kelvin):
        hot = devsim_case("a", {"temperature": kelvin, "substrate.lifetime": np.array([1e-5, 4e-5])})
        return np.diff(np.log(hot.info().generation_time))[0] / np.log(4)

    assert_close(slope(250), 1.0, 0.01)
    assert_close(slope(500), 0.5, 0.1)


def test_high_low_method_recovers_the_trap_density():
    device = devsim_case("a", {"oxide.trap_density": 2e15})
    biases = np.linspace(0.3, 1.2, 46)
    low, high = (device.evaluate(vg=biases, freq=hertz, per_area=True) for hertz in (1e-3, 1e6))
    c_ox, near_mid_gap = device.info().c_ox, np.abs(low.psi_s - device.info().phi_f) < 0.1
    density = (1 / (1 / low.c - 1 / c_ox) - 1 / (1 / high.c - 1 / c_ox)) / 1.602176634e-19
    assert near_mid_gap.sum() > 10
    assert_close(density[near_mid_gap], 2e15, 0.05)


def test_traps_stretch_the_curve_and_give_a_conductance_peak():
    clean, trapped = devsim_case("a"), devsim_case("a", {"oxide.trap_density": 2e15})
    c_it, figures = 2e15 * 1.602176634e-19, clean.info()
    assert_close(trapped.info().v_t - figures.v_t, c_it * 2 * figures.phi_f / figures.c_ox, 1e-3)

    hertz = np.logspace(1, 8, 701)
    result = trapped.evaluate(vg=0.55, freq=hertz, per_area=True)
    omega = 2 * np.pi * hertz
    behind_oxide = 1 / (1 / (result.g + 1j * omega * result.c) - 1 / (1j * omega * figures.c_ox))
    loss = behind_oxide.real / omega
    assert_close(loss.max(), c_it / 2, 1e-3)
    holes = 1e23 * np.exp(-result.psi_s[0] / figures.phi_t)
    assert_close(omega[loss.argmax()], 1e-19 * 1e5 * holes, 0.03)


def test_quality_factor_and_noise_of_the_series_resistance():
    hertz, stray = np.logspace(6, 11, 11), 2e-14
    result = capacitor({"parasitics.resistance": 50, "parasitics.capacitance": stray}).evaluate(vg=-2.0, freq=hertz)
    omega, inner = 2 * np.pi * hertz, capacitor().evaluate(vg=-2.0).c_lf
    admittance = 1j * omega * stray + 1 / (50 + 1 / (1j * omega * inner))
    assert_close(result.c_lf, inner + stray, 1e-12)
    assert_close(result.quality, admittance.imag / admittance.real, 1e-9)
    assert_close(result.s_i, 4 * 1.380649e-23 * 300.15 * admittance.real, 1e-9)


@pytest.mark.ngspice
def test_multiplicity_with_states_and_resistance(tmp_path):
    effects = {"oxide.trap_density": 1e16, "parasitics.resistance": 3e5, "parasitics.capacitance": 1e-14}
    device = capacitor(SHORT_LIFE | effects)
    chargesheet.export(device, tmp_path)
    assert_close(ngspice_capacitance(tmp_path, "x1 g 0 dut m=3", -0.6), 3 * device.evaluate(vg=-0.6, freq=1e6).c, 1e-7)


def run_deck(name, folder):
    shutil.copytree(ROOT / "spice", folder, dirs_exist_ok=True)
    log = run_program([shutil.which("ngspice"), "-n", "-b", name], folder / "decks")
    assert not re.search("(?i)error|stepping|fail", log), log
    return lambda key: np.array(re.findall(rf"(?m)^{key} *= *(\S+)", log), dtype=float)


@pytest.mark.ngspice
def test_ramp_meter_deck(tmp_path):
    measured = run_deck("ramp_meter.cir", tmp_path)
    expected = chargesheet.load(DYNAMIC).replace({"temperature": "27 C"}).evaluate(vg=np.array([-2.5, 2.5]))
    assert_close(measured("c_accumulation"), [expected.c_lf[0]] * 2, 1e-2)
    assert_close(measured("c_inversion"), [expected.c_lf[1], expected.c_dd[1]], 1e-2)


@pytest.mark.slow
@pytest.mark.ngspice
def test_retention_deck(tmp_path):
    measured, time = run_deck("retention.cir", tmp_path), np.linspace(0, 100, 61) ** 2 / 100
    charge = chargesheet.load(DYNAMIC).transient([0, *time], vg=[-0.979, *[2.021] * 61]).q_in[1:]
    expected = np.interp([0.5, 0.9], (charge - charge[0]) / (charge[-1] - charge[0]), time)
    assert_close([*measured("t_50"), *measured("t_90")], expected, 1e-2)


@pytest.mark.ngspice
def test_lc_tank_deck(tmp_path):
    measured = run_deck("lc_tank.cir", tmp_path)
    hertz = measured("f_resonance")
    varactor = chargesheet.load(ROOT / "yaml_specs/varactor.yaml").evaluate(vg=[1, 0, -1.5], freq=hertz)
    assert_close(hertz, 1 / (2 * np.pi * np.sqrt(5e-9 * varactor.c)), 1e-4)
    assert_close(measured("z_peak"), 1 / varactor.g, 1e-2)
    assert hertz[-1] > 1.5 * hertz[0]


def test_commands(cli):
    def table(*arguments):
        return np.genfromtxt(io.StringIO(cli(*arguments)[1]), delimiter=",", names=True)

    swept = table("sweep", DYNAMIC, "--vg=1:2:1", "--freq", "1mHz:1kHz:1")
    assert list(swept["vg"]) == [1, 2] * 7
    assert_close(swept["c"][-2:], swept["c_hf"][-2:], 1e-6)
    ramp = table("sweep", DYNAMIC, "--vg=-3:3:0.2", "--rate", "1 kV/s", "--per-area")
    assert_close(ramp["c_ramp"], ramp["c_dd"], 1e-2)
    times = json.loads(cli("retention", DYNAMIC, "--vg", "2V", "--json")[1])
    stepped = table("transient", DYNAMIC, "--pwl", f"0:-0.979,0:2,{times['t_90']}:2", "--points", "60")
    assert_close(stepped["q_i"][-1], 0.9 * chargesheet.load(DYNAMIC).evaluate(vg=2).q_i, 1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sweep", DYNAMIC, "--freq", "0"), "outside 1e-12"),
        (("sweep", DYNAMIC, "--freq", "1:1e9:1e9"), "2,000,000"),
        (("sweep", DYNAMIC, "--freq", "1 nm"), "not a unit"),
        (("sweep", DYNAMIC, "--rate", "1"), "two voltages"),
        (("sweep", DYNAMIC, "--vg=0:1:1", "--rate", "0"), "rate: must be"),
        (("retention", TEXTBOOK, "--vg", "3"), "substrate.lifetime"),
        (("retention", DYNAMIC, "--vg", "-3"), "does not reach the threshold"),
        (("transient", DYNAMIC, "--pwl", "0:1"), "two corners"),
        (("transient", DYNAMIC, "--pwl", "1:0,0:1"), "time goes backwards"),
        (("transient", DYNAMIC, "--pwl", "0:0,1:200"), "±100 V"),
    ],
)
def test_bad_requests(cli, arguments, message):
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "") and message in err
