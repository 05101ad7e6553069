"""A user's own code as people write it: retrained, spread over files, talkative, random, or guarded against NaN."""

import json
import pickle
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import chargesheet
from chargesheet._export.circuits import traced
from chargesheet._export.parameters import Form
from chargesheet.modelling import Branch, Model, Number, Table, register
from chargesheet_codegen.evaluation import at_defaults, evaluate
from devices import assert_close

pytestmark = pytest.mark.usefixtures("forget_models")

KEYS = (Number(path="k.g", name="g0", unit="S", low=1e-9, high=1, default=1e-3),)
SPEC = {"device": "own", "name": "x"}
FILE = """
from chargesheet.modelling import Branch, Model, Number, Table, register
def circuit(p, v):
    {inside}
    return [Branch("a", "b", current=GAIN * p.g0 * (v["a"] - v["b"]))]
KEYS = (Number(path="k.g", name="g0", unit="S", low=1e-9, high=1, default=1e-3),)
register(Model(table=Table(device="own", summary="Own", terminals=("a", "b"), keys=KEYS), circuit=circuit))
"""


def model_of(law):
    def circuit(p, v):
        return [Branch("a", "b", current=p.g0 * law(v["a"] - v["b"], p))]

    return Model(table=Table(device="own", summary="Own", terminals=("a", "b"), keys=KEYS), circuit=circuit)


def loaded(law):
    register(model_of(law))
    return chargesheet.load(SPEC)


def exported_current(device, volts):
    circuit = traced(device, Form(), "nominal", 300.15)
    current = circuit.branches[0].current
    return evaluate([current], at_defaults(circuit.interface) | {"a": volts}).values[current]


def test_the_folder_of_a_model_file_changes_nothing_in_its_exports(cli, tmp_path):
    (tmp_path / "x.yaml").write_text("device: own")
    texts = []
    for name in ("mine", "chargesheet_models"):
        (folder := tmp_path / name).mkdir()
        (folder / "m.py").write_text(FILE.format(inside='GAIN = 1 + (v["a"] - v["b"]) ** (3000 * p.g0)'))
        assert cli("export", tmp_path / "x.yaml", "--model", folder / "m.py", "-o", folder)[0] == 0
        texts.append([(folder / f"x.{ending}").read_text() for ending in ("va", "lib")])
    assert texts[0] == texts[1]


def written(folder, first, inside="pass"):
    folder.mkdir(exist_ok=True)
    (folder / "m.py").write_text(first + FILE.format(inside=inside))
    (folder / "x.yaml").write_text("device: own\n")
    return folder / "x.yaml", "--model", folder / "m.py"


def test_a_model_registered_again_uses_its_new_weights_everywhere(tmp_path):
    weights = {"gain": 1.0}
    helper = jax.jit(lambda u: weights["gain"] * u)
    model, texts = model_of(lambda u, p: helper(u)), []
    for gain in (1.0, 2.0):
        weights["gain"] = gain
        register(model)
        device = chargesheet.load(SPEC)
        assert_close(device.evaluate(va=1.0).i_a, gain * 1e-3, 1e-12)
        assert_close(chargesheet.sensitivity(device, of="i_a@1V").slopes["i_a@1V"]["k.g"], gain, 1e-12)
        assert_close(exported_current(device, 1.0), gain * 1e-3, 1e-12)
        texts.append([path.read_text() for path in chargesheet.export(device, tmp_path)])
    assert all(old != new for old, new in zip(*texts, strict=True))


def test_each_model_file_imports_its_own_neighbours(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    for gain in (2, 3):
        arguments = written(tmp_path / str(gain), "from laws import gain\nGAIN = 1", "GAIN = gain()")
        (tmp_path / str(gain) / "laws.py").write_text(f"def gain(): return {gain}\n")
        assert_close(json.loads(cli("info", *arguments, "--json")[1])["g_0"], gain * 1e-3, 1e-12)
    # A cluster's worker does not have the neighbour.
    script, device = "import pickle, sys; print(pickle.load(sys.stdin.buffer).info().g_0)", chargesheet.load(SPEC)
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(device), capture_output=True, check=True)
    assert_close(float(done.stdout), 3e-3, 1e-12)


def test_what_a_model_prints_goes_to_standard_error(tmp_path):
    arguments = written(tmp_path, "import os\nGAIN = 1\nprint('loaded')\nos.system('echo fetched')", "print('traced')")
    command = [sys.executable, "-m", "chargesheet", "info", *arguments, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["g_0"] == 1e-3
    assert {"loaded", "fetched", "traced"} <= set(done.stderr.split())


@pytest.mark.parametrize(("first", "inside", "line"), [("raise SystemExit(0)", "pass", 1), ("", "raise SystemExit", 4)])
def test_a_model_that_exits_is_no_pass(cli, tmp_path, first, inside, line):
    status, out, err = cli("regress", *written(tmp_path, first, inside), "--baseline", tmp_path)
    assert status == 2 and f"m.py:{line}: the model's code exits" in err and "ok" not in out


def random_gain(p):
    first, second = jax.random.split(jax.random.key(0))
    keys = [jax.random.fold_in(second, 3), jax.random.PRNGKey(1)]
    return jax.random.normal(first) + sum(jax.random.uniform(key, maxval=p) for key in keys)


@pytest.mark.slow
def test_random_constants_are_those_of_jax():
    device, expected = loaded(lambda u, p: u * random_gain(p.g0 * 1e3)), 1e-3 * random_gain(1.0)
    assert_close([device.evaluate(va=1.0).i_a, exported_current(device, 1.0)], [expected] * 2, 1e-13)


@pytest.mark.parametrize(
    "law",
    [
        lambda u, p: u + jnp.where(jnp.isnan(jnp.sqrt(u - 2.0)), 0.0, 1.0),
        lambda u, p: u + jnp.nan_to_num(jnp.log(u + 5.0)),
        lambda u, p: u + jnp.where(jnp.isfinite(u / jnp.expm1(u)), 0.0, 1.0),
        lambda u, p: u + jnp.isinf(1 / (u - 1.0)),
        lambda u, p: jnp.nanmax(jnp.array([u, jnp.where(u < 0, 2 * u, jnp.nan)])),
        lambda u, p: u * (1 + jnp.isnan(jnp.sqrt(0.1 - p.g0))),
    ],
)
def test_a_guard_against_nan_that_acts_is_refused_with_its_line(law, tmp_path):
    register(model_of(law))
    with pytest.raises(chargesheet.InputError, match=rf"test_own_code.py:{law.__code__.co_firstlineno}: .* NaN"):
        chargesheet.export(SPEC, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_guard_that_never_acts_still_exports():
    device = loaded(lambda u, p: jnp.nan_to_num(jnp.exp(u / 0.026)) + jax.nn.logsumexp(jnp.array([u, -u])))
    volts = np.linspace(-1, 1, 5)
    assert_close(exported_current(device, volts), device.evaluate(va=volts).i_a, 1e-12)
