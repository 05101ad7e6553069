"""Each static effect against something that shares no code with it."""

import io

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import constants
from scipy.integrate import trapezoid

import chargesheet
from chargesheet import InputError
from chargesheet_models.moscap.poly import potential_for
from devices import TEXTBOOK, assert_close, assert_within, capacitor, devsim_case, random_process, read_table
from schrodinger_poisson import Semiconductor

POLY = {"gate.material": "n+ poly", "gate.doping": 5e25}
FERMI = {"substrate.statistics": "fermi-dirac"}
TUNNEL = {"effects.tunnelling": True}
EVERYTHING = POLY | FERMI | TUNNEL | {"effects.quantum": True, "oxide.trap_density": 1e15, "substrate.lifetime": 1e-6}


def layered(*layers, **more):
    oxide = {"layers": [{"material": material, "thickness": thickness} for material, thickness in layers], **more}
    return chargesheet.load({"extends": TEXTBOOK, "oxide": oxide})


def process(kind, doping, kelvin, more):
    return {"substrate.type": kind, "substrate.doping": doping, "temperature": kelvin, "flatband_voltage": 0.0} | more


@pytest.mark.parametrize(("kind", "gate", "sign"), [("p", "n+ poly", 1), ("n", "p+ poly", -1)])
def test_poly_depletion_against_devsim(kind, gate, sign):
    table = read_table("devsim/moscap_c_poly.csv")
    device = devsim_case("c", POLY | {"substrate.type": kind, "gate.material": gate})
    result = device.evaluate(vg=sign * table["V_V"], per_area=True)
    assert_close(result.c_lf, table["C_lf_F_per_cm2"] * 1e4, 1e-2)
    assert_within(sign * result.psi_poly, table["psi_poly_V"], 1e-3)


def test_a_gate_of_the_substrates_own_type_depletes_in_accumulation():
    result = devsim_case("c", POLY | {"gate.material": "p+ poly"}).evaluate(vg=np.array([-2.0, 2.0]), per_area=True)
    depletion_approximation = result.q_g[0] ** 2 / (2 * constants.e * 11.7 * constants.epsilon_0 * 5e25) + 0.025852
    assert_close(-result.psi_poly[0], depletion_approximation, 3e-3)
    assert 0 < result.psi_poly[1] < 0.1


def test_the_gates_potential_is_the_inverse_of_its_charge():
    x = np.concatenate([np.linspace(-15, -0.01, 200), np.geomspace(0.01, 5000, 200)])
    charge = np.sign(x) * np.sqrt(np.expm1(-x) + x)
    value, slope = jax.vmap(jax.value_and_grad(potential_for))(charge)
    assert_close(value, x, 2.5e-3)
    assert_close(slope, 2 * charge / -np.expm1(-x), 2.5e-3)


@pytest.mark.parametrize("kind", "pn")
@pytest.mark.parametrize(("doping", "kelvin"), [(1e21, 300), (2e24, 300), (3e25, 300), (1e25, 200), (1e23, 450)])
def test_fermi_dirac_against_the_exact_integrals(kind, doping, kelvin):
    exact, sign = Semiconductor(kind, doping, kelvin), 1 if kind == "p" else -1
    x = np.linspace(exact.level - 16, exact.level + exact.gap + 16, 2000)
    charge = exact.classical_charge(x)
    for thickness in (1e-9, 3e-9, 2e-8):
        volts, expected = exact.curve(x, charge, thickness)
        kept = np.abs(charge) < 0.05  # 14 MV/cm
        device = capacitor(process(kind, doping, kelvin, FERMI | {"oxide.thickness": thickness}))
        result = device.evaluate(vg=sign * np.where(kept, volts, 0), per_area=True)
        assert_close(result.c_lf[kept], expected[kept], 1e-2)
    assert_within(device.info().phi_f, sign * exact.phi_f, 1e-4)


