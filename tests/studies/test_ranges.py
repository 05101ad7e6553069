"""Values that no check has met, and studies or decks that leave the ranges of a model or of its fit."""

import re
import subprocess
import warnings

import jax
import numpy as np
import pytest
import yaml

import chargesheet
from devices import ROOT

SHORT = {
    "name": "n",
    "device": "mosfet",
    "substrate": {"type": "p", "doping": "2e17 cm^-3"},
    "oxide": {"thickness": "2.5 nm"},
    "gate": {"material": "n+ poly"},
    "geometry": {"width": "1 um", "length": "0.13 um"},
    "channel": {"mobility": "420 cm^2/V/s", "length_offset": "-15 nm", "width_offset": "-40 nm"},
    "short_channel": {"length": "50 nm", "roll_off": "0.6 V", "dibl": 0.5},
}
SIZES = {"shortest": "0.13 um", "longest": "10 um", "narrowest": "1 um", "widest": "10 um"}
FITTED = SHORT | {"fitted": SIZES | {"coldest": "280 K", "hottest": "320 K", "voltage": "1.2 V"}}
DIODE = ROOT / "yaml_specs" / "pn_diode.yaml"


def warned(function, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **options)
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("thickness", [-2e-9, 1e-10, np.nan])
def test_a_device_out_of_jit_is_checked_before_any_file_is_written(textbook, tmp_path, thickness):
    device = jax.jit(lambda t: textbook.replace({"oxide.thickness": t}))(thickness)
    for function in (chargesheet.export, chargesheet.run):
        with pytest.raises(chargesheet.InputError, match=r"oxide\.thickness: .* outside the model's range"):
            function(device, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_process_out_of_tree_map_is_checked(tmp_path):
    process = jax.tree.map(lambda value: 3 * value, chargesheet.load(ROOT / "examples" / "cmos.yaml"))
    with pytest.raises(chargesheet.InputError, match=r"nmos\.temperature: 900"):
        chargesheet.export(process, tmp_path)


@pytest.mark.parametrize(
    "change",
    [
        {"geometry.length": 12e-9},
        {"geometry.width": 40e-9},
        {"geometry.area": 1e-16},
        {"geometry.length": np.array([1e-6, 12e-9])},
    ],
)
def test_an_offset_that_leaves_no_channel_is_refused(change):
    with pytest.raises(chargesheet.InputError, match=rf"{next(iter(change))}: a \w+ of \d+ nm leaves no channel"):
        chargesheet.load(SHORT).replace(change)


def test_each_study_warns_outside_the_fit():
    spec = FITTED | {"corners": {"hot": {"temperature": "125 C"}, "fine": {"geometry.length": "+5%"}}}
    text = warned(chargesheet.corners, spec, of="i_d@vg=3V@vd=1V")
    assert "corners.hot: temperature: 398.1 K is outside" in text and "a bias of 3 V" in text and "fine" not in text
    device = chargesheet.load(FITTED)
    short = device.replace({"geometry.length": 1e-7})
    target = {"i_d@vg=1V@vd=1V": float(short.evaluate(vg=1.0, vd=1.0).i_d)}
    text = warned(chargesheet.design, device, target=target, vary="geometry.length=30nm:1um")
    assert "the design: geometry.length: 0.1 µm is outside" in text
    assert "0.1 µm is outside" in warned(chargesheet.diff, device, short)
    text = warned(chargesheet.monte_carlo, FITTED | {"variation": {"temperature": "30 K"}}, 20, of="v_t")
    assert "variation at +2 sigma: temperature: 360.1 K" in text


@pytest.mark.ngspice
@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("x1 d g 0 0 n\n.dc vg 0 1.2 0.6\n.meas dc top min i(vd)", []),
        (
            ".param small=50n\n.subckt cell d g\nx1 d g 0 0 n l={2*small} dtemp=50\n.ends\nx9 d g cell\n"
            ".control\ndc vg 0 2 1\nmeas dc top min i(vd)\nquit\n.endc",
            ["x9.x1: n: geometry.length: 0.1 µm is outside", "temperature: 350.1 K is outside", "a bias of 2 V"],
        ),
    ],
)
def test_a_deck_warns_of_each_instance_outside_the_fit(cli, tmp_path, lines, expected):
    (tmp_path / "n.yaml").write_text(yaml.safe_dump(FITTED))
    (tmp_path / "d.cir").write_text(f"deck\nvg g 0 1\nvd d 0 1\n{lines}\n.end\n")
    status, _, err = cli("corners", tmp_path / "n.yaml", "--deck", tmp_path / "d.cir", "--of", "d.top")
    assert status == 0 and err.count("warning:") == len(expected) and all(text in err for text in expected), err


@pytest.mark.ngspice
@pytest.mark.parametrize(
    "lines",
    [
        ".temp -196\n.tran 1n 5n\n.meas tran top max v(a)",
        ".dc v1 0.4 0.5 0.1 temp -196 104 100\n.meas dc top max v(a)",
        ".options temp=-196\n.ac lin 2 1k 2k\n.meas ac top max vm(a)",
    ],
)
def test_a_deck_outside_the_models_temperatures_warns_and_still_runs(cli, tmp_path, lines):
    (tmp_path / "d.cir").write_text(f"deck\nv1 s 0 0.5 ac 1\nr1 s a 1k\nx1 a 0 pn_diode\n{lines}\n.end\n")
    status, _, err = cli("corners", DIODE, "--deck", tmp_path / "d.cir", "--of", "d.top")
    assert status == 0 and "x1: pn_diode is at 77.15 K, outside the 200 to 500 K" in err, err


@pytest.mark.ngspice
@pytest.mark.parametrize("form", ["", pytest.param(".osdi", marks=pytest.mark.osdi)])
def test_an_export_warns_of_just_the_instances_outside_its_temperatures(tmp_path, form):
    paths = chargesheet.export(DIODE, tmp_path, osdi=bool(form))
    assert all("holds from 200 to 500 K" in path.read_text() for path in paths if path.suffix != ".osdi")
    settings = ["", "dtemp=123", "dtemp=122.5", "temp=27", "temp=226.85", "temp=228", "temp=200 dtemp=30"]
    lines = [f"x{place} a 0 pn_diode {setting}" for place, setting in enumerate(settings)]
    deck = ["deck", f".include pn_diode{form}.lib", ".temp -196", "v1 a 0 0.3", *lines, ".op", ".end", ""]
    (tmp_path / "d.cir").write_text("\n".join(deck))
    done = subprocess.run(["ngspice", "-b", "d.cir"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert set(re.findall(r"x(\d)[.:].*outside.*200.to.500", done.stdout + done.stderr)) == {"0", "2", "5", "6"}
