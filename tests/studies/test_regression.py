import json
import shutil
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chargesheet
from chargesheet._studies.baseline import read_baseline
from devices import EXAMPLES, ROOT, TEXTBOOK, assert_close

BASELINES = ROOT / "tests" / "baselines"
NAME = "textbook_nmos_cap"
STORED = (BASELINES / f"{NAME}.baseline.json").read_text()


@pytest.fixture
def regress(cli, tmp_path):
    shutil.copytree(BASELINES, tmp_path, dirs_exist_ok=True)
    return lambda *arguments: cli("regress", TEXTBOOK, *arguments, "--baseline", tmp_path)


@pytest.mark.parametrize("spec", EXAMPLES, ids=lambda path: path.stem)
def test_examples_match_their_baselines(spec):
    """After a deliberate change to the model or an example: `make baselines`."""
    chargesheet.assert_no_regression(spec, BASELINES)


def test_a_changed_spec_is_attributed_to_its_parameters(regress, textbook):
    status, out, _ = regress("--set", "oxide.thickness=11nm", "--set", "oxide.charge=2e-8 C/cm2", "--json")
    found = json.loads(out)[NAME]
    assert (
        status == 1
        and not found["model_changed"]
        and list(found["spec_changes"]) == ["oxide.thickness", "oxide.charge"]
    )
    # V_FB holds −Q0·t/ε: a tenth from the thickness, all of it again from the charge, and a tenth from both.
    shift = -1e-4 / textbook.info().c_ox
    causes = found["moved"]["v_fb"]["causes"]
    assert_close(
        [causes[name] / shift for name in ("oxide.thickness", "oxide.charge", "remainder")], [0.1, 1, 0.1], 1e-9
    )
    assert "c_lf" in found["moved"] and "phi_f" not in found["moved"]


def test_a_changed_model_is_told_apart(regress, tmp_path):
    stored = json.loads(STORED)
    stored["figures"]["v_t"] += 0.01
    stored["rows"][5][stored["columns"].index("c_lf")] *= 1.0001
    (tmp_path / f"{NAME}.baseline.json").write_text(json.dumps(stored))
    status, out, _ = regress()
    assert status == 1 and "FAIL: the model changed" in out and "the model -0.01 V" in out
    assert f"c_lf@{stored['rows'][5][0]:g}V" in out
    assert "the spec and the model changed" in regress("--set", "temperature=310K")[1]
    assert regress("--tolerance", "v_t=11mV", "--set", "tolerances.c_lf=0.02%")[0] == 0
    assert regress("--tolerance", "v_t=9mV", "--set", "tolerances.c_lf=0.02%")[0] == 1
    with pytest.raises(AssertionError, match="the model changed"):
        chargesheet.assert_no_regression(TEXTBOOK, tmp_path)


def test_an_effect_that_is_turned_on_moves_something(regress):
    status, out, _ = regress("--set", "substrate.lifetime=1us")
    assert status == 1 and "generation_time: is a new result" in out


def test_limits_update_and_junit(regress, tmp_path):
    other, junit = ROOT / "yaml_specs" / "thin_oxide_logic.yaml", tmp_path / "out" / "junit.xml"
    status, out, _ = regress("--set", "limits.v_t=[0.4V, 0.5V]")
    assert status == 1 and "v_t is 0.26468 V, outside its limit" in out
    assert regress("--set", "temperature=310K", "--update")[0] == 0
    assert regress("--set", "temperature=310K")[0] == 0
    (tmp_path / "thin_oxide_logic.baseline.json").unlink()
    status, _, err = regress(other, ROOT / "yaml_specs" / "process_spread.yaml", "--junit", junit)
    assert status == 2 and "no such baseline" in err
    cases = ElementTree.parse(junit).findall(".//testcase")
    assert [[child.tag for child in case] for case in cases] == [["failure"], ["error"], []]


@pytest.mark.parametrize("text", ["oxide: [", f"extends: {TEXTBOOK}\nlimits: {{vt: [0, 1]}}", None])
def test_an_invalid_spec_is_an_error_and_the_others_are_judged(regress, tmp_path, text):
    bad, junit = tmp_path / "bad.yaml", tmp_path / "junit.xml"
    if text:
        bad.write_text(text)
    status, out, err = regress(bad, ROOT / "yaml_specs" / "varactor.yaml", "--junit", junit)
    assert status == 2 and "varactor: ok" in out and "bad.yaml" in err
    cases = ElementTree.parse(junit).findall(".//testcase")
    assert [(case.get("name"), [child.tag for child in case]) for case in cases] == [
        (NAME, []),
        ("bad", ["error"]),
        ("varactor", []),
    ]
    assert "bad.yaml" in cases[1][0].text
    assert "stored nothing" in regress(bad, "--update", "--set", "temperature=310K")[2]
    assert (tmp_path / f"{NAME}.baseline.json").read_text() == STORED


