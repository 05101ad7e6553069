"""The MOS devices down to 4 K: their arithmetic, and each effect of the cold against something independent."""

import jax
import numpy as np
import pytest
from scipy import constants
from scipy.integrate import simpson
from scipy.linalg import solve_banded

import chargesheet
from chargesheet import silicon
from devices import ROOT, assert_close, capacitor, example, transistor
from exact import ExactCapacitor

FROZEN = {"cold.ionisation_energy": 0.045}
EVERY_EFFECT = FROZEN | {"cold.band_tail": 35.0, "cold.edge_traps": 3e15}
pytestmark = pytest.mark.filterwarnings("ignore:.*(lacks|checked only|freeze out)")


@pytest.mark.parametrize("kelvin", [4.2, 20.0, 77.0])
@pytest.mark.parametrize(("kind", "more"), [("p", {}), ("n", FROZEN), ("p", FROZEN | {"substrate.doping": 1e20})])
def test_the_capacitor_matches_high_precision_arithmetic(kelvin, kind, more):
    device = capacitor({"temperature": kelvin, "substrate.type": kind, **more})
    figures, exact = device.info(), ExactCapacitor(kind, device.parameters)
    near = [figures.v_fb + step for step in (-0.04, -0.021, -1e-5, 3e-3, 0.024, 0.3)]
    volts = np.array([-100, -2, *near, *(figures.v_t + np.array([-4e-3, 0, 2e-3, 0.1])), 3, 100], float)
    found, wanted = device.evaluate(vg=volts, per_area=True), [exact.at(vg) for vg in volts]
    for name in ("psi_s", "q_g", "q_b", "q_i", "c_lf"):
        values = np.array([float(point[name]) for point in wanted])
        # In the cold, most of the inversion charges are under the smallest float.
        assert_close(np.asarray(getattr(found, name))[np.abs(values) > 1e-250], values[np.abs(values) > 1e-250], 1e-9)


def poisson_charge(psi_s, doping, kelvin):
    """The silicon's charge by finite differences in depth, with the acceptors' occupancy at each point."""
    phi_t, permittivity = constants.k * kelvin / constants.e, 11.7 * constants.epsilon_0
    n_v = n_c = 2.79e25 * (kelvin / 300) ** 1.5  # which gives n_i = 1e10 cm⁻³ at 300 K
    gap, level = 1.17 - 4.73e-4 * kelvin**2 / (kelvin + 636), n_v / 4 * np.exp(-0.045 / phi_t)
    p_0 = level / 2 * (np.sqrt(1 + 4 * doping / level) - 1)
    log_n_0 = np.log(n_c * n_v / p_0) - gap / phi_t
    depth = np.concatenate([[0], np.geomspace(1e-12, 3e-6, 1500)])
    steps, x, charges = np.diff(depth), np.zeros(len(depth)), []
    cells = np.convolve(steps, [0.5, 0.5])
    for target in psi_s / phi_t:
        x[0] = target
        for _ in range(600):
            holes, electrons = p_0 * np.exp(-x), np.exp(log_n_0 + x)
            ionised = doping / (1 + holes / level)
            rho = constants.e * (holes - electrons - ionised) * cells
            slope = constants.e * (-holes - electrons - ionised * (1 - ionised / doping)) * cells
            links = permittivity * phi_t / steps
            bands = np.array([[0, *links[1:-1]], slope[1:-1] - links[1:] - links[:-1], [*links[1:-1], 0]])
            step = solve_banded((1, 1), bands, -(np.diff(links * np.diff(x)) + rho[1:-1]))
            x[1:-1] += np.clip(step, -2, 2)
            if np.abs(step).max() < 1e-9:
                break
        charges.append(rho.sum())
    return np.array(charges)


@pytest.mark.parametrize("doping", [1e21, 1e23])
def test_the_c_v_at_77_k_follows_poissons_equation(doping):
    device = capacitor({"temperature": 77.0, "substrate.doping": doping, "flatband_voltage": 0.0, **FROZEN})
    psi_s, c_ox = np.arange(-0.085, 1.16, 1e-3), float(device.info().c_ox)
    charge = poisson_charge(psi_s, doping, 77.0)
    vg = psi_s - charge / c_ox
    wanted = 1 / (1 / c_ox - 1 / np.gradient(charge, psi_s))
    assert_close(device.evaluate(vg=vg, per_area=True).c_lf[1:-1], wanted[1:-1], 0.02)
    ideal = device.replace({"cold.ionisation_energy": None}).evaluate(vg=vg, per_area=True).c_lf
    assert np.abs(ideal / wanted - 1).max() > 0.2


