import io
import json

import numpy as np
import pytest

import chargesheet
from chargesheet._spec.spec import read_spec
from chargesheet._spec.writing import spec_text
from devices import EXAMPLES, ROOT, TEXTBOOK, assert_close
from exact import ExactCapacitor, mp

HOT = ROOT / "yaml_specs" / "lab_al_gate_hot.yaml"
SPREAD = ROOT / "yaml_specs" / "process_spread.yaml"
BOUNDS = ("--vary", "substrate.doping=1e16:1e18", "--vary", "oxide.thickness=2nm:20nm")


def exact_results(values):
    exact = ExactCapacitor("p", values)
    row = exact.at(-1.2)
    return np.array([exact.v_fb, row["c_lf"] * exact.area, row["q_i"] * exact.area])


def test_every_derivative_against_high_precision(cli):
    status, out, _ = cli("sens", HOT, "--of", "v_fb,c_lf", "--of", "q_i@-1.2V", "--vg", "-1.2", "--json")
    found, values = json.loads(out), chargesheet.load(HOT).parameters
    assert status == 0 and list(found) == ["v_fb", "c_lf", "q_i@-1.2V"]
    assert "temperature" in values
    assert set(values) - set(found["v_fb"]) == {"substrate.intrinsic_temperature"}
    for path in found["v_fb"]:
        value = values[path]
        step = mp.mpf(value) * mp.mpf("1e-20")
        up, down = (exact_results(values | {path: value + sign * step}) for sign in (1, -1))
        assert_close([row[path] for row in found.values()], ((up - down) / (2 * step)).astype(float), 1e-6)


def test_scales_ranking_and_second_derivatives(cli, textbook):
    raw, percent, sigma = (
        json.loads(cli("sens", SPREAD, "--of", "v_t", "--per", per, "--json")[1])["v_t"]
        for per in ("unit", "percent", "sigma")
    )
    assert_close(percent["oxide.thickness"], raw["oxide.thickness"] * 1e-10, 1e-12)
    assert_close(sigma["oxide.charge"], raw["oxide.charge"] * 2e14 * 1.602176634e-19 / 3**0.5, 1e-12)
    ranked = [line.split()[0] for line in cli("sens", SPREAD, "--of", "v_t")[1].splitlines()[1:4]]
    assert ranked == sorted(sigma, key=lambda path: -abs(sigma[path]))

    second = json.loads(cli("sens", TEXTBOOK, "--of", "c_ox", "--second")[1])["c_ox"]["oxide.thickness"]
    c_ox = textbook.info().c_ox
    assert_close([second["oxide.thickness"], second["oxide.permittivity"]], [2e16 * c_ox, -1e8 * c_ox / 3.9], 1e-12)


def test_against_bias(cli, textbook, tmp_path):
    out = cli("sens", TEXTBOOK, "--of", "c_lf", "--vg=-1:1:0.5", "--per", "percent", "--plot", tmp_path / "s.png")[1]
    table = dict(
        zip(out.splitlines()[0].split(","), np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1).T, strict=True)
    )
    assert_close(table["d(c_lf)/d(geometry.width)"], 0.01 * textbook.evaluate(vg=table["vg"]).c_lf, 1e-12)
    assert (tmp_path / "s.png").exists()


def test_a_column_at_a_frequency(cli):
    arguments = ("--set", "parasitics.resistance=10ohm", "--of", "quality", "--vg", "-2", "--freq", "1GHz")
    found = json.loads(cli("sens", TEXTBOOK, *arguments, "--json")[1])["quality"]
    capacitance = chargesheet.load(TEXTBOOK).evaluate(vg=-2.0).c_lf
    assert_close(found["parasitics.resistance"], -1 / (2e9 * np.pi * capacitance * 100), 1e-9)


def test_design_keeps_to_rules_that_span_keys(cli, tmp_path):
    layers = ("--vary", "oxide.layers.0.thickness", "--vary", "oxide.layers.1.thickness")
    stack = ROOT / "yaml_specs" / "high_k_stack.yaml"
    assert cli("design", stack, "--target", "eot=0.3nm", *layers, "-o", tmp_path / "new.yaml")[0] == 0
    assert_close(chargesheet.load(tmp_path / "new.yaml").info().eot, 0.3e-9, 1e-6)
    assert cli("design", stack, "--target", "eot=0.1nm", *layers)[0] == 1


def test_design_writes_a_spec_that_meets_the_targets(cli, tmp_path):
    targets = ("--target", "v_t=450mV", "--target", "c_ox/c_min=4")
    assert cli("design", SPREAD, *targets, *BOUNDS, "-o", tmp_path / "new.yaml")[0] == 0
    designed = chargesheet.load(tmp_path / "new.yaml")
    assert_close([designed.info().v_t, designed.info().c_ox / designed.info().c_min], [0.45, 4], 1e-6)
    assert designed.parameters["substrate.intrinsic_density"] == 1.4e16


def test_an_unreachable_target_gives_the_closest_result(cli, textbook, tmp_path):
    status, out, _ = cli("design", TEXTBOOK, "--target", "v_t=9", *BOUNDS, "-o", tmp_path / "new.yaml")
    closest = textbook.replace({"substrate.doping": 1e24, "oxide.thickness": 2e-8}).info().v_t
    assert status == 1 and out.count("at its bound") == 2 and f"v_t = {closest:.5g}"[:-1] in out
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
@pytest.mark.parametrize("settings", [(), ("gate.material=TiN", "gate.doping=null")])
def test_a_written_spec_reads_back_the_same(path, settings, tmp_path):
    spec = read_spec(path, settings if "gate.doping" in read_spec(path).table.by_path else ())
    (tmp_path / "copy.yaml").write_text(spec_text(spec, ["a\nname: injected"], {}), encoding="utf-8")
    copy = read_spec(tmp_path / "copy.yaml")
    assert copy.name == "copy" and copy.values.keys() == spec.values.keys()
    for key, value in spec.values.items():
        assert copy.values[key] == (pytest.approx(value, rel=1e-11, abs=0) if isinstance(value, float) else value)
    assert (copy.study.corners, copy.study.spreads) == (spec.study.corners, spec.study.spreads)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sens", "--of", "vt"), "Did you mean 'v_t'"),
        (("sens", "--of", "c_lf"), "as in c_lf@1V"),
        (("sens", "--of", "v_t@1"), "does not depend on bias"),
        (("sens", "--of", "c_lf@500"), "±100 V"),
        (("sens", "--of", "v_t/v_fb", "--set", "flatband_voltage=0"), "divides by zero"),
        (("sens", "--per", "sigma"), "variation: is needed"),
        (("design", "--target", "c_ox=3", *BOUNDS), "such as fF/µm²"),
        (("design", "--target", "v_t=1", "--vary", "oxide.thikness"), "Did you mean 'oxide.thickness'"),
        (("design", "--target", "v_t=1", "--vary", "substrate.type"), "is a choice"),
        (("design", "--target", "v_t=1", "--vary", "oxide.thickness=9nm:2nm"), "low end first"),
    ],
)
def test_bad_requests(cli, arguments, message):
    status, out, err = cli(arguments[0], TEXTBOOK, *arguments[1:])
    assert (status, out) == (2, "") and message in err
