"""Designs with inequalities and an objective, and standard deviations from derivatives."""

import json
import re
import subprocess

import numpy as np
import pytest
import yaml

import chargesheet
from chargesheet._base.errors import CautionWarning
from derivatives import DIODE
from devices import ROOT, TEXTBOOK, assert_close

CMOS, OTA = ROOT / "examples" / "cmos.yaml", ROOT / "examples" / "ota.cir"
FILTER = """A filter, with µ in its title\r
.param ohms = 1k ; not ohms=5\r
+ farads={1n}\r
.include part.inc\r
.subckt cell a ohms=7\r
.param farads=3\r
x1 0 a d\r
.ends\r
v1 in 0 dc {volts} ac 1\r
r1 in out {ohms}\r
c1 out 0 {farads}\r
x2 in cell\r
.ac dec 50 10k 10meg\r
.meas ac corner when vm(out)=0.70711\r
.meas ac load param='ohms*1e-6 + farads*1e6'\r
.end\r
"""


@pytest.fixture
def low_pass(tmp_path):
    (tmp_path / "part.inc").write_text(".param volts=0.1\n")
    (tmp_path / "rc.cir").write_bytes(FILTER.encode("cp1252"))
    return tmp_path / "rc.cir"


def test_the_thickest_oxide_that_keeps_a_threshold_at_every_corner():
    spec = {"extends": str(TEXTBOOK), "corners": {"thick.oxide.thickness": "+10%"}}
    found = chargesheet.design(
        spec,
        target={"v_t": "<=0.6 V"},
        vary="oxide.thickness=2nm:50nm",
        maximise="oxide.thickness",
        across_corners=True,
    )
    exact = chargesheet.design(spec, target="v_t=0.6V", vary="oxide.thickness").parameters["oxide.thickness"]
    assert found.met and found.limiting == ["v_t <= 0.6 V at thick"]
    assert_close(found.parameters["oxide.thickness"], exact / 1.1, 1e-5)
    missed = chargesheet.design(spec, target=["v_t>=0.5V", "v_t<=0.4V"], vary="oxide.thickness")
    assert not missed.met and len(missed.limiting) == len(missed.as_dict()["targets"]) == 2


@pytest.mark.ngspice
def test_a_filter_reaches_its_known_optimum_past_runs_that_fail(low_pass, tmp_path):
    """With RC fixed, R/1e6 + 1e6 C is least where its terms are equal. Below 10 kHz the measurement fails."""
    found = chargesheet.design(
        DIODE,
        deck=low_pass,
        target="rc.corner<=12k",
        vary={"rc.ohms": "10:1meg", "rc.FARADS": (1e-12, 1e-6)},
        minimise="rc.load",
        set="rc.volts=0.25",
        deck_output=tmp_path / "sized",
    )
    product = 1 / (2 * np.pi * 12e3)
    assert found.met and found.limiting == ["rc.corner <= 12 kHz"] and "improve rc.load by 0.5" in str(found)
    assert_close(found.achieved["rc.load"], 2 * np.sqrt(product), 2e-3)
    changed = set((tmp_path / "sized" / "rc.cir").read_bytes().split(b"\r\n")) - set(
        low_pass.read_bytes().split(b"\r\n")
    )
    assert sorted(re.sub(rb"= ?[\d.]+\w?", b"=", line) for line in changed) == [
        b"+ farads=",
        b".param ohms = ; not ohms=",
        b".param volts=",
    ]
    again = chargesheet.deck(tmp_path / "sized" / "rc.cir").measure(DIODE)
    assert_close(again["corner"], found.achieved["rc.corner"], 1e-6)


@pytest.mark.ngspice
def test_a_temperature_that_the_deck_fixes_is_out_of_reach_and_a_design_keeps_its_name(tmp_path, cli):
    (tmp_path / "d.yaml").write_text(yaml.safe_dump(DIODE))
    (tmp_path / "f.cir").write_text("f\nv1 a 0 0.5\nx1 a 0 d\n.temp 60\n.dc v1 0.4 0.5 0.1\n.meas dc i min i(v1)\n")
    current = float(chargesheet.deck(tmp_path / "f.cir").measure(DIODE)["i"])
    arguments = ("design", tmp_path / "d.yaml", "--deck", tmp_path / "f.cir", "--target", f"f.i={2 * current}")
    assert cli(*arguments, "--vary", "temperature")[0] == 1
    assert cli(*arguments, "--vary", "geometry.area", "-o", tmp_path / "tuned.yaml")[0] == 0
    assert_close(chargesheet.deck(tmp_path / "f.cir").measure(tmp_path / "tuned.yaml")["i"], 2 * current, 1e-3)


