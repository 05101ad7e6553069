"""Built-in devices, and users' own branches, joined at a model's nodes."""

import runpy

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import chargesheet
from chargesheet.modelling import Branch, Number, Part, Sweep, limited_exp, root
from circuits import WRITE, run_ngspice
from devices import ROOT, assert_close, example, model

pytestmark = pytest.mark.usefixtures("forget_models")

GATE_SWEEP = Sweep("vg", 0, 3.3, {"vd": 2.0})


def fet(name, pins):
    return Part(name, example("cmos_n"), dict(zip("dgsb", pins.split(), strict=True)))


def transistor_of(parts, circuit=lambda p, v: []):
    return model(circuit, ("d", "g", "s"), ("x",), parts=parts, sweeps=lambda _: [GATE_SWEEP], is_asymmetric=True)


def cascode():
    return transistor_of([fet("upper", "d g x s"), fet("lower", "x g s s")])


def floating_gate():
    def coupling(p, v):
        return [Branch("g", "x", 1e-17 * (v["g"] - v["x"]), 2e-14 * (v["g"] - v["x"]))]

    return transistor_of([fet("cell", "d x s s")], coupling)


def diode_on_the_drain():
    return transistor_of([Part("top", example("pn_diode"), {"a": "d", "c": "x"}), fet("lower", "x g s s")])


def own_junctions_in_series():
    def junction(plus, minus, v, saturation):
        volts = v[plus] - v[minus]
        current = saturation * (limited_exp(volts / 0.02585, 40.0) - 1)
        return Branch(plus, minus, current + 1e-12 * volts, 1e-9 * current + 2e-12 * jnp.logaddexp(0, volts))

    def circuit(p, v):
        return [junction("a", "x", v, 1e-14), junction("x", "y", v, 3e-13), Branch("y", "c", (v["y"] - v["c"]) / 10)]

    return model(circuit, nodes=("x", "y"), sweeps=lambda _: [Sweep("va", -2, 2)])


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
@pytest.mark.parametrize("build", [cascode, floating_gate, diode_on_the_drain, own_junctions_in_series])
def test_devices_joined_at_an_internal_node_verify(build, tmp_path):
    chargesheet.export(device := build(), tmp_path)
    verdict = chargesheet.verify(device, tmp_path)
    assert verdict.passed and not verdict.not_checked, verdict


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
def test_a_film_in_series_with_a_built_in_gate_verifies(tmp_path):
    transistor = example("textbook_nmos")

    def circuit(p, v):
        def at(gate):
            return transistor.evaluate(vg=gate, vd=v["d"] - v["s"], vb=v["b"] - v["s"])

        def across_the_film(gate):
            density = at(gate).q_g / transistor.info().c_ox
            return 0.1 * density + 1e-3 * density**3

        found = at(root("gate", lambda gate: gate + across_the_film(gate) - (v["g"] - v["s"])))
        return [Branch("d", "s", found.i_d), Branch("g", "s", charge=found.q_g)]

    chargesheet.export(device := model(circuit, ("d", "g", "s", "b"), is_asymmetric=True), tmp_path)
    verdict = chargesheet.verify(device, tmp_path)
    assert verdict.passed and not verdict.not_checked, verdict


@pytest.mark.ngspice
def test_shunts_do_not_drain_a_floating_gate(tmp_path):
    chargesheet.export(device := floating_gate(), tmp_path)
    circuit = "x1 d g 0 dut\nvd d 0 2\nvg g 0 2 ac 1\n.options reltol=1e-9"
    (direct, small), (_, plain) = (
        run_ngspice(tmp_path, circuit + shunts, "op", WRITE, "ac lin 1 1e3 1e3", WRITE)
        for shunts in (" rshunt=1e12 cshunt=1e-14", "")
    )
    assert_close(-direct["i(vd)"], device.evaluate(vg=2.0, vd=2.0).i_d, 1e-6)
    assert_close(small["i(vd)"], plain["i(vd)"], 1e-6)


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.parametrize("middle", [None, "mid"], ids=["side by side", "in series"])
def test_a_part_brings_its_own_nodes_and_noise(middle, tmp_path):
    diode = example("pn_diode").replace({"parasitics.resistance": 100.0})
    parts = [
        Part(name, diode, pins, lambda p, v: {"parasitics.resistance": p.rs})
        for name, pins in (("up", {"a": "a", "c": middle or "c"}), ("down", {"a": middle or "a", "c": "c"}))
    ]
    keys = (Number(path="rs", name="rs", unit="ohm", low=1, high=1e4, default=300.0),)
    pair = model(lambda p, v: [], nodes=(middle,) * bool(middle), parts=parts, keys=keys)
    single = diode.replace({"parasitics.resistance": 300.0, "temperature": 350.0})
    found = pair.replace({"temperature": 350.0}).evaluate(va=1.4 if middle else 0.7).i_a
    assert_close(found, single.evaluate(va=0.7).i_a * (1 if middle else 2), 1e-6)
    chargesheet.export(pair, tmp_path)
    verdict = chargesheet.verify(pair, tmp_path)
    assert verdict.passed and "noise" in {check.name for check in verdict.checks}, verdict
    with pytest.raises(chargesheet.InputError, match="a node for each of its pins: a, c"):
        Part("d", diode, {"a": "a"})


@pytest.mark.slow
def test_an_inverter_of_parts_gives_the_slope_of_its_switching_point():
    runpy.run_path(str(ROOT / "examples" / "inverter.py"))
    inverter, cmos = chargesheet.load({"device": "inverter"}), chargesheet.load(ROOT / "examples" / "cmos.yaml")

    def of_parts(thickness):
        thinned = inverter.replace({"oxide.thickness": thickness})
        return root("x", lambda x: thinned.evaluate(vin=x, vout=x, vdd=3.3).i_out, 1.5)

    def of_devices(thickness):
        process, x = cmos.replace({"oxide.thickness": thickness}), np.linspace(1.5, 1.6, 2001)
        return np.interp(
            0, process["nmos"].evaluate(vg=x, vd=x).i_d + process["pmos"].evaluate(vg=x, vd=x, vs=3.3, vb=3.3).i_d, x
        )

    assert_close(jax.grad(of_parts)(7.5e-9), (of_devices(7.55e-9) - of_devices(7.45e-9)) / 1e-10, 1e-3)
