import numpy as np

import chargesheet
from chargesheet._kinds.mosfet.card_sizes import sized_settings
from devices import DATA


def test_a_card_can_start_from_a_fit_whose_threshold_rises_with_the_drain():
    assert np.isfinite(list(sized_settings(chargesheet.load(DATA / "fitted_pmos.yaml"), {}).values())).all()
