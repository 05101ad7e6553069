import json

import numpy as np
import pytest
from scipy import constants, integrate, optimize

import chargesheet
from chargesheet._simulators import ngspice
from circuits import WRITE
from devices import ROOT, assert_close

CMOS = ROOT / "examples" / "cmos.yaml"
CAP = {"substrate": {"type": "p", "doping": 1e17}, "gate": {"material": "n+ poly"}}


def caps(**top):
    devices = {"a": CAP, "b": CAP, "thick": CAP | {"oxide": {"thickness": "20 nm"}}}
    return chargesheet.load({"name": "fab", "oxide": {"thickness": "5 nm"}, "devices": devices, **top})


def nmos(**sections):
    return chargesheet.load({"extends": ROOT / "yaml_specs" / "cmos_n.yaml", "name": "dut", **sections})


def simulate(folder, library, lines, *commands):
    deck = "\n".join(["t", ".options reltol=1e-8", f".lib {library}", *lines, ngspice.control("setseed 1", *commands)])
    return ngspice.run_deck(deck, {path.name: path for path in folder.iterdir()})


def test_one_draw_moves_all_devices_and_a_device_may_add_its_own():
    process = caps(variation={"oxide.thickness": "2%", "b.oxide.thickness": "1%"})
    found = chargesheet.monte_carlo(process, 40_000, of=["a.c_ox", "a.c_ox/thick.c_ox", "b.c_ox/a.c_ox"]).quantities
    assert found["a.c_ox/thick.c_ox"].std < 1e-12
    assert_close([found["a.c_ox"].std / found["a.c_ox"].mean, found["b.c_ox/a.c_ox"].std], [0.02, 0.01], 0.02)
    assert_close(found["b.c_ox/a.c_ox"].linear["std"], 0.01, 1e-9)
    assert found["a.c_ox"].variance_share.keys() == {"oxide.thickness", "nonlinear"}


def test_slopes_by_shared_keys_and_across_devices():
    process = caps(variation={"substrate.doping": "2%"})
    names = ["a.c_ox", "thick.c_ox", "a.c_ox/thick.c_ox"]
    slopes, percent = (chargesheet.sensitivity(process, of=names, per=per).slopes for per in ("unit", "percent"))
    assert_close(slopes["a.c_ox/thick.c_ox"]["oxide.thickness"], -4 / 5e-9, 1e-12)
    assert slopes["thick.c_ox"]["oxide.thickness"] == 0 == slopes["a.c_ox"]["b.substrate.doping"]
    assert_close(percent["thick.c_ox"]["oxide.thickness"], -0.01 * process.info().thick.c_ox, 1e-12)
    second = chargesheet.sensitivity(process, of=names[2], second=True).as_dict()[names[2]]["oxide.thickness"]
    assert_close([second["oxide.thickness"], second["thick.oxide.thickness"]], [8 / 25e-18, -1 / 25e-18], 1e-12)
    by_sigma = [
        chargesheet.sensitivity(*one, per="sigma", of=of).slopes[of]["substrate.doping"]
        for *one, of in ((process, "b.v_t"), (process["b"], "v_t"))
    ]
    assert_close(*by_sigma, 1e-12)


def test_regress_says_which_change_moved_which_device(cli, tmp_path):
    arguments = ("regress", CMOS, "--baseline", tmp_path)
    assert cli(*arguments, "--update")[0] == cli(*arguments)[0] == 0
    status, out, _ = cli(
        *arguments, "--json", "--set", "oxide.thickness=7.6nm", "--set", "pmos.substrate.doping=3.1e17"
    )
    found = json.loads(out)["cmos"]
    assert status == 1 and found["spec_changes"].keys() == {"oxide.thickness", "pmos.substrate.doping"}
    causes = {
        name: {c for c, size in found["moved"][name]["causes"].items() if size} for name in ("nmos.v_t", "pmos.v_t")
    }
    assert causes == {"nmos.v_t": {"oxide.thickness"}, "pmos.v_t": {*found["spec_changes"], "remainder"}}
    status, out, _ = cli(*arguments, "--set", "devices.cap=null")
    assert status == 1 and "cap: is no longer a result" in out


@pytest.mark.parametrize("text", ["6 mV um", "6mV*µm", "6 mV·μm", "0.006 V-um", "6e-9 V m", "6000 mV nm"])
def test_pelgroms_coefficient_is_that_of_a_difference(text):
    found = chargesheet.monte_carlo(nmos(mismatch={"v_t": text}), 20_000, of="v_t").quantities["v_t"]
    assert_close(found.linear["std"], 6e-3 / np.sqrt(2 * 2 * 1), 1e-9)
    assert_close(found.std, found.linear["std"], 0.02)


