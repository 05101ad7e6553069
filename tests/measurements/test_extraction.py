"""`extract` against curves whose figures are known in closed form, and against the model's own."""

import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chargesheet
from devices import DATA, MEASURED, ROOT, assert_close, assert_within, example, measured

PHI_T = 1.380649e-23 * 300 / 1.602176634e-19
GATE = np.linspace(-0.5, 3, 141)
SIZE = {"width": "10 um", "length": "2 um"}


def ekv(vg, vd, v_t=0.6, slope=1.3, gain=1e-3):
    """Exponential below the threshold. Far above it, in saturation, it is gain·(V_G − V_T)²/2n."""
    forward, reverse = (np.logaddexp(0, ((vg - v_t) / slope - end) / (2 * PHI_T)) ** 2 for end in (0, vd))
    return 2 * slope * gain * PHI_T**2 * (forward - reverse)


def steepest_tangent(values):
    """Its slope and crossing, on a grid a thousand times as fine."""
    fine = np.linspace(0, 3, 150_001)
    slopes = np.gradient(values(fine), fine)
    peak = slopes.argmax()
    return slopes[peak], fine[peak] - values(fine[peak]) / slopes[peak]


def transfer(save, vg, vd, i_d, **options):
    return chargesheet.extract(save(vg=vg, vd=vd + 0 * vg, id=i_d), **(SIZE | options)).curves


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("scale", [1, 20])
def test_closed_forms_for_either_polarity_and_any_scale(sign, scale, save):
    vg, vd = np.tile(GATE, 2), np.repeat([0.05, 3.0], len(GATE))
    low, high = transfer(save, sign * scale * vg, sign * scale * vd, sign * ekv(vg + 0.02 * vd, vd))
    g_m, crossing = steepest_tangent(lambda gate: ekv(gate + 0.001, 0.05))
    assert_within(low["v_t_gm"], sign * scale * (crossing - 0.025), scale * 1e-3)
    assert_within(high["v_t_sat"], sign * scale * 0.54, scale * 1e-3)
    assert_close([low["swing"], high["swing"]], scale * 1.3 * PHI_T * np.log(10), 1e-3)
    assert_close([low["g_m_max"], high["i_on"], high["i_off"]], [g_m / scale, ekv(3.06, 3), ekv(0.06, 3)], 1e-3)
    assert_close(ekv(sign * low["v_t_cc"] / scale + 0.001, 0.05), 5e-7, 0.01)
    assert 0.02 < low["dibl"] == high["dibl"] < 0.026
    assert low["v_t_sat"] is high["v_t_gm"] is None and "too high" in high["reasons"]["v_t_gm"]


def test_body_effect_a_raised_source_and_the_gate_as_the_outer_loop(save):
    vg, vb = (grid.ravel() for grid in np.meshgrid(GATE, [0, -1, -2], indexing="ij"))
    path = save(vg=vg + 1, vd=0 * vg + 1.05, vs=0 * vg + 1, vb=vb + 1, id=ekv(vg, 0.05, 0.6 + 0.25 * np.sqrt(-vb)))
    curves = chargesheet.extract(path, current="1 uA").curves
    assert [curve["vb"] for curve in curves] == [1, 0, -1]
    assert_close([curve["body_slope"] for curve in curves], 0.25, 1e-3)
    assert_within(curves[0]["v_t_gm"], steepest_tangent(lambda gate: ekv(gate, 0.05))[1] - 0.025, 1e-3)


def test_each_way_of_a_double_sweep(save):
    vg, shift = np.append(GATE, GATE[::-1]), np.repeat([0, 0.1], len(GATE))
    up, down = transfer(save, vg, 0.05, ekv(vg - shift, 0.05))
    assert (up["direction"], down["direction"]) == ("up", "down")
    assert_within(down["v_t_gm"] - up["v_t_gm"], 0.1, 1e-3)


def test_compliance_a_glitch_and_a_leakage_that_rises_again(save):
    current = ekv(GATE, 0.05) / (1 + 0.2 * np.maximum(GATE - 0.6, 0))
    [clean], spoiled = transfer(save, GATE, 0.05, current), np.minimum(current + 1e-12 * np.exp(-10 * GATE), 5e-5)
    spoiled[[32, 70]] *= [8, 0.5]
    [found] = transfer(save, GATE, 0.05, spoiled)
    assert_within(found["v_t_gm"], clean["v_t_gm"], 2e-3)
    assert_close(found["swing"], clean["swing"], 0.01)
    assert found["i_on"] is None and "compliance" in found["reasons"]["i_on"]


@pytest.mark.parametrize(
    ("vg", "current", "figure", "reason"),
    [
        (GATE[:40], None, "v_t_gm", "end below the threshold"),
        (GATE[60:], None, "swing", "no exponential part"),
        (GATE[60:], None, "i_off", "does not reach"),
        (GATE[60:], None, "v_t_cc", "never cross"),
        (GATE, 1e-12 * np.random.default_rng(0).standard_normal(len(GATE)), "v_t_gm", "does not follow the gate"),
        (GATE, 0 * GATE + 1e-3, "swing", "does not follow the gate"),
    ],
    ids=range(6),
)
def test_what_the_data_cannot_give_is_empty_with_the_reason(vg, current, figure, reason, save):
    [found] = transfer(save, vg, 0.05, ekv(vg, 0.05) if current is None else current)
    assert found[figure] is None and reason in found["reasons"][figure]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cmos_n", "cmos_p", "analog_nmos"])
