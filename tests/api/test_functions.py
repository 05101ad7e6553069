"""Each study from Python: the same answer as its command, typed, readable and picklable."""

import inspect
import json
import pickle
import re
import runpy
import typing

import pytest

import chargesheet.silicon
from chargesheet._api.load import as_device
from chargesheet._device.device import spec_of
from devices import ROOT, assert_close

SPREAD, WAFER = ROOT / "yaml_specs" / "process_spread.yaml", ROOT / "examples" / "wafer.csv"
CALLS = {
    "sens": (lambda: chargesheet.sensitivity(SPREAD, of="v_t", per="sigma"), [SPREAD, "--of=v_t", "--per=sigma"]),
    "sens over bias": (
        lambda: chargesheet.sensitivity(str(SPREAD), of=["c_lf"], vg=[-1, 0, 1]),
        [SPREAD, "--of=c_lf", "--vg=-1:1:1"],
    ),
    "corners": (lambda: chargesheet.corners(SPREAD, of=["c_lf"], vg=0.5), [SPREAD, "--of=c_lf", "--vg=0.5"]),
    "mc": (
        lambda: chargesheet.monte_carlo(SPREAD, 2000, seed=3, of=["v_t"]),
        [SPREAD, "-n2000", "--seed=3", "--of=v_t"],
    ),
    "diff": (
        lambda: chargesheet.diff(SPREAD, {"extends": SPREAD}, set={"oxide.thickness": 9e-9}, tolerance={"v_fb": 0.1}),
        [SPREAD, SPREAD, "--set=oxide.thickness=9nm", "--tolerance=v_fb=0.1V"],
    ),
    "fit": (
        lambda: chargesheet.fit(WAFER, area=1e-8, fix={"oxide.thickness": 25e-9}),
        [WAFER, "--area=1e4um^2", "--fix=oxide.thickness=25nm"],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_a_result_is_its_commands_json_and_survives_pickle(name, cli, tmp_path):
    call, arguments = CALLS[name]
    result = call()
    copy = pickle.loads(pickle.dumps(result))
    assert result.as_dict() == copy.as_dict() == json.loads(cli(name.split()[0], *arguments, "--json")[1])
    assert repr(copy) == repr(result) and not re.search(r"array\(|object at", repr(result))
    if name != "sens over bias":
        assert f"{result}\n" == cli(name.split()[0], *arguments)[1]
    if name != "fit":
        assert copy.plot(tmp_path / "plot.svg").axes and (tmp_path / "plot.svg").exists()


def test_every_function_declares_its_result():
    modules = (chargesheet, chargesheet.silicon)
    functions = [getattr(module, name) for module in modules for name in module.__all__]
    for function in filter(inspect.isfunction, [*functions, *vars(chargesheet.Device).values()]):
        assert typing.get_type_hints(function)["return"] is not typing.Any, function


@pytest.mark.slow
@pytest.mark.ngspice
def test_the_example_goes_from_a_measurement_to_an_export(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "examples" / "wafer_to_model.py"))
    assert_close(names["found"].parameters["oxide.thickness"].value, 25e-9, 0.01)
    assert 0.8 < names["spread"].yield_fraction < 0.999
    assert names["verdict"].passed and (tmp_path / "build" / "wafer.corners.lib").exists()
    assert pickle.loads(pickle.dumps(names["verdict"])).as_dict() == names["verdict"].as_dict()


def test_design_and_read(textbook, tmp_path):
    found = chargesheet.design(textbook, target={"v_t": 0.45}, vary={"substrate.doping": (1e22, "1e18 cm^-3")})
    assert_close(chargesheet.load(found.save(tmp_path / "new.yaml")).info().v_t, 0.45, 1e-6)
    assert pickle.loads(pickle.dumps(found)).as_dict()["parameters"] == found.parameters
    missed = chargesheet.design(textbook, target="v_t=9V", vary="oxide.thickness=2nm:9nm")
    with pytest.raises(chargesheet.ChargesheetError, match="cannot be reached"):
        missed.save(tmp_path / "missed.yaml")
    data = pickle.loads(pickle.dumps(chargesheet.read(WAFER, v=1, c="Cp")))
    assert data.columns["vg"][0] == -4 and "141 rows" in repr(data) and json.dumps(data.as_dict())


@pytest.mark.parametrize("spec", ["high_k_stack", "analog_nmos", "lab_al_gate_hot", "process_spread", "ccd_register"])
def test_changes_on_a_device_are_as_on_its_file(spec):
    path, changes = ROOT / "yaml_specs" / f"{spec}.yaml", {"temperature": 350, "limits": {"v_t": [-9, 9]}}
    from_file, from_device = (spec_of(as_device(given, changes)) for given in (path, chargesheet.load(path)))
    assert from_file.values == from_device.values and from_file.study.spreads == from_device.study.spreads


def test_second_derivatives_take_the_step_twice():
    raw, scaled = (chargesheet.sensitivity(SPREAD, of="c_ox", second=True, per=per) for per in ("unit", "sigma"))
    raw, scaled = (found.as_dict()["c_ox"]["oxide.thickness"]["oxide.thickness"] for found in (raw, scaled))
    assert_close(scaled, raw * 2e-10**2, 1e-12)


def test_lazy_results_print_and_pickle(textbook):
    curve = textbook.evaluate(vg=[0.0, 1.0])
    assert_close(pickle.loads(pickle.dumps(curve)).c_hf, curve.c_hf, 1e-15)
    assert re.search(r"v_t +0.2646", repr(textbook.info()))
    assert pickle.loads(pickle.dumps(textbook)).parameters == textbook.parameters


def test_cautions_are_warnings_at_the_users_line():
    with pytest.warns(UserWarning, match="past v_high_injection") as caught:
        chargesheet.sensitivity(ROOT / "yaml_specs" / "pn_diode.yaml", of="i_a", va=0.9)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda d: d.replace({"substrate.doping": 1e17}),
            r"In cm⁻³ it would be inside: write '1e\+17 cm\^-3', or 1e\+23",
        ),
        (lambda d: d.replace({"temperature": -40}), "write '-40 degC', or 233.15"),
        (lambda d: d.replace({"oxide.thickness": [5, 10]}), "write '5 nm'"),
        (lambda d: d.replace({"oxide.thickness": -1}), r"are SI\)\. Allowed"),
        (lambda d: d.replace("temperature=300K"), "takes a dict"),
        (lambda d: chargesheet.diff(d, d, set={"substrate.doping": 1e17}), "In cm⁻³ it would be inside"),
        (lambda d: chargesheet.design(d, target={"v_t": 1}, vary={"oxide.thickness": (2, 20)}), "write '2 nm'"),
        (lambda d: chargesheet.design(d, target={}, vary=[]), "needs a target"),
        (lambda d: chargesheet.sensitivity(d, of=[3]), "takes text"),
        (lambda d: chargesheet.sensitivity(d, per="year"), "Allowed: unit"),
        (lambda d: chargesheet.sensitivity(d, vgs=1), "Did you mean 'vg'"),
        (lambda d: chargesheet.sensitivity(d.replace({"temperature": [300, 310]})), "holds an array"),
        (lambda d: chargesheet.corners(SPREAD, vg=[0, 1]), "takes one bias"),
        (lambda d: chargesheet.monte_carlo(d), "variation: is needed"),
        (lambda d: chargesheet.monte_carlo(SPREAD, 2.5), "whole number"),
        (lambda d: chargesheet.monte_carlo(SPREAD, seed=0.5), "seed"),
        (lambda d: chargesheet.run(None), "A device is needed"),
        (lambda d: chargesheet.fit([]), "none was given"),
        (lambda d: chargesheet.read(3), "takes a path"),
    ],
)
def test_bad_arguments(textbook, call, message):
    with pytest.raises(chargesheet.InputError, match=message):
        call(textbook)