def test_the_quantum_solver_gives_the_airy_levels_and_the_bulk_density():
    solver = Semiconductor("p", 1e24, 300, degenerate=False)
    depth, field = np.linspace(0, 30e-9, 1200), 1e8
    density = solver._density(depth, 1200, ((0.916, 0.19, 1),), 0 * depth)(0 * depth)
    assert_close(density[400:590], solver.states, 1e-3)
    density = solver._density(depth, 1200, ((0.916, 0.19, 1),), -field * depth / solver.phi_t)(0 * depth)
    length = constants.hbar / np.sqrt(2 * 0.916 * constants.m_e * solver.kt)
    levels = np.array([2.33811, 4.08795, 5.52056, 6.78671]) * (field * length / solver.phi_t) ** (2 / 3)
    assert_close(trapezoid(density, depth), solver.states * 2 * np.sqrt(np.pi) * length * np.exp(-levels).sum(), 2e-3)


# None of these is among the processes that the model's constants were fitted on.
@pytest.mark.parametrize(
    ("kind", "doping", "kelvin", "degenerate"),
    [("p", 3e24, 300, True), ("n", 3e23, 320, True), ("p", 3e22, 270, False), ("n", 1.5e24, 350, False)],
)
@pytest.mark.slow
def test_confinement_against_schrodinger_poisson(kind, doping, kelvin, degenerate):
    solver, sign = Semiconductor(kind, doping, kelvin, degenerate), 1 if kind == "p" else -1
    x, charge = solver.quantum_sweep()
    kept = np.abs(charge) < 0.035  # 10 MV/cm
    assert charge[kept].min() < -0.025 and charge[kept].max() > 0.025
    for thickness in (1.5e-9, 4e-9, 1e-8):
        volts, expected = solver.curve(x, charge, thickness)
        effects = {"effects.quantum": True, "oxide.thickness": thickness} | (FERMI if degenerate else {})
        result = capacitor(process(kind, doping, kelvin, effects)).evaluate(vg=sign * volts, per_area=True)
        assert_close(result.c_lf[kept], expected[kept], 0.03)


@pytest.mark.parametrize(("thickness", "biases"), [(2e-9, [-2.5, -1.5, 2.2, 3.5]), (8e-9, [-8.0, 7.0, 11.0])])
def test_tunnelling_has_the_textbook_limits(thickness, biases):
    device = capacitor(TUNNEL | {"oxide.thickness": thickness, "flatband_voltage": 0.0})
    result = device.evaluate(vg=np.array(biases), per_area=True)
    field, barrier, mass = np.abs(result.q_g) / (3.9 * constants.epsilon_0), 3.1, 0.42
    a = constants.e**2 / (8 * np.pi * constants.h * barrier * mass)
    b = 8 * np.pi * np.sqrt(2 * mass * constants.m_e * constants.e) * barrier**1.5 / (3 * constants.h)
    remaining = np.maximum(1 - field * thickness / barrier, 0) ** 1.5  # zero in Fowler–Nordheim's law
    assert (remaining > 0).all() if thickness < 3e-9 else (remaining == 0).all()
    assert_close(result.i_g, np.sign(biases) * a * field**2 * np.exp(-b * (1 - remaining) / field), 5e-3)


def test_tunnelling_is_passive_smooth_and_has_shot_noise():
    device = capacitor(TUNNEL | {"oxide.thickness": 1.5e-9})
    biases = np.arange(-5000, 5001) / 1000
    result = device.evaluate(vg=biases, freq=1.0)
    assert result.i_g[5000] == 0 and (np.sign(result.i_g) == np.sign(biases)).all()
    # A kink would show as a gap between the slope and the central difference.
    assert np.abs(np.gradient(result.i_g, biases) - result.g)[1:-1].max() < 1e-6 * result.g.max()
    assert (np.abs(np.diff(result.g)) < 0.1 * (np.abs(result.g[1:]) + np.abs(result.i_g[1:]) / 0.05)).all()
    assert_close(result.s_i[::10000], 2 * constants.e * np.abs(result.i_g[::10000]), 1e-9)
    assert_close(result.s_i[5000], 4 * constants.k * 300.15 * result.g[5000], 1e-9)


