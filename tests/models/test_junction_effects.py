"""Recombination, high injection, breakdown and resistances, in the diode and the bipolar transistor."""

import numpy as np
import pytest

import chargesheet
from circuits import WRITE, run_ngspice
from devices import assert_close, example, read_table

Q, PHI_T, EPSILON = 1.602176634e-19, 0.025851999786435535, 11.7 * 8.8541878128e-12


def diode(anode, cathode, changes):
    sides = {"anode.doping": anode, "cathode.doping": cathode, "cathode.width": 1e-5}
    return example("pn_diode").replace(sides | changes)


@pytest.mark.parametrize(("name", "dopings"), [("diode_srh", (1e23, 1e22)), ("diode_srh_one_sided", (1e25, 1e21))])
def test_generation_and_recombination_against_devsim(name, dopings):
    table = read_table(f"devsim/{name}.csv")
    device = diode(*dopings, {"lifetime": 1e-7, "junction.lifetime": 1e-7, "effects.high_injection": True})
    found = device.evaluate(va=table["V_V"], per_area=True).i_a / 1e4
    assert_close(found, table["J_A_per_cm2"], 0.05)


def test_high_injection_against_devsim():
    table, device = read_table("devsim/diode_high_injection.csv"), diode(1e26, 1e21, {"effects.high_injection": True})
    found = device.evaluate(va=table["V_V"], per_area=True).i_a / 1e4
    assert_close(found, table["J_A_per_cm2"], 0.05)


def test_bipolar_high_injection_against_devsim():
    table = read_table("devsim/npn_high_injection.csv")
    regions = {"emitter.doping": 1e26, "base.doping": 1e22, "base.width": 2e-6, "collector.doping": 1e25}
    plain, biases = example("small_npn").replace(regions), {"vb": table["V_BE_V"], "vc": table["V_BE_V"] + 1}
    found = plain.replace({"effects.high_injection": True}).evaluate(**biases)
    assert_close(found.i_c / 1e-5, table["Jc_A_per_cm2"], 0.12)
    assert_close(found.i_b / 1e-5, table["Jb_A_per_cm2"], 0.03)
    assert plain.evaluate(**biases).i_c[-1] > 10 * found.i_c[-1]


def test_the_emitter_recombines_as_the_diode_does():
    npn, volts = example("small_npn"), np.linspace(-1, 0.5, 8)
    plain = diode(1e25, 1e23, {"geometry.area": 1e-9})
    added = [
        getattr(device.replace({"junction.lifetime": 1e-8}).evaluate(**biases), column)
        - getattr(device.evaluate(**biases), column)
        for device, biases, column in ((npn, {"vb": volts, "vc": volts}, "i_b"), (plain, {"va": volts}, "i_a"))
    ]
    assert_close(*added, 1e-8)


@pytest.mark.parametrize("name", ["small_npn", "small_pnp"])
def test_resistances_take_their_drops(name):
    bare, ohms = example(name), {"emitter": 3.0, "base": 200.0, "collector": 50.0}
    sign, behind = bare.info().polarity, bare.replace({f"parasitics.{pin}_resistance": r for pin, r in ohms.items()})
    vb, vc = sign * np.linspace(0.5, 0.9, 9), sign * np.array([[0.1], [2.0]])
    found = behind.evaluate(vb=vb, vc=vc)
    inner = bare.evaluate(vb=vb - 200 * found.i_b, vc=vc - 50 * found.i_c, ve=-3 * found.i_e)
    assert_close([found.i_c, found.i_b], [inner.i_c, inner.i_b], 1e-8)
    step = (behind.evaluate(vb=vb + 1e-6, vc=vc).i_c - behind.evaluate(vb=vb - 1e-6, vc=vc).i_c) / 2e-6
    assert_close(found.g_m, step, 1e-5)


def test_breakdown_at_a_voltage_or_a_field():
    device = diode(1e27, 1e23, {"junction.breakdown_field": 6e7})
    volts = float(device.info().v_breakdown)
    assert_close(volts + device.info().phi_b - 2 * PHI_T, EPSILON * 6e7**2 / (2 * Q * 1e23), 1e-3)
    assert_close(device.evaluate(va=-volts).peak_field, 6e7, 1e-4)
    soft = device.replace({"junction.breakdown_voltage": 20.0, "junction.breakdown_ideality": 3.0})
    assert_close(soft.evaluate(va=[-20, -20 - 3 * PHI_T], per_area=True).i_a, [-1e4, -np.e * 1e4], 1e-6)
    assert soft.evaluate(va=0.0).i_a == 0


def test_a_shunt_and_recombination_are_thermal_at_no_bias():
    point = diode(1e23, 1e22, {"parasitics.shunt_resistance": 1e6}).evaluate(va=[0.0, -3.0], freq=1.0)
    assert_close([point.i_a[1], point.s_i[0]], [-3e-6, 4 * Q * PHI_T * 1e-6], 1e-6)
    point = diode(1e23, 1e22, {"junction.lifetime": 1e-8}).evaluate(va=0.0, freq=1e-3)
    assert_close(point.s_i, 4 * Q * PHI_T * point.g, 1e-6)


@pytest.mark.parametrize("kelvin", [200.0, 500.0])
def test_no_effect_gives_out_power(kelvin):
    effects, volts = (
        {"junction.lifetime": 1e-9, "effects.high_injection": True, "temperature": kelvin},
        np.linspace(-100, 100, 201),
    )
    found = diode(1e23, 1e21, effects | {"junction.breakdown_voltage": 30.0}).evaluate(va=volts)
    assert (found.i_a * volts >= 0).all() and (found.c > 0).all()
    found = example("small_pnp").replace(effects).evaluate(vb=volts[::10, None], vc=volts[::10])
    assert (found.i_b * found.vb + found.i_c * found.vc >= 0).all()


EFFECTS = {"junction.lifetime": 1e-7, "effects.high_injection": True}
RESISTANCES = {f"parasitics.{pin}_resistance": ohms for pin, ohms in (("emitter", 2), ("base", 100), ("collector", 20))}
LEAKS = {"junction.breakdown_voltage": 12.0, "parasitics.shunt_resistance": 1e9, "parasitics.resistance": 5.0}


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
@pytest.mark.parametrize(("name", "changes"), [("pn_diode", LEAKS), ("small_pnp", RESISTANCES)])
def test_every_form_follows(name, changes, tmp_path):
    verdict = chargesheet.run(example(name).replace(EFFECTS | changes), tmp_path, card=True)
    print(verdict)
    assert verdict.passed


@pytest.mark.ngspice
@pytest.mark.parametrize("breakdown", [15.0, 18.8])
def test_a_subcircuit_whose_breakdown_term_nearly_underflows(breakdown, tmp_path):
    """e^(−BV/φt) is 1e-252 and 1e-316."""
    device = example("pn_diode").replace({"junction.breakdown_voltage": breakdown})
    chargesheet.export(device, tmp_path)
    for celsius in (27, 150):
        circuit = f"x1 a 0 pn_diode\nv1 a 0 {-breakdown}\n.temp {celsius}\n.options reltol=1e-9"
        [plot] = run_ngspice(tmp_path, circuit, "op", WRITE)
        assert_close(
            -plot["i(v1)"], device.replace({"temperature": celsius + 273.15}).evaluate(va=-breakdown).i_a, 1e-6
        )
