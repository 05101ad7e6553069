"""Models as their authors write them. Those in tests/data/models were made for this project."""

import json
import re
import runpy
import shutil
import subprocess
import sys

import jax
import jax.numpy as jnp
import pytest

import chargesheet
from chargesheet._base.errors import CautionWarning
from chargesheet.modelling import Branch, Number, limited_exp, root, state
from clusters import cluster
from devices import DATA, ROOT, assert_close, example, model

pytestmark = pytest.mark.usefixtures("forget_models")

SIZES = {"mvs": {"geometry": {"width": "1 um", "length": "30 nm"}}, "floating_gate": {"geometry.area": "100 um^2"}}
CASES = "coupled_nodes coupled_vector ekv floating_gate mvs nn_eqx schottky_root schottky_unrolled tunnel_interp"
CASES += " schottky_halley"


def case(name):
    runpy.run_path(str(DATA / "models" / f"{name}.py"))
    return chargesheet.load({"name": "dut", "device": name, **SIZES.get(name, {})})


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
@pytest.mark.parametrize("name", CASES.split())
def test_each_case_verifies(name, tmp_path):
    chargesheet.export(device := case(name), tmp_path)
    verdict = chargesheet.verify(device, tmp_path)
    assert verdict.passed and not verdict.not_checked, verdict
    assert any("kink" in finding for finding in verdict.findings) == (name in ("mvs", "tunnel_interp"))


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
def test_a_model_with_no_subcircuit_still_has_its_verilog_a(tmp_path):
    verdict = chargesheet.run(case("schottky_while"), tmp_path)
    assert verdict.passed and re.search(r"schottky_while.py:\d+: .*root\(\)", verdict.not_checked[0])
    assert (tmp_path / "dut.va").exists() and not (tmp_path / "dut.lib").exists()
    with pytest.warns(CautionWarning, match="has no subcircuit"):
        process = chargesheet.load(
            {"name": "fab", "devices": {"a.device": "schottky_while", "b": ROOT / "yaml_specs" / "pn_diode.yaml"}}
        )
        chargesheet.export(process, tmp_path)
    assert {
        check.name[0]
        for check in chargesheet.verify(process, tmp_path).checks
        if check.passed and "SPICE" in check.simulator
    } == {"b"}


@pytest.mark.ngspice
@pytest.mark.vacask
def test_a_small_error_still_fails_where_rounding_is_allowed_for(tmp_path):
    chargesheet.export(device := case("coupled_nodes"), tmp_path)
    for ending in ("lib", "va"):
        path = tmp_path / f"dut.{ending}"
        path.write_text(re.sub(r"(= ?50\.0)\b", r"\g<1>005", path.read_text()))
    failed = {check.simulator for check in chargesheet.verify(device, tmp_path).checks if not check.passed}
    assert failed >= {"SPICE in ngspice", "Verilog-A in VACASK"}


@pytest.mark.ngspice
@pytest.mark.vacask
def test_a_whole_exponent_is_moved_to_another_whole_number(tmp_path):
    keys = (Number(path="order", name="order", unit="", low=1, high=7, default=3.0),)
    device = model(lambda p, v: [Branch("a", "c", 1e-3 * across(v) + 1e-3 * across(v) ** p.order)], keys=keys)
    chargesheet.export(device, tmp_path)
    verdict = chargesheet.verify(device, tmp_path)
    assert verdict.passed, verdict


def across(v):
    return v["a"] - v["c"]


@pytest.mark.parametrize(
    ("kind", "severity", "volts", "circuit"),
    [
        ("overflow", "fault", 30, lambda p, v: [Branch("a", "c", 1e-14 * jnp.expm1(across(v) / 0.026))]),
        ("NaN", "fault", -1, lambda p, v: [Branch("a", "c", across(v) * jnp.log(0.99 + across(v)))]),
        ("NaN", "fault", 0, lambda p, v: [Branch("a", "c", across(v) ** 2 / jnp.tanh(across(v)))]),
        ("jump", "fault", 0.3, lambda p, v: [Branch("a", "c", jnp.where(across(v) > 0.3, 2, 1) * across(v))]),
        ("jump", "fault", 0.5, lambda p, v: [Branch("a", "c", charge=1e-15 * (across(v) + (across(v) > 0.5)))]),
        ("kink", "warning", 0.2, lambda p, v: [Branch("a", "c", across(v) + jnp.maximum(across(v) - 0.2, 0))]),
        ("current at zero bias", "fault", 0, lambda p, v: [Branch("a", "c", 1e-14 * limited_exp(across(v), 30))]),
        ("negative conductance", "fault", None, lambda p, v: [Branch("c", "a", 1e-3 * across(v))]),
        ("negative conductance", "warning", 1, lambda p, v: [Branch("a", "c", across(v) / (1 + 2 * across(v) ** 2))]),
        ("negative capacitance", "fault", 0, lambda p, v: [Branch("a", "c", charge=-1e-15 * across(v))]),
        ("no unique solution", "fault", 0, lambda p, v: [Branch("a", "c", root("x", lambda x: x**3 - x - across(v)))]),
        ("no unique solution", "fault", 0, lambda p, v: [Branch("a", "c", root("x", lambda x: x * x + 1 + across(v)))]),
    ],
)
def test_check_finds_it_with_its_bias_and_line(kind, severity, volts, circuit):
    found = chargesheet.check(model(circuit))
    [finding] = [finding for finding in found.findings if finding["kind"] == kind]
    assert (finding["severity"], finding["file"], finding["line"]) == (
        severity,
        __file__,
        circuit.__code__.co_firstlineno,
    )
    assert (
        volts is None
        or abs(abs(finding["bias"]["a"] - finding["bias"]["c"]) - abs(volts)) < 1e-6 * (1 + abs(volts))
        or kind == "overflow"
    )
    assert found.passed == (severity == "warning") and json.dumps(found.as_dict(), allow_nan=False)


