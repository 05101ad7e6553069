"""What a resistor gives to the fit of a family of sizes."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ..._device.device import Device
from ..._fitting.passives import Passive, Reading, fit_passive, is_family, regression
from ..._fitting.recipe import Effect
from ..._fitting.start import Fitter
from ..._measurements.measurement import AT_COMPLIANCE, Measurement

_SHEET, _ENDS, _WIDTH = "film.sheet_resistance", "film.end_resistance", "film.width_offset"
_CONTACTS = "film.contact_resistance"
# Shares of the largest voltage: what may be left beside the line, and how far the line may bend or miss zero.
_NOISIEST, _MOST_BEND, _LARGEST_OFFSET = 0.02, 0.3, 0.1
_FEWEST_FOR_A_BEND = 8


def _read(found: Measurement) -> Reading:
    """The line is V = V_0 + I·R·(1 + vc1·V + vc2·V²), where V_0 is the meter's offset."""
    columns = found.columns
    swept = [name for name in columns if name[0] == "v" and np.ptp(columns[name]) > 0]
    currents = [name for name in columns if name.startswith("i_")]
    if len(swept) != 1 or not (currents or "r" in columns):
        return Reading((), fault="it is not a sweep of one voltage with a current")
    volts, used = columns[swept[0]], (*currents, "r", *("g", "c", "q_p") * ("i_p" in columns))
    if currents:
        name = max(currents, key=lambda name: np.median(np.abs(columns[name])) * (1 + (name[2:] == swept[0][1:])))
        amperes = columns[name]
        kept = np.abs(amperes) < AT_COMPLIANCE * found.limits.get(name, np.inf)
    else:
        amperes, kept = volts / np.where(columns["r"] == 0, np.inf, columns["r"]), columns["r"] != 0
    # The other end may be held off zero, and a meter may give the current's size alone.
    held = [values[0] for name, values in columns.items() if name[0] == "v" and name != swept[0] and values[0]]
    volts = volts - (held[0] if len(held) == 1 else 0.0)
    if amperes.min() >= 0 and volts.min() < 0:
        amperes = amperes * np.sign(volts)
    at_top = np.abs(amperes) > 0.999 * np.abs(amperes).max()
    if at_top.any() and np.ptp(np.abs(volts[at_top])) > 0.02 * np.abs(volts).max():
        kept &= ~at_top  # a compliance that the file does not state
    volts, amperes = volts[kept], amperes[kept]
    if len(np.unique(volts)) < 2 or not np.ptp(amperes):
        return Reading(used, fault="its current does not follow the voltage, as in a short or an open circuit")
    terms, reach = [np.ones(len(volts)), amperes], float(np.abs(volts).max())
    terms += [amperes * volts, amperes * volts**2] * (len(np.unique(volts)) >= _FEWEST_FOR_A_BEND)
    (offset, ohms, *bends), noise = regression(terms, volts)
    vc1, vc2 = (bend / ohms for bend in bends or (0.0, 0.0))
    if noise > _NOISIEST * reach or abs(vc1) * reach + abs(vc2) * reach**2 > _MOST_BEND:
        return Reading(used, fault="its current is not a straight line, as with an open circuit or a poor contact")
    if abs(offset) > _LARGEST_OFFSET * reach:
        return Reading(used, fault=f"its current is zero at {offset:.2g} V, and not at no bias")
    return Reading(used, abs(ohms), vc1, vc2, reach)


def _effects(device: Device, widths: Any, lengths: Any) -> tuple[list[Effect], list[str]]:
    sizes, effects, notes = len({*zip(widths, lengths, strict=True)}), [], []
    if len({*lengths}) > 1:
        ends = 0.1 * float(device.parameters[_SHEET]) * float(lengths.min())
        effects.append(Effect("the resistance of the ends", {_ENDS: ends}, {_ENDS: 0.0}))
    elif _ENDS not in device.parameters:
        notes.append(f"The data have one length, so {_SHEET} includes the ends. Other lengths will be off.")
    if len({*widths}) > 1 and sizes > 1 + len(effects):
        effects.append(Effect("an offset of the width", {_WIDTH: 0.05 * float(widths.min())}, {_WIDTH: 0.0}))
    elif _WIDTH not in device.parameters:
        notes.append(f"These sizes do not give {_WIDTH}. Other widths may be off.")
    if len(effects) == 2 and sizes > 4:
        ohms = 0.02 * float(device.parameters[_SHEET])
        name = "a resistance that no size changes, which in a two-wire measurement includes the probes'"
        effects.append(Effect(name, {_CONTACTS: ohms}, {_CONTACTS: 0.0}, is_parasitic=True))
    return effects, notes


_BENDS = {"film.vc1": (1, 0), "film.vc2": (2, 0), "film.field_coefficient": (2, -2)}
RESISTOR = Passive("resistor", "r_0", _SHEET, _read, _effects, _BENDS, needs_sides=True)

FITTER = Fitter(
    lambda found: all("c" not in one.columns for one in found) and is_family(RESISTOR, found, most_bend=0.1),
    {_SHEET: ("100", "101")},
    partial(fit_passive, RESISTOR),
    needs_length=True,
    takes_temperatures=True,
    is_passive=True,
)