@pytest.mark.parametrize(
    "substrate",
    [
        {"doping": 3e17},
        {"acceptors": 5e17, "donors": 2e17},
        {"doping": 1e17, "deep_doping": 8e17, "step_depth": "30 nm"},
    ],
)
def test_mismatch_from_dopants_is_the_integral_over_the_depletion_layer(substrate):
    device = nmos(substrate=substrate, mismatch={"dopants": True})
    net = 1e6 * substrate.get("doping", 3e17)
    count = 1e6 * (substrate.get("acceptors", 0) + substrate.get("donors", 0)) or net
    step, deep = (30e-9, 8e23) if "step_depth" in substrate else (1.0, 0.0)
    figures, silicon = device.info(), 11.7 * constants.epsilon_0

    def over(width, weight, surface):
        return (
            width
            * integrate.quad(
                lambda u: weight(u) * (surface if u * width < step else deep), 0, 1, points=[min(1, step / width)]
            )[0]
        )

    width = optimize.brentq(
        lambda w: constants.e / silicon * w * over(w, lambda u: u, net) - 2 * figures.phi_f, 1e-9, 1e-6, xtol=1e-18
    )
    wanted = constants.e / figures.c_ox * np.sqrt(over(width, lambda u: (1 - u) ** 2, count) / 2e-12)
    assert_close(chargesheet.monte_carlo(device, 100, of="v_t").quantities["v_t"].linear["std"], wanted, 1e-6)


def test_a_corner_named_mismatch_keeps_its_name(tmp_path):
    with pytest.warns(UserWarning, match="no section of mismatch alone"):
        device = chargesheet.load(
            CAP
            | {"name": "c", "oxide.thickness": "5 nm", "mismatch.v_t": "5 mV um", "corners.mismatch.temperature": "+1%"}
        )
    chargesheet.export(device, tmp_path)
    assert (tmp_path / "c.corners.lib").read_text().count("\n.lib mismatch") == 1


@pytest.mark.ngspice
def test_an_absolute_sigma_is_a_step_on_every_instance(tmp_path):
    chargesheet.export(nmos(variation={"geometry.length": "20 nm", "geometry.width": "1%"}), tmp_path)
    settings = ["l=10u w=5u draw1=1 draw2=1", "l=10.02u w=5.05u draw1=0 draw2=0"]
    lines = [f"v{n} d{n} 0 0.05\nx{n} d{n} g 0 0 dut {text}" for n, text in enumerate(settings)]
    [plot] = simulate(tmp_path, "dut.corners.lib statistical", ["vg g 0 3.3", *lines], "op", WRITE)
    assert_close(plot["i(v0)"], plot["i(v1)"], 1e-8)


@pytest.mark.slow
@pytest.mark.ngspice
def test_devices_share_their_oxide_in_ngspice_and_mismatch_adds_to_it(tmp_path):
    process = caps(variation={"oxide.thickness": "2%"}, **{"devices.b.mismatch.oxide.thickness": "10 % um"})
    chargesheet.export(process, tmp_path)
    instances = ["a", "thick", "b w=10u l=10u", "b w=100u l=100u", "b w=10u l=10u m=4", "b w=10u l=10u mult=4"]
    lines = [f"v{n} g{n} 0 dc -50 ac 1\nx{n} g{n} 0 fab_{text}" for n, text in enumerate(instances)]
    plots = simulate(
        tmp_path,
        "fab.corners.lib statistical",
        lines,
        "repeat 400",
        "reset",
        "ac lin 1 1e6 1e6",
        WRITE,
        "destroy all",
        "end",
    )
    thickness = np.array([[1 / abs(plot[f"i(v{n})"][0]) for plot in plots] for n in range(len(instances))])
    thickness /= thickness.mean(axis=1, keepdims=True)
    assert np.corrcoef(thickness[:2])[0, 1] > 1 - 1e-9
    # Three and a half standard errors.
    assert_close(thickness[0].std(), 0.02, 0.125)
    assert_close((thickness[2:] - thickness[0]).std(axis=1) * np.sqrt(2), [1e-2, 1e-3, 5e-3, 5e-3], 0.125)


@pytest.mark.ngspice
@pytest.mark.vacask
@pytest.mark.slow
def test_a_kit_is_verified_device_by_device(tmp_path):
    own = {
        "a": CAP | {"mismatch": {"dopants": True, "oxide.thickness": "1 % um"}},
        "b": CAP,
        "d": ROOT / "yaml_specs" / "pn_diode.yaml",
    }
    studies = {
        "corners.slow.oxide.thickness": "+5%",
        "variation": {"oxide.thickness": "2%", "b.geometry.length": "20 nm"},
    }
    process = chargesheet.load({"name": "fab", "oxide.thickness": "5 nm", "devices": own, **studies})
    verdict = chargesheet.run(process, tmp_path, symbols=True)
    assert verdict.passed and (tmp_path / "fab_d.sym").exists(), verdict
    page = (tmp_path / "fab.html").read_text()
    assert page.index("Data sheet") < page.index("b.c_ox") < page.index("Verification")

    library = tmp_path / "fab.corners.lib"
    library.write_text(
        library.read_text()
        .replace("mismatch1={fab_normal(1)}", "mismatch1={fab_draw1}")
        .replace("m_for_mismatch={m}", "m_for_mismatch=1")
    )
    with pytest.warns(UserWarning, match="from an earlier run, and for other files"):
        failed = {check.name for check in chargesheet.verify(process, tmp_path).checks if not check.passed}
    (tmp_path / "fab.html").unlink()
    (tmp_path / "fab.verification.json").unlink()
    assert failed >= {"a: statistical samples", "a: mismatch instances"} and all(name[0] == "a" for name in failed)
    library.write_text(library.read_text().replace("device d ", "device e "))
    with pytest.raises(chargesheet.InputError, match="has no part for d"):
        chargesheet.verify(process, tmp_path)
