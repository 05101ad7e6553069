import numpy as np
import pytest

import chargesheet
from devices import DATA, MEASURED, ROOT, assert_close, assert_within, capacitor, measured

CLEAN, AREA = DATA / "dialects" / "clean.csv", ("--area", "1e4 um^2")
VOLTS = np.linspace(-3, 3, 121)


def process(changes=None):
    return capacitor({"flatband_voltage": -0.9, "geometry.area": 1e-8} | (changes or {}))


@pytest.mark.slow
def test_every_dialect(fit):
    for path in sorted((DATA / "dialects").iterdir()):
        found = fit(path, *AREA)
        assert_close(found["oxide.thickness"], 1e-8, 5e-3)
        assert_close(found["substrate.doping"], 1e23, 0.03)
        assert_within(found["flatband_voltage"], -0.9, 0.01)
        assert found["effects"] == ["parasitics.resistance"] * ("resistance" in path.name)
        assert_close(found.get("parasitics.resistance", 2000), 2000, 0.02)


@pytest.mark.slow
def test_intervals_hold_the_true_values(save):
    hits = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        truth = {
            "oxide.thickness": 10 ** random.uniform(-8.5, -7),
            "substrate.doping": 10 ** random.uniform(21, 23.5),
            "flatband_voltage": random.uniform(-1.2, 1.2),
        }
        kind, column = str(random.choice(["p", "n"])), random.choice(["c_lf", "c_hf"])
        device = process(truth | {"substrate.type": kind})
        volts = truth["flatband_voltage"] + np.linspace(-1, 1, 121) * (
            1.5 + 1.5 * abs(device.info().v_t0 - truth["flatband_voltage"])
        )
        clean = np.asarray(getattr(device.evaluate(vg=volts), column))
        noisy = clean + random.normal(size=121) * random.uniform(0.001, 0.008) * (clean if seed % 2 else clean.max())
        found = chargesheet.fit(save(vg=volts, c=noisy), area=1e-8).parameters
        hits.append([abs(found[path].value - value) < 2 * found[path].sigma for path, value in truth.items()])
    print("coverage", np.mean(hits, axis=0))
    assert (np.mean(hits, axis=0) >= 0.9).all() and np.mean(hits) < 0.99


@pytest.mark.slow
def test_the_spec_and_report_of_a_known_gate(fit, tmp_path):
    found = fit(ROOT / "examples/wafer.csv", *AREA, "--set", "gate.material=Al", "-o", tmp_path / "wafer.yaml")
    charge = found["parameters"]["oxide.charge"]
    assert abs(charge["value"] - 1.5e15 * 1.602176634e-19) < 3 * charge["sigma"] < 0.1 * charge["value"]
    device = chargesheet.load(tmp_path / "wafer.yaml")
    assert_close(device.info().v_fb, found["flatband_voltage"], 1e-9)
    assert "flatband_voltage" not in device.parameters
    assert_close(np.median(found["doping_profile"]["doping"]), 3e22, 0.1)
    assert (tmp_path / "wafer.html").read_text(encoding="utf-8").count("<img") == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "effect",
    [
        {"parasitics.capacitance": 4e-12},
        {"gate.material": "n+ poly", "gate.doping": 3e25},
        {"oxide.trap_density": 4e15},
        {"effects.quantum": True},
    ],
    ids=lambda effect: list(effect)[-1],
)
def test_an_effect_is_added_when_it_is_there(fit, save, effect):
    clean = process(effect | {"oxide.thickness": 4e-9}).evaluate(vg=VOLTS).c_lf
    found = fit(save(vg=VOLTS, c=clean * np.random.default_rng(0).normal(1, 5e-4, 121)), *AREA)
    path, value = list(effect.items())[-1]
    assert found["effects"] == [path]
    assert_close([found["oxide.thickness"], found.get(path, True)], [4e-9, value], 0.02)


