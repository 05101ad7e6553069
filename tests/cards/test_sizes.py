"""A MOSFET's settings follow its size in one way, in the fit, in the subcircuit and in the bins."""

import numpy as np

import chargesheet
from chargesheet._kinds.mosfet.bins import Grid
from chargesheet._kinds.mosfet.card import RECIPE
from devices import DATA, assert_close


def test_a_card_can_start_from_a_fit_whose_threshold_rises_with_the_drain():
    assert np.isfinite(list(RECIPE.settings(chargesheet.load(DATA / "fitted_pmos.yaml")).values())).all()


def test_the_bins_and_the_expression_give_what_the_fit_saw():
    random, grid = np.random.default_rng(0), Grid((1e-7, 3e-7, 2e-6), (2e-7, 1e-6, 5e-6), (), ("vth0",), ())
    settings = grid.spread({"vth0": random.uniform(0.3, 0.6, (3, 3))})
    bins = list(grid.bins({"vth0": grid.table(settings, "vth0")}, False))
    text = grid.texts({name: repr(value) for name, value in settings.items()})["vth0"]
    for length, width in 10 ** random.uniform([-7, -6.69], -4, (50, 2)):
        [own] = [b for b in bins if b["lmin"] <= length < b["lmax"] and b["wmin"] <= width < b["wmax"]]
        terms = {"": 1, "l": length, "w": width, "p": length * width}
        binned = sum(own.get(f"{prefix}vth0", 0) / size for prefix, size in terms.items())
        shares = {name: eval(formula) for name, formula in grid.weight_formulas(f"{length}", f"{width}").items()}
        assert_close(
            [binned, eval(text, shares)], grid.at_sizes(settings, [{"l": length, "w": width}])["vth0"][0], 1e-7
        )
