"""Standard cards: how close they come, that they say so, and that they stop where they cannot follow."""

import re
import shutil

import numpy as np
import pytest

import chargesheet
import whole_circuits
from chargesheet._simulators.bench import SimulationError
from devices import ROOT, TEXTBOOK, assert_close, example
from whole_circuits import printed, run_text

pytestmark = pytest.mark.ngspice
DIODE = ROOT / "yaml_specs" / "pn_diode.yaml"


def values(library, circuit, commands, folder, *options):
    heading = library if isinstance(library, str) else f".include {library}"
    deck = f"test\n{heading}\n{circuit}\n.options gmin=1e-20\n.control\n{commands}\nquit\n.endc\n.end\n"
    log = run_text(deck, folder, *options)
    assert "warning" not in log.lower().replace("warning: m=xx", "")
    return np.array([value for _, value in printed(log)])


def forward(library, folder, settings="", extra="", *options, name="pn_diode"):
    return -values(library, f"x1 a 0 {name} {settings}\nv1 a 0 0.5\n{extra}", "op\nprint i(v1)", folder, *options)[0]


@pytest.fixture(scope="module")
def diode(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diode")
    chargesheet.export(DIODE, folder, card=True)
    return folder / "pn_diode.card.lib"


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kit")
    for name in whole_circuits.DEVICES:
        chargesheet.export(example(name), folder, card=True)  # a card over a limit warns, which fails a test
    return folder


def test_an_instance_takes_sizes_copies_and_heat(diode, tmp_path):
    changed = example("pn_diode").replace({"temperature": 340.15, "geometry.width": 3e-5, "geometry.length": 2e-4})
    found = forward(diode, tmp_path, "w=30u l=200u m=2 mult=3 dtemp=40 n_anode=1e23", ".option scale=1e-6")
    assert_close(found, 6 * changed.evaluate(va=0.5).i_a, 0.01)


@pytest.mark.parametrize(
    ("celsius", "dtemp", "warns"), [(-196, 0, True), (-73, 0, False), (226, 0, False), (200, 40, True)]
)
def test_a_card_warns_outside_the_models_temperatures(celsius, dtemp, warns, diode, tmp_path):
    circuit = f"x1 a 0 pn_diode dtemp={dtemp}\nv1 a 0 0.1\n.temp {celsius}"
    log = run_text(f"t\n.include {diode}\n{circuit}\n.control\nop\nquit\n.endc\n.end\n", tmp_path)
    assert ("the_temperature_is_outside_200_to_500_kelvin" in log) is warns


def test_a_junction_has_its_second_harmonic(diode, tmp_path):
    circuit = "x1 a k pn_diode\nv1 a 0 0.5 distof1 1m\nr1 k 0 1"
    [second] = values(diode, circuit, "disto dec 1 1 2\nsetplot previous\nprint mag(k)", tmp_path)
    assert_close(second, forward(diode, tmp_path) * (1e-3 / 0.02586) ** 2 / 4, 0.02)


@pytest.mark.parametrize("mode", ["hsa", "psa", "lta", "kiltpsa"])
def test_compatibility_modes_change_nothing(mode, diode, tmp_path):
    assert forward(diode, tmp_path, "", ".temp 60", "-D", f"ngbehavior={mode}") == forward(
        diode, tmp_path, "", ".temp 60"
    )


@pytest.mark.parametrize("mode", ["all", "kiltpsa"])
@pytest.mark.parametrize("setting", ["n_anode=1.01e23", "mu_p=0.05", "temp=50", "w=20", "l=0"])
def test_what_a_card_cannot_follow_stops_ngspice(setting, mode, diode, tmp_path):
    with pytest.raises(SimulationError, match="a_card_takes_no_process_value"):
        forward(diode, tmp_path, setting, "", "-D", f"ngbehavior={mode}")


@pytest.mark.slow
def test_the_header_the_verdict_and_the_report_say_how_good_it_is(cli, tmp_path):
    status, out, err = cli("run", DIODE, "--card", "--supply", "2 V", "-o", tmp_path)
    assert status == 0 and re.search(r"pn_diode.card.lib +approximate", err) and "Add --osdi" in err
    header, page = ((tmp_path / f"pn_diode{end}").read_text() for end in (".card.lib", ".html"))
    assert re.search(r"forward current: 0\.\d+% RMS \(limit 3%\)", header)
    for text in (header, out, page):
        assert "approximation" in text.lower() and "from -2 V" in text and "-40 to 125 C" in text
    assert chargesheet.verify(DIODE, tmp_path).as_dict()["card"]["supply"] == 2
    assert "pn_diode.card.lib, pn_diode.model.lib: from an earlier export" in cli("export", DIODE, "-o", tmp_path)[2]


@pytest.mark.slow
def test_a_card_over_a_limit_fails_the_run_and_says_where(cli, tmp_path):
    # So light a cathode is depleted through at the supply, which the SPICE diode knows nothing of.
    reaching = ["--set", "cathode.doping=2e14", "--set", "cathode.width=2.2um", "--set", "supply=20"]
    status, out, _ = cli("run", DIODE, "--card", *reaching, "-o", tmp_path)
    assert status == 1 and re.search(r"FAIL Card in ngspice .*\n +at worst .* at v\(a\)=", out)
    assert "OVER THE limit" in (tmp_path / "failed" / "pn_diode.card.lib").read_text()
    assert not (tmp_path / "pn_diode.card.lib").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"), [("is={(", "is={(1.1*"), ("cjo={(", "cjo={(1.2*"), ("m*mult", "m"), ("dtemp={dtemp}", "")]
)
def test_a_damaged_card_is_caught(old, new, diode, tmp_path):
    shutil.copytree(diode.parent, tmp_path, dirs_exist_ok=True)
    assert old in diode.read_text()
    (tmp_path / diode.name).write_text(diode.read_text().replace(old, new))
    assert {check.simulator for check in chargesheet.verify(DIODE, tmp_path).checks if not check.passed} == {
        "Card in ngspice"
    }


@pytest.mark.parametrize(
    ("name", "flags", "reason"),
    [
        ("ccd_register", ["--card"], "no standard model of a ccd"),
        ("dynamic_cap", ["--card"], "quasi-static"),
        ("thin_oxide_real", ["--card"], "effects.tunnelling"),
        ("cmos_n", ["--supply", "3"], "Add --card"),
        ("cmos_n", ["--card", "--supply", "3 A"], "--supply"),
        ("cmos_n", ["--card", "--supply=-3"], "0.1 V to 100 V"),
    ],
)
def test_refusals_give_the_reason_and_write_nothing(name, flags, reason, cli, tmp_path):
    status, _, err = cli("export", ROOT / "yaml_specs" / f"{name}.yaml", *flags, "-o", tmp_path)
    assert status == 2 and reason in err and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_corners_and_draws_get_their_own_cards(tmp_path):
    study = {
        "extends": str(DIODE),
        "name": "dut",
        "corners": {"heavy": {"cathode.doping": "+30%"}, "hot": {"temperature": "360 K"}},
        "variation": {
            "cathode.doping": {"sigma": "3%"},
            "geometry.area": {"sigma": "2%"},
            "temperature": {"sigma": "1 K"},
        },
    }
    with pytest.warns(UserWarning, match="no plain model in the section hot"):
        chargesheet.export(study, tmp_path, card=True)
    for section, draws in (("heavy", ""), ("hot", ""), ("statistical", "draw1=2 draw2=-1 draw3=1.5")):
        card, exact = (
            forward(f".lib dut{form}.corners.lib {section}", tmp_path, draws, name="dut") for form in (".card", "")
        )
        assert_close(card, exact, 0.01)
        assert abs(card / forward(tmp_path / "dut.card.lib", tmp_path, name="dut") - 1) > 0.1


@pytest.mark.slow
def test_a_capacitor_with_its_parasitics_in_micrometres(tmp_path):
    changes = {"parasitics.resistance": "5 ohm", "parasitics.capacitance": "20 fF", "supply": 2.5}
    with pytest.warns(UserWarning, match="no plain model"):  # one line has no room for the stray 20 fF
        chargesheet.export(TEXTBOOK, tmp_path, card=True, size_unit="um", set=changes)
    biases = np.linspace(-2.5, 2.5, 41)
    circuit = "".join(f"x{n} g{n} 0 textbook_nmos_cap w=5 l=10\nv{n} g{n} 0 {v} ac 1\n" for n, v in enumerate(biases))
    prints = "".join(f"\nprint imag(i(v{n}))" for n in range(len(biases)))
    found = -values(
        tmp_path / "textbook_nmos_cap.card.lib", circuit + ".option scale=1e-6", "ac lin 1 1k 1k" + prints, tmp_path
    )
    wanted = 0.5 * np.asarray(chargesheet.load(TEXTBOOK).evaluate(vg=biases).c_lf) + 20e-15
    assert np.sqrt(np.mean((found / (2e3 * np.pi) - wanted) ** 2)) < 0.05 * wanted.max()


@pytest.mark.slow
def test_junctions_follow_the_fingers_and_areas(tmp_path):
    chargesheet.export(example("textbook_nmos"), tmp_path, card=True, set=["junction.doping=1e20", "supply=2"])
    for settings in ("", "nf=4", "nf=3 w=30u", "ad=50p as=5p"):
        circuit = f"x1 d g s b textbook_nmos {settings}\nvd d 0 1\nvg g 0 0\nvs s 0 0.5\nvb b 0 0 ac 1"
        card, exact = (
            values(
                tmp_path / f"textbook_nmos{form}.lib",
                circuit,
                "ac lin 1 1k 1k\nprint imag(i(vd)) imag(i(vs))",
                tmp_path,
            )
            for form in (".card", "")
        )
        assert_close(card, exact, 0.03)


@pytest.mark.slow
def test_transistors_in_circuits(kit, tmp_path):
    """One test, since the fits take most of its time."""
    for name in whole_circuits.NAMES:
        card, exact = (whole_circuits.results(name, kit, suffix, tmp_path) for suffix in (".card.lib", ".lib"))
        assert exact and [key for key, _ in card] == [key for key, _ in exact]
        for (key, found), (_, wanted) in zip(card, exact, strict=True):
            is_voltage = key not in ("period", "ugf", "gain_db", "i(vdd)")
            print(name, key, found, wanted)
            assert abs(found - wanted) < (0.03 * 3.3 if is_voltage else 0.05 * abs(wanted)), (name, key)

    library, stage = (
        kit / "cmos_n.card.lib",
        "x1 d g 0 0 cmos_n w=8u l=1.5u delvto=0.05\nvg g 0 1.25 ac 1\n",
    )
    point = (
        example("cmos_n")
        .replace({"geometry.width": 8e-6, "geometry.length": 1.5e-6})
        .evaluate(vg=1.2, vd=2, freq=[10, 1e9])
    )
    commands = "op\nprint @m.x1.m1[gm]\n" + "".join(
        f"noise v(i) vg lin 1 {f} {f}\nprint onoise_spectrum\n" for f in (10, 1e9)
    )
    g_m, *noise = values(library, stage + "vd d 0 2\nh1 i 0 vd 1", commands, tmp_path)
    assert_close(g_m, point.g_m[0], 0.05)
    assert_close(np.square(noise), point.s_i, 0.4)
    for size in "wl":
        deck = f"t\n.include {library}\n{stage}vd d 0 2\n.control\nop\nalter @m.x1.m1[{size}]=4u\nop\nquit\n.endc\n"
        log = run_text(deck + ".end\n", tmp_path)
        assert re.search(r"(?s)Fatal error.*use_alterparam_not_alter_to_resize.*op simulation\(s\) aborted", log)
    plain = "m1 d g 0 0 cmos_n w=8u l=1.5u\nvg g 0 1.2\nvd d 0 2"
    assert_close(-values(kit / "cmos_n.model.lib", plain, "op\nprint i(vd)", tmp_path), point.i_d[0], 0.03)
    loaded = stage + "vdd vdd 0 3.3\nr1 vdd d 5k\nc1 d 0 10p"
    [pole] = values(library, loaded, "pz g 0 d 0 vol pol\nprint real(pole(1))", tmp_path)
    assert_close(pole, -1 / (5e3 * 10e-12), 0.05)
