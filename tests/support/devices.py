"""The processes and reference tables that the tests share."""

from pathlib import Path

import numpy as np
import pytest

import chargesheet
from chargesheet.modelling import Model, Table, register

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"
EXAMPLES = sorted((ROOT / "yaml_specs").glob("*.yaml"))
TEXTBOOK = ROOT / "yaml_specs" / "textbook_nmos_cap.yaml"
MEASURED = ROOT.parent / "shared" / "measured"

measured = pytest.mark.skipif(not MEASURED.is_dir(), reason="other labs' measurements are not part of this repository")

DEVSIM_CASES = {"a": ("p", 1e17, 10), "b": ("n", 5e15, 50), "c": ("p", 2e18, 2), "d": ("p", 3e14, 200)}
_PROCESS = {
    "name": "dut",
    "substrate": {"type": "p", "doping": 1e17},
    "oxide": {"thickness": "10 nm"},
    "gate": {"work_function": 4.1},
    "geometry": {"width": "10 um", "length": "10 um"},
}


def capacitor(changes=None):
    """1e17 cm⁻³ p-type under 10 nm and a metal gate, with `changes` as in `replace`."""
    return chargesheet.load(_PROCESS).replace(changes or {})


def transistor(changes=None):
    """That capacitor as an NMOS of 400 cm²/V/s."""
    spec = {"device": "mosfet", "channel": {"mobility": 400}, **_PROCESS}
    return chargesheet.load(spec).replace(changes or {})


def example(name):
    return chargesheet.load(ROOT / "yaml_specs" / f"{name}.yaml")


def model(circuit, pins=("a", "c"), nodes=(), **more):
    """A user's own device."""
    table = Table(device="own", summary="", terminals=pins, keys=more.pop("keys", ()))
    register(Model(table=table, circuit=circuit, internal_nodes=lambda p: nodes, **more))
    return chargesheet.load({"name": "dut", "device": "own"})


def devsim_case(case, changes=None):
    kind, doping, thickness = DEVSIM_CASES[case]
    process = {"substrate.type": kind, "substrate.doping": doping * 1e6, "oxide.thickness": thickness * 1e-9}
    return capacitor(process | {"temperature": 300.0, "flatband_voltage": 0.0} | (changes or {}))


def read_table(name):
    lines = [line for line in (DATA / name).read_text().splitlines() if not line.startswith("#")]
    return np.genfromtxt(lines, delimiter=",", names=True, dtype=None, encoding="utf-8")


def random_process(seed):
    """Anywhere in the stated range."""
    random = np.random.default_rng(seed)
    return {
        "substrate.type": str(random.choice(["p", "n"])),
        "substrate.doping": 10 ** random.uniform(18, np.log10(3e25)),
        "oxide.thickness": 10 ** random.uniform(-9, -6),
        "temperature": random.uniform(200, 500),
        "gate.work_function": random.uniform(4, 5.2),
        "oxide.charge": random.uniform(-1e-4, 3e-4),
    }


CORNER_PROCESSES = [
    {"substrate.doping": doping, "oxide.thickness": thickness, "temperature": kelvin}
    for doping in (1e18, 3e25)
    for thickness in (1e-9, 1e-6)
    for kelvin in (200.0, 500.0)
]


def assert_close(actual, expected, rtol):
    """With no absolute tolerance, which femtofarads would pass. `pytest -rP` shows the errors."""
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=0, equal_nan=False)
    error = np.abs(np.asarray(actual) - expected) / np.maximum(np.abs(expected), np.finfo(float).tiny)
    print(f"relative error {error.max():.2e}, limit {rtol:g}")


def assert_within(actual, expected, volts):
    error = np.abs(np.asarray(actual) - expected).max()
    print(f"absolute error {error:.2e}, limit {volts:g}")
    assert error <= volts
