"""What a capacitor gives to the fit of a family of sizes."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._device.device import Device
from ..._fitting.passives import Passive, Reading, fit_passive, is_family, regression
from ..._fitting.recipe import Effect
from ..._fitting.series import FLOOR
from ..._fitting.start import Fitter
from ..._measurements.measurement import Measurement

_AREA, _EDGE = "plates.capacitance", "plates.edge_capacitance"
# Shares of the capacitance: the scatter of its readings, and how far the voltage may move it.
_NOISIEST, _MOST_BEND = 0.05, 0.3
_FEWEST_FOR_A_BEND = 8


def _read(found: Measurement) -> Reading:
    """Of several frequencies, the lowest is taken, since a series resistance lowers the others' readings."""
    if "c" not in found.columns:
        return Reading((), fault="it holds no capacitance")
    if "freq" in found.columns:
        found = found.only(found.columns["freq"] == found.columns["freq"].min())
    farads, used = found.columns["c"], ("c", *("i_p", "g", "q_p") * ("vp" in found.columns))
    volts = next((values for name, values in found.columns.items() if name[0] == "v"), 0 * farads)
    value, vc1, vc2, reach = float(np.median(farads)), 0.0, 0.0, float(np.abs(volts).max())
    noise = 1.48 * float(np.median(np.abs(farads - value)))
    if len(np.unique(volts)) >= _FEWEST_FOR_A_BEND and value > 0:
        (value, _, *bends), noise = regression([np.ones(len(volts)), 0 * volts, volts, volts**2], farads)
        vc1, vc2 = (bend / value for bend in bends)
    if value <= 0 or noise > _NOISIEST * value:
        return Reading(used, fault="its capacitance is negative or lost in noise, as with an open or a short circuit")
    if abs(vc1) * reach + abs(vc2) * reach**2 > _MOST_BEND:
        return Reading(used, fault="its capacitance follows the voltage, as a MOS capacitor's or a junction's does")
    return Reading(used, value, vc1, vc2, reach)


def _effects(device: Device, widths: Any, lengths: Any) -> tuple[list[Effect], list[str]]:
    sizes, density = len({*zip(widths, lengths, strict=True)}), float(device.parameters[_AREA])
    if sizes == 1:
        return [], [f"The data have one size, so {_AREA} includes the edges and the pads. Other sizes may be off."]
    effects = [Effect("the capacitance of the edges", {_EDGE: 0.01 * density * float(widths.min())}, {_EDGE: 0.0})]
    if sizes == 2:
        return effects, ["Two sizes cannot tell the edges from the pads, so subtract an open structure first."]
    pads, stray = FLOOR + "c_0", 0.05 * density * float((widths * lengths).min())
    return [*effects, Effect("the capacitance of the pads", {pads: stray}, {pads: 0.0}, is_parasitic=True)], []


_BENDS = {"plates.vc1": (1, 0), "plates.vc2": (2, 0)}
CAPACITOR = Passive("capacitor", "c_0", _AREA, _read, _effects, _BENDS, needs_sides=False)

FITTER = Fitter(
    lambda found: is_family(CAPACITOR, found, most_bend=0.01),
    {_AREA: ("1 fF/um^2", "2 fF/um^2")},
    partial(fit_passive, CAPACITOR),
    needs_length=True,
    takes_temperatures=True,
    is_passive=True,
)
