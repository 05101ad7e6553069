"""The resistor and the capacitor, against their formulas by hand, and their fits to folders of sizes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from devices import EXAMPLES, MEASURED, assert_close, example, measured

SIZES = [(0.5, 2), (0.5, 20), (1, 2), (1, 10), (2, 4), (2, 40), (5, 10), (5, 50)]


@settings(max_examples=15)
@given(st.floats(0.3, 30), st.floats(1, 300), st.floats(200, 500))
def test_values_follow_size_and_temperature(width, length, kelvin):
    size, rise = (
        {"geometry.width": 1e-6 * width, "geometry.length": 1e-6 * length, "temperature": kelvin},
        kelvin - 300.15,
    )
    ohms = (260 * length + 2 * 35) / (width + 0.006) * (1 + 170e-6 * rise + 0.4e-6 * rise**2)
    point = example("poly_resistor").replace(size).evaluate(vp=0.0, freq=1.0)
    assert_close([point.r, point.s_i], [ohms, 4 * 1.380649e-23 * kelvin / ohms], 1e-9)
    farads = (1.5e-15 * width * length + 80e-18 * (width + length)) * (1 + 20e-6 * rise) * (1 - 30e-6 * 2 + 5e-6 * 4)
    assert_close(example("mim_capacitor").replace(size).evaluate(vp=2.0).c, farads, 1e-9)


def folder_of(folder, header, curves, sizes=SIZES):
    rows = ["file,width,length"]
    for number, ((width, length), columns) in enumerate(zip(sizes, curves, strict=True)):
        np.savetxt(folder / f"d{number}.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
        rows.append(f"d{number}.csv,{width}um,{length}um")
    (folder / "sizes.csv").write_text("\n".join(rows))
    return folder


def test_a_fit_finds_a_resistors_keys_and_names_the_faulty_one(fit, tmp_path):
    random, volts = np.random.default_rng(0), np.linspace(-1, 1, 21)
    ohms = np.array([(300 * length + 2 * 50) / (width - 0.04) for width, length in SIZES]) * random.normal(1, 1e-3, 8)
    ohms[3] *= 3
    found = fit(folder_of(tmp_path, "V (V),I (A)", [(volts, volts / one) for one in ohms]))
    assert_close(found["film.sheet_resistance"], 300, 0.005)
    assert_close([found["film.end_resistance"], found["film.width_offset"]], [50e-6, -40e-9], 0.08)
    assert [one["file"] for one in found["devices"] if one["fault"]] == ["d3.csv"]


def test_a_fit_parts_a_capacitors_area_from_its_edges_and_the_pads(fit, tmp_path):
    sizes, volts = [(10 * width, 5 * length) for width, length in SIZES], np.linspace(-3, 3, 25)
    farads = [2e-15 * w * length + 4e-16 * (w + length) + 3e-14 for w, length in sizes]
    found = fit(folder_of(tmp_path, "V (V),C (F)", [(volts, one * (1 + 1e-4 * volts)) for one in farads], sizes))
    assert_close([found["plates.capacitance"], found["plates.edge_capacitance"]], [2e-3, 2e-10], 0.01)
    assert_close(found["plates.vc1"], 1e-4, 0.3)


@pytest.mark.parametrize(
    ("name", "key"), [("poly_resistor", "film.sheet_resistance"), ("mim_capacitor", "plates.capacitance")]
)
def test_a_sweep_of_ours_fits_back(name, key, cli, fit, tmp_path):
    spec = example(name)
    path = next(path for path in EXAMPLES if path.stem == name)
    (tmp_path / "own.csv").write_text(cli("sweep", path, "--vp=-2:2:0.1")[1])
    assert_close(fit(tmp_path / "own.csv", "--spec", path)[key], spec.parameters[key], 1e-3)


@measured
def test_sky130s_resistors(fit):
    found = fit(MEASURED / "sky130" / "resistors")
    assert found["score"]["median"] < 0.03 and 2 <= sum(bool(one["fault"]) for one in found["devices"]) <= 8
