"""Derivatives through whole circuits, against finite differences, closed forms and JAX."""

import subprocess
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chargesheet
from chargesheet._adjoint import elements
from chargesheet._device.device import model_of, values_of
from chargesheet._studies.deck_libraries import Libraries
from chargesheet_codegen.evaluation import at_defaults
from chargesheet_codegen.gradients import gradients
from chargesheet_models.linearised import evaluated
from derivatives import CASES, DIODE, SPECS, errors
from devices import ROOT, assert_close

pytestmark = pytest.mark.ngspice

CMOS, OTA = ROOT / "examples" / "cmos.yaml", ROOT / "examples" / "ota.cir"
CLAMP = ".param volts=0.8 ohms=1k farads=10p\n"
CLAMP += "v1 in 0 {source}\nr1 in out {{ohms}}\nc1 out 0 {{farads}}\nx1 out 0 d w=300u\n"


def written(folder, text, name="c.cir"):
    (folder / name).write_text(f"title\n{text}\n.end\n")
    return folder / name


def differenced(circuit, device, key, value, step=0.004):
    below, above = (
        circuit.measure(device.replace({key: v})) if key in device.parameters else circuit.measure(device, **{key: v})
        for v in (value * (1 - step), value * (1 + step))
    )
    return {name: float(above[name] - below[name]) / (2 * step * value) for name in above}


@pytest.mark.parametrize(
    "name", ["bandgap", *(pytest.param(name, marks=pytest.mark.slow) for name in ("rectifier", "miller", "noise"))]
)
def test_circuits_against_tight_finite_differences(name, tmp_path):
    found = errors(name, tmp_path, most_keys=3)
    assert len(found) >= 3 and max(map(abs, found.values())) < (0.02 if CASES[name].is_transient else 1e-3), found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "analysis"),
    [
        ("dc {volts}", ".dc v1 0 {volts} 0.002\n.meas dc y avg v(out)\n.meas dc z when v(out)={volts/2}"),
        (
            "dc 0",
            "v2 b 0 1\nr2 b out 9k\n.dc v1 0 1 0.1 v2 1 2 1\n.meas dc y max v(out)\n.meas dc z min v(out) from=0.15",
        ),
        ("dc {volts} ac {volts} 30", ".ac dec 40 1meg 1g\n.meas ac y find vi(out) at=20meg\n.meas ac z rms vm(out)"),
        (
            "pulse(0 {volts} {volts*5n} 2n 2n 20n 50n)",
            ".tran 0.1n 99n 40n\n.meas tran y when v(out)=0.3 fall=last\n.meas tran z pp v(out)",
        ),
        (
            "dc {volts}",
            ".ic v(out)={volts/4}\n.tran 0.05n 20n\n.meas tran y find v(out) at=3n\n.meas tran z integ i(v1)",
        ),
        (
            "dc {volts}",
            ".ic v(out)={volts/4}\n.tran 0.05n 20n uic\n.meas tran y find v(out) at=3n\n.meas tran z avg i(v1)",
        ),
        (
            "pwl(0 0 {ohms*5p} {volts} 10n 0) r=0",
            ".tran 0.05n 28n\n.meas tran y rms v(out) from={volts*9n}\n.meas tran z max v(out)",
        ),
        (
            "dc {volts} ac 3",
            ".temp {volts*60}\n.control\nset sqrnoise\nnoise v(out,in) v1 lin 1 5meg 5meg\n"
            "let y=onoise_spectrum\nlet z=inoise_spectrum\nprint y z\n.endc",
        ),
    ],
    ids=["sweep", "nested", "ac", "late", "ic", "uic", "pwl", "spot"],
)
def test_each_kind_of_analysis_and_measurement(tmp_path, source, analysis):
    is_transient, device = ".tran" in analysis, chargesheet.load(DIODE)
    text = CLAMP.format(source=source) + analysis
    found = chargesheet.sensitivity(device, deck=written(tmp_path, text), of=["c.y", "c.z"], per="percent")
    assert not found.finite_differences
    fine = text.replace(".tran 0.1n", ".tran 0.025n").replace(".tran 0.05n", ".tran 0.025n")
    circuit = chargesheet.deck(written(tmp_path, f".options reltol=1e-6\n{fine}"))
    values = {"volts": 0.8, "ohms": 1e3, "cathode.doping": device.parameters["cathode.doping"]}
    wanted = {key: differenced(circuit, device, key, value, 0.01) for key, value in values.items()}
    for name in "yz":
        slopes = np.array([0.01 * value * wanted[key][name] for key, value in values.items()])
        ours = [found.slopes[f"c.{name}"][key if "." in key else f"c.{key}"] for key in values]
        assert np.abs(ours - slopes).max() < (0.01 if is_transient else 1e-3) * np.abs(slopes).max(), (
            name,
            ours,
            slopes,
        )


