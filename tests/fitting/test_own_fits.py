"""Users' own models, fitted with no more than their declaration."""

import numpy as np
import pytest

import chargesheet
from chargesheet._device.own_code import run_model_file
from chargesheet._spec.tables import TABLES
from devices import DATA, ROOT, assert_close

TFT, FERROELECTRIC = DATA / "models" / "tft.py", ROOT / "examples" / "ferroelectric.py"
SIZE = {"geometry.width": "100 um", "geometry.length": "10 um"}
FILM = {"film.permittivity": 42.0, "film.polarisation": 0.12, "film.field": 2.5e7}


@pytest.fixture(autouse=True)
def forget_the_models():
    before = dict(TABLES)
    yield
    TABLES.clear()
    TABLES.update(before)


def made(model, values):
    [kind] = run_model_file(str(model))
    return chargesheet.load({"device": kind}).replace(values)


def transfer_curves(save, kind):
    film = {
        "film.mobility": 4e-5,
        "film.threshold": 3.2,
        "film.swing": 0.6,
        "film.exponent": 0.7,
        "film.leakage": 2e-12,
    }
    true, sign = made(TFT, film | SIZE | {"type": kind}), 1 if kind == "n" else -1
    vg, vd = (sign * grid.ravel() for grid in np.meshgrid(np.linspace(-5, 20, 51), [0.5, 10]))
    noise = np.random.default_rng(0).normal(1, 0.01, vg.size)
    return film, save(
        GateV=vg, DrainV=vd, DrainI=true.evaluate(vgate=vg, vdrain=vd).i_drain * noise, GateI=1e-12 * noise
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["n", "p"])
def test_a_thin_film_transistor_from_a_lab_file(kind, save, tmp_path):
    film, file = transfer_curves(save, kind)
    found = chargesheet.fit(file, model=TFT, set=SIZE | {"insulator.capacitance": 3e-4}, output=tmp_path / "out.yaml")
    print(found)
    assert not found.poor and f"type is taken as {kind}" in str(found) and "did not use i_g" in str(found)
    assert_close([chargesheet.load(tmp_path / "out.yaml").parameters[path] for path in film], list(film.values()), 0.03)


def test_values_that_act_only_together_make_a_fit_poor(save):
    found = chargesheet.fit(transfer_curves(save, "n")[1], model=TFT, set=SIZE)
    assert found.poor and "insulator.capacitance only together with film.mobility" in str(found)


def test_the_ferroelectric_from_its_own_sweep(cli, fit, tmp_path):
    film = [
        f"--set={path}={value} {unit}" for (path, value), unit in zip(FILM.items(), ("", "C/m^2", "V/m"), strict=True)
    ]
    spec, model = ROOT / "examples" / "hzo.yaml", ("--model", FERROELECTRIC)
    (tmp_path / "sweep.csv").write_text(cli("sweep", spec, *model, *film, "--vtop=-1.5:1.5:0.05")[1])
    # The spec's polarisation is not the truth, and is freed. Its thickness is, and is held.
    found = fit(tmp_path / "sweep.csv", *model, "--spec", spec)
    assert_close([found[path] for path in FILM], list(FILM.values()), 1e-4)
    assert "film.thickness" not in found and any("do not see film.time" in note for note in found["notes"])


def test_the_ferroelectric_over_frequency(save):
    film, (volts, hertz) = (
        FILM | {"film.time": 2e-5},
        (g.ravel() for g in np.meshgrid(np.linspace(-1, 1, 41), [1e3, 1e5])),
    )
    point = made(FERROELECTRIC, film | {"geometry.area": 1e-8}).evaluate(vtop=volts, freq=hertz)
    file = save(V=volts, f=hertz, Cp=point.c, G=point.g)
    found = chargesheet.fit(file, model=FERROELECTRIC, area=1e-8, set={"film.thickness": "10 nm"})
    assert not found.poor
    assert_close([found.parameters[path].value for path in film], list(film.values()), 1e-3)


@pytest.mark.slow
def test_the_ferroelectric_from_a_loop(save):
    film, time = FILM | {"film.time": 2e-5}, np.linspace(0, 5e-6, 101)
    volts = np.interp(time, [0, 1e-6, 3e-6, 5e-6], [0, 1.5, -1.5, 1.5])
    charge = made(FERROELECTRIC, film | {"geometry.area": 1e-8}).transient(time, vtop=volts).q_in
    file = save(**{"Time (us)": 1e6 * time, "Voltage (V)": volts, "P (uC/cm2)": 1e10 * charge - 3})
    found = chargesheet.fit(file, model=FERROELECTRIC, area=1e-8, set={"film.thickness": "10 nm"}, column={"q_in": 3})
    assert not found.poor
    assert_close([found.parameters[path].value for path in film], list(film.values()), 0.01)
