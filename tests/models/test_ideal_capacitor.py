import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chargesheet
from devices import CORNER_PROCESSES, assert_close, assert_within, capacitor, devsim_case, random_process, read_table
from exact import ExactCapacitor

RELATIVE = ("q_g", "q_b", "q_i", "c_lf", "c_dd")


def test_table_of_50_digit_values():
    table = read_table("moscap_exact.csv")
    for kind in "pn":
        rows = table[table["type"] == kind]
        paths = ("substrate.doping", "oxide.thickness", "temperature", "gate.work_function", "oxide.charge")
        process = {path: rows[path.rpartition(".")[2]] for path in paths}
        result = capacitor(process | {"substrate.type": kind}).evaluate(vg=rows["vg"], per_area=True)
        assert_within(result.psi_s, rows["psi_s"], 1e-11)
        for name in RELATIVE:
            assert_close(getattr(result, name), rows[name], 1e-8)


@pytest.mark.parametrize("process", CORNER_PROCESSES + [random_process(seed) for seed in range(16)])
def test_any_process_against_high_precision(process):
    device = capacitor(process)
    figures = device.info()
    span = float(figures.v_h0 - figures.v_fb)
    steps = np.array([-1, -0.1, -3e-3, -1e-4, 1e-4, 3e-3, 0.01, 0.1, 0.3, 0.6, 0.8, 0.9, 1, 2])
    biases = np.clip([-100, 100, *(float(figures.v_fb) + span * steps)], -100, 100)
    exact = ExactCapacitor(process.get("substrate.type", "p"), device.parameters)
    expected = [exact.at(bias) for bias in biases]
    result = device.evaluate(vg=biases, per_area=True).as_dict()
    assert_within(result["psi_s"], [float(row["psi_s"]) for row in expected], 1e-11)
    for name in (*RELATIVE, "c_b", "c_i"):
        assert_close(result[name], [float(row[name]) for row in expected], 1e-8)


@pytest.mark.parametrize("case", "abcd")
def test_devsim(case):
    table = read_table(f"devsim/moscap_{case}.csv")
    result = devsim_case(case).evaluate(vg=table["V_V"], per_area=True)
    assert_close(result.c_lf, table["C_lf_F_per_cm2"] * 1e4, 1e-4)
    assert_close(result.c_hf, table["C_hf_F_per_cm2"] * 1e4, 5e-3)


def test_worked_example(textbook):
    figures = textbook.info().as_dict()
    printed = {"phi_f": 0.40526, "phi_ms": -0.96752, "v_fb": -0.99648, "gamma": 0.50055, "n0": 1.27799}
    printed |= {"v_l0": -0.27257, "v_m0": 0.26468, "v_t": 0.26468, "v_t0": 0.46103}
    assert {name: round(float(figures[name]), 5) for name in printed} == printed
    assert f"{figures['c_ox'] / 1e4:.4e}" == "3.4531e-07"


@pytest.mark.parametrize("process", CORNER_PROCESSES)
def test_figures_agree_with_the_exact_curves(process):
    device = capacitor(process)
    figures, exact = device.info(), ExactCapacitor("p", device.parameters)
    onset = exact.at(float(figures.v_h0))
    assert_close(float(onset["c_i"]), 10 * float(exact.c_ox + onset["c_b"]), 1e-9)
    assert_close(figures.c_fb, float(exact.at(exact.v_fb)["c_lf"]), 1e-12)


def test_c_min_follows_from_the_depletion_width(textbook):
    # 2φF = qN·W²/2ε, worked by hand for the example.
    assert_close(textbook.info().depletion_width_max, 107.917e-9, 1e-5)
    assert_close(textbook.info().c_min, 8.8541878128e-12 / (10e-9 / 3.9 + 107.917e-9 / 11.7), 1e-5)


def test_n_type_mirrors_p_type():
    biases = np.linspace(-3, 3, 16)
    p = devsim_case("a").evaluate(vg=biases).as_dict()
    n = devsim_case("a", {"substrate.type": "n"}).evaluate(vg=-biases).as_dict()
    for name in p:
        assert_close(n[name], p[name] if name.startswith("c_") else -p[name], 1e-14)


def test_gates_and_oxide_charge_set_flat_band():
    def figures(changes):
        return capacitor(changes).info()

    n_poly, p_poly = figures({"gate.material": "n+ poly"}), figures({"gate.material": "p+ poly"})
    assert_close(p_poly.v_fb - n_poly.v_fb, n_poly.band_gap, 1e-12)
    assert_close(figures({"gate.material": "Al"}).v_fb - n_poly.v_fb, 0.05, 1e-12)
    charged = figures({"oxide.charge": 1e-4, "oxide.charge_depth": 2.5e-9})
    assert_close(charged.v_fb - figures({}).v_fb, -0.75e-4 / charged.c_ox, 1e-12)
    assert figures({"flatband_voltage": -1.25, "oxide.charge": 1e-4, "temperature": 450}).v_fb == -1.25


def test_a_given_intrinsic_density_holds_at_the_specs_temperature():
    substrate = {"type": "p", "doping": 1e16, "intrinsic_density": 2e11}
    device = chargesheet.load(
        {"temperature": "350 K", "substrate": substrate, "oxide": {"thickness": "9nm"}, "flatband_voltage": 0}
    )
    assert_close(device.info().n_i, 2e17, 1e-13)
    assert device.replace({"temperature": 400}).info().n_i > 2e18


@settings(max_examples=60)
@given(st.integers(0, 2**32))
def test_laws_that_hold_for_every_process(seed):
    device = capacitor(random_process(seed))
    figures = device.info()
    near_flat_band = float(figures.v_fb) + np.linspace(-0.2, 0.2, 401)
    biases = np.clip([*np.linspace(-100, 100, 401), *near_flat_band], -100, 100)
    r = device.evaluate(vg=np.sort(biases), per_area=True)
    assert all(np.isfinite(column).all() for column in r.as_dict().values())
    assert (np.diff(r.psi_s) >= -1e-15).all()
    assert_close(1 / r.c_lf, 1 / figures.c_ox + 1 / (r.c_b + r.c_i), 1e-9)
    assert (r.c_hf > 0).all() and (r.c_hf < figures.c_ox).all()


def test_high_frequency_curve_has_no_spike_near_flat_band():
    """Solved to the end with r² = s² + 0.1·G², the minority charge has poles at x = 0.73 and −1.25."""
    device = devsim_case("d", {"temperature": 400.0})
    result = device.evaluate(vg=np.linspace(-0.3, 0.2, 5001))
    assert (np.diff(result.c_hf) < 0).all()
    assert_close(result.c_hf, result.c_dd, 5e-3)