def test_leakage_through_the_series_resistance_lowers_the_gate_voltage():
    thin = TUNNEL | {"oxide.thickness": 1.2e-9}
    outer = capacitor(thin | {"parasitics.resistance": 1e4}).evaluate(vg=3.0)
    assert outer.i_g * 1e4 > 0.5
    assert_close(capacitor(thin).evaluate(vg=3.0 - outer.i_g * 1e4).i_g, outer.i_g, 1e-9)


def test_layers_equal_the_equivalent_oxide():
    stack = layered(("HfO2", "4 nm"), ("Si3N4", "1.5 nm"), ("SiO2", "0.7 nm"), charge_depth="1 nm")
    eot, depth = (0.7 + 3.9 * (1.5 / 7.5 + 4 / 22)) * 1e-9, (0.7 + 0.3 * 3.9 / 7.5) * 1e-9
    single = chargesheet.load(TEXTBOOK).replace({"oxide.thickness": eot, "oxide.charge_depth": depth})
    assert_close(stack.info().eot, eot, 1e-12)
    found, expected = (device.evaluate(vg=np.linspace(-2, 2, 9)).as_dict() for device in (stack, single))
    for name in expected:
        assert_close(found[name], expected[name], 1e-10)


def test_tunnelling_through_layers():
    def leakage(device):
        return device.replace(TUNNEL).evaluate(vg=np.array([-2.0, 1.5])).i_g

    whole = leakage(chargesheet.load(TEXTBOOK).replace({"oxide.thickness": 2e-9}))
    assert_close(leakage(layered(("SiO2", "1.3 nm"), ("SiO2", "0.7 nm"))), whole, 1e-9)
    assert (leakage(layered(("HfO2", "5.641 nm"), ("SiO2", "1 nm"))) / whole < 0.1).all()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gate": {"material": "Al", "doping": 1e20}}, "only a poly gate depletes"),
        ({"effects": {"quantum": "maybe"}}, "neither true nor false"),
        ({"effects": {"tunneling": True}}, "Did you mean 'effects.tunnelling'"),
        ({"substrate": {"lifetime": 1}}, "needs a unit"),
        ({"oxide": {"thickness": "2 nm", "layers": [{"thickness": "2 nm"}]}}, "keep one"),
        ({"oxide": {"material": "HfO2", "layers": [{"thickness": "2 nm"}]}}, "inside a layer"),
        ({"oxide": {"layers": [{"thickness": "2 nm"}, {"material": "HfO2"}]}}, "layers.1.thickness: is required"),
        ({"oxide": {"layers": [{"thickness": "0.5 nm"}]}}, "add up to 0.5 nm"),
        ({"oxide": {"layers": [{"thickness": "1 nm"}] * 5}}, "Allowed in oxide.layers: 0, 1, 2, 3"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        chargesheet.load({"extends": TEXTBOOK, **changes})


def test_an_effect_that_is_switched_off_changes_nothing(textbook):
    off = {"effects.quantum": False, "effects.tunnelling": "no", "substrate.statistics": "boltzmann"}
    off |= {"oxide.trap_density": 0, "parasitics.resistance": 0}
    found, expected = (d.evaluate(vg=np.linspace(-2, 2, 9)).as_dict() for d in (textbook.replace(off), textbook))
    assert found.keys() == expected.keys()
    assert all((found[name] == expected[name]).all() for name in expected)


@pytest.mark.slow
@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_all_effects_together_keep_the_laws(seed):
    changes = random_process(seed) | EVERYTHING | {"substrate.type": "p", "gate.work_function": None}
    device, biases = capacitor(changes), np.concatenate([np.linspace(-100, 100, 101), np.linspace(-2, 2, 201)])
    r, figures = device.evaluate(vg=biases, per_area=True), device.info()
    assert all(np.isfinite(column).all() for column in (r.as_dict() | figures.as_dict()).values())
    parts = np.array([r.q_g, r.q_b, r.q_i, r.q_it, changes["oxide.charge"] + 0 * biases])
    assert (np.abs(parts.sum(axis=0)) < 1e-10 * np.abs(parts).max(axis=0)).all()
    assert_within(figures.v_fb + r.psi_s + r.psi_poly + (r.q_g + parts[-1]) / figures.c_ox, biases, 1e-9)
    assert (r.c_hf > 0).all() and (r.c_lf < figures.c_ox).all()


@pytest.mark.slow
def test_all_effects_together_are_differentiable():
    device = capacitor(EVERYTHING | {"oxide.thickness": 2e-9, "substrate.doping": 1e24})
    start, biases = device.parameters, np.array([-2.0, float(device.info().v_fb), -0.3, 0.4, 2.0])
    direction = np.random.default_rng(1).uniform(-1, 1, len(start))

    @jax.jit
    def results(step):
        moved = {path: value * (1 + step * d) for (path, value), d in zip(start.items(), direction, strict=True)}
        result = device.replace(moved).evaluate(vg=biases)
        return jax.numpy.stack([result.c_lf, result.i_g])

    assert_close(jax.jacrev(results)(0.0), (results(1e-6) - results(-1e-6)) / 2e-6, 1e-6)


@pytest.mark.parametrize("effects", [{}, {"substrate.type": "n"}, FERMI | {"substrate.doping": 5e24}])
@pytest.mark.parametrize("vg", [-3.0, -0.5, 0.05, 0.7, 3.0])
def test_profile_obeys_poissons_equation(effects, vg):
    device = devsim_case("a", effects)
    profile, surface = device.profile(vg=vg), device.evaluate(vg=vg, per_area=True)
    assert_close(profile.psi[0], surface.psi_s, 1e-9)
    assert_close(trapezoid(profile.field, profile.depth), surface.psi_s, 1e-3)
    assert_close(trapezoid(profile.rho, profile.depth), -surface.q_g, 5e-3)
    assert (profile.n > 0).all() and (profile.p > 0).all()


def test_profile_against_devsims_inversion_charge_and_the_debye_length():
    table, device = read_table("devsim/moscap_a.csv"), devsim_case("a")
    profile = device.profile(vg=table["V_V"][-1])
    assert_close(-constants.e * trapezoid(profile.n, profile.depth), table["Q_inv_C_per_cm2"][-1] * 1e4, 2e-3)
    for vg in (0.0, 1e-7):
        flat = device.profile(vg=vg)
        assert_close(flat.psi, flat.psi[0] * np.exp(-flat.depth / device.info().debye_length), 1e-4)


def test_regional_approximations_and_conductance(cli, textbook):
    out = cli("sweep", TEXTBOOK, "--vg=-100:100:0.05", "--regional", "--set", "channel.mobility=400")[1]
    table = np.genfromtxt(io.StringIO(out), delimiter=",", names=True)
    assert all(np.isfinite(table[name]).all() for name in table.dtype.names)
    for vg, name, exact, rtol in [
        (-0.3, "c_depletion", "c_lf", 0.03),
        (0.25, "q_i_weak", "q_i", 0.1),
        (0.6, "q_i_moderate", "q_i", 0.15),
        (3.0, "q_i_strong", "q_i", 0.02),
    ]:
        [row] = table[table["vg"] == vg]
        assert_close(row[name], row[exact], rtol)
    assert_close(row["g_sheet"], 0.04 * -row["q_i"] / 1e-10, 1e-12)
    lines = cli("regions", TEXTBOOK)[1].splitlines()
    figures = textbook.info()
    assert len(lines) == 5 and f"{figures.c_ox / figures.c_fb - 1:+.1%}" in lines[1]