@pytest.mark.slow
@pytest.mark.parametrize(
    "device",
    [
        capacitor(EVERY_EFFECT | {"cold.band_tail": 0.0, "oxide.trap_density": 1e14, "substrate.lifetime": 1e-6}),
        capacitor(FROZEN | {"effects.quantum": True, "substrate.statistics": "fermi-dirac"}),
        transistor({"junction.doping": 1e26, "junction.generation_lifetime": 1e-6}),
        transistor(EVERY_EFFECT | {"cold.band_tail": 0.0, "substrate.type": "n"}),
    ],
    ids=["traps", "quantum", "junctions", "pmos"],
)
def test_every_value_and_derivative_is_finite(device):
    random, is_transistor = np.random.default_rng(0), "channel.mobility" in device.parameters
    changes = {
        "temperature": np.array([4.0, *(10 ** random.uniform(0.61, 2.3, 29))])[:, None],
        "substrate.doping": 10 ** random.uniform(18, 25.4, (30, 1)),
        "oxide.thickness": 10 ** random.uniform(-9, -6, (30, 1)),
    }
    swept = device.replace(changes)
    biases = {"vg": np.asarray(swept.info().v_fb) + np.array([-90, -3, -0.02, 0, 1e-6, 0.02, 0.5, 1.15, 1.5, 3, 90])}
    biases |= {"vd": random.choice([0, 0.05, -0.5, 2, 50], 11)} if is_transistor else {}
    for results in (swept.info(), swept.evaluate(**biases)):
        assert [name for name, values in results.as_dict().items() if not np.isfinite(values).all()] == []
    slopes = jax.jacfwd(
        lambda t: getattr(
            device.replace(changes | {"temperature": t * changes["temperature"]}).evaluate(**biases),
            "g_m" if is_transistor else "c_lf",
        )
    )(1.0)
    assert np.isfinite(slopes).all()


def test_the_swing_the_threshold_and_the_mobility_level_off():
    ideal = transistor({"channel.temperature_exponent": 1.5})
    cold = ideal.replace({"cold.band_tail": 40.0, "cold.mobility_temperature": 100.0, "cold.threshold_shift": 0.05})
    bare, level = (one.replace({"temperature": np.array([4.0, 8.0, 300.0])}).info() for one in (ideal, cold))
    assert_close(bare.subthreshold_swing[1] / bare.subthreshold_swing[0], 2, 0.01)
    efficiency = cold.replace({"temperature": 4.0}).evaluate(vg=level.v_t[0] - 0.06, vd=0.1).gm_over_id
    assert_close(1 / efficiency, level.n0[0] * silicon.thermal_voltage(np.hypot(40, 4)), 0.01)
    assert_close(level.mobility, 0.04 * (np.hypot([4, 8, 300], 100) / np.hypot(300, 100)) ** -1.5, 1e-12)
    # A curve that is level at 0 K starts as T².
    steps = np.diff(cold.replace({"temperature": np.array([4.0, 6.0, 8.0])}).info().v_t)
    assert_close(steps[1] / steps[0], (64 - 36) / (36 - 16), 0.03)


@pytest.mark.parametrize("more", [{}, FROZEN, EVERY_EFFECT, {"cold.edge_traps": 2e16, "cold.edge_trap_width": 0.04}])
@pytest.mark.parametrize("kelvin", [4.2, 77.0])
def test_the_current_is_the_integral_of_the_charge(kelvin, more):
    """Pao and Sah's: the conductance at no drain bias, integrated along the channel's own voltage."""
    device = transistor({"temperature": kelvin, **more})
    v_t, swing = float(device.info().v_t), float(device.info().subthreshold_swing)
    for vg in v_t + np.array([-3 * swing, 0.0, 0.03, 0.1, 0.3, 1.5]):
        volts = np.concatenate([[0], np.geomspace(1e-6, 1.0, 2000)])
        point = device.evaluate(vg=vg, vd=volts, vs=volts)
        wanted = 0.04 / 1e-10 * simpson(-np.asarray(point.q_d + point.q_s), x=volts)
        assert_close(device.evaluate(vg=vg, vd=1.0).i_d, wanted, 0.1 if "cold.edge_traps" in more else 0.02)


def test_edge_traps_soften_the_turn_on_and_then_shift_the_curve_by_their_charge():
    plain = capacitor({"temperature": 77.0})
    trapping, shift = plain.replace({"cold.edge_traps": 1e15, "cold.edge_trap_width": 2e-3}), 1e15 * constants.e
    assert_close(
        plain.evaluate(vg=10.0, per_area=True).q_i - trapping.evaluate(vg=10.0, per_area=True).q_i, -shift, 0.02
    )
    assert_close(trapping.evaluate(vg=-1.0).q_g, plain.evaluate(vg=-1.0).q_g, 1e-9)


def test_a_cold_spec_says_what_it_lacks(cli):
    spec = example("cold_nmos")
    _, _, err = cli("info", ROOT / "yaml_specs" / "cmos_n.yaml", "--set", "temperature=77K")
    assert all(key in err for key in spec.parameters if key.startswith("cold.") and "width" not in key)
    assert cli("info", ROOT / "yaml_specs" / "cold_nmos.yaml")[2] == ""
    for name in ("pn_diode", "small_npn", "ccd_register"):
        with pytest.raises(chargesheet.InputError, match="200"):
            example(name).replace({"temperature": 77.0})


def test_bulk_silicon_freezes_out():
    kelvin = np.array([4.2, 20, 77, 300])
    electrons, _ = silicon.carrier_densities(donors=1e22, temperature=kelvin, ionisation_energy=0.045)
    level = 2.8e25 * (kelvin / 300) ** 1.5 / 2 * np.exp(-0.045 / silicon.thermal_voltage(kelvin))
    assert_close(electrons * electrons / (1e22 - electrons), level, 0.03)
    for function in (silicon.fermi_level, silicon.resistivity):
        with pytest.raises(chargesheet.InputError, match="under 200 K"):
            function(donors=1e22, temperature=77)
