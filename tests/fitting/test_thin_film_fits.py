"""Thin films from their files, with no starting spec."""

import numpy as np
import pytest

import chargesheet
import thin_film_data
from devices import assert_close, measured

pytestmark = pytest.mark.slow
ORGANIC = {
    "device": "thin_film",
    "geometry": {"width": "1 mm", "length": "50 um"},
    "oxide": {"thickness": "300 nm"},
    "channel": {"type": "p", "mobility": 0.02, "threshold": "8 V"},
    "traps": {"deep_density": 1e12},
}
KNOWN = ["device=thin_film", "oxide.thickness=300nm"]


def transfer_curves(save, name, device, vd=(-2.0, -80.0), vb=(0.0,)):
    vd, vb, vg = (grid.ravel() for grid in np.meshgrid(vd, vb, np.arange(20, -100.1, -2.0), indexing="ij"))
    noise = np.random.default_rng(0).normal(size=(2, len(vg)))
    amperes = np.asarray(device.evaluate(vg=vg, vd=vd, vb=vb).i_d) * (1 + 0.005 * noise[0]) + 1e-12 * noise[1]
    path = save(name, vg=vg, vd=vd, vb=vb, id=amperes)
    with (sizes := path.with_name("sizes.csv")).open("a") as table:
        table.write("file,width (m),length (m)\n" * (not sizes.stat().st_size))
        table.write(f"{name},{device.parameters['geometry.width']},{device.parameters['geometry.length']}\n")
    return path


def test_several_lengths_give_the_contacts_of_a_normally_on_organic_film(save):
    device = chargesheet.load(ORGANIC).replace({"parasitics.width_resistance": 500.0})
    files = [transfer_curves(save, f"l{n}.csv", device.replace({"geometry.length": n * 1e-6})) for n in (10, 30, 100)]
    found = chargesheet.fit(files, set=KNOWN)
    assert not found.poor and found.device.info().polarity == -1
    for path in ("parasitics.width_resistance", "channel.mobility"):
        assert_close(found.device.parameters[path], device.parameters[path], 0.03)


def test_a_second_gate_is_fitted_and_an_unknown_insulator_is_named(save):
    device = chargesheet.load(ORGANIC).replace({"back_oxide.thickness": 1.2e-6})
    found = chargesheet.fit(transfer_curves(save, "two.csv", device, [-2.0], [0.0, 40.0]), set=KNOWN[:1])
    assert not found.poor and "cannot separate the mobility" in str(found)
    for name in ("k_prime", "body_effect"):
        assert_close(found.device.info().as_dict()[name], device.info().as_dict()[name], 0.03)


def test_a_threshold_that_drifted_between_files_is_told(save):
    device = chargesheet.load(ORGANIC)
    drifted = device.replace({"channel.threshold": 2.0})
    files = [transfer_curves(save, name, one) for name, one in (("before.csv", device), ("after.csv", drifted))]
    found = chargesheet.fit(files, set=KNOWN)
    assert "The threshold drifted between the files" in str(found)
    assert_close(found.device.parameters["channel.mobility"], 2e-6, 0.03)


def test_extract_gives_the_mobility_and_a_mosfet_fit_suggests_a_film(save):
    device = chargesheet.load(ORGANIC).replace({"traps.deep_density": None})
    path = transfer_curves(save, "film.csv", device, (-0.5, -100.0))
    found = chargesheet.extract(path, set=KNOWN[1:]).as_dict()["curves"]
    mobilities = [row[name] for row, name in zip(found, ("mobility_linear", "mobility_saturated"), strict=True)]
    assert_close(mobilities, [2e-6, 2e-6], 0.1)
    assert "device=thin_film" in str(chargesheet.fit(path, set=KNOWN[1:]))


@measured
def test_a_measured_film_with_its_slow_trap():
    found = thin_film_data.fitted(80, ("linear.xls", "saturated.xls"))
    assert not found.poor and (thin_film_data.score(found.device, 80) < thin_film_data.GOALS).all()
    slow = thin_film_data.fitted(80, ["saturated.xls"], ["fitted.sweep_rate=1V/s"])
    assert max(thin_film_data.score_both_ways(slow.device, 80)) < thin_film_data.GOAL_BOTH_WAYS


@measured
def test_a_refinement_does_not_trade_the_mobility_for_a_narrow_tail():
    found = thin_film_data.fitted(100, ("linear.xls", "saturated.xls"))
    assert not found.poor and (thin_film_data.score(found.device, 100) < thin_film_data.GOALS).all()