@pytest.mark.ngspice
@pytest.mark.slow
def test_an_amplifier_is_sized_and_plain_ngspice_confirms_it(tmp_path, cli):
    varied = [f"--vary=ota.{span}" for span in ("win=1u:100u", "ib=1u:100u", "lin=1u:5u")]
    targets = [f"--target=ota.{target}" for target in ("gain>=50", "gbw>=20e6", "margin>=70")]
    status, out, errors = cli(
        "design",
        CMOS,
        "--deck",
        OTA,
        *varied,
        *targets,
        "--minimize=ota.ib",
        "--across-corners",
        "--deck-output",
        tmp_path,
        "--json",
    )
    found = json.loads(out)
    assert status == 0 and "Step 2" in errors and "ota.gbw >= 20 MHz at slow" in found["limiting"]
    chargesheet.export(CMOS, tmp_path)
    text = re.sub(r"(?m)^\.(meas )?dc .*", "", (tmp_path / "ota.cir").read_text())
    (tmp_path / "slow.cir").write_text(text.replace("\n", "\n.lib cmos.corners.lib slow\n.save all\n", 1))
    log = subprocess.run(["ngspice", "-b", "slow.cir"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    gain, gbw = (float(re.search(rf"{name}\s*=\s*(\S+)", log)[1]) for name in ("gain", "gbw"))
    assert gain >= 50 and 20e6 <= gbw < 20.05e6


def test_a_linear_sigma_is_that_of_the_samples_with_correlated_and_uniform_keys():
    variation = {
        "oxide.thickness": {"half_width": "3%", "correlation": {"substrate.doping": -0.6}},
        "substrate.doping": {"sigma": "3%", "distribution": "lognormal"},
    }
    highest = f"{float(chargesheet.load(TEXTBOOK).info().v_t) + 0.005} V"
    spec = {"extends": str(TEXTBOOK), "variation": variation, "limits": {"v_t": [None, highest]}}
    linear, sampled = (chargesheet.monte_carlo(spec, 50_000, linear=kind, of="v_t") for kind in (True, False))
    assert_close(
        [linear.quantities["v_t"].std, linear.yield_fraction],
        [sampled.quantities["v_t"].std, sampled.yield_fraction],
        0.03,
    )
    assert_close(sum(linear.quantities["v_t"].variance_share.values()), 1, 1e-9)


@pytest.mark.ngspice
def test_a_decks_linear_sigma_is_its_devices_and_a_bend_is_told(tmp_path):
    variation = {"geometry.area": {"half_width": "3%", "correlation": {"cathode.doping": 0.5}}, "cathode.doping": "2%"}
    spec = DIODE | {"variation": variation}
    current = float(chargesheet.load(spec).evaluate(va=0.4).i_a)
    lines = f".meas dc i find i(v1) at=0.4\n.meas dc gap param='abs(i + {current})'\n"
    (tmp_path / "c.cir").write_text(f"c\nv1 a 0 0.4\nx1 a 0 d\n.options reltol=1e-6\n.dc v1 0.3 0.5 0.1\n{lines}")
    with pytest.warns(CautionWarning, match="c.gap is far from linear.*leave out --linear"):
        found = chargesheet.monte_carlo(spec, linear=True, deck=tmp_path / "c.cir", of="c.i,c.gap,i_a@0.4V")
    assert found.as_dict()["far_from_linear"] == ["c.gap"]
    simulated, exact = found.quantities["c.i"], found.quantities["i_a@0.4V"]
    assert_close([simulated.std, *simulated.variance_share.values()], [exact.std, *exact.variance_share.values()], 1e-4)


@pytest.mark.ngspice
@pytest.mark.slow
def test_the_offset_of_an_amplifier_follows_pelgroms_law(tmp_path):
    changes = {"nmos.mismatch.current": None, "pmos.mismatch": None}
    found = chargesheet.monte_carlo(CMOS, linear=True, deck=OTA, of="ota.offset", set=changes)
    offset = found.quantities["ota.offset"]
    assert_close(offset.std, 6e-3 / np.sqrt(10 * 1.2), 0.01)
    assert_close([offset.variance_share["ota.x1"], offset.variance_share["ota.x2"]], [0.5, 0.5], 0.02)
    assert found.plot(tmp_path / "shares.png").axes[0].get_xlabel() == "Share of the variance (%)"
