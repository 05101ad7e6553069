"""The g_m/I_D method: its quantities, a bias by current, and tables that the real pygmid sizes from."""

import numpy as np
import pygmid
import pytest

import chargesheet
from chargesheet._simulators import ngspice
from circuits import WRITE
from devices import ROOT, assert_close, example
from exports import export_path


def test_the_ratios_are_those_of_the_columns():
    point = example("cmos_p").evaluate(vg=np.linspace(-2, -0.3, 5), vd=-1.5)
    assert_close(point.gm_over_id, -point.g_m / point.i_d, 1e-9)
    assert_close(point.intrinsic_gain, point.g_m / point.g_ds, 1e-9)
    assert_close(point.f_t, point.g_m / (2 * np.pi * point.c_gg), 1e-9)


@pytest.mark.slow
def test_a_bias_by_current_holds_the_current_in_derivatives_too():
    device, names = example("cmos_n"), [f"{name}@i_d=10uA@vd=1V" for name in ("i_d", "g_m", "g_m/i_d")]
    values = chargesheet.corners(device, set=["corners.thick.oxide.thickness=+0.01%"], of=names).values
    nominal, thick = (np.array([values[corner][name] for name in names]) for corner in ("nominal", "thick"))
    assert_close([nominal[0], thick[0], nominal[2]], [1e-5, 1e-5, nominal[1] / 1e-5], 1e-9)
    slope = chargesheet.sensitivity(device, of=names[1]).slopes[names[1]]["oxide.thickness"]
    assert_close(slope, (thick[1] - nominal[1]) / (1e-4 * device.parameters["oxide.thickness"]), 1e-3)
    with pytest.raises(chargesheet.InputError, match="runs from"):
        chargesheet.sensitivity(device, of="g_m@i_d=1A@vd=1V")


@pytest.mark.ngspice
@pytest.mark.parametrize(("name", "sign", "suffix"), [("cmos_n", 1, ".mat"), ("cmos_p", -1, ".pkl")])
def test_a_transistor_sized_with_pygmid_has_its_efficiency_and_current(name, sign, suffix, tmp_path):
    chargesheet.lookup(example(name), tmp_path / f"table{suffix}", length="1um:2um:0.25um")
    table, asked = pygmid.Lookup(str(tmp_path / f"table{suffix}")), {"L": 1.5, "VDS": 1.2, "VSB": 0.0}
    for efficiency in (6.0, 12.0, 20.0):
        width = 2e-5 / float(np.squeeze(table.lookup("ID_W", GM_ID=efficiency, **asked)))
        gate = float(np.squeeze(table.look_upVGS(GM_ID=efficiency, **asked)))
        circuit = f"x1 d g 0 0 {name} w={width}u l=1.5u\nvg g 0 {sign * gate} ac 1\nvd d 0 {sign * 1.2}\n"
        commands = ngspice.control("op", WRITE, "ac lin 1 1 1", WRITE)
        dc, ac = ngspice.run_deck(f"t\n.include x.lib\n{circuit}{commands}", {"x.lib": export_path(f"{name}.lib")})
        current = abs(dc["i(vd)"][0])
        assert_close([current, abs(ac["i(vd)"][0]) / current], [2e-5, efficiency], 0.02)


def test_the_tables_have_pygmids_signs_and_noise(tmp_path):
    device = example("cmos_p")
    tables = chargesheet.lookup(
        device, tmp_path / "t.npz", length=[1e-6, 2e-6], vgs=[1, 2], vds=[0, 2], vsb=[0, 1]
    ).tables
    point = device.replace({"geometry.length": 2e-6}).evaluate(vg=-2, vd=-2, vb=1, freq=[1.0, 1e3])
    own = {name: table[1, 1, 1, 1] for name, table in tables.items() if np.ndim(table) == 4}
    assert min(own[name] for name in ("ID", "VT", "GM", "GMB", "GDS", "CGG", "CGS", "CGD", "CDD")) > 0
    assert_close([own["ID"], own["GM"], own["CGG"]], [-point.i_d[0], point.g_m[0], point.c_gg[0]], 1e-9)
    assert_close(own["STH"] + own["SFL"] / np.array([1.0, 1e3]), point.s_i, 1e-6)
    assert_close(np.load(tmp_path / "t.npz")["ID"], tables["ID"], 0)


@pytest.mark.parametrize(
    ("name", "flags", "reason"),
    [
        ("pn_diode", [], "only a bulk MOSFET"),
        ("cmos_p", ["--vgs=-1:0:0.1"], "positive for a PMOS"),
        ("cmos_n", ["--corner", "x"], "no corner"),
    ],
)
def test_refusals(name, flags, reason, cli, tmp_path):
    status, _, err = cli("lookup", ROOT / "yaml_specs" / f"{name}.yaml", "-o", tmp_path / "t.mat", *flags)
    assert status == 2 and reason in err and not list(tmp_path.iterdir())
