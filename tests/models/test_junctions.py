"""The diode, the bipolar transistor, and the MOSFET's junctions."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_bvp, trapezoid

import chargesheet
from circuits import value_at
from decks import crossings, in_both
from devices import ROOT, assert_close, assert_within, example, read_table, transistor

Q, PHI_T, EPSILON = 1.602176634e-19, 0.025851999786435535, 11.7 * 8.8541878128e-12
simulated = [pytest.mark.ngspice, pytest.mark.vacask]


def test_diode_against_devsim():
    diode, iv, cv = example("pn_diode"), read_table("devsim/diode_iv.csv"), read_table("devsim/diode_cv.csv")
    assert_close(diode.evaluate(va=iv["V_V"], per_area=True).i_a, iv["J_A_per_cm2"] * 1e4, 0.01)
    assert_close(diode.evaluate(va=cv["V_V"], per_area=True).c, cv["C_F_per_cm2"] * 1e4, 0.005)


@pytest.mark.parametrize(
    ("name", "flags", "end"),
    [
        ("pn_diode", "--va=-2:0.5:0.5 --freq 1kHz", None),
        ("pn_diode", "--va=0:0.9:0.3", "v_high_injection"),
        ("pn_diode", "--va=0.9 --set parasitics.resistance=1e7ohm", None),
        ("pn_diode", "--va=-90 --set cathode.width=1um", "v_reach_through"),
        ("small_npn", "--vb=0.7 --vc=2", None),
        ("small_npn", "--vb=0.9 --vc=2", "v_high_injection"),
        ("small_npn", "--vb=-0.9 --vc=-2 --set type=pnp", "v_high_injection"),
        ("small_npn", "--vc=100 --set collector.doping=1e18cm^-3", "v_punch_through"),
    ],
)
def test_a_bias_past_the_range_gets_a_warning(cli, name, flags, end):
    status, _, err = cli("sweep", ROOT / "yaml_specs" / f"{name}.yaml", *flags.split())
    assert status == 0
    assert f"past {end}" in err if end else not err


def test_profile_obeys_poisson_and_drops_the_junction_potential():
    diode = example("pn_diode")
    inside, point = diode.profile(va=-5.0), diode.evaluate(va=-5.0, per_area=True)
    assert_close(diode.info().phi_b, PHI_T * np.log(1e13), 1e-9)
    assert_close(inside.psi[-1], diode.info().phi_b + 5 - 2 * PHI_T, 1e-4)
    assert_close(-trapezoid(inside.field, inside.depth), inside.psi[-1], 1e-9)
    assert_close(trapezoid(np.abs(inside.rho), inside.depth), 2 * EPSILON * point.peak_field, 1e-9)
    assert_close(point.c_dep, EPSILON / point.depletion_width, 1e-4)


@pytest.mark.parametrize("lifetime", [1e-10, 2e-8, 1e-3])
def test_current_and_stored_charge_against_the_diffusion_equation(lifetime):
    diode = example("pn_diode").replace({"lifetime": lifetime, "anode.doping": 1e27})
    point = diode.evaluate(va=0.4, per_area=True)
    width, diffusivity, edge = 5e-6 - float(point.x_n), 0.04 * PHI_T, Q * 1e10 * np.expm1(0.4 / PHI_T)
    x, ratio = np.linspace(0, 1, 2001), width**2 / (diffusivity * lifetime)
    found = solve_bvp(lambda x, y: [y[1], ratio * y[0]], lambda a, b: [a[0] - 1, b[0]], x, np.zeros((2, 2001))).sol(x)
    assert_close(point.i_a, -diffusivity * edge * found[1, 0] / width, 2e-4)
    assert_close(point.c_diff * PHI_T, edge * width * trapezoid(found[0], x), 3e-3)


def test_grading_ideality_resistance_and_noise():
    plain = example("pn_diode")
    diode = plain.replace({"junction.grading": 0.3, "junction.ideality": 1.5, "parasitics.resistance": 50.0})
    c, bending = diode.evaluate(va=[-20.0, -40.0]).c, diode.info().phi_b - 2 * PHI_T + np.array([20, 40])
    assert_close(c[1] / c[0], (bending[1] / bending[0]) ** -0.3, 1e-4)
    assert_close(diode.info().c_j0, plain.info().c_j0, 1e-12)
    point = diode.evaluate(va=1.0)
    assert_close(1 / point.g, 50 + 1.5 * PHI_T / point.i_a, 2e-3)
    noisy = plain.evaluate(va=[0.0, 0.5], freq=1e3)
    assert_close(noisy.s_i, [4 * Q * PHI_T * noisy.g[0], 2 * Q * noisy.i_a[1]], 1e-6)


@pytest.mark.parametrize("kelvin", [200.0, 500.0])
def test_no_overflow_at_any_bias(kelvin):
    volts = np.linspace(-100, 100, 401)
    for name in ("pn_diode", "rectifier"):
        found = example(name).replace({"temperature": kelvin}).evaluate(va=volts)
        assert np.isfinite(list(found.as_dict().values())).all()
        assert (found.i_a * volts >= 0).all() and (found.c > 0).all()
    found = example("small_pnp").replace({"temperature": kelvin}).evaluate(vb=volts[::10, None], vc=volts[::10])
    assert all(np.isfinite(column).all() for column in found.as_dict().values())
    assert (found.i_b * found.vb + found.i_c * found.vc >= 0).all()  # it gives out no power


def test_a_region_that_is_all_depleted_warns(cli):
    _, _, err = cli("info", ROOT / "yaml_specs/pn_diode.yaml", "--set", "cathode.width=0.1um")
    assert "cathode.width" in err and "neutral" in err


@pytest.mark.parametrize("v_cb", [0, 3])
def test_bjt_against_devsim(v_cb):
    table = read_table("devsim/npn_gummel.csv")
    npn, v_be = example("small_npn"), table["V_BE_V"]
    point, low = npn.evaluate(vb=v_be, vc=v_be + v_cb), v_be < 0.601
    ratios = [np.asarray(getattr(point, f"i_{pin}")) / 1e-5 / table[f"J{pin}_Vcb{v_cb}_A_per_cm2"] for pin in "cb"]
    assert_close([ratio[low] for ratio in ratios], 1, 0.02)
    # The stated end of the range is where the error takes off.
    assert_close(ratios[0][v_be <= npn.info().v_high_injection], 1, 0.04)
    assert ratios[0][-1] > 1.08


def test_four_regions_follow_ebers_moll():
    npn = example("small_npn").replace({f"{part}.width": 1e-3 for part in ("emitter", "base", "collector")})
    figures, v_be, v_bc = npn.info(), np.array([0.5, 0.5, -1, -1]), np.array([-1, 0.45, 0.5, -1])
    assert_close([figures.beta_f, figures.beta_r], [200, 0.2], 1e-3)
    saturation, forward, reverse = Q * 1e-9 * 0.08 * PHI_T * 1e9 / 1e-3, np.expm1(v_be / PHI_T), np.expm1(v_bc / PHI_T)
    point = npn.evaluate(vb=v_be, vc=v_be - v_bc)
    assert_close(point.i_c, saturation * (forward - reverse - reverse / 0.2), 2e-3)
    assert_close(point.i_b, saturation * (forward / 200 + reverse / 0.2), 2e-3)
    assert_close(point.i_e, -point.i_b - point.i_c, 1e-9)


def base_width(point):
    """Of the example npn, from its collector current."""
    return Q * 1e-9 * 0.08 * PHI_T * 1e9 * np.exp(point.vb / PHI_T) / point.i_c


def test_pnp_mirrors_npn_and_small_signal_figures_hold():
    npn = example("small_npn")
    pnp = npn.replace({"type": "pnp", "mobility.electrons": 0.04, "mobility.holes": 0.08})
    point, mirrored = npn.evaluate(vb=0.7, vc=2.0), pnp.evaluate(vb=-0.7, vc=-2.0)
    assert_close([-mirrored.i_c, mirrored.c_pi, mirrored.r_o], [point.i_c, point.c_pi, point.r_o], 1e-12)
    assert_close([point.g_m, point.r_pi], [point.i_c / PHI_T, PHI_T / point.i_b], 0.02)
    # The Early voltage is the base's majority charge over the collector's capacitance.
    figures, reverse = npn.info(), npn.evaluate(vb=0.5, vc=3.5)
    assert_close(figures.early_voltage, Q * 1e23 * figures.base_width / figures.c_jc0, 1e-3)
    assert_close(reverse.i_c * reverse.r_o * reverse.c_mu, Q * 1e23 * 1e-9 * base_width(reverse), 5e-3)
    # At f_T, the base's displacement current equals the collector's current.
    assert_close(2 * np.pi * point.f_t * npn.evaluate(vb=0.7, vc=2.0, freq=1e6).c, point.g_m, 1e-9)


def test_mosfet_junctions_are_the_diode():
    bare, joined = transistor(), transistor({"junction.doping": 1e26, "junction.length": 2e-6})
    sides = {"anode": {"doping": 1e17, "width": "10 um"}, "cathode": {"doping": 1e20, "width": "0.2 um"}}
    diode = chargesheet.load({"device": "diode", "geometry": {"area": "20 um^2"}, **sides})
    vd = np.array([-0.5, 2.0])
    with_them, without, alone = joined.evaluate(vg=-1.0, vd=vd), bare.evaluate(vg=-1.0, vd=vd), diode.evaluate(va=-vd)
    assert_close(with_them.i_b, alone.i_a, 1e-9)
    assert_close(with_them.i_d - without.i_d, -alone.i_a, 1e-6)
    assert_close(with_them.c_db - without.c_db, alone.c, 1e-9)


EXPORTED = {
    "pn_diode": {"junction.grading": 0.35, "junction.ideality": 1.1, "parasitics.capacitance": 1e-12},
    "textbook_nmos": {"junction.doping": 1e26, "channel.coulomb_mobility": 0.05},
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=simulated) for name in EXPORTED])
@pytest.mark.slow
def test_exports_match_python(name, tmp_path):
    device = example(name).replace(EXPORTED[name])
    chargesheet.export(device, tmp_path)
    verdict = chargesheet.verify(device, tmp_path)
    print(verdict)
    assert verdict.passed
    assert {"DC current", "noise"} <= {check.name for check in verdict.checks}


@pytest.mark.ngspice
@pytest.mark.vacask
def test_rectifier_shows_reverse_recovery(tmp_path):
    for plot in in_both("reverse_recovery", tmp_path):
        forward, reverse, off = value_at(plot, "out", [9e-6, 10.2e-6, 19e-6])
        assert forward > 9.3 and reverse < -10 and abs(off) < 1e-6
        # By charge control, the storage time is τ·ln(1 + I_F/I_R); the depletion layer's RC adds to it.
        storage = crossings(plot, "out", -10.0)[1] - 10.005e-6
        assert_close(storage, 1e-6 * np.log(1 - forward / reverse), 0.08)


@pytest.mark.ngspice
@pytest.mark.vacask
def test_common_emitter_gain_matches_the_small_signal_figures(tmp_path):
    npn = example("small_npn").replace({"temperature": 300.15})
    for plot in in_both("common_emitter", tmp_path):
        point = npn.evaluate(vb=plot["b"][0], vc=plot["out"][0])
        assert_within(plot["out"][0], 5 - 1e4 * point.i_c, 5e-3)
        gain = -point.g_m / (1e-4 + 1 / point.r_o) * point.r_pi / (point.r_pi + 2e3)
        assert_close(np.diff(value_at(plot, "out", [0.75e-3, 0.25e-3])) / 2e-3, gain, 2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "biases", "quantity", "spread"),
    [
        ("rectifier", ["--va=0.6"], "i_a@0.6V", "cathode.doping"),
        ("small_pnp", ["--vb=-0.6", "--vc=-2"], "beta@vb=-0.6V@vc=-2V", "base.width"),
        ("ccd_register", ["--vp1=10", "--vin=5"], "well_capacity", "oxide.thickness"),
    ],
)
def test_commands_and_studies(name, biases, quantity, spread, cli, tmp_path):
    spec = ROOT / "yaml_specs" / f"{name}.yaml"
    assert cli("info", spec, *biases)[0] == 0
    swept = biases[0].partition("=")[0]
    status, out, _ = cli("sweep", spec, f"{swept}=-1:1:0.5", *biases[1:], "--plot", tmp_path / "plot.png")
    assert (status, len(out.splitlines())) == (0, 6)
    slope = json.loads(cli("sens", spec, "--of", quantity, "--json")[1])[quantity][spread]
    varied = tmp_path / "varied.yaml"
    varied.write_text(f"extends: {spec}\nvariation: {{{spread}: {{sigma: 1%}}}}\n")
    found = json.loads(cli("mc", varied, "-n", 4000, "--of", quantity, "--json")[1])["quantities"][quantity]
    assert_close(found["std"], abs(slope) * 0.01 * example(name).parameters[spread], 0.05)
    moved = f"{spread}={1.05 * example(name).parameters[spread]!r} m{'^-3' * ('doping' in spread)}"
    status, out, _ = cli("regress", spec, "--baseline", ROOT / "tests/baselines", "--set", moved)
    assert status == 1 and spread in out
