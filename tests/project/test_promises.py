"""Programs and stored files keep working. Nothing in tests/stored is ever rewritten; it is only added to."""

import json

import pytest

import chargesheet
from devices import ROOT
from interface import promises

STORED = ROOT / "tests" / "stored"


def test_the_public_interface_is_whole_and_recorded():
    made, kept = set((STORED / "interface.txt").read_text(encoding="utf-8").splitlines()), set(promises())
    assert not made - kept - {line.replace(", optional", "") for line in kept}, "These were promised."
    assert not kept - made, "Add these to tests/stored/interface.txt, or make them private."


@pytest.mark.parametrize("spec", sorted(STORED.glob("*/*.yaml")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_stored_specs_still_give_their_stored_baselines(spec):
    assert "format_version" in spec.read_text()
    chargesheet.assert_no_regression(spec, spec.parent)


@pytest.mark.slow
@pytest.mark.ngspice
@pytest.mark.vacask
def test_stored_exports_still_verify_and_results_keep_their_keys(cli):
    folder = STORED / "1"
    for stored, command in {
        "cap.verification.json": ("verify", folder / "cap.yaml", "--dir", folder),
        "cap.mc.json": ("mc", folder / "cap.yaml", "-n", 100),
        "wafer.fit.json": ("fit", ROOT / "examples" / "wafer.csv", "--area", "1e4 um^2"),
    }.items():
        status, out, _ = cli(*command, "--json")
        assert status == 0
        assert command[0] != "verify" or "export format 1" in json.loads(out)["not_checked"][0]
        assert set(keys(json.loads((folder / stored).read_text()))) <= set(keys(json.loads(out)))


@pytest.mark.ngspice
@pytest.mark.vacask
def test_stored_exports_of_format_2_verify_whole():
    verdict = chargesheet.verify(chargesheet.load(STORED / "1" / "cap.yaml"), STORED / "2")
    assert verdict.passed and not verdict.not_checked


def keys(content, path=""):
    if isinstance(content, dict):
        for key, value in content.items():
            yield f"{path}.{key}"
            yield from keys(value, f"{path}.{key}")
    elif isinstance(content, list) and content:
        yield from keys(content[0], path)
