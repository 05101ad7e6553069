"""Noise is never silently absent."""

import json
import re

import pytest

import chargesheet
from chargesheet._device.noise import missing_noise
from chargesheet.modelling import Branch, Noise
from devices import ROOT, capacitor, example, model, transistor
from exports import export_path

NO_THERMAL, NO_FLICKER, NO_NFMIN = "no thermal noise in the channel", "no flicker noise", "NFmin is not modelled"


def said(device, card=False):
    return " ".join(missing_noise(device, card))


@pytest.mark.parametrize(
    ("make", "key", "value", "biases"),
    [
        (transistor, "noise.thermal", True, {"vg": 2.0, "vd": 1.0}),
        (transistor, "noise.flicker_traps", "1e9 cm^-2 eV^-1", {"vg": 2.0, "vd": 1.0}),
        (capacitor, "parasitics.resistance", 100.0, {"vg": 1.0}),
    ],
)
def test_the_key_that_is_named_turns_the_noise_on(make, key, value, biases):
    quiet, noisy = make(), make({key: value})
    assert key in said(quiet) and "no noise at all" in said(quiet)
    assert key not in said(noisy) and "no noise at all" not in said(noisy)
    assert noisy.evaluate(freq=1e6, **biases).s_i > 0


def test_a_users_model_is_told_which_source_it_lacks(forget_models):
    device = model(lambda p, v: [Branch("a", "c", 1e-3 * (v["a"] - v["c"])), Noise("white", "a", "c", 1e-23)])
    assert NO_FLICKER in said(device) and "thermal" not in said(device)


def test_what_only_the_card_lacks_is_said_only_of_the_card():
    device = example("short_nmos")
    assert "The card has no shot noise" in said(device, card=True) and "card" not in said(device)


@pytest.mark.parametrize("suffix", [".lib", ".va"])
def test_headers(suffix):
    quiet, noisy = (
        re.sub(r"\s*\n(\*|//)\s*", " ", export_path(name + suffix).read_text()) for name in ("textbook_nmos", "cmos_n")
    )
    assert NO_THERMAL in quiet and NO_THERMAL not in noisy
    assert NO_NFMIN in quiet and NO_NFMIN in noisy


@pytest.mark.parametrize("kind", ["mosfet", "process"])
def test_init_turns_thermal_noise_on(kind, cli, tmp_path):
    (tmp_path / "new.yaml").write_text(cli("init", kind)[1], encoding="utf-8")
    told = said(chargesheet.load(tmp_path / "new.yaml"))
    assert NO_NFMIN in told and NO_THERMAL not in told


@pytest.mark.slow
@pytest.mark.ngspice
def test_the_verdict_and_the_page_of_a_process_name_the_device_and_the_sources_checked(cli, tmp_path):
    (tmp_path / "fab.yaml").write_text(f"devices: {{d: {{extends: '{ROOT / 'yaml_specs' / 'pn_diode.yaml'}'}}}}")
    status, out, _ = cli("run", tmp_path / "fab.yaml", "-o", tmp_path)
    sentence = "Flicker noise is not modelled, and no key turns it on."
    assert status == 0 and f"d: {sentence}" in out and re.search(r"ok .* noise .* only of shot\n", out)
    assert f"d: {sentence}" in json.loads((tmp_path / "fab.verification.json").read_text())["missing_noise"]
    assert re.search(f"Noise of d.*{sentence}", (tmp_path / "fab.html").read_text(encoding="utf-8"))
