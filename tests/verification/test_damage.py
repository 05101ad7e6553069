"""The verifier against exports that were damaged on purpose."""

import dataclasses
import re

import numpy as np
import pytest

import chargesheet
from chargesheet._export.parameters import Form
from chargesheet._simulators.bench import SimulationError
from chargesheet._simulators.ngspice import NgspiceSubcircuit
from chargesheet._simulators.vacask import VacaskOsdi
from chargesheet._verification import checks, points
from chargesheet._verification.headers import read_header
from chargesheet._verification.plans import plan
from chargesheet._verification.running import run_plans
from devices import ROOT
from exports import export_path

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]

FORMS = {"lib": (NgspiceSubcircuit, ".subckt"), "va": (VacaskOsdi, "analog begin")}


def original(name, suffix):
    text = export_path(f"{name}.{suffix}").read_text()
    return chargesheet.load(ROOT / "yaml_specs" / f"{name}.yaml"), text


def failures(device, path):
    trials = list(plan(device, read_header(path, path.read_bytes())))
    return [check for check in run_plans([(FORMS[path.suffix[1:]][0], path, trials)])[0] if not check.passed]


def is_caught(device, path):
    """As `failures`, but it stops at the first."""
    simulator = FORMS[path.suffix[1:]][0](path, path.parent / "compiled")
    try:
        return any(
            outcome.error > limit
            for trial in plan(device, read_header(path, path.read_bytes()))
            for outcome, limit in zip(trial.probe.outcomes(simulator), trial.tolerances.values(), strict=True)
        )
    except SimulationError:
        return True


def damaged(name, suffix, pattern, replacement, folder):
    device, text = original(name, suffix)
    head, marker, body = text.partition(FORMS[suffix][1])
    body, count = re.subn(pattern, replacement, body)
    assert count
    (folder / f"{name}.{suffix}").write_text(head + marker + body)
    return failures(device, folder / f"{name}.{suffix}")


@pytest.mark.parametrize(
    ("suffix", "name"), [("va", "w"), ("va", "dtemp"), ("va", "mult"), ("lib", "m"), ("lib", "tox")]
)
def test_a_parameter_that_is_stuck_at_its_default_is_caught(suffix, name, tmp_path):
    default = re.search(rf"\b{name} *= *(\S+)", original("textbook_nmos_cap", suffix)[1])[1]
    found = damaged("textbook_nmos_cap", suffix, rf"(?<![\w.]){name}\b(?!=)", f"({default})", tmp_path)
    assert {check.name for check in found} == {"parameters moved, AC"}


def test_a_fault_in_one_quadrant_is_caught_and_placed(tmp_path):
    doubled = "I(d, s) <+ (V(d, s) < 0.0 && V(g, b) < 0.5 ? 2.0 : 1.0)*mult*(i_"
    found = damaged("cmos_n", "va", r"I\(d, s\) <\+ mult\*\(i_", doubled, tmp_path)
    detail = next(check.detail for check in found if check.name == "parameters moved, DC")
    told = re.match(
        r"the current at pin \w is (\S+) in the simulator and (\S+) in Python, at v\(d\)=.* 300.15 K", detail
    )
    assert float(told[1]) / float(told[2]) == pytest.approx(2)


@pytest.mark.parametrize(("pattern", "replacement"), [("g_j = ", "g_j = 1.001*"), ("`COPIES\\*", "")])
def test_a_wrong_output_is_caught(pattern, replacement, tmp_path):
    assert {check.name for check in damaged("pn_diode", "va", pattern, replacement, tmp_path)} == {"outputs"}


def test_a_wrong_start_under_uic_is_caught(tmp_path):
    found = damaged("pn_diode", "lib", r"ic=\{1\n", "ic={0\n", tmp_path)
    assert {check.name for check in found} == {"start under uic"}


def results(device, path, folder, seed):
    """At biases, parameters and a temperature that the verifier does not use."""
    random, simulator = np.random.default_rng(seed), FORMS[path.suffix[1:]][0](path, folder)
    bench = points.off_default(device, checks.bench_for(device), Form(), seed % 2)
    bench = dataclasses.replace(bench, temperature=random.uniform(250, 380), copies=5.0)
    sweeps = points.bias_points(device)[0]
    biases = sweeps[random.integers(len(sweeps), size=16)] * random.uniform(0.9, 1, (16, 1))
    found = [simulator.current(bench, biases), simulator.admittance(bench, biases, [1e7], 0)[:, 0]]
    sizes = [np.abs(values).max(axis=1, keepdims=True) + 1e-18 for values in found]
    return np.hstack([*(values / size for values, size in zip(found, sizes, strict=True)), *np.log(sizes)])


@pytest.mark.slow
@pytest.mark.parametrize("suffix", FORMS)
@pytest.mark.parametrize(("name", "count"), [("pn_diode", 6), ("cmos_n", 4), ("high_k_stack", 3)])
def test_any_number_that_is_a_thousandth_off_is_caught_if_it_matters(name, count, suffix, tmp_path, monkeypatch):
    monkeypatch.setenv("CHARGESHEET_TIMEOUT", "15")
    device, text = original(name, suffix)
    start, path, mattered = text.index(FORMS[suffix][1]), tmp_path / f"{name}.{suffix}", 0
    code = re.sub(r"(?m)(^\*|//).*", lambda comment: " " * len(comment[0]), text)
    numbers = list(re.compile(r"(?<![\w.])\d+\.\d+(e-?\d+)?").finditer(code, start))
    path.write_text(text)
    assert not is_caught(device, path)
    sound = [results(device, path, tmp_path / f"sound{seed}", seed) for seed in (0, 1)]
    for seed in range(200):
        number = numbers[np.random.default_rng(seed).integers(len(numbers))]
        path.write_text(text[: number.start()] + f"{1.001 * float(number[0]):.15e}" + text[number.end() :])
        try:
            change = np.abs(results(device, path, tmp_path / str(seed), seed % 2) - sound[seed % 2]).max()
        except SimulationError:
            change = 1.0
        if change > 1e-5:
            assert is_caught(device, path), text[number.start() - 60 : number.end() + 20]
            if (mattered := mattered + 1) == count:
                return
    pytest.fail("Too few of the changes mattered.")
