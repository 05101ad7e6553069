"""Decks as people write them give what plain ngspice gives, or a message that names the cause."""

import re
import subprocess

import pytest

import chargesheet
from chargesheet._base.errors import CautionWarning
from chargesheet._simulators.decks import deck_files
from chargesheet._simulators.ngspice import loads_osdi
from devices import ROOT, assert_close

pytestmark = pytest.mark.ngspice

DIODE = {"name": "dd", "extends": str(ROOT / "yaml_specs" / "pn_diode.yaml"), "temperature": "27 C"}
CLAMP = """A clamp
v1 in 0 pulse(0 1 1n 1n 1n 1u 2u)
r1 in out 1k
x1 out 0 dd w=1000u
.tran 1n 50n
.meas tran top max v(out)
.end
"""
FILES = {
    "values.lib": ".lib slow-1.8\n.param ohms=3k\n.endl\n.lib both\n.lib values.lib slow-1.8\n.endl both\n",
    "parts/outer.inc": ".include parts/inner.inc\n.include beside.inc\n",
    "parts/inner.inc": ".param half=1k\n",
    "parts/beside.inc": ".param ohms={2*half}\n",
    "wave.txt": "0 0\n2e-9 0.9\n1e-6 0.9\n",
}
CHANGES = {
    "dollar": [("w=1000u", "l=50u $wide\n+ w=1000u")],
    "slashes": [("w=1000u", "l=50u//wide\n+ w=1000u")],
    "hash": [("w=1000u", "l=50u\n# wide\n+ w=1000u")],
    "backslashes": [(" dd ", " \\\\\ndd ")],
    "command": [(".tran", "*# option temp=90\n.control\nrun\n.endc\n.tran")],
    "printed": [(".tran", ".control\ntran"), (".meas", "meas"), (".end", "print top\n.endc")],
    "warning": [("x1", ".model other d is=1e-14 ikf=0\nDc 0 out other\nx1")],
    "sections": [("out 1k", "out {ohms}\n.lib 'values.lib' both")],
    "nested": [("out 1k", "out {ohms}\n.include parts/outer.inc")],
    "data": [
        (
            "v1 in 0 pulse(0 1 1n 1n 1n 1u 2u)",
            'a1 %v([in]) s\n.model s filesource (file="wave.txt" amplscale=[1] amploffset=[0])',
        )
    ],
    "choice": [(".meas", ".param deep=0\n.if (deep==1)\n.temp 90\n.meas tran low min v(out)\n.endif\n.meas")],
    "long": [("pulse(0 1 1n 1n 1n 1u 2u)", "pwl(\n" + "".join(f"+ {n}n {n / 40}\n" for n in range(400)) + "+ )")],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my decks")
    chargesheet.export(DIODE, folder / "library", osdi=loads_osdi())
    if loads_osdi():  # the form that decks then run on
        (folder / "library" / "dd.osdi.lib").replace(folder / "library" / "dd.lib")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return folder


def written(folder, changes, name="clamp.cir"):
    text = CLAMP
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize("name", CHANGES)
def test_a_deck_gives_what_plain_ngspice_gives(folder, name):
    plain = written(folder, [("\n", "\n.include library/dd.lib\n"), *CHANGES[name]], f"{name}.sp")
    log = subprocess.run(["ngspice", "-b", plain.name], cwd=folder, capture_output=True, text=True, check=False).stdout
    found = chargesheet.deck(written(folder, CHANGES[name], f"{name}.cir")).measure(DIODE)
    assert list(found) == ["top"]
    assert_close(found["top"], float(re.search(r"top\s*=\s*(\S+)", log)[1]), 1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("out 1k", "out {ohms}"), "clamp.cir: ngspice cannot read it: .*ohms"),
        (("r1", ".lib values.lib fast\nr1"), "cannot read it: .*values.lib.*fast"),
        (
            ("r1", 'a1 %v([b]) s\n.model s filesource (file="gone.txt" amplscale=[1] amploffset=[0])\nr1'),
            "'gone.txt' is not there",
        ),
        (("r1", "v2 in 0 2\nr1"), "ngspice reported: .*(too small|singular)"),
        ((".meas tran top max v(out)", ".noise v(out) v1 dec 2 1 10"), "print onoise_total"),
    ],
)
def test_a_fault_is_told_in_ngspices_words(folder, change, message):
    with pytest.raises(chargesheet.ChargesheetError, match=message):
        chargesheet.deck(written(folder, [change])).measure(DIODE)