@pytest.mark.slow
@pytest.mark.parametrize("deep", [2e22, 5e23])
def test_a_doping_step_is_found(fit, save, deep):
    step = {"substrate.deep_doping": deep, "substrate.step_depth": 5e-8}
    found = fit(
        save(vg=VOLTS, c=process(step).evaluate(vg=VOLTS).c_hf * np.random.default_rng(0).normal(1, 5e-4, 121)), *AREA
    )
    assert found["effects"] == ["substrate.deep_doping"]
    assert_close([found[path] for path in ("substrate.doping", *step)], [1e23, *step.values()], 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("known", [("--set", "substrate.material=GaN"), ("--set", "substrate.permittivity=8.9")])
def test_a_wide_gap_capacitor_is_stored_as_one_that_never_inverts(fit, save, known, tmp_path):
    true, volts = process({"substrate.material": "GaN", "substrate.type": "n", "oxide.thickness": 3e-8}), 3 * VOLTS
    fit(save(vg=volts, c=true.evaluate(vg=volts).c_hf), *AREA, *known, "-o", tmp_path / "gan.yaml")
    assert_close(chargesheet.load(tmp_path / "gan.yaml").evaluate(vg=volts).c_lf, true.evaluate(vg=volts).c_lf, 1e-4)


@pytest.mark.slow
def test_trap_density_by_both_methods(fit, save):
    curves = process({"oxide.trap_density": 3e15}).evaluate(vg=VOLTS)
    found = fit(save(vg=VOLTS, ch=curves.c_hf, cq=curves.c_lf), *AREA)
    assert_close([found["trap_density"][method]["value"] for method in ("terman", "high_low")], 3e15, 0.05)


def test_hysteresis_and_a_driven_body(fit, save):
    up, down = (process({"flatband_voltage": v_fb}).evaluate(vg=VOLTS).c_hf for v_fb in (-0.96, -0.84))
    path = save(v=-np.concatenate([VOLTS, VOLTS[::-1]]), c=np.concatenate([up, down[::-1]]))
    found = fit(path, *AREA, "--driven", "body")
    assert_within([found["curves"][0]["hysteresis"], found["flatband_voltage"]], [0.12, -0.9], 2e-3)
    assert_within(fit(path, *AREA, "--set", "substrate.type=p")["flatband_voltage"], -0.9, 2e-3)
    assert fit(path, *AREA)["substrate_type"] == "n"


def test_two_areas_with_a_freed_stray_capacitance(fit, save):
    paths = [
        save(
            f"{area}.csv",
            vg=VOLTS,
            c=process({"geometry.area": area, "parasitics.capacitance": 2e-12}).evaluate(vg=VOLTS).c_hf,
        )
        for area in (1e-8, 2.5e-9)
    ]
    found = fit(*paths, *AREA, "--area", "2500 um^2", "--free", "parasitics.capacitance")
    assert_close([found["parasitics.capacitance"], found["oxide.thickness"]], [2e-12, 1e-8], 1e-5)


@pytest.mark.slow
def test_fixing_bounding_and_a_poor_fit(fit, tmp_path):
    off = [
        f"--fix={path}" for path in ("parasitics.capacitance", "oxide.trap_density", "gate.doping", "effects.quantum")
    ]
    found = fit(CLEAN, *AREA, *off, "--bound", "substrate.doping=1.1e17:1e18")
    assert_close(found["substrate.doping"], 1.1e23, 1e-4)
    (tmp_path / "w.yaml").write_text("earlier")
    found = fit(CLEAN, *AREA, *off, "--fix", "oxide.thickness=12nm", "-o", tmp_path / "w.yaml", status=1)
    assert found["poor"] and "oxide.thickness" not in found["parameters"]
    assert (tmp_path / "w.yaml").read_text() == "earlier"
    assert "Poor fit" in (tmp_path / "failed" / "w.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "--area"),
        (("--area", "100"), "needs a unit"),
        ((*AREA, "--fix", "oxide.thickness"), "no value to be held at"),
        ((*AREA, "--free", "oxide.thikness"), "Did you mean"),
        ((*AREA, "--fix", "gate.doping", "--free", "gate.doping"), "both fixed and free"),
        ((*AREA, "--set", "substrate.type=n"), "that of p-type"),
        ((*AREA, "-o", CLEAN), "must end in .yaml"),
    ],
)
def test_bad_requests(cli, arguments, message):
    status, out, err = cli("fit", CLEAN, *arguments)
    assert (status, out) == (2, "") and message in err


def test_an_open_probe_is_refused(cli, save):
    status, _, err = cli("fit", save(vg=VOLTS, c=np.random.default_rng(0).normal(1e-13, 1e-14, 121)), *AREA)
    assert status == 2 and "does not follow the voltage" in err


@measured
def test_ihp_gate_curves(fit, cli):
    for name, thickness, window in (("Cgdsb2", 7.3e-9, 0.5e-9), ("Cgdsb3", 2.45e-9, 0.2e-9)):
        found = fit(*MEASURED.glob(f"ihp*/*{name}*"))
        print(name, found["rms"], found["oxide.thickness"], *found["notes"], sep="\n")
        assert found["rms"] < 0.01 and abs(found["oxide.thickness"] - thickness) < window
    status, _, err = cli("fit", *MEASURED.glob("ihp*/*nmosHV~Cox*"))
    assert status == 2 and "every capacitance is zero" in err


@measured
def test_skywater_capacitor(fit):
    found = fit(*MEASURED.glob("sky130/*.mdm"), "--area", "4267.22 um^2")
    print(found["rms"], found["oxide.thickness"], *found["notes"], sep="\n")
    assert found["rms"] < 0.01
    assert ["oxide.thickness", "parasitics.capacitance"] in [entry["parameters"] for entry in found["confounded"]]


@measured
def test_keithley_file(fit):
    found = fit(MEASURED / "keithley/high_low_cv.csv", "--area", "2.827e-3 cm^2", "--set", "substrate.permittivity=9.7")
    c_ox = 3.9 * 8.8541878128e-12 * 2.827e-7 / found["oxide.thickness"]
    print(c_ox, found["substrate.doping"], found["rms"], *found["notes"], sep="\n")
    assert [(curve["points"], curve["kind"]) for curve in found["curves"]] == [(117, "c_dd")] * 2
    assert_close(c_ox, 150.94e-12, 0.02)
    assert_close(found["substrate.doping"], 4.8e21, 0.1)
