"""The thin-film transistor, against quadrature of its own equations and against Poisson's equation across a film."""

import itertools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants
from scipy.integrate import quad, solve_bvp
from scipy.optimize import brentq

import chargesheet
from devices import assert_close

PHI_T, Q, EPSILON = constants.k * 300.15 / constants.e, constants.e, 8.8541878128e-12
PLAIN = {
    "device": "thin_film",
    "geometry": {"width": "100 um", "length": "20 um"},
    "oxide": {"thickness": "50 nm"},
    "channel": {"type": "n", "mobility": 10, "threshold": "1 V"},
}
TRAPS = {"traps.tail_density": 5e15, "traps.tail_width": 0.06, "traps.deep_density": 1e16}
MONOLAYER = {"oxide.thickness": 1e-9, "channel.density_of_states": 2e17, "back_oxide.thickness": 9e-8}
EVERY_EFFECT = TRAPS | {
    "traps.deep_edge": 0.1,
    "back_oxide.thickness": 2e-7,
    "channel.thickness": 2e-8,
    "channel.mobility_exponent": 0.4,
    "channel.saturation_velocity": 1e3,
    "channel.length_modulation": 2e-7,
    "channel.drain_shift": 0.3,
    "channel.off_conductance": 1e-13,
    "parasitics.width_resistance": 0.3,
    "parasitics.overlap_capacitance": 1e-9,
    "slow_trap.share": 0.2,
}
VOLTS = st.integers(-100_000, 100_000).map(lambda millivolts: millivolts / 1000)


def film(changes=None):
    return chargesheet.load(PLAIN).replace(changes or {})


def sheet_charges(device, vg, vb, v_channel):
    """The free and the whole charge for each area, from the balance in volts and coulombs."""
    p = device.parameters
    front, back = (3.9 * EPSILON / p.get(f"{name}.thickness", np.inf) for name in ("oxide", "back_oxide"))

    def charges(volts):
        filled = np.logaddexp(0, volts / PHI_T)
        tail = p.get("traps.tail_density", 0) * filled ** (PHI_T / np.hypot(p.get("traps.tail_width", 1), PHI_T))
        deep = p.get("traps.deep_density", 0) * (PHI_T * np.logaddexp(0, (volts + 1.5) / PHI_T) - 1.5)
        if "traps.deep_edge" in p:
            deep -= p["traps.deep_density"] * PHI_T * np.log1p(filled * np.exp(p["traps.deep_edge"] / PHI_T))
        free = Q * p["channel.density_of_states"] * PHI_T * filled
        return free, free + Q * (tail + deep)

    def balance(volts):
        return front * (vg - 1 - v_channel - volts) + back * (vb - v_channel - volts) - charges(volts)[1]

    return charges(brentq(balance, -60, 60, xtol=1e-15))


