import numpy as np
import pytest

import chargesheet
from chargesheet._device import transient
from devices import ROOT, assert_close, example


@pytest.mark.slow
def test_a_square_wave_of_many_corners_repeats_itself(cli):
    corners = ",".join(f"{step // 2 * 5 + step % 2 * 4.99:.2f}us:{(5, -5)[step // 2 % 2]}" for step in range(512))
    status, out, _ = cli("transient", ROOT / "yaml_specs" / "rectifier.yaml", "--pwl", corners, "--points", 1)
    assert status == 0
    by_period = np.diff([float(row.split(",")[-1]) for row in out.splitlines()[5::4]])
    assert len(by_period) == 126
    assert_close(by_period, by_period[0], 1e-4)


@pytest.mark.slow
def test_the_limit_on_steps_is_named(monkeypatch):
    monkeypatch.setattr(transient, "_STEPS_PER_SAMPLE", 1)
    monkeypatch.setattr(transient, "_SHORTEST_LENGTH", 8)
    with pytest.raises(chargesheet.ChargesheetError, match="limit of 8 steps for 8 samples, between 0 s and 1e-06 s"):
        example("rectifier").transient([0, 1e-6], va=[5, -5])
