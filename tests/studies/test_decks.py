import json
import subprocess

import jax
import numpy as np
import pytest
from scipy import optimize

import chargesheet
from chargesheet._base.errors import CautionWarning
from devices import ROOT, assert_close

pytestmark = pytest.mark.ngspice

CMOS, INVERTER, RING = (ROOT / "examples" / name for name in ("cmos.yaml", "inverter.cir", "ring.cir"))
METER = """A capacitance meter
v1 g 0 dc -3 ac 1
x1 g 0 fab_c w=10u l=10u
h1 out 0 v1 1
.ac lin 3 1meg 3meg
.meas ac Siemens find vm(out) at=2meg
.end
"""


@pytest.fixture
def fab():
    device = {"substrate": {"type": "p", "doping": 1e17}, "gate.material": "n+ poly", "geometry.area": "100 um^2"}
    studies = {
        "corners": {"slow.oxide.thickness": "+5%", "hot.temperature": "400 K"},
        "variation.oxide.thickness": "2%",
    }
    return chargesheet.load(
        {"name": "fab", "temperature": "320 K", "oxide.thickness": "10 nm", "devices.c": device, **studies}
    )


@pytest.fixture
def deck(tmp_path):
    def write(*replacements, name="meter.cir", encoding="utf-8"):
        text = METER
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def siemens(process):
    return 4e6 * np.pi * process["c"].evaluate(vg=-3.0).c_lf


def test_a_deck_follows_each_corner_and_the_specs_temperature(fab, deck):
    found = chargesheet.corners(fab, deck=deck(), of="meter.siemens")
    assert_close(
        [row["meter.siemens"] for row in found.values.values()], list(map(siemens, found.devices.values())), 2e-6
    )
    cold = chargesheet.corners(fab, deck=deck((".end", ".temp -23.15\n.end")), of="meter.Siemens").values
    wanted = [siemens(fab.replace({"temperature": kelvin})) for kelvin in (250.0, 330.0)]
    assert_close([cold[name]["meter.Siemens"] for name in ("nominal", "hot")], wanted, 2e-6)


@pytest.mark.parametrize(
    ("replacements", "encoding"),
    [
        ([("\n", "\r\n"), ("meter", "meter, 5 µm")], "utf-16"),
        ([(" at=2meg", " ; why\n* more\n+ at=2meg $ and more"), (".meas ac", ".MEASURE AC")], "utf-8-sig"),
        ([(".end", ".dc v1 0 1 1\n.meas dc volts max v(g)\n.tran 1n 2n\n.op\n.print dc v(g)")], "utf-8"),
        ([(".end", ".control\nrun\n.endc\n.end")], "utf-8"),
        ([(".ac", ".control\nac"), (".meas", "meas"), (".end", ".endc")], "utf-8"),
        ([("x1 g 0 fab_c w=10u l=10u", '.lib "my parts/all.lib" meter')], "utf-8"),
    ],
)
def test_decks_as_people_write_them(fab, deck, tmp_path, replacements, encoding):
    (tmp_path / "my parts").mkdir()
    (tmp_path / "my parts" / "all.lib").write_text(
        ".lib other\nr1 g 0 1\n.endl\n.lib meter\n.inc one.sp\n.endl meter\n"
    )
    (tmp_path / "my parts" / "one.sp").write_text("X1 g 0 FAB_C params: w = 10u l=10u\n")
    found = chargesheet.corners(fab, deck=deck(*replacements, encoding=encoding), set="corners=null")
    assert found.passed, found
    assert_close(found.values["nominal"]["meter.Siemens"], siemens(fab), 2e-6)


@pytest.mark.parametrize(
    ("replacement", "message"),
    [
        (("h1", ".include build/fab.lib\nh1"), r"meter.cir:4: includes fab.lib. chargesheet supplies"),
        (("h1", ".subckt fab_c a b\n.ends\nh1"), "defines fab_c"),
        (("h1", ".include gone.sp\nh1"), "meter.cir:4: 'gone.sp' is not there"),
        (("h1", ".include meter.cir\nh1"), "includes itself"),
        (("fab_c", "fab_d"), "places no device of the spec. Use one on an X line: fab_c"),
        ((".meas", "*"), "has no .meas"),
        ((".end", ".meas ac siemens max vm(g)"), "meter.cir:7: siemens is measured a second time"),
        (("h1 out 0 v1 1", "q1 out 0 0 missing"), "meter.cir: ngspice .*missing"),
        (("at=2meg", "when vm(g)=5"), "Siemens was not measured"),
    ],
)
def test_mistakes(fab, deck, replacement, message):
    with pytest.raises(chargesheet.ChargesheetError, match=message):
        chargesheet.monte_carlo(fab, 10, deck=deck(replacement))


@pytest.mark.slow
def test_samples_of_a_deck_are_those_of_python(fab, deck):
    found = chargesheet.monte_carlo(fab, 30, deck=deck(), of=["meter.siemens", "c.c_lf@-3V"], seed=3).quantities
    simulated, exact = found["meter.siemens"], found["c.c_lf@-3V"]
    assert_close(
        [simulated.mean, simulated.min, simulated.max], 4e6 * np.pi * np.array([exact.mean, exact.min, exact.max]), 2e-6
    )
    assert_close(simulated.linear["std"], 4e6 * np.pi * exact.linear["std"], 2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["fails", "hangs"])
