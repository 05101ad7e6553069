"""The MOSFET's equations against high-precision arithmetic, DEVSIM, limits and the field's benchmark tests."""

import json

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import trapezoid

import chargesheet
from chargesheet._device.device import values_of
from devices import ROOT, assert_close, assert_within, capacitor, example, random_process, read_table, transistor
from exact import ExactCapacitor, K, Q, mp

K, Q = float(K), float(Q)
PHI_T = K * 300.15 / Q
PINS = "gdsb"
POLY = {"gate.material": "n+ poly", "gate.doping": 5e25}
STEP = {"substrate.deep_doping": 2e22, "substrate.step_depth": 1.2e-7}
EVERY_EFFECT = {
    **POLY,
    **STEP,
    "effects.quantum": True,
    "channel.critical_field": 7e7,
    "channel.saturation_velocity": 1e5,
    "channel.length_modulation": 1e-7,
    "parasitics.overlap_capacitance": 3e-10,
}


def exact_channel(device, vg, vd, vs, points=24):
    """I_D and the Ward–Dutton charges, from Gauss's rule over the quasi-Fermi level. The body is at 0."""
    exact, values = ExactCapacitor(values_of(device).substrate_type, device.parameters), device.parameters

    def inversion(level):
        minority = exact.minority * mp.exp(-exact.sign * level / exact.phi_t)
        psi = exact.potential(mp.mpf(vg), minority)
        return exact.charge(psi, minority) - exact.charge(psi, 0)

    # The charge falls exponentially past pinch-off, so the panels close in on it from both sides.
    grid = np.linspace(vs, vd, 400)
    drawn = np.abs(device.evaluate(vg=vg, vd=grid, vs=grid).q_d)
    edges = np.interp([0, 0.5, 2, 4, 6, 9, 14, 22], *_by_decay(drawn, grid))
    nodes, weights = np.polynomial.legendre.leggauss(points // 6)
    halves = np.diff(edges)[:, None] / 2
    levels, steps = (edges[:-1, None] + halves * (1 + nodes)).ravel(), (np.abs(halves) * weights).ravel()
    charge = np.array([float(inversion(level)) if step else 0.0 for level, step in zip(levels, steps, strict=True)])
    width, length = values["geometry.width"], values["geometry.length"]
    current = -np.sign(vd - vs) * exact.sign * values["channel.mobility"] * width / length * (charge @ steps)
    return current, width * length * (charge**2 @ steps) / (charge @ steps)


def _by_decay(charges, grid):
    order = slice(None, None, 1 if charges[0] > charges[-1] else -1)
    return np.log(charges.max() / charges[order]), grid[order]


@pytest.mark.slow
@pytest.mark.parametrize(
    "process",
    [
        {},
        {"substrate.type": "n", "substrate.doping": 5e21, "oxide.thickness": 5e-8, "temperature": 400.0},
        {"substrate.doping": 1e23, "oxide.thickness": 2e-9, "temperature": 230.0},
        {"substrate.doping": 3e24, "oxide.thickness": 4e-9},
    ],
    ids=["10 nm", "hot PMOS", "thin and cold", "heavy"],
)
def test_current_and_charge_against_the_integral_of_the_inversion_charge(process):
    device = transistor(process)
    sign, found, expected = (1 if values_of(device).substrate_type == "p" else -1), [], []
    for v_sb, v_ds in ((0.0, 0.03), (0.0, 3.0), (2.0, 1.0), (3.5, -3.0)):
        low = sign * min(v_sb, v_sb + v_ds)
        threshold = low + float(device.evaluate(vs=low, vd=low, regional=True).v_t_hand)
        for overdrive in (-0.3, 0.0, 0.12, 0.4, 2.5):
            biases = {"vg": threshold + sign * overdrive, "vd": sign * (v_sb + v_ds), "vs": sign * v_sb}
            point = device.evaluate(**biases)
            found.append((point.i_d, point.q_d + point.q_s))
            expected.append(exact_channel(device, **biases))
    (current, charge), (exact_current, exact_charge) = np.transpose(found), np.transpose(expected)
    assert_close(current, exact_current, 0.005)
    assert_close(charge, exact_charge, 0.025)


def test_against_two_dimensional_devsim():
    device = transistor({"temperature": 300.0, "flatband_voltage": 0.0, "geometry.width": 1e-6})
    table = read_table("devsim/nmos_idvg.csv")
    vg, *columns = (table[name] for name in table.dtype.names)
    for expected, (v_sb, v_ds) in zip(columns, [(0, 0.05), (0, 2), (1, 0.05), (1, 2)], strict=True):
        point = device.evaluate(vg=vg, vd=v_ds, vb=-v_sb, regional=True)
        strong = vg > point.v_t_hand + (device.info().v_h0 - device.info().v_t)
        assert strong.sum() >= 5
        assert_close(point.i_d[expected > 1e-12], expected[expected > 1e-12], 0.08)
        assert_close(point.i_d[strong], expected[strong], 0.04)


@pytest.mark.parametrize("effects", [{}, EVERY_EFFECT], ids=["ideal", "every effect"])
def test_gummel_symmetry_to_the_third_derivative(effects):
    """Odd orders are even and even orders are odd, and none jumps at V_DS = 0."""
    device, vx = transistor(effects), np.linspace(-0.02, 0.02, 401)
    point = device.evaluate(vg=np.array([[0.1], [0.6], [2.0]]), vd=0.3 + vx, vs=0.3 - vx)
    first = 2 * point.g_ds + point.g_m + point.g_mb
    second = np.gradient(first, vx, axis=1)
    third = np.gradient(second, vx, axis=1)
    for order, values in enumerate((point.i_d, first, second[:, 1:-1], third[:, 2:-2])):
        values = values / np.abs(values).max(axis=1, keepdims=True)
        assert_within(values, (-1) ** (order + 1) * values[:, ::-1], 1e-6)
        assert np.abs(np.diff(values, 2)).max() < 1e-3


@pytest.mark.parametrize(("effects", "limit"), [({}, 0.012), (EVERY_EFFECT, 0.023)], ids=["ideal", "every effect"])
def test_capacitances_are_symmetric_and_reciprocal_with_no_drain_bias(effects, limit):
    point = transistor(effects).evaluate(vg=np.linspace(-2, 3, 101), vb=np.array([[0.0], [-1.5]])).as_dict()
    matrix = np.array([[point[f"c_{i}{j}"] / point["c_gg"].max() for j in PINS] for i in PINS])
    swapped = [0, 2, 1, 3]
    assert_within(matrix, matrix[swapped][:, swapped], 1e-12)
    # A sheet of no thickness is not quite a potential's gradient: in moderate inversion c_gb and c_bg differ.
    # Confinement thickens the real layer, and doubles that.
    assert_within(matrix, matrix.swapaxes(0, 1), limit)


def test_slope_ratio_goes_from_diffusion_to_drift():
    device = transistor()
    vg = device.info().v_t + np.linspace(-0.25, 3, 131)
    low, high = (device.evaluate(vg=vg, vd=vd).i_d for vd in (0.01, 0.02))
    ratio = (high + low) * 0.01 / ((high - low) * 0.03)
    a, b = -np.expm1(-0.01 / PHI_T), -np.expm1(-0.02 / PHI_T)
    assert_close(ratio[np.array([0, -1])], [(b + a) / (3 * (b - a)), 1.0], 5e-3)
    assert np.diff(ratio).max() < 0


def test_tree_top():
    """In weak inversion, g_m/I_D follows 1/(n·φt) up to one peak for each body bias."""
    device, vb = transistor(), np.array([[0.0], [-1.0], [-3.0]])
    figures = device.info()
    vg = device.evaluate(vb=vb, regional=True).v_t_hand + np.linspace(-0.4, 2, 241)
    point = device.evaluate(vg=vg, vd=2.0, vb=vb)
    efficiency, drive = point.g_m / point.i_d, vg - vb - figures.v_fb
    n = 1 + figures.gamma / (2 * (np.sqrt(drive + figures.gamma**2 / 4) - figures.gamma / 2))
    assert (efficiency < 1 / (n * PHI_T)).all()
    assert_close(efficiency[:, :25], 1 / (n[:, :25] * PHI_T), 0.035)
    assert (np.abs(np.diff(np.sign(np.diff(efficiency)))).sum(axis=1) == 2).all()
    assert (np.diff(efficiency.max(axis=1)) > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("effects", [{}, POLY, {"effects.quantum": True, "substrate.statistics": "fermi-dirac"}])
@pytest.mark.parametrize("kind", "pn")
def test_gate_charge_is_the_capacitors_with_no_drain_bias(kind, effects):
    changes, vg = {"substrate.type": kind, "oxide.charge": 1e-4, **effects}, np.linspace(-5, 5, 200)
    point, expected = transistor(changes).evaluate(vg=vg), capacitor(changes).evaluate(vg=vg)
    assert_close(point.q_g, expected.q_g, 1e-11)
    depleted = expected.psi_s * (1 if kind == "p" else -1) > 0.4  # towards flat band, the body takes q_i over
    assert_close((point.q_d + point.q_s)[depleted], expected.q_i[depleted], 1e-10)
    assert_close(point.c_gg, expected.c_lf, 1e-10)


@given(st.integers(0, 10**6))
@settings(max_examples=60)
def test_finite_passive_neutral_and_symmetric_over_the_whole_range(seed):
    device = transistor(random_process(seed))
    vg, vd, vs, vb = np.random.default_rng(seed).uniform(-1, 1, (4, 200)) * np.geomspace(0.3, 100, 200)
    point, swapped = (device.evaluate(vg=vg, vd=a, vs=b, vb=vb).as_dict() for a, b in ((vd, vs), (vs, vd)))
    assert all(np.isfinite(column).all() for column in point.values())
    charges = np.array([point[f"q_{pin}"] for pin in PINS])
    assert (np.abs(charges.sum(axis=0)) <= 1e-14 * np.abs(charges).max(axis=0)).all()
    assert (point["i_d"] * np.sign(vd - vs) > -1e-30).all()
    np.testing.assert_allclose(point["i_d"], -swapped["i_d"], rtol=1e-9, atol=1e-30)
    np.testing.assert_allclose(point["q_d"], swapped["q_s"], rtol=1e-9, atol=1e-30)


def test_square_law_is_the_limit_of_a_small_body_effect():
    device = transistor({"substrate.doping": 1e20})
    point = device.evaluate(vg=30.0, vd=np.array([1.0, 10.0, 40.0]), vb=-1.0, regional=True)
    assert_close(point.i_d, point.i_d_hand, 0.035)
    assert_close(point.g_m, point.g_m_hand, 0.02)
    assert_close(point.g_ds[:2], point.g_ds_hand[:2], 0.025)
    figures = device.info()
    root = np.sqrt(2 * figures.phi_f + 1)
    assert_close(point.v_t_hand, figures.v_fb + 2 * figures.phi_f + figures.gamma * root, 1e-12)
    assert_close(point.g_mb_hand, point.g_m_hand * figures.gamma / (2 * root), 1e-12)
    assert_close(point.v_dsat_hand, 30 - point.v_t_hand, 1e-12)


def test_figures_are_what_the_curves_show():
    device = transistor()
    figures = device.info()
    point = device.evaluate(vg=(figures.v_l0 + figures.v_t) / 2, vd=1.0)
    assert_close(figures.subthreshold_swing, np.log(10) * point.i_d / point.g_m, 2e-3)
    assert_close(figures.body_effect, figures.n0 - 1, 1e-12)
    assert_close(figures.v_t_1v, device.evaluate(vb=-1.0, regional=True).v_t_hand, 1e-12)


def test_mobility_follows_field_and_temperature():
    hot, biases = {"temperature": 400.0}, {"vg": 4.0, "vd": 1e-6}
    plain = transistor(hot).evaluate(**biases)
    warm = transistor(hot | {"channel.temperature_exponent": 1.5}).evaluate(**biases)
    assert_close(warm.i_d / plain.i_d, 0.75**1.5, 1e-9)
    field = -(plain.q_b + (plain.q_d + plain.q_s) / 2) / 1e-10 / (11.7 * 8.8541878128e-12)
    degraded = transistor(hot | {"channel.critical_field": 7e7}).evaluate(**biases)
    assert_close(degraded.i_d / plain.i_d, 1 / (1 + (field / 7e7) ** 1.5), 1e-3)


def test_velocity_saturation_caps_the_current_and_never_turns_it_down():
    device = transistor({"channel.saturation_velocity": 1e4, "geometry.length": 2e-7})
    point = device.evaluate(vg=5.0, vd=np.linspace(0, 8, 81))
    source_charge = -2 * point.q_s[0] / 2e-7
    assert_close(point.i_d[-1], 1e4 * source_charge, 0.02)
    assert (point.g_ds > 0).all()
    assert_close(point.g_ds[0], transistor({"geometry.length": 2e-7}).evaluate(vg=5.0).g_ds, 1e-12)


def test_length_modulation_gives_lambda():
    point = transistor({"channel.length_modulation": 1e-7}).evaluate(vg=1.5, vd=4.0)
    assert_close(point.g_ds / transistor().evaluate(vg=1.5, vd=4.0).i_d, 0.01, 1e-3)


def test_series_resistance_and_overlap():
    point = transistor({"parasitics.resistance": 200.0}).evaluate(vg=3.0, vd=1.0)
    drop = 200 * point.i_d
    inner = transistor().evaluate(vg=3.0, vd=1.0 - drop, vs=drop)
    assert_close(point.i_d, inner.i_d, 1e-11)
    assert_close(point.g_m, inner.g_m / (1 + 200 * (inner.g_m + inner.g_mb + 2 * inner.g_ds)), 1e-9)
    covered = transistor({"parasitics.overlap_capacitance": 3e-10}).evaluate(vg=-2.0)
    assert_close([covered.c_gd, covered.c_sg], 3e-15, 1e-9)


def test_doping_step_against_the_depletion_approximation():
    eps, shallow, deep, depth = 11.7 * 8.8541878128e-12, 1e23, 2e22, 1.2e-7
    device, widths = transistor(STEP), np.array([2e-7, 4e-7])
    bending = Q / (2 * eps) * (shallow * depth**2 + deep * (widths**2 - depth**2)) + PHI_T
    charge = Q * (shallow * depth + deep * (widths - depth))
    vg = device.info().v_fb + bending + charge / device.info().c_ox
    assert_close(device.evaluate(vg=vg, vd=20.0, vs=20.0, per_area=True).q_g, charge, 1e-6)


@pytest.mark.parametrize("effects", [POLY, STEP, {"effects.quantum": True}], ids=["poly", "step", "quantum"])
def test_with_effects_the_current_is_still_the_integral_of_the_charge(effects):
    device, levels = transistor(effects), np.linspace(0, 3, 1501)
    for vg in (0.3, 1.0, 3.0):
        charge = 2 * device.evaluate(vg=vg, vd=levels, vs=levels, per_area=True).q_d
        assert_close(device.evaluate(vg=vg, vd=3.0).i_d, -0.04 * trapezoid(charge, levels), 0.01)


def test_noise_limits():
    device = transistor({"noise.thermal": True})
    resistor, shot, saturated = (device.evaluate(vg=g, vd=d, freq=1.0) for g, d in ((2, 0), (0, 1), (30, 40)))
    assert_close(resistor.s_i, 4 * K * 300.15 * resistor.g_ds, 1e-4)
    assert_close(shot.s_i, 2 * Q * shot.i_d, 1e-3)
    assert_close(saturated.s_i, 8 / 3 * K * 300.15 * device.evaluate(vg=30.0, freq=1.0).g_ds, 0.02)

    hertz = np.array([1.0, 1e3])
    point = transistor({"noise.flicker_traps": 1e13}).evaluate(vg=4.0, vd=0.01, freq=hertz)
    flat_band_noise = Q**2 * PHI_T * 1e13 / (1e-10 * device.info().c_ox ** 2 * hertz)
    assert_close(point.s_i / point.g_m**2, flat_band_noise, 0.04)


@pytest.mark.slow
def test_gradient_by_the_process_through_the_series_resistance():
    device = transistor({"parasitics.resistance": 200.0})

    def current(thickness):
        return device.replace({"oxide.thickness": thickness}).evaluate(vg=2.0, vd=1.0).i_d

    assert_close(jax.jacfwd(current)(1e-8), (current(1.0001e-8) - current(0.9999e-8)) / 2e-12, 1e-6)


def test_short_channel_warns(cli):
    spec = ROOT / "yaml_specs" / "textbook_nmos.yaml"
    status, _, errors = cli("info", spec, "--set", "geometry.length=0.2um")
    assert status == 0
    assert "warning: textbook_nmos.yaml: geometry.length: 0.2 µm is under the 0.686 µm" in errors
    assert cli("info", spec)[2] == ""
    with pytest.warns(UserWarning, match="long-channel"):
        chargesheet.load({"extends": spec, "geometry": {"length": "0.2 um"}})


@pytest.mark.slow
def test_commands(cli, tmp_path):
    spec, device = ROOT / "yaml_specs" / "cmos_n.yaml", example("cmos_n")
    figures = json.loads(cli("info", spec, "--vg", "2", "--vd", "3", "--json")[1])
    assert_close(figures["i_d"], device.evaluate(vg=2.0, vd=3.0).i_d, 1e-12)
    assert {"v_t", "subthreshold_swing", "i_d_hand", "v_dsat_hand", "g_mb_hand"} <= figures.keys()

    status, table, _ = cli("sweep", spec, "--vd=0:3:0.5", "--vg=1:3:1", "--plot", tmp_path / "output.png")
    assert (status, len(table.splitlines())) == (0, 22)
    assert table.startswith("vg,vd,vs,vb,i_d,g_m,g_ds,g_mb,q_g,q_d,q_s,q_b,c_gg,c_gd,")

    slopes = json.loads(cli("sens", spec, "--of", "i_d@vg=2V@vd=3V", "--json")[1])["i_d@vg=2V@vd=3V"]
    assert_close(slopes["geometry.width"], figures["i_d"] / 2e-6, 1e-9)
    spread = ("--set", "variation={geometry.width: {sigma: 1%}}")
    sampled = json.loads(cli("mc", spec, *spread, "--of", "i_d", "--vg", "2", "--vd", "3", "--json")[1])
    assert_close(sampled["quantities"]["i_d"]["std"], 0.01 * figures["i_d"], 0.03)

    assert cli("regress", spec, "--baseline", tmp_path, "--update")[0] == 0
    status, moved, _ = cli("regress", spec, "--baseline", tmp_path, "--set", "channel.mobility=400")
    assert status == 1
    assert "i_d@vg=" in moved

    for arguments, message in [
        (("regions", spec), "is for a moscap"),
        (("profile", spec), "has no profile"),
        (("sweep", ROOT / "yaml_specs" / "varactor.yaml", "--vd", "1"), "a moscap has only --vg"),
        (("info", spec, "--set", "substrate.deep_doping=1e16"), "needs substrate.step_depth"),
        (("sens", spec, "--of", "i_d@vx=1"), "i_d@vg=1V@vd=1V"),
    ]:
        status, _, errors = cli(*arguments)
        assert status == 2
        assert message in errors
