import csv
import io

import numpy as np
import pytest

from chargesheet._api.grids import bias_grid
from chargesheet._api.sweep import sweep
from devices import ROOT, TEXTBOOK, assert_close, example

NMOS = ROOT / "yaml_specs" / "cmos_n.yaml"


def columns(out):
    names, *rows = csv.reader(io.StringIO(out))
    return dict(zip(names, np.array(rows).T, strict=True))


def test_every_combination_is_as_by_replace(cli, textbook):
    flags = ("--vary", "temperature=-40C:125C:55C", "--vary", "substrate.doping=1e16,1e17", "--vg=0:1:0.5")
    found = {name: values.astype(float) for name, values in columns(cli("sweep", TEXTBOOK, *flags)[1]).items()}
    assert list(found)[:3] == ["vg", "temperature", "substrate.doping"] and len(found["vg"]) == 24
    assert_close(np.unique(found["temperature"]), [233.15, 288.15, 343.15, 398.15], 1e-15)
    changed = textbook.replace({path: found[path] for path in ("temperature", "substrate.doping")})
    assert_close(found["c_lf"], changed.evaluate(vg=found["vg"]).c_lf, 1e-13)


def test_choices_and_effects_that_come_and_go(cli, textbook):
    flags = (
        "--vary",
        "gate.material=n+ poly,Al",
        "--vary",
        "oxide.trap_density=0,1e11",
        "--vary",
        "effects.quantum=no",
    )
    status, out, err = cli("sweep", TEXTBOOK, *flags, "--vg", 0.2)
    found = columns(out)
    assert status == 0 and "left out q_it, c_it" in err
    assert list(found["gate.material"]) == ["n+ poly", "Al"] * 2 and set(found["effects.quantum"]) == {"false"}
    last = textbook.replace({"gate.material": "Al", "oxide.trap_density": 1e15})
    assert_close(float(found["c_lf"][-1]), last.evaluate(vg=0.2).c_lf, 1e-13)


@pytest.mark.parametrize("count", [3, 12])
def test_the_plot_has_a_curve_for_each(count):
    kelvins = [f"{250 + 10 * step}K" for step in range(count)]
    swept = sweep(
        example("cmos_n"), bias_grid({"vg": "0:2:0.5", "vd": 1}), [f"temperature={','.join(kelvins)}"], 0, 0, None
    )
    axes = swept.plot().axes[0]
    assert_close([line.get_ydata() for line in axes.lines], swept.columns["i_d"] * 1e6, 1e-12)
    assert len({str(line.get_color()) for line in axes.lines}) == count
    assert axes.get_legend().texts[0].get_text() == "temperature = 250 K"


def test_at_one_bias_the_varied_key_takes_the_axis(textbook):
    swept = sweep(textbook, bias_grid({"vg": -2}), ["oxide.thickness=9nm,3nm", "geometry.width=1um,2um"], 0, 0, None)
    axes = swept.plot().axes[0]
    assert axes.get_xlabel().startswith("oxide.thickness (nm)")
    thinned = textbook.replace({"oxide.thickness": np.array([3e-9, 9e-9])}).evaluate(vg=-2.0, per_area=True)
    assert_close(axes.lines[-3].get_xydata().T, [[3, 9], thinned.c_lf * 1e3], 1e-12)


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("temprature=300K", "Did you mean 'temperature'"),
        ("temperature=233,300", "needs a unit"),
        ("temperature=300K,900K", "outside the model's range"),
        ("temperature", "has no values"),
        ("temperature=300K:400K", "START:STOP:STEP"),
        ("temperature=300K:400K:0K", "never gets"),
        ("temperature=300K:400K:0.001K", "10,000 processes"),
        ("oxide.charge_depth=5nm,50nm", "lies outside the oxide"),
    ],
)
def test_bad_values(cli, flag, message):
    status, out, err = cli("sweep", TEXTBOOK, "--vary", flag)
    assert (status, out) == (2, "") and message in err


def test_a_varied_process_past_its_range_is_warned_of(cli):
    assert "long-channel" in cli("sweep", NMOS, "--vary", "geometry.length=0.1um,1um")[2]
    diode = ROOT / "yaml_specs" / "pn_diode.yaml"
    assert "past v_high_injection" in cli("sweep", diode, "--va=0.5", "--vary", "temperature=300K,450K")[2]
