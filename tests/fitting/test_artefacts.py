"""Fits to curves that also show the bench, and verdicts on fits that the data do not settle."""

import base64
import re

import numpy as np
import pytest

import chargesheet
from devices import DATA, assert_close, assert_within, capacitor, example, transistor

KNOWN = {"geometry.width": "10 um", "geometry.length": "10 um", "oxide.thickness": "10 nm"}
MAIN = ("substrate.doping", "channel.mobility")


def grid(*axes):
    return (values.ravel() for values in np.meshgrid(*axes))


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_leakage_and_compliance_are_named_and_do_not_bend_the_fit(sign, save):
    true = transistor({"substrate.type": "p" if sign > 0 else "n", "flatband_voltage": -0.7 * sign})
    vg, vd, vb = (sign * volts for volts in grid(np.linspace(-1, 3.5, 61), [0.1, 2], [0, -1, -2]))
    size = sign * true.evaluate(vg=vg, vd=vd, vb=vb).i_d + 2e-9 * (1 + (vd - vb) ** 2)
    size = np.minimum(size * np.random.default_rng(0).normal(1, 0.003, vg.size), 1e-4)
    found = chargesheet.fit(save(vg=vg, vd=vd, vb=vb, id=sign * size), set=KNOWN)
    assert not found.poor and all(word in str(found) for word in ("compliance", "floor of leakage"))
    assert_close([found.parameters[path].value for path in MAIN], [true.parameters[path] for path in MAIN], 0.03)


def test_compliance_in_a_family_of_output_curves(save):
    true, (vd, vg, vb) = transistor(), grid(np.linspace(0.1, 3, 15), [0.4, 1, 1.5, 2, 2.5, 3], [0, -2])
    found = chargesheet.fit(
        save(vg=vg, vd=vd, vb=vb, id=np.minimum(true.evaluate(vg=vg, vd=vd, vb=vb).i_d, 1e-4)), set=KNOWN
    )
    assert "compliance" in str(found)
    assert_close([found.parameters[path].value for path in MAIN], [true.parameters[path] for path in MAIN], 0.01)


def test_a_wrong_size_shows_as_an_impossible_mobility(save):
    vg, vb = grid(np.linspace(0, 3, 41), [0, -2])
    file = save(vg=vg, vd=0.1 + 0 * vg, vb=vb, id=10 * transistor().evaluate(vg=vg, vd=0.1, vb=vb).i_d)
    found = chargesheet.fit(file, set=KNOWN)
    assert found.poor and found.rms < 0.01 and "more than electrons have in silicon" in str(found)


def test_strong_inversion_alone_does_not_give_the_doping(save):
    vg = np.linspace(2, 3, 21)
    amperes = transistor().evaluate(vg=vg, vd=0.05).i_d * np.random.default_rng(0).normal(1, 0.01, vg.size)
    found = chargesheet.fit(save(vg=vg, vd=0.05 + 0 * vg, id=amperes), set=KNOWN)
    assert found.poor and found.rms < 0.02 and "--fix substrate.doping=" in str(found)


@pytest.mark.slow
def test_a_shunt_is_fitted():
    found = chargesheet.fit(DATA / "lab" / "diode_shunt.csv", area="1 mm^2")
    paths = ("junction.ideality", "parasitics.resistance", "parasitics.shunt_resistance")
    assert not found.poor and "a shunt" in str(found)
    assert_close([found.parameters[path].value for path in paths], [1.3, 300, 3e5], 0.01)


@pytest.mark.slow
def test_breakdown_may_carry_more_than_the_forward_current(save):
    effects = {"junction.breakdown_voltage": 8.2, "junction.breakdown_ideality": 4.0, "parasitics.resistance": 10.0}
    true, volts = example("rectifier").replace({"lifetime": None, **effects}), np.arange(-8.8, 0.7, 0.04)
    found = chargesheet.fit(save(V=volts, I=true.evaluate(va=volts).i_a), area="1 mm^2")
    assert not found.poor
    assert_close([found.parameters[path].value for path in effects], list(effects.values()), 0.01)


@pytest.mark.slow
def test_a_leakage_that_the_model_lacks_is_left_out(save):
    true, volts = example("rectifier").replace({"lifetime": None}), np.linspace(-6, 0.6, 111)
    leakage = np.where(volts < 0, -1e-9 * (1.2 + np.sin(3 * volts)) * volts**2, 0)
    found = chargesheet.fit(save(V=volts, I=true.evaluate(va=volts).i_a + leakage), area="1 mm^2")
    assert not found.poor and "in reverse, where the model cannot follow" in str(found)
    assert_close(found.device.info().j_s, true.info().j_s, 0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_junction_that_conducts_is_fitted_short_of_that(sign, save):
    true = example("rectifier").replace({"anode.doping": 1e22, "cathode.doping": 1e25})
    volts = np.linspace(-4, 1, 51)
    farads = np.where(volts < 0.55, true.evaluate(va=np.minimum(volts, 0.5)).c, -1e-9)
    found = chargesheet.fit(save(V=sign * volts, C=farads), area="1 mm^2", set={"device": "diode"})
    assert not found.poor and "where the junction conducts" in str(found)
    assert_close(found.parameters["anode.doping"].value, 1e22, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "share"), [("p", 0.1), ("n", 0.3), ("p", 0.6)])
def test_partial_inversion_keeps_its_type_and_is_marked(kind, share, save, tmp_path):
    true = capacitor({"substrate.type": kind})
    curve = true.evaluate(vg=np.linspace(-3, 3, 121))
    file = save(V=curve.vg, C=(1 - share) * curve.c_hf + share * curve.c_lf)
    found = chargesheet.fit(file, area=1e-10, output=tmp_path / "out.yaml")
    assert not found.poor and found.as_dict()["substrate_type"] == kind and "only part way" in str(found)
    assert_within(found.parameters["flatband_voltage"].value, true.info().v_fb, 0.01)
    assert_close(found.parameters["substrate.doping"].value, 1e23, 0.03)
    picture = re.search(r"base64,([^\"]+)", (tmp_path / "out.html").read_text(encoding="utf-8"))[1]
    assert "left out: in inversion" in base64.b64decode(picture).decode()
    assert chargesheet.fit(file, area=1e-10, regime="lf", fix=["substrate.deep_doping", "effects.quantum"]).poor


@pytest.mark.slow
def test_the_lifetime_is_fitted_where_the_frequency_is_known(save):
    curve = capacitor({"substrate.lifetime": 2e-9}).evaluate(vg=np.linspace(-3, 3, 121), freq=3.0)
    assert 0.1 < (curve.c[-1] - curve.c.min()) / np.ptp(curve.c) < 0.7
    found = chargesheet.fit(save(V=curve.vg, C=curve.c), area=1e-10, freq=3)
    assert not found.poor
    assert_close(found.parameters["substrate.lifetime"].value, 2e-9, 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("share", [1, 4])
def test_a_large_stray_capacitance_is_found(share, save):
    curve = capacitor().evaluate(vg=np.linspace(-3, 3, 121))
    found = chargesheet.fit(save(V=curve.vg, C=curve.c_hf + share * curve.c_hf.max()), area=1e-10)
    assert_close(found.parameters["oxide.thickness"].value, 1e-8, 0.01)