def test_a_run_that_fails_is_counted_and_can_be_run_again(fab, deck, tmp_path, monkeypatch, fault):
    threshold = float(siemens(fab.replace({"oxide.thickness": 9.8e-9})))
    if fault == "fails":
        change = (
            ".end",
            f".meas ac crossing when vm(out)={1.5 * float(siemens(fab.replace({'oxide.thickness': 10.2e-9})))}\n.end",
        )
    else:
        change = (".end", f".control\nrun\nwhile mag(v(out)[1]) > {threshold}\nend\n.endc")
        monkeypatch.setenv("CHARGESHEET_TIMEOUT", "3")
    with pytest.warns(CautionWarning, match="runs of meter that failed"):
        found = chargesheet.monte_carlo(
            fab, 12, seed=2, deck=deck(change), keep=tmp_path / "kept", set={"limits": {"c.v_t": [-9, 9]}}
        )
    assert 0 < len(found.failed_runs) == found.invalid == round(12 * (1 - found.yield_fraction))
    for run in found.failed_runs:
        assert (
            run["values"]["c.oxide.thickness"] > 10.2e-9 if fault == "fails" else "stopped after 3 s" in run["reason"]
        )
    assert f"Sample {run['sample']} failed" in str(found) and json.dumps(found.as_dict(), allow_nan=False)
    if fault == "fails":
        command = ["ngspice", "-b", f"meter.sample{run['sample']}.cir"]
        again = subprocess.run(command, cwd=tmp_path / "kept", capture_output=True, text=True, timeout=60, check=False)
        assert "failed" in again.stdout + again.stderr


def test_design_and_diff_through_a_deck(fab, deck):
    wanted = fab.replace({"oxide.thickness": 8e-9})
    found = chargesheet.design(
        fab, deck=deck(), target={"meter.siemens": float(siemens(wanted))}, vary="oxide.thickness"
    )
    assert found.met
    assert_close(found.parameters["oxide.thickness"], 8e-9, 1e-3)
    moved = chargesheet.diff(fab, wanted, deck=deck(), set="name=later").as_dict()["moved"]["meter.Siemens"]
    assert_close(moved["causes"]["oxide.thickness"], siemens(wanted) - siemens(fab), 1e-4)


def switching_point(process):
    def excess(volts, process):
        return (
            process["nmos"].evaluate(vg=volts, vd=volts).i_d
            + process["pmos"].evaluate(vg=volts, vd=volts, vs=3.3, vb=3.3).i_d
        )

    volts = optimize.brentq(excess, 1, 2, args=(process,), xtol=1e-12)
    by_volts, by_process = jax.grad(excess, (0, 1))(volts, process)
    return volts, {path: -slope / by_volts for path, slope in by_process.parameters.items()}


@pytest.mark.slow
def test_the_slopes_of_an_inverter_are_those_of_autodiff():
    found = chargesheet.sensitivity(CMOS, deck=INVERTER, of="inverter.switching_point")
    assert not found.finite_differences and "finite difference" not in str(found)
    exact = switching_point(chargesheet.load(CMOS))[1]
    for path in (
        "oxide.thickness",
        "nmos.substrate.doping",
        "pmos.oxide.charge",
        "temperature",
        "cap.substrate.doping",
    ):
        assert_close(found.slopes["inverter.switching_point"][path], exact[path], 1e-5)


@pytest.mark.slow
def test_regress_names_the_period_and_the_oxide(cli, tmp_path):
    arguments = ("regress", CMOS, "--baseline", tmp_path, "--junit", tmp_path / "junit.xml")
    assert cli(*arguments, "--deck", RING, "--update")[0] == 0
    status, out, errors = cli(*arguments, "--deck", RING, "--set", "oxide.thickness=7.725nm")
    [line] = [line for line in out.splitlines() if line.startswith("  ring.period")]
    assert status == 1 and "oxide.thickness +" in line and "Decks run in ngspice with" in errors
    assert "ring.period" in (tmp_path / "junit.xml").read_text()
    status, out, _ = cli(*arguments)
    assert (
        status == 0 and "results of ring were not checked" in out and "<skipped" in (tmp_path / "junit.xml").read_text()
    )
    status, _, errors = cli(*arguments, "--update")
    assert status == 2 and "would drop the results of ring" in errors


@pytest.mark.slow
def test_cards_follow_the_draws_and_the_mismatch(fab, deck):
    changes = {"c.mismatch.oxide.thickness": "40 % um", "c.geometry.area": "25 um^2", "corners": None}
    exact, card = (
        chargesheet.monte_carlo(fab, 40, deck=deck(), card=card, of="meter.siemens", set=changes).quantities[
            "meter.siemens"
        ]
        for card in (False, True)
    )
    assert_close([card.mean, card.std, card.linear["std"]], [exact.mean, exact.std, exact.linear["std"]], 0.1)
    assert exact.std > 1.3 * exact.linear["std"]


def test_a_decks_name_is_found_in_any_case_and_a_wrong_one_lists_those_given(fab, deck):
    found = chargesheet.corners(fab, deck=deck(name="Meter-1.cir"), of="meter_1.siemens")
    assert_close(found.values["nominal"]["meter_1.siemens"], siemens(fab), 2e-6)
    with pytest.raises(chargesheet.InputError, match="Those given are: Meter_1"):
        chargesheet.corners(fab, deck=deck(name="Meter-1.cir"), of="meter.siemens")