def test_includes_that_never_end_are_refused_before_ngspice_sees_them(tmp_path):
    for level in range(12):
        (tmp_path / f"{level}.inc").write_text(f".include {level + 1}.inc\n" * 10)
    (tmp_path / "12.inc").write_text("* the last\n")
    (tmp_path / "loop.lib").write_text(".lib a\n.lib loop.lib b\n.endl\n.lib b\n.lib loop.lib a\n.endl\n")
    for line, message in ((".include 0.inc", "included too often"), (".lib loop.lib a", "includes itself")):
        with pytest.raises(chargesheet.InputError, match=message):
            chargesheet.deck(written(tmp_path, [("r1", f"{line}\nr1")]))


def test_a_digest_ignores_comments_and_sees_what_is_included(tmp_path):
    def digest(changes, part):
        (tmp_path / "part.inc").write_text(part)
        return deck_files(written(tmp_path, [("r1", ".include part.inc\nr1"), *changes])).digest

    assert digest([], "r2 in 0 1") == digest([("x1", "* why\n\n  x1")], "r2 in 0 1") != digest([], "r2 in 0 2")


def test_the_temperature_is_the_specs_until_the_deck_really_changes_it(tmp_path):
    measure = "dc v1 0.4 0.5 0.05\nmeas dc {} find i(v1) at=0.5\n"
    script = f".control\n{measure.format('first')}set temp=-40\n{measure.format('cold')}quit\n.endc\n"
    (tmp_path / "d.cir").write_text(f"late\nv1 a 0 0.5\nx1 a 0 dd\n{script}")
    device = chargesheet.load(DIODE | {"temperature": "125 C"})
    found, wanted = chargesheet.deck(tmp_path / "d.cir").measure(device), []
    for kelvin in (398.15, 233.15):
        wanted.append(-device.replace({"temperature": kelvin}).evaluate(va=0.5).i_a)
    assert_close([found["first"], found["cold"]], wanted, 2e-3)


def test_corners_heat_the_whole_circuit_and_change_its_parameters(tmp_path):
    deck = written(
        tmp_path, [("out 1k", "out 1k\n.param amps=1m\ni2 0 b {amps}\nr2 b 0 1k tc1=0.01"), ("v(out)", "v(b)")]
    )
    corners = {"hot.temperature": "77 C", "more.clamp.amps": "+10%", "less.clamp.amps": "0.5m", "less.other.x": "1"}
    found = chargesheet.corners(DIODE | {"corners": corners}, deck=deck, of="clamp.top", set="clamp.AMPS=2mA")
    assert_close([row["clamp.top"] for row in found.values.values()], [2.0, 3.0, 2.2, 0.5], 1e-6)
    assert "other.x was not used" in str(found)
    with pytest.raises(chargesheet.InputError, match=r"no top-level .param 'amp'. Did you mean 'amps'"):
        chargesheet.corners(DIODE, deck=deck, set="clamp.amp=1")
    with pytest.raises(chargesheet.InputError, match=r"Did you mean 'anode.doping'"):
        chargesheet.load(DIODE | {"corners": {"slow.anod.doping": "+5%"}})


def test_the_yield_does_not_depend_on_what_else_is_asked_for(tmp_path):
    spec = DIODE | {"variation.geometry.area": "10%", "limits": {"d.i": [None, "0 A"]}}
    knee = float(chargesheet.load(DIODE).evaluate(va=0.5).i_a)
    lines = f".dc v1 0.4 0.5 0.01\n.meas dc i find i(v1) at=0.5\n.meas dc knee when i(v1)={-0.98 * knee}\n"
    (tmp_path / "d.cir").write_text(f"two\nv1 a 0 0.5\nx1 a 0 dd\n{lines}")
    alone = chargesheet.monte_carlo(spec, 12, deck=tmp_path / "d.cir", of="d.i")
    with pytest.warns(CautionWarning, match="lack a measurement that has no limit"):
        both = chargesheet.monte_carlo(spec, 12, deck=tmp_path / "d.cir", of="d.i,d.knee")
    assert alone.yield_fraction == both.yield_fraction == 1 and 0 < len(both.failed_runs) < 12
    assert alone.quantities["d.i"].std == both.quantities["d.i"].std and both.quantities["d.knee"].max <= 0.5
