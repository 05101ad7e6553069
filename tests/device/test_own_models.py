import json
import pickle
import re
import runpy
import subprocess
import sys

import jax.numpy as jnp
import numpy as np
import pytest

import chargesheet
from chargesheet._device import registry
from chargesheet.modelling import Branch, Field, Group, Model, Noise, Number, Table, register, root
from devices import ROOT, assert_close

FILE, SPEC = ROOT / "examples" / "ferroelectric.py", ROOT / "examples" / "hzo.yaml"


pytestmark = pytest.mark.usefixtures("forget_models")


def test_the_guide_shows_the_example_whole():
    assert FILE.read_text() in (ROOT / "docs" / "own-models.md").read_text()


def test_a_spec_alone_runs_no_code(cli, tmp_path):
    (tmp_path / "fecap.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    for text in ("device: fecap", "device: fecap.py", "model: fecap.py", "extends: fecap.py"):
        (tmp_path / "spec.yaml").write_text(text)
        status, _, err = cli("info", tmp_path / "spec.yaml")
        assert status == 2
        assert "--model" in err or "device" not in text
    assert not (tmp_path / "ran").exists()


@pytest.mark.ngspice
@pytest.mark.vacask
def test_ferroelectric_runs_in_both_simulators(cli, tmp_path):
    status, out, _ = cli("run", SPEC, "--model", FILE, "-o", tmp_path)
    assert status == 0
    assert all(
        re.search(rf"ok +{simulator} +transient", out) for simulator in ("SPICE in ngspice", "Verilog-A in VACASK")
    )


def test_ferroelectric_remembers():
    runpy.run_path(FILE)
    loop = chargesheet.load(SPEC).transient(np.arange(5) * 1e-6, vtop=np.array([0, 1.5, 0, -1.5, 0]))
    assert_close(loop.q_in[2::2], [2e-11, -2e-11], 0.01)


def test_own_model_gets_specs_and_studies(cli, tmp_path):
    spec, model = tmp_path / "mine.yaml", ("--model", FILE)
    spec.write_text(cli("init", "fecap", *model)[1] + "variation: {film.polarisation: {sigma: 2%}}\n")
    assert "film" in json.loads(cli("schema", "fecap", *model)[1])["properties"]
    assert cli("sweep", spec, *model, "--vtop=-1:1:0.5", "--plot", tmp_path / "a.svg")[1].startswith(
        "vtop,i_top,g,c,q_top"
    )
    slopes = json.loads(cli("sens", spec, *model, "--of", "q_top@1V", "--json")[1])["q_top@1V"]
    assert_close(slopes["film.polarisation"], 1e-12, 1e-6)
    found = json.loads(cli("mc", spec, *model, "--of", "q_top@1V", "--json")[1])["quantities"]["q_top@1V"]
    assert_close(found["std"], 0.02 * 0.2e-12, 0.05)
    assert cli("regress", spec, *model, "--baseline", tmp_path, "--update")[0] == 0
    assert cli("regress", spec, *model, "--baseline", tmp_path)[0] == 0
    assert cli("regress", spec, *model, "--baseline", tmp_path, "--set", "film.thickness=9nm")[0] == 1


def test_own_device_survives_plain_pickle_into_a_process_that_never_ran_its_file():
    runpy.run_path(FILE)
    device = chargesheet.load(SPEC)
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).info().c_0)"
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(device), capture_output=True, check=True)
    assert_close(float(done.stdout), device.info().c_0, 1e-12)


