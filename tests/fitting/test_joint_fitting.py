"""Fits of the MOSFET, the diode and the bipolar transistor, to currents and capacitances together."""

import numpy as np
import pytest

import chargesheet
from chargesheet._device.device import values_of
from devices import MEASURED, assert_close, assert_within, example, measured, transistor
from recovery import recover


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


@pytest.mark.slow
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
    assert found["device"] == "diode" and not found["poor"] and found["errors"]["above_1uA"] < 0.04
    assert_close(values_of(chargesheet.load(tmp_path / "junction.yaml")).area, 37500e-12, 1e-6)
    assert fit(*MEASURED.glob("ihp*/*CJBD*"))["errors"]["capacitance"] < 0.005
    assert fit(*MEASURED.glob("ihp*/*Diode*"))["errors"]["above_1uA"] < 0.04


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_a_gummel_plot_is_fitted_as_a_bipolar_transistors(sign, fit, save):
    volts = np.linspace(0.5, 0.75, 21)
    amperes = sign * 2e-16 * np.exp(volts / 0.025865)
    found = fit(save(vb=sign * volts, ib=amperes / 140, ic=amperes), "--area", "100 um^2")
    assert found["device"] == "bjt" and ("npn" if sign > 0 else "pnp") in found["notes"][1]
    assert found["rms"] < 0.002
    # These are at no bias, where the model's base is wider than where it was measured. The ideal curve's is not.
    for name, true in (("j_s", 2e-6), ("beta_f", 140)):
        value, sigma = (found["figures"][name][part] for part in ("value", "sigma"))
        assert abs(value - true) < min(2 * sigma, 0.1 * true)


@pytest.mark.slow
def test_output_curves_stepped_in_base_current_alone(fit, save):
    true = example("small_npn")
    point = true.evaluate(vb=np.array([[0.6], [0.63], [0.66]]), vc=np.linspace(0.5, 4, 8))
    forced = np.asarray(point.i_b).mean(axis=1, keepdims=True) + 0 * point.vc
    found = fit(
        save(vc=np.tile(point.vc, 3), ib=forced.ravel(), ic=np.ravel(point.i_c * forced / point.i_b)),
        "--area",
        "1e3 um^2",
    )
    assert found["rms"] < 0.002 and "j_s" not in found["figures"]
    assert_close(found["figures"]["beta_f"]["value"], true.info().beta_f, 0.1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["moscap", "mosfet", "diode", "bjt"])
def test_a_few_of_the_random_devices(kind):
    for seed in (0, 1):
        found = recover(kind, seed)
        assert found.is_good and found.is_near, found.text


@measured
@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
def test_ihp_pnp(tmp_path):
    folder = MEASURED / "ihp-sg13g2" / "pnp"
    found = chargesheet.fit(folder)
    for file in sorted(folder.glob("f*")):
        data = chargesheet.read(file).columns
        model = found.device.evaluate(vb=data["vb"], vc=data["vc"])
        for name in ("i_c", "i_b"):
            judged = (np.abs(data[name]) > 2e-8) & (np.abs(data["vc"]) > 0.3)
            error = np.sqrt(np.mean((getattr(model, name) / data[name] - 1)[judged] ** 2))
            print(file.name, name, error)
            assert error < 0.03
    assert not found.poor and chargesheet.run(found.device, tmp_path).passed
