"""One MOSFET fitted to many sizes and temperatures."""

import re

import numpy as np
import pytest

import chargesheet
from devices import assert_close, example

SIZES = [(w, length, 300) for w in (0.2, 0.6, 5) for length in (0.13, 0.18, 0.4, 2, 10)] + [
    (5, 0.13, 380),
    (5, 10, 380),
]
ODD = (0.6, 0.4, 300)


def sized(device, width, length, kelvin):
    return device.replace({"geometry.width": 1e-6 * width, "geometry.length": 1e-6 * length, "temperature": kelvin})


@pytest.mark.slow
def test_a_pmos_family_from_plain_files_with_one_odd_device(save, tmp_path, cli):
    true, random = example("short_pmos"), np.random.default_rng(0)
    vg, vd, vb = (part.ravel() for part in np.meshgrid(-np.linspace(0, 1.2, 25), [-0.05, -0.6, -1.2], [0, 0.8]))
    rows = ["file,width (um),length (um),temperature (K)"]
    for number, size in enumerate(SIZES):
        amperes = sized(true, *size).evaluate(vg=vg, vd=vd, vb=vb).i_d * (0.2 if size == ODD else 1)
        save(f"{number}.csv", vg=vg, vd=vd, vb=vb, id=amperes * random.normal(1, 0.005, vg.size) - 2e-11)
        rows.append(f"{number}.csv,{size[0]},{size[1]},{size[2]}")
    (tmp_path / "sizes.csv").write_text("\n".join(rows))
    status, _, err = cli("fit", tmp_path)
    assert status == 2 and "oxide.thickness" in err

    found = chargesheet.fit(tmp_path, set={"oxide.thickness": "2.5 nm"}, output=tmp_path / "out" / "p.yaml")
    told = found.as_dict()
    print(told["score"])
    assert len(found.reading) < 10 and "0.csv and 16 more: " in found.reading[0]
    assert not found.poor and "a PMOS" in str(found) and told["score"]["above_1uA"] < 0.02
    assert [(round(1e6 * d["width"], 2), round(1e6 * d["length"], 2)) for d in told["devices"] if not d["fitted"]] == [
        ODD[:2]
    ]
    stored, on = chargesheet.load(tmp_path / "out" / "p.yaml"), {"vg": -1.1, "vd": -1.1}
    for size in (ODD, (1.5, 0.15, 340)):
        assert_close(sized(stored, *size).evaluate(**on).i_d, sized(true, *size).evaluate(**on).i_d, 0.04)
    assert_close([stored.parameters[f"fitted.{end}"] for end in ("shortest", "hottest")], [1.3e-7, 380], 1e-9)
    assert all(
        f"Against {what}" in (tmp_path / "out" / "p.html").read_text("utf-8")
        for what in ("length", "width", "temperature")
    )


@pytest.mark.slow
def test_gate_curves_set_the_miller_capacitance_and_a_wrong_header_is_named(save, tmp_path):
    true, rows = example("leaky_nmos"), ["file,width (um),length (um)"]
    transfer = [part.ravel() for part in np.meshgrid([0.05, 1.2], np.linspace(-0.3, 1.2, 31), indexing="ij")]
    output = [part.ravel() for part in np.meshgrid([0.4, 0.7, 1.2], np.linspace(0, 1.2, 25), indexing="ij")]
    gate = np.linspace(-2, 1.2, 81)
    for length in (0.13, 0.2, 1, 10):
        device = sized(true, 10, length, 300.15)
        for name, (vg, vd) in {"idvg": transfer[::-1], "idvd": output}.items():
            point = device.evaluate(vg=vg, vd=vd)
            save(f"{name}_{length}.csv", vg=vg, vd=vd, id=point.i_d, ig=point.i_g)
        point = device.evaluate(vg=gate)
        save(f"cgg_{length}.csv", vg=gate, cgg=point.c_gg)
        save(f"cgds_{length}.csv", vg=gate, cgds=point.c_dg + point.c_sg)
        rows += [f"{name}_{length}.csv,10,{length}" for name in ("idvg", "idvd", "cgg", "cgds")]
    (tmp_path / "sizes.csv").write_text("\n".join(rows).replace("cgg_1.csv,10,1", "cgg_1.csv,10,0.25"))

    found = chargesheet.fit(tmp_path)
    told = found.as_dict()
    assert not found.poor and "cgg_1.csv, whose stated size cannot be right" in told["notes"][0]
    assert re.search(r"It would fit L = (1|0\.9\d) µm", str(found)) and "cgds_0.13.csv" in [
        one["file"] for one in told["files"]
    ]
    assert told["score"]["g_ds"] < 0.08 and told["score"]["i_g"] < 0.05
    assert "end of its range" not in str(found) and "short_channel.threshold_drift" not in found.device.parameters
    fitted, wanted = (sized(one, 10, 0.15, 300.15).evaluate(vg=0.6, vd=0.8, freq=1e12) for one in (found.device, true))
    assert_close([fitted.c_gd, fitted.g_m / fitted.g_ds], [wanted.c_gd, wanted.g_m / wanted.g_ds], 0.1)
    assert fitted.s_i > 0