def test_a_pickled_device_keeps_its_equations_when_its_name_is_taken(tmp_path, monkeypatch):
    runpy.run_path(FILE)
    device = chargesheet.load(SPEC)
    stored, expected = pickle.dumps(device), device.evaluate(vtop=1.0).q_top
    monkeypatch.setattr(registry, "_ENTRIES", {})
    (tmp_path / "other.py").write_text(FILE.read_text().replace("charge=charge", "charge=2 * charge"))
    runpy.run_path(tmp_path / "other.py")
    charges = [one.evaluate(vtop=1.0).q_top for one in (pickle.loads(stored), chargesheet.load(SPEC))]
    assert_close(charges, [expected, 2 * expected], 1e-12)


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
def test_three_pins_with_a_root_an_array_noise_and_no_size(cli, tmp_path):
    def circuit(p, v):
        drive = v["anode"] - v["cathode"]
        x = root("x_drop", lambda x: drive - x - x**3)
        gain = p.g0 * jnp.sum(jnp.array([2.0, 0.5, 0.25]) * jnp.tanh(v["gate"] - v["cathode"]) ** jnp.arange(3))
        return [
            Branch("anode", "cathode", gain * x),
            Branch("gate", "cathode", charge=1e-12 * (v["gate"] - v["cathode"])),
            Noise("thermal", "anode", "cathode", 1e-20 * gain),
        ]

    keys = (Number(path="conductance", name="g0", unit="S", low=0, high=1, required=True),)
    table = Table(device="valve", summary="A valve", terminals=("anode", "gate", "cathode"), keys=keys)
    figures = (Group(lambda p: {"r_on": 0.5 / p.g0}, (Field("r_on", "resistance", "ohm"),)),)
    register(Model(table=table, circuit=circuit, figures=figures))
    (tmp_path / "mine.yaml").write_text("device: valve\nconductance: 1 mS")
    valve = chargesheet.load(tmp_path / "mine.yaml")
    assert_close([valve.evaluate(vanode=2.0).i_anode, valve.info().r_on], [2e-3, 500], 1e-9)
    assert_close([valve.evaluate(vanode=68.0).i_anode, valve.evaluate(freq=1.0).s_i], [8e-3, 2e-23], 1e-9)
    assert "has no geometry" in cli("sweep", tmp_path / "mine.yaml", "--per-area")[2]
    status, out, _ = cli("run", tmp_path / "mine.yaml", "-o", tmp_path)
    assert status == 0 and "noise" in out, out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def circuit(p, v):", "def circuit(p, v)", r"bad\.py:15: SyntaxError"),
        ("p.tfe,", "p.thickness,", r"bad\.py:16: AttributeError: .*'thickness'"),
        ("    up, down", "    field = field if field > 0 else 0\n    up, down", r"bad\.py:17: .*jnp\.where"),
        ("limited_exp(field", "__import__('jax').scipy.special.gammainc(field", r"bad\.py:17: .*'igamma'"),
        ('Branch("top", "bottom"', 'Branch("top", "base"', "must join two of top, bottom, aligned"),
        ("    return [\n", "    return None and [\n", "bad.py|model 'fecap'"),
        ('name="epsr"', 'name="exp"', "'exp' means something else"),
        ('name="epsr"', 'name="tfe"', "'tfe' is used twice"),
        ('name="epsr"', 'name="a b"', "lower-case letters"),
        ('unit="s"', 'unit="fortnight"', "film.time: the unit"),
        ('unit="s"', 'unit="ms"', "film.time: the unit"),
        ("default=30.0", "default=3e9", "default between"),
        ('Sweep("vtop"', 'Sweep("top"', "a sweep names 'top'"),
        ("sweeps=lambda figures: ", "sweeps=", "not callable"),
        ('("aligned",)', '("aligned", "spare")', "'spare' has no branch"),
        ('device="fecap"', 'device="diode"', "built in"),
    ],
)
def test_faults_in_a_model_are_named(old, new, message, cli, tmp_path):
    assert old in FILE.read_text()
    (tmp_path / "bad.py").write_text(FILE.read_text().replace(old, new, 1))
    status, _, err = cli("export", SPEC, "--model", tmp_path / "bad.py", "-o", tmp_path / "out")
    assert status == 2 and re.search(message, err), err
    assert not (tmp_path / "out").exists()


@pytest.mark.ngspice
@pytest.mark.vacask
def test_an_inner_node_between_the_pins_and_a_key_named_mult(tmp_path):
    def circuit(p, v):
        across = v["middle"] - v["n"]
        return [
            Branch("p", "middle", (v["p"] - v["middle"]) / 1e4, charge=2e-12 * (v["p"] - v["middle"])),
            Branch("middle", "n", p.mult * 1e-5 * (across + across**3), 1e-12 * (across + jnp.tanh(across)), 1e-12),
        ]

    keys = (Number(path="gain", name="mult", unit="", low=0, high=10, default=2.0),)
    table = Table(device="ladder", summary="Two sections", terminals=("p", "n"), keys=keys)
    register(Model(table=table, circuit=circuit, internal_nodes=lambda p: ("middle",)))
    device = chargesheet.load({"device": "ladder", "name": "steps"})
    assert "has its own 'mult'" in chargesheet.export(device, tmp_path)[1].read_text()
    verdict = chargesheet.verify(device, tmp_path)
    assert verdict.passed, str(verdict)
