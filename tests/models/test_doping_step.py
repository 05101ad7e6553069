"""The capacitor over a doping that steps at some depth."""

import numpy as np
import pytest
from scipy.linalg import solve_banded

import chargesheet
from devices import assert_close, devsim_case, read_table

Q, PHI_T, EPSILON = 1.602176634e-19, 0.025851999786435535, 11.7 * 8.8541878128e-12


def stepped(surface, deep, depth, changes=None):
    step = {"substrate.doping": surface, "substrate.deep_doping": deep, "substrate.step_depth": depth}
    return devsim_case("a", step | (changes or {}))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("name", "step"), [("up", (2e22, 1e23, 80e-9)), ("down", (1e23, 2e22, 50e-9))])
def test_against_devsim(name, step, sign):
    table = read_table(f"devsim/moscap_step_{name}.csv")
    device = stepped(*step, {"substrate.type": "p" if sign > 0 else "n"})
    found = device.evaluate(vg=sign * table["V_V"], per_area=True)
    assert_close(found.c_lf, 1e4 * table["C_lf_F_per_cm2"], 0.02)
    assert_close(found.c_hf, 1e4 * table["C_hf_F_per_cm2"], 0.02)


def poisson(ratio, depth, potentials):
    """The semiconductor's capacitance by finite differences, in Debye lengths and φt, with majority carriers alone."""
    y = np.append(np.linspace(0, 1, 800) ** 1.5 * depth, depth + np.linspace(0, 1, 1500)[1:] ** 1.7 * 60)
    h, x, found = np.diff(y), np.where(y < depth, 0, -np.log(ratio)), []
    volume, dopants = (np.convolve(h * n, [0.5, 0.5]) for n in (1, np.where(y[1:] <= depth, 1, ratio)))
    for x[0] in potentials:
        step = 1.0
        while np.abs(step).max() > 1e-8:
            holes = np.exp(-x) * volume
            bands = [np.r_[0, 1 / h[1:-1]], -1 / h[:-1] - 1 / h[1:] - holes[1:-1], np.r_[1 / h[1:-1], 0]]
            step = solve_banded((1, 1), bands, (dopants - holes)[1:-1] - np.diff(np.diff(x) / h))
            x[1:-1] += np.clip(step, -1, 1)
        found.append((1 - solve_banded((1, 1), bands, np.eye(1, len(step))[0] / -h[0])[0]) / h[0] + holes[0])
    return np.array(found)


@pytest.mark.parametrize("seed", range(8))
def test_random_steps_against_poissons_equation(seed):
    random, debye = np.random.default_rng(seed), np.sqrt(EPSILON * PHI_T / (Q * 1e23))
    ratio, depth = (5.0, 0.2)[seed % 2] ** random.uniform(0.7, 1), random.uniform(1.5, 8)
    device = stepped(1e23, ratio * 1e23, depth * debye, {"effects.deep_depletion": True})
    found = device.evaluate(vg=np.linspace(-0.2, 3, 65), per_area=True)
    assert_close(found.c_b, EPSILON / debye * poisson(ratio, depth, np.asarray(found.psi_s) / PHI_T), 0.02)


def test_no_step_is_the_uniform_capacitor():
    vg, effects = np.linspace(-3, 3, 41), {"effects.quantum": True, "oxide.trap_density": 1e15}
    level, uniform = stepped(1e23, 1e23, 5e-8, effects).evaluate(vg=vg), devsim_case("a", effects).evaluate(vg=vg)
    assert_close([level.c_lf, level.c_hf, level.c_dd], [uniform.c_lf, uniform.c_hf, uniform.c_dd], 1e-8)


def test_the_capacitance_is_positive_for_any_step():
    ratio, depth = np.geomspace(0.01, 3e4, 27)[:, None, None], np.geomspace(5e-9, 1e-5, 15)[:, None]
    vg = np.append(np.linspace(-0.5, 2, 40), [-100, -10, 10, 100])
    found = stepped(1e21, ratio * 1e21, depth).evaluate(vg=vg)
    assert min(found.c_lf.min(), found.c_hf.min(), found.c_dd.min()) > 0


def test_what_a_step_leaves_out_is_said():
    with pytest.raises(chargesheet.InputError, match="uniform doping"):
        stepped(1e23, 5e23, 5e-8).profile(vg=1.0)
    with pytest.raises(chargesheet.InputError, match="hundredth"):
        stepped(1e23, 1e20, 5e-8)
    with pytest.warns(match="Debye lengths"):
        spec = {"substrate": {"type": "p", "doping": 1e15, "deep_doping": 5e15, "step_depth": "50 nm"}}
        chargesheet.load(spec | {"oxide": {"thickness": "10 nm"}, "flatband_voltage": 0})


def test_a_step_in_an_intrinsic_substrate_leaves_the_landmarks_where_they_are():
    hot = {"temperature": 488.0, "substrate.doping": 1.4e18, "substrate.intrinsic_density": 1e16}
    found, uniform = stepped(1.4e18, 1e18, 2.4e-8, hot).info(), devsim_case("a", hot).info()
    assert found.n_i > 100 * 1.4e18
    assert np.abs(np.subtract([found.v_l0, found.v_t], [uniform.v_l0, uniform.v_t])).max() < 1e-3