def test_a_users_model_with_a_state(tmp_path, forget_models):
    exec((ROOT / "examples" / "ferroelectric.py").read_text(), {})
    device = chargesheet.load({"name": "fe", "device": "fecap", "film.time": "1 us", "geometry.area": "100 um^2"})
    text = "v1 in 0 pwl(0 0 1u 0.5 2u 0.5)\nr1 in out 20k\nx1 out 0 fe\n.tran 2n 2u\n.meas tran y find v(out) at=1u"
    path = written(tmp_path, text)
    found = chargesheet.sensitivity(device, deck=path, of="c.y")
    assert not found.finite_differences
    for key in ("film.field", "film.polarisation"):
        assert_close(
            found.slopes["c.y"][key],
            differenced(chargesheet.deck(path), device, key, device.parameters[key], 0.02)["y"],
            0.02,
        )


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["dynamic_cap", "short_nmos", "small_npn"])
def test_the_traced_equations_give_the_gradient_that_jax_does(spec):
    device = chargesheet.load(SPECS / f"{spec}.yaml")
    circuit, defaults, _ = Libraries("").placed(device, 0.0, "nominal")
    model = model_of(device)
    values, nodes = values_of(device), (*circuit.interface.terminals, *circuit.interface.internal_nodes)
    names = [p.name for p in circuit.interface.parameters if values.numbers.get(p.name)]

    def total(numbers, volts):
        parts = evaluated(model.circuit, values.with_numbers(**numbers), dict(zip(nodes, volts, strict=True)))
        return sum(getattr(p, "current", 0.0) + 1e9 * getattr(p, "charge", 0.0) for p in parts)

    expected = jax.jit(jax.grad(total))
    weights = {}
    for branch in circuit.branches:
        for node, weight in ((branch.current, 1.0), (branch.charge, 1e9)):
            weights[node] = weights.get(node, 0.0) + np.array([weight])

    @settings(max_examples=10)
    @given(st.integers(0, 10**6))
    def check(seed):
        volts = np.random.default_rng(seed).uniform(0, 0.7, len(nodes))
        found = gradients(weights, at_defaults(circuit.interface) | dict(zip(nodes, volts, strict=True)))
        wanted = expected({name: values.numbers[name] for name in names}, volts)
        ours, theirs = (
            np.array([np.sum(own.get(name, 0.0)) * defaults[name] for name in names]) for own in (found, wanted)
        )
        assert (np.abs(ours - theirs) <= 1e-6 * np.abs(theirs) + 1e-10 * np.abs(theirs).max()).all()

    check()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("extra", "reason"),
    [
        ("d1 0 out other\n.model other d", "the deck has d1, which is neither"),
        (".control\nalter c1=1p\n.endc", "the deck has the command 'alter c1=1p'"),
        (".options rshunt=3k", "Kirchhoff's law fails at|the deck has"),
    ],
)
def test_what_the_adjoint_cannot_do_takes_finite_differences_and_says_why(tmp_path, capsys, extra, reason):
    text = f"{CLAMP.format(source='dc 0')}{extra}\n.dc v1 0.7 0.9 0.1\n.meas dc y find i(v1) at=0.8"
    path = written(tmp_path, f".options reltol=1e-6\n{text}")
    found = chargesheet.sensitivity(DIODE, deck=path, of="c.y", by_instance=True)
    errors = capsys.readouterr().err
    assert found.finite_differences == ["c.y"] and any(f"since {one}" in errors for one in reason.split("|")), errors
    assert_close(
        found.slopes["c.y"]["c.ohms"],
        differenced(chargesheet.deck(path), chargesheet.load(DIODE), "ohms", 1e3)["y"],
        2e-3,
    )
    path = written(tmp_path, f".options reltol=1e-6\n.param width=300u\n{text.replace('w=300u', 'w={width}')}")
    assert_close(
        found.slopes["c.y"]["c.x1.w"],
        differenced(chargesheet.deck(path), chargesheet.load(DIODE), "width", 3e-4, 0.02)["y"],
        5e-3,
    )


@pytest.mark.parametrize("points", ["lin 1 {hertz} {hertz}", "lin 3 {hertz} {2*hertz}"])
def test_a_point_that_follows_a_parameter_is_not_taken_as_fixed(tmp_path, points):
    script = ".control\nrun\nlet y = vecmax(vm(out))\nprint y\n.endc"
    path = written(tmp_path, f"{CLAMP.format(source='dc 0 ac 1')}.param hertz=1g\n.ac {points}\n{script}")
    value, slope = jax.value_and_grad(lambda hertz: chargesheet.deck(path).measure(DIODE, hertz=hertz)["y"])(1e9)
    assert_close(slope, -value / 1e9, 0.01)