@pytest.mark.parametrize("rate", [lambda v: across(v), lambda v: v["x"] - v["x"] ** 3 + 0.1 * across(v)])
def test_check_finds_a_state_that_does_not_settle_on_one_value(rate):
    device = model(
        lambda p, v: [Branch("a", "c", across(v) * (2 + jnp.tanh(v["x"]))), state("x", v["x"], rate(v))], nodes=("x",)
    )
    assert "no unique solution" in [finding["kind"] for finding in chargesheet.check(device).findings]


def test_check_finds_broken_symmetry_unless_it_is_meant():
    def circuit(p, v):
        return [Branch("d", "s", jnp.tanh(v["d"] - v["s"]) * jax.nn.softplus(v["g"] - v["s"]))]

    assert [f["kind"] for f in chargesheet.check(model(circuit, ("d", "g", "s"))).findings] == ["broken symmetry"]
    assert chargesheet.check(model(circuit, ("d", "g", "s"), is_asymmetric=True)).passed


def test_check_finds_nothing_in_sound_models(cli):
    assert not chargesheet.check(case("ekv")).findings and not chargesheet.check(example("textbook_nmos_cap")).findings
    status, out, _ = cli(
        "check", ROOT / "examples" / "hzo.yaml", "--model", ROOT / "examples" / "ferroelectric.py", "--json"
    )
    assert status == 0 and json.loads(out) == {"passed": True, "findings": []}


def test_a_bias_exactly_on_a_kink_is_warned_of(cli, tmp_path):
    (tmp_path / "m.yaml").write_text("device: mvs")
    arguments = ("sweep", tmp_path / "m.yaml", "--model", DATA / "models" / "mvs.py", "--vg", 1, "--vd")
    assert re.search(r"exactly on a kink \(.*mvs.py:\d+\)", cli(*arguments, 0)[2]) and not cli(*arguments, 0.001)[2]


@pytest.mark.ngspice
def test_a_failed_run_adds_the_findings(tmp_path):
    device = model(lambda p, v: [Branch("a", "c", across(v) * jnp.sqrt(across(v) + 0.5))])
    try:
        said = str(chargesheet.run(device, tmp_path))
    except chargesheet.ChargesheetError as error:
        said = str(error)
    assert re.search(r"fault: .*test_authors.py:\d+: NaN at v\(a\)=-1", said)


@pytest.mark.slow
def test_a_users_model_on_a_cluster(tmp_path):
    (tmp_path / "p.yaml").write_text(
        "devices: {a.device: nn_eqx, b.device: floating_gate}\nvariation: {a.scale: 5%, b.control: 2%}"
    )
    models = [f"--model={DATA / 'models' / name}.py" for name in ("nn_eqx", "floating_gate")]
    command = [sys.executable, "-m", "chargesheet", "mc", tmp_path / "p.yaml", *models, "-n", "500", "--json"]
    with cluster(1) as running:
        spread = subprocess.run(
            [*command, "--scheduler", running.address], capture_output=True, timeout=300, check=True
        )
    assert spread.stdout == subprocess.run(command, capture_output=True, check=True).stdout


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
def test_a_trained_network_verifies_and_runs_a_ring(tmp_path):
    for folder in ("examples", "yaml_specs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    subprocess.run([sys.executable, tmp_path / "examples" / "train_neural.py"], check=True)
    runpy.run_path(str(tmp_path / "examples" / "neural.py"))
    chargesheet.export(network := chargesheet.load({"device": "neural"}), tmp_path)
    assert chargesheet.verify(network, tmp_path).passed
    periods = [
        chargesheet.corners(
            {"name": "cmos", "devices": {"nmos": nmos, "pmos": ROOT / "yaml_specs" / "cmos_p.yaml"}},
            deck=ROOT / "examples" / "ring.cir",
            of="ring.period",
        ).values["nominal"]["ring.period"]
        for nmos in ({"device": "neural"}, ROOT / "yaml_specs" / "cmos_n.yaml")
    ]
    assert_close(*periods, 0.03)


def test_a_reverse_mode_rule_is_refused_with_its_remedy(tmp_path):
    @jax.custom_vjp
    def current(u):
        return jnp.sinh(u)

    current.defvjp(lambda u: (current(u), u), lambda u, weight: (weight * jnp.cosh(u),))
    with pytest.raises(chargesheet.InputError, match=r"custom_vjp .* custom_jvp"):
        model(lambda p, v: [Branch("a", "c", current(across(v)))]).evaluate(va=0.1)