@pytest.mark.parametrize("floor", [np.add, np.maximum])
@pytest.mark.parametrize("step", [0.01, 0.05])
def test_noise_and_a_floor_hardly_move_the_figures(name, floor, step, save):
    sign, random = -1 if name == "cmos_p" else 1, np.random.default_rng(1)
    vg = sign * np.arange(-0.5, 3.301, step)
    for vd, threshold in ((0.05 * sign, "v_t_gm"), (3.3 * sign, "v_t_sat")):
        current = np.abs(example(name).evaluate(vg=vg, vd=vd).i_d)
        [clean] = transfer(save, vg, vd, sign * current)
        for _ in range(5):
            [noisy] = transfer(save, vg, vd, sign * floor(current, 1e-9) * random.normal(1, 0.01, len(vg)))
            assert_within([noisy[threshold], noisy["v_t_cc"]], np.array([clean[threshold], clean["v_t_cc"]]), 0.015)
            assert_close(noisy["swing"], clean["swing"], 0.03)


@settings(max_examples=40)
@given(st.floats(-20, -11), st.floats(1, 2), st.sampled_from([1, -1]), st.integers(0, 99))
def test_a_junction_behind_a_resistance_with_noise(save, exponent, ideality, sign, seed):
    junction, random = np.arange(-1, ideality * PHI_T * np.log(0.03 / 10**exponent), 0.01), np.random.default_rng(seed)
    current = 10**exponent * np.expm1(junction / (ideality * PHI_T))
    read = current * random.normal(1, 0.005, len(current)) + random.normal(0, 1e-12, len(current))
    [found] = chargesheet.extract(save(V=sign * (junction + 10 * current), I=sign * read)).curves
    assert_close(found["ideality"], ideality, 0.01)
    assert_close(found["i_s"], 10**exponent, 0.25)


def test_a_gummel_plot_and_a_capacitor():
    [gummel] = chargesheet.extract(DATA / "lab" / "gummel_with_sensor_voltage.csv").curves
    assert_close([gummel[name] for name in ("i_s", "ideality", "beta_max")], [2e-16, 1, 140], 0.01)
    wafer = ROOT / "examples" / "wafer.csv"
    [curve], classic = (
        chargesheet.extract(wafer, area=1e-8).curves,
        chargesheet.fit(wafer, area=1e-8).as_dict()["classic"],
    )
    assert {name: curve[name] for name in classic} == pytest.approx(classic, rel=1e-9, abs=0)
    assert "--area" in chargesheet.extract(wafer).curves[0]["reasons"]["c_ox"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cmos_p", "pn_diode", "small_pnp"])
def test_a_spec_gives_the_same_figures_to_a_study(name):
    device = chargesheet.load(
        {"extends": str(ROOT / "yaml_specs" / f"{name}.yaml"), "corners": {"hot": {"temperature": "350 K"}}}
    )
    first, *others = chargesheet.extract(device).curves
    figures = {name: first[name] for name in list(first)[list(first).index("length") + 1 : -1]}
    figures |= {name: other[name] for other in others for name in ("i_on", "i_off", "v_t_sat")}
    assert chargesheet.corners(device, of=list(figures)).values["nominal"] == pytest.approx(figures, rel=1e-6, abs=0)


@pytest.mark.slow
def test_slopes_designs_and_limits():
    device = example("cmos_n")
    moved = [
        chargesheet.extract(device.replace({"oxide.thickness": t})).curves[0]["v_t_gm"] for t in (7.49e-9, 7.51e-9)
    ]
    assert_close(
        chargesheet.sensitivity(device, of="v_t_gm").slopes["v_t_gm"]["oxide.thickness"],
        np.diff(moved)[0] / 2e-11,
        1e-4,
    )
    designed = chargesheet.design(device, target={"v_t_cc": "0.5 V"}, vary=["substrate.doping"]).device
    assert_within(chargesheet.extract(designed).curves[0]["v_t_cc"], 0.5, 1e-6)
    # The thick corner's own default would be 5 V.
    study = {"corners": {"thick": {"oxide.thickness": "10 nm"}}, "limits": {"i_on": ["500 uA", None]}}
    [broken] = chargesheet.corners({"extends": str(ROOT / "yaml_specs" / "cmos_n.yaml"), **study}).broken_limits
    assert broken.startswith("thick: i_on is")


@pytest.mark.slow
def test_the_table_the_csv_the_json_and_the_plot(cli, tmp_path):
    command = ("extract", DATA / "lab", "--current", "1uA")
    status, table, err = cli(*command, "--plot", tmp_path / "tangents.svg")
    assert status == 0 and "v_t_gm (V)" in table and "the gate is not swept" in table and "left out" in err
    rows, curves = (
        list(csv.DictReader(io.StringIO(cli(*command, "--csv")[1]))),
        json.loads(cli(*command, "--json")[1])["curves"],
    )
    assert [row["v_t_gm"] for row in rows] == [str(curve.get("v_t_gm") or "") for curve in curves]
    assert all(curve[name] is None for curve in curves for name in curve["reasons"])
    assert (tmp_path / "tangents.svg").stat().st_size > 10_000


@measured
@pytest.mark.slow
def test_a_foundry_s_folder():
    found = chargesheet.extract(MEASURED / "ihp-sg13g2" / "nmos")
    linear = [row for row in found.curves if row.get("v_t_gm") and row["vb"] == 0]
    assert len(linear) == 62 and all(0.1 < row["v_t_gm"] < 0.65 for row in linear)
    assert all(row["swing"] > 1.98e-4 * row["temperature"] for row in linear)
    assert len(found.plot().axes[0].get_legend().get_texts()) == 4