def test_an_interrupted_update_leaves_the_baseline(regress, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    status, _, err = regress("--set", "temperature=310K", "--update")
    assert status == 2 and "No space left" in err
    assert (tmp_path / f"{NAME}.baseline.json").read_text() == STORED
    assert {path.name for path in tmp_path.iterdir()} == {path.name for path in BASELINES.iterdir()}


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: "",
        lambda text: "{}",
        lambda text: "[" * 100_000,
        lambda text: text[: len(text) // 2],
        lambda text: text.replace('"phi_t": 0.0', '"phi_t": NaN, "x": 0.0'),
        lambda text: text.replace('"substrate.type": "p"', '"substrate.type": "q"'),
        lambda text: text.replace('"format_version": 1', '"format_version": 2'),
        lambda text: "".join(line for line in text.splitlines(True) if '"v_t"' not in line),
        lambda text: text.replace('"figures": {', '<<<<<<< HEAD\n"figures": {'),
    ],
)
def test_a_damaged_baseline_is_an_error(regress, tmp_path, damage):
    (tmp_path / f"{NAME}.baseline.json").write_text(damage(STORED))
    status, _, err = regress()
    assert status == 2 and f"{NAME}.baseline.json" in err


def test_a_baseline_saved_by_another_editor_still_passes(regress, tmp_path):
    (tmp_path / f"{NAME}.baseline.json").write_bytes(STORED.replace("\n", "\r\n").encode("utf-16"))
    assert regress()[0] == 0


@settings(max_examples=300)
@given(
    st.integers(0, 1800), st.integers(0, 8), st.sampled_from(["", "0", "null", "[]", "{}", '"', "true", "1e999", "-"])
)
def test_any_damage_reads_or_is_refused(tmp_path, start, cut, junk):
    (tmp_path / "b.json").write_text(STORED[:start] + junk + STORED[start + cut :])
    try:
        assert len(read_baseline(tmp_path / "b.json", NAME).snapshots[""].biases["vg"]) == 41
    except chargesheet.InputError as error:
        assert "b.json" in str(error)


def test_diff_of_a_changed_gate(cli, textbook):
    status, out, _ = cli("diff", TEXTBOOK, TEXTBOOK, "--set", "gate.material=Al", "--json")
    assert status == 0
    assert_close(json.loads(out)["moved"]["v_t"]["causes"]["gate.material and gate.work_function"], 0.05, 1e-9)
    assert cli("diff", TEXTBOOK, TEXTBOOK)[1] == "Nothing moved.\n"


STUDIED = """
substrate: {type: p, doping: 1e17}
oxide: {thickness: 10 nm}
gate: {material: Al}
corners: {slow: {oxide.thickness: +5%}}
variation: {oxide.thickness: 2%, substrate.doping: 5%}
mismatch: {v_t: 3 mV um}
devices: {a: {}, b: {}}
"""


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [
        ("+5%", "+50%", "corners.slow.oxide.thickness: +5% -> +50%"),
        ("slow: {oxide.thickness: +5%}", "hot: {temperature: 125 C}", "corners.hot.temperature: absent -> 398.15 K"),
        ("2%", "3%", "variation.oxide.thickness: normal with sigma 2% -> normal with sigma 3%"),
        ("2%", "{sigma: 2%, correlation: {substrate.doping: 0.5}}", "substrate.doping: absent -> 0.5"),
        ("3 mV um", "4 mV um", "b.mismatch.v_t: 0.003 V um -> 0.004 V um"),
        (", b: {}", "", "devices.b: moscap -> absent"),
        ("3 mV um", "0.003 V um", None),
    ],
)
def test_a_changed_study_or_device_fails_and_is_named(cli, tmp_path, old, new, line):
    (spec := tmp_path / "p.yaml").write_text(STUDIED)
    assert cli("regress", spec, "--baseline", tmp_path, "--update")[0] == 0
    spec.write_text(STUDIED.replace(old, new))
    status, out, _ = cli("regress", spec, "--baseline", tmp_path)
    assert (status == 1 and "p: FAIL: the spec changed" in out and line in out) if line else out == "p: ok\n"


def test_a_change_that_shows_only_at_other_temperatures_fails(cli, tmp_path):
    command = ("regress", ROOT / "yaml_specs" / "textbook_nmos.yaml", "--baseline", tmp_path, "--set=temperature=300K")
    assert cli(*command, "--update")[0] == 0
    status, out, _ = cli(*command, "--set", "channel.temperature_exponent=2", "--json")
    moved = json.loads(out)["textbook_nmos"]["moved"]
    assert status == 1 and "i_d" not in moved
    assert_close(moved["i_d@398K"]["new"] / moved["i_d@398K"]["old"], (398 / 300) ** -2, 1e-6)


def test_an_older_baseline_passes_and_says_what_it_lacks(cli):
    folder = ROOT / "tests" / "stored" / "1"
    status, out, _ = cli("regress", folder / "cap.yaml", "--baseline", folder)
    assert status == 0 and "holds no corners, variation or mismatch" in out
