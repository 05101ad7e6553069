"""Fits and extraction in the cold."""

import numpy as np
import pytest

import chargesheet
import cold_data
from devices import assert_close, example, measured

pytestmark = pytest.mark.filterwarnings("ignore:.*flicker")


@pytest.mark.parametrize("step", [5e-4, 2e-3, 1e-2])
def test_a_swing_of_ten_millivolts_is_resolved(step, save):
    device = example("cold_nmos").replace({"cold.edge_traps": None, "cold.edge_trap_width": None})
    vg, random = np.arange(0, 3.3, step), np.random.default_rng(0)
    amperes = device.evaluate(vg=vg, vd=0.05).i_d * random.normal(1, 0.005, len(vg))
    for floor, is_hidden in ((1e-13, False), (1e-9, True)):
        path = save(vg=vg, vd=0 * vg + 0.05, id=amperes + random.normal(0, floor, len(vg)))
        found = chargesheet.extract(path).as_dict()
        assert any("swing is rough" in note or "swing may be" in note for note in found["notes"]) is is_hidden
        if not is_hidden:
            assert_close(found["curves"][0]["swing"], np.log(10) / device.evaluate(vg=0.68, vd=0.05).gm_over_id, 0.03)


@pytest.mark.slow
def test_one_transistor_in_liquid_helium_needs_no_starting_spec(save):
    device = example("cold_nmos")
    vd, vg = (grid.ravel() for grid in np.meshgrid([0.05, 1.0, 2.0], np.arange(0.5, 2, 0.005), indexing="ij"))
    amperes = np.asarray(device.evaluate(vg=vg, vd=vd).i_d)
    path = save(vg=vg, vd=vd, id=amperes + np.random.default_rng(0).normal(0, 1e-13, len(vg)))
    found = chargesheet.fit(path, width=2e-6, length=1e-6, set=["oxide.thickness=7.5nm", "temperature=4.2K"])
    errors = np.log(np.asarray(found.device.evaluate(vg=vg, vd=vd).i_d) / amperes)
    assert not found.poor and np.std(errors[amperes > 2e-6]) < 0.02 and np.std(errors[amperes > 1e-10]) < 0.05


@measured
@pytest.mark.slow
def test_one_spec_follows_a_measured_pmos_from_85_to_295_k(tmp_path):
    found = cold_data.fitted("pmos_a")
    assert not found.poor and (cold_data.score("pmos_a", found.device) < cold_data.GOALS).all()
    found.save(tmp_path / "cold.yaml")
    assert "Against temperature" in (tmp_path / "cold.html").read_text()
