"""Fits of the MOSFET and the diode, to currents and capacitances together."""

import numpy as np
import pytest

import chargesheet
from chargesheet._device.device import values_of
from devices import MEASURED, assert_close, assert_within, example, measured, transistor


def test_mosfet_fit_recovers_a_pmos_and_adds_only_its_effect(fit, save, tmp_path):
    changes = {"substrate.type": "n", "flatband_voltage": 0.3, "channel.mobility": 0.015, "channel.critical_field": 6e7}
    true = transistor(changes)
    vg, vd, vb = (grid.ravel() for grid in np.meshgrid(-np.linspace(0, 3, 41), [-0.1, -2], [0, 1, 2]))
    noise = np.random.default_rng(0).normal(1, 0.003, vg.size)
    currents = save("iv.csv", vg=vg, vd=vd, vb=vb, id=true.evaluate(vg=vg, vd=vd, vb=vb).i_d * noise)
    size = ("--set", "geometry.width=10um", "--set", "geometry.length=10um")
    found = fit(currents, *size, "--set", "oxide.thickness=10nm", "-o", tmp_path / "out.yaml")
    assert found["effects"] == ["channel.critical_field"]
    for path in ("substrate.doping", "channel.mobility", "channel.critical_field"):
        assert abs(found[path] - true.parameters[path]) < 3 * found["parameters"][path]["sigma"] < 0.05 * found[path]
    assert_within(chargesheet.load(tmp_path / "out.yaml").info().v_t, true.info().v_t, 2e-3)


@pytest.mark.parametrize(("arguments", "word"), [((), "size"), (("--set", "geometry.area=1um^2"), "thickness")])
def test_mosfet_fit_asks_for_what_it_cannot_know(arguments, word, cli, save):
    vg = np.linspace(0, 3, 31)
    status, _, err = cli("fit", save(vg=vg, vd=1 + 0 * vg, id=transistor().evaluate(vg=vg, vd=1.0).i_d), *arguments)
    assert status == 2 and word in err


@measured
def test_ihp_nmos(fit):
    found = fit(*MEASURED.glob("ihp*/*dc_id*"), *MEASURED.glob("ihp*/*Cgdsb2*"))
    print(found["errors"], found["effects"])
    assert found["errors"]["above_1uA"] < 0.05 and found["errors"]["below_1uA_in_decades"] < 0.1
    assert_within(found["oxide.thickness"], 7.3e-9, 0.5e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_diode_fit_recovers_its_parameters_either_way_round(sign, fit, save):
    effects = {"junction.grading": 0.35, "junction.ideality": 1.1, "parasitics.resistance": 20.0}
    true = example("rectifier").replace({"lifetime": None, "anode.doping": 1e22, "cathode.doping": 1e25, **effects})
    forward, reverse = np.linspace(-0.2, 1, 61), np.linspace(-5, 0.2, 53)
    currents = save("iv.csv", V=sign * forward, I=sign * true.evaluate(va=forward).i_a)
    found = fit(currents, save(V=sign * reverse, C=true.evaluate(va=reverse).c), "--area", "1 mm^2")
    assert set(found["effects"]) == effects.keys()
    paths = [*effects, "anode.doping", "anode.width"]
    assert_close([found[path] for path in paths], [true.parameters[path] for path in paths], 0.01)


@measured
def test_ihp_junction(fit, tmp_path):
    found = fit(*MEASURED.glob("ihp*/*area*"), "-o", tmp_path / "junction.yaml")
    print(found["errors"], found["parameters"])
    assert found["device"] == "diode" and not found["poor"]
    assert_close(values_of(chargesheet.load(tmp_path / "junction.yaml")).area, 37500e-12, 1e-6)
    assert fit(*MEASURED.glob("ihp*/*CJBD*"))["errors"]["capacitance"] < 0.005
    assert fit(*MEASURED.glob("ihp*/*Diode*"))["errors"]["above_1uA"] < 0.1