@pytest.mark.parametrize("analysis", ["dc v1 0.7 0.9 0.1", "ac lin 3 1meg 3meg", "tran 0.1n 20n"])
def test_a_misread_element_fails_kirchhoffs_law(tmp_path, capsys, monkeypatch, analysis):
    real, kind = elements.LinearElements._value, analysis.split()[0]
    misread = "r1" if kind == "dc" else "c1"

    def value(self, line, *more):
        number, *rest = real(self, line, *more)
        return number * (1.05 if line.words[0] == misread else 1.0), *rest

    monkeypatch.setattr(elements.LinearElements, "_value", value)
    source = "dc 0.3 ac 1 pulse(0 0.8 1n 1n 1n 30n 60n)"
    path = written(tmp_path, f"{CLAMP.format(source=source)}.{analysis}\n.meas {kind} y avg v(out)")
    jax.grad(lambda ohms: chargesheet.deck(path).measure(DIODE, ohms=ohms)["y"])(1e3)
    assert "Kirchhoff's law fails" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("extra", ["", "d1 0 d other\n.model other d"])
@pytest.mark.parametrize("relief", [2.99997, 3.0])
def test_a_key_at_its_bound(tmp_path, extra, relief):
    spec = {
        "name": "n",
        "extends": str(SPECS / "textbook_nmos.yaml"),
        "pocket": {"length": "50 nm", "body_relief": relief},
    }
    device = chargesheet.load(spec)
    path = written(
        tmp_path, f"vd d 0 2\nvb b 0 -1\nx1 d d 0 b n\n{extra}\n.dc vd 1.9 2.1 0.1\n.meas dc y find i(vd) at=2"
    )

    def current(value):
        return -device.replace({"pocket.body_relief": value}).evaluate(vg=2.0, vd=2.0, vb=-1.0).i_d

    slope = jax.grad(lambda value: chargesheet.deck(path).measure(device.replace({"pocket.body_relief": value}))["y"])
    assert_close(slope(relief), jax.grad(current)(relief), 0.02 if extra else 1e-5)


def test_a_switch_is_left_out_and_a_derived_parameter_is_a_key(tmp_path, capsys):
    lines = ".param on=1 amps=1m twice={2*amps}\nx1 0 a d\ni1 0 a {twice}\n.if (on==1)\nr1 a 0 1k\n.endif\n"
    path = written(tmp_path, f"{lines}.control\nop\nprint v(a)\n.endc")
    slopes = chargesheet.sensitivity(DIODE, deck=path).slopes["c.v_a"]
    assert "c.on" not in slopes and "c.on is left out" in capsys.readouterr().err
    assert_close([slopes["c.amps"], slopes["c.twice"]], [2e3, 1e3], 1e-6)


def test_an_amplifier_takes_few_runs_and_its_instances_add_up(monkeypatch):
    popen, started = subprocess.Popen, []
    monkeypatch.setattr(subprocess, "Popen", lambda words, **more: started.append(words[0]) or popen(words, **more))
    found = chargesheet.sensitivity(CMOS, deck=OTA, by_instance=True, of="ota.gain,ota.margin,ota.offset")
    assert not found.finite_differences and sum(Path(name).name == "ngspice" for name in started) <= 8
    for slopes in found.slopes.values():
        assert_close(slopes["ota.x1.w"] + slopes["ota.x2.w"], slopes["ota.win"], 1e-6)
    offset = found.slopes["ota.offset"]
    assert_close([offset["ota.x1.delvto"], offset["ota.x2.delvto"]], [-1, 1], 0.02)


@pytest.mark.slow
def test_a_deck_under_jax(tmp_path):
    text = f"{CLAMP.format(source='dc 0.1 ac 1')}.ac lin 3 10meg 30meg\n.meas ac y find vm(out) at=20meg"
    device, circuit = chargesheet.load(DIODE), chargesheet.deck(written(tmp_path, text.replace(" w=300u", "")))

    def by_hand(device, ohms):
        small = device.evaluate(va=0.1, freq=2e7)
        return jnp.abs(1 / (1 + ohms * (small.g + 4e7j * jnp.pi * (small.c + 1e-11))))

    def simulated(device, ohms):
        return circuit.measure(device, ohms=ohms)["y"]

    wanted = jax.grad(by_hand, (0, 1))(device, 2e3)
    for transform in (lambda f: jax.jit(jax.grad(f, (0, 1))), lambda f: jax.jacrev(f, (0, 1))):
        by_device, by_ohms = transform(simulated)(device, 2e3)
        assert_close(by_ohms, wanted[1], 1e-4)
        for key in ("cathode.doping", "geometry.area", "temperature"):
            assert_close(by_device.parameters[key], wanted[0].parameters[key], 1e-3)
    assert_close(jax.vmap(simulated, (None, 0))(device, jnp.array([1e3, 2e3]))[1], by_hand(device, 2e3), 1e-5)
    with pytest.raises(chargesheet.InputError, match=r"no top-level .param 'ohm'"):
        circuit.measure(device, ohm=1.0)
