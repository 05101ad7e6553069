"""One MOSFET fitted to many sizes and temperatures."""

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