@pytest.mark.parametrize(
    "changes",
    [{}, TRAPS, MONOLAYER, MONOLAYER | TRAPS | {"traps.deep_edge": 0.1}],
    ids=["plain", "traps", "monolayer", "both"],
)
def test_current_and_charge_match_quadrature(changes):
    device = film(changes)
    for vg, vd, vb in [(0.2, 3, 0), (0.8, 0.01, -2), (1.05, 0.5, 1), (2, 0.1, 0), (3, 1.5, 3), (9, 12, 0), (4, -2, 0)]:
        edges = np.linspace(0, vd, 40)
        integral = sum(
            quad(lambda v: sheet_charges(device, vg, vb, v)[0], low, high, epsabs=0, epsrel=1e-9)[0]  # noqa: B023
            for low, high in itertools.pairwise(edges)
        )
        assert_close(device.evaluate(vg=vg, vd=vd, vb=vb).i_d, 1e-3 * 5 * integral, 1e-7)
        point = device.evaluate(vg=vg, vb=vb, per_area=True)
        assert_close(-2 * point.q_d, sheet_charges(device, vg, vb, 0.0)[1], 1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(("changes", "limit"), [({}, 1e-6), (TRAPS, 5e-3), (MONOLAYER, 5e-3)])
@pytest.mark.parametrize("vd", [0.5, 8.0])
def test_the_charge_along_a_biased_channel_is_parted_as_ward_and_dutton_do(changes, limit, vd):
    device, volts = film(changes), np.linspace(0, min(vd, 5.5), 20001)
    free, whole = np.array([sheet_charges(device, 4.0, 0.0, v) for v in volts]).T
    place = np.append(0, np.cumsum(free[1:] + free[:-1]))
    place, point = place / place[-1], device.evaluate(vg=4.0, vd=vd, per_area=True)
    wanted = [np.sum((part[1:] + part[:-1]) * np.diff(place)) / 2 for part in (whole, whole * place)]
    assert_close([-(point.q_d + point.q_s), -point.q_d], wanted, limit)


def electrons_in_silicon(vg, vb, front, back, guess):
    """For each area of a 5 nm film, by Poisson's equation. Potentials are from the conduction band's edge."""
    permittivity, unit = 11.7 * EPSILON, Q * 2.8e25 * 25e-18 / (11.7 * EPSILON * PHI_T)
    ratios = [3.9 * EPSILON / thickness * 5e-9 / permittivity for thickness in (front, back)]

    def ends(top, bottom):
        return [top[1] + ratios[0] * (vg / PHI_T - top[0]), bottom[1] - ratios[1] * (vb / PHI_T - bottom[0])]

    found = solve_bvp(lambda _, y: np.array([y[1], unit * np.exp(y[0])]), ends, *guess, tol=1e-6, max_nodes=20000)
    depth = np.linspace(0, 1, 4001)
    density = np.exp(found.sol(depth)[0])
    return 2.8e25 * 5e-9 * np.mean(density[1:] + density[:-1]) / 2, (found.x, found.y)


@pytest.mark.parametrize(
    ("front", "back", "is_tied"), [(2e-9, 2e-9, True), (2e-9, 25e-9, False), (1e-8, 1.45e-7, False)]
)
def test_a_silicon_film_follows_poissons_equation(front, back, is_tied):
    changes = {
        "oxide.thickness": front,
        "back_oxide.thickness": back,
        "channel.thickness": 5e-9,
        "channel.threshold": 0.0,
    }
    device = film(changes | {"channel.density_of_states": 2.8e25 * 5e-9 / PHI_T})
    gates, guess, wanted = np.arange(-0.45, 1.21, 0.025), (np.linspace(0, 1, 50), np.zeros((2, 50)) - [[17], [0]]), []
    for vg in gates:
        electrons, guess = electrons_in_silicon(vg, vg * is_tied, front, back, guess)
        wanted.append(Q * electrons)
    point = device.evaluate(vg=gates, vb=gates * is_tied, per_area=True)
    assert_close(-(point.q_d + point.q_s), wanted, 0.05)
    # With both gates tied, the current is the integral of that charge over the gate's voltage.
    if is_tied:
        means = np.diff(wanted) / np.diff(np.log(wanted))
        assert_close(device.evaluate(vg=gates, vb=gates, vd=3.0).i_d[12:], 5e-3 * 0.025 * np.cumsum(means)[11:], 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("vg", [0.5, 4.0])
def test_gummel_symmetry(vg):
    device = film({path: value for path, value in EVERY_EFFECT.items() if not path.startswith(("parasitics", "slow"))})
    volts = np.array([1e-4, 0.03, 0.5])
    there, back = (device.evaluate(vg=vg, vd=way * volts, vs=-way * volts) for way in (1, -1))
    assert_close([there.i_d, there.q_d, there.q_g], [-back.i_d, back.q_s, back.q_g], 1e-8)
    slope = jax.grad(lambda v: device.evaluate(vg=vg, vd=v, vs=-v).i_d)
    assert abs(jax.grad(slope)(0.0)) < 1e-8 * slope(0.0)


@pytest.mark.slow
@settings(max_examples=15)
@given(VOLTS, VOLTS, VOLTS, st.floats(-8, 0))
def test_holes_mirror_electrons_and_nothing_is_lost(vg, vd, vb, log_mobility):
    changes = EVERY_EFFECT | {"oxide.thickness": 3e-7, "channel.mobility": 10**log_mobility}
    electrons = film(changes).evaluate(vg=vg, vd=vd, vb=vb)
    holes = film(changes | {"channel.type": "p", "channel.threshold": -1.0}).evaluate(vg=-vg, vd=-vd, vb=-vb)
    assert_close([holes.i_d, holes.q_g], [-electrons.i_d, -electrons.q_g], 1e-9)
    assert float(electrons.i_d) * vd >= 0 and electrons.i_s == -electrons.i_d and np.isfinite(electrons.c_dg)


def test_each_effect_has_its_limit():
    on, linear = {"vg": 31.0, "vd": 1e-3}, float(film().evaluate(vg=31.0, vd=1e-3).i_d)
    assert_close(film({"parasitics.width_resistance": 0.5}).evaluate(**on).i_d, 1e-3 / (1e-3 / linear + 1e4), 1e-4)
    assert_close(film({"channel.mobility_exponent": 0.5}).evaluate(**on).i_d, linear * 30**0.5, 0.005)
    assert_close(film({"channel.off_conductance": 1e-12}).evaluate(vg=-9.0, vd=2.0).i_d, 1e-11, 1e-9)
    c_ox = 3.9 * EPSILON / 5e-8
    assert_close(film({"channel.saturation_velocity": 1.0}).evaluate(vg=31.0, vd=40.0).i_d, 1e-4 * c_ox * 30, 0.01)
    assert_close(
        film({"traps.deep_density": 1e16}).info().subthreshold_swing, np.log(10) * PHI_T * (1 + Q * 1e16 / c_ox), 1e-5
    )
    point = film({"noise.thermal": True}).evaluate(vg=np.array([5.0, 0.2]), vd=np.array([0.0, 1.0]), freq=1.0)
    assert_close(point.s_i, [4 * Q * PHI_T * point.g_ds[0], 2 * Q * point.i_d[1]], 1e-4)


@pytest.mark.slow
def test_a_slow_trap_moves_the_threshold_after_a_step():
    device, time = film({"slow_trap.share": 0.5, "slow_trap.time_constant": 3.0}), np.array([0, 1e-4, 2, 4, 40])
    found = device.transient(time, vg=np.array([0, 11, 11, 11, 11.0]), vd=0.01)
    assert_close((found.v_th - found.v_th[0])[2:], 10 / 3 * (1 - np.exp(-time[2:] / 2)), 0.01)
    assert_close(found.i_d[-1], device.evaluate(vg=11.0, vd=0.01).i_d, 1e-5)
