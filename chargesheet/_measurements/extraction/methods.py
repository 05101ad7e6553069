"""Each figure's method, on a clean curve: gate drive or forward voltage rising, and a positive current."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from chargesheet_models.constants import BOLTZMANN, Q

from .lines import Array, Line, steepest, straightest, value_at

# In amperes, for W = L.
THRESHOLD_CURRENT = 1e-7
DECADE = math.log(10)
# In the logarithm: how straight a junction's line must be.
_STRAIGHT = 0.005


class Figure(NamedTuple):
    unit: str
    shown: str | None
    meaning: str


TRANSISTOR_FIGURES = {
    "v_t_gm": Figure("V", None, "threshold from the tangent at the largest g_m"),
    "v_t_sat": Figure("V", None, "threshold from the steepest tangent of the current's root"),
    "v_t_cc": Figure("V", None, "threshold at a constant current"),
    "swing": Figure("V", "mV", "least gate voltage for a decade of current"),
    "g_m_max": Figure("S", "µS", "largest transconductance"),
    "i_on": Figure("A", "µA", "current at the largest gate drive"),
    "i_off": Figure("A", "pA", "current at no gate voltage"),
    "dibl": Figure("", None, "fall of the threshold for each volt on the drain"),
    "body_slope": Figure("", None, "rise of the threshold for each volt of reverse body bias"),
}
# Given only where they apply: with the insulator known, or for a sweep that goes both ways.
FILM_FIGURES = {
    "mobility_linear": Figure("m^2/V/s", "cm²/V/s", "field-effect mobility from the largest g_m"),
    "mobility_saturated": Figure("m^2/V/s", "cm²/V/s", "field-effect mobility from the current's root"),
    "hysteresis": Figure("V", None, "gate voltage of the falling sweep less the rising one's, at equal current"),
}
JUNCTION_FIGURES = {"i_s": Figure("A", None, "saturation current"), "ideality": Figure("", None, "ideality factor")}
BIPOLAR_FIGURES = {**JUNCTION_FIGURES, "beta_max": Figure("", None, "largest current gain")}
CAPACITOR_FIGURES = {
    "c_ox": Figure("F/m^2", "fF/µm²", "largest capacitance"),
    "c_min": Figure("F/m^2", "fF/µm²", "least capacitance"),
    "c_fb": Figure("F/m^2", "fF/µm²", "flat-band capacitance"),
    "thickness": Figure("m", "nm", "thickness from c_ox"),
    "doping": Figure("m^-3", "cm⁻³", "doping from c_min"),
    "doping_from_slope": Figure("m^-3", "cm⁻³", "doping from the slope of 1/C²"),
    "v_fb": Figure("V", None, "voltage at c_fb"),
}
FIGURES = TRANSISTOR_FIGURES | FILM_FIGURES | BIPOLAR_FIGURES | CAPACITOR_FIGURES


class Clean(NamedTuple):
    """`variance` is that of each current, and None for a smooth curve. `doubt` is the relative error of its slope."""

    drive: Array
    current: Array
    variance: Array | None = None
    doubt: Array | None = None


def linear_tangent(xp: Any, curve: Clean) -> Line:
    return steepest(xp, *curve)


def linear_threshold(tangent: Line, v_ds: Array) -> Array:
    return tangent.crossing - 0.5 * v_ds


def root_tangent(xp: Any, curve: Clean) -> Line:
    variance = None if curve.variance is None else curve.variance / (4 * curve.current)
    return steepest(xp, curve.drive, xp.sqrt(curve.current), variance, curve.doubt)


def swing_tangent(xp: Any, curve: Clean) -> Line:
    variance = None if curve.variance is None else curve.variance / curve.current**2
    return steepest(xp, curve.drive, xp.log(curve.current), variance)


def drive_at(xp: Any, curve: Clean, amperes: Array) -> Array:
    return value_at(xp, xp.log(curve.current), curve.drive, xp.log(amperes))


def current_at(xp: Any, curve: Clean, drive: Array) -> Array:
    return xp.exp(value_at(xp, curve.drive, xp.log(curve.current), drive))


def junction_line(xp: Any, curve: Clean, noise: float = 0.0) -> Line:
    return straightest(xp, curve.drive, xp.log(curve.current), max(_STRAIGHT, 1.3 * noise), DECADE)


def junction_figures(xp: Any, line: Line, kelvins: Array) -> dict[str, Array]:
    return {"i_s": xp.exp(-line.slope * line.crossing), "ideality": Q / (BOLTZMANN * kelvins * line.slope)}
