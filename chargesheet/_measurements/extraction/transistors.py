"""A transistor's curves, and the figures of each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..conditions import TEMPERATURE
from ..measurement import Measurement
from ..physics import is_at_rest
from . import methods
from .cleaning import Cleaned, at_limit, cleaned
from .curves import Curve, Tangent, changes, levels, split
from .hysteresis import loops_in
from .lines import Array, Line
from .methods import DECADE, TRANSISTOR_FIGURES, Clean
from .smoothing import smoothed

_FEWEST_GATE_STEPS = 8
_ROUGH = 0.02
# A swing under the first, in V, leaves few readings in weak inversion. A slope that falls to the second share is bent.
_STEEP, _BENT = 0.055, 0.93
# The drain's voltage over the gate's largest overdrive: under this it is low, and a tangent is in the linear region.
_LOW_DRAIN = 0.3


def transistor_curves(found: Measurement, threshold_current: float | None) -> list[Curve]:
    columns = found.columns
    source = columns.get("vs", 0.0)
    others = {name: values for name, values in columns.items() if name[0] == "v" or name == TEMPERATURE}
    swept: dict[str, Array] = {name: others[name] - source for name in ("vg", "vd") if name in others}
    if not swept or not ("i_d" in columns or "i_s" in columns):
        return []
    inner = max(swept, key=lambda name: changes(name, swept[name]))
    steps = {name: levels(name, values).max() + 1 for name, values in swept.items()}
    if inner == "vd" and steps.get("vg", 0) >= max(_FEWEST_GATE_STEPS, steps["vd"]):
        inner = "vg"  # the gate was the outer loop, but the finer one
    transfers = _along(found, "vg", swept, others) if inner == "vg" else []
    for curve in transfers:
        _extract(curve, threshold_current)
    sweeping = [curve for curve in transfers if "vg" in columns and curve.figures.get("i_on") is not None]
    for pair, shift in loops_in(sweeping, np.abs(columns["i_d" if "i_d" in columns else "i_s"])):
        for curve in pair if shift is not None else ():
            curve.figures["hysteresis"] = shift
    _compare(transfers, "vd", "dibl", -1)
    _compare(transfers, "vb", "body_slope", 1)
    rest = np.setdiff1d(np.arange(len(found.sweeps)), np.concatenate([[], *(curve.rows for curve in transfers)]))
    outputs = _along(found, "vd", swept, others, rest) if "vd" in swept and rest.size else []
    for curve in outputs:
        curve.lacks("the gate is not swept", *TRANSISTOR_FIGURES)
    return transfers + outputs


def _along(
    found: Measurement, name: str, swept: dict[str, Array], others: dict[str, Array], rows: Array = None
) -> list[Curve]:
    held = {other: values for other, values in others.items() if other != name}
    if name == "vg" and "vd" in swept and np.allclose(swept["vd"], swept["vg"], atol=4e-3):
        del held["vd"]  # the drain is tied to the gate
    return split(found, name, swept[name], held, rows)


def _extract(curve: Curve, threshold_current: float | None) -> None:
    source, found = curve.column("vs", 0.0), curve.found
    gate, name = curve.column("vg") - source, "i_d" if "i_d" in found.columns else "i_s"
    current, fifths = curve.column(name), np.array_split(np.argsort(gate), 5)
    # It is on at the end of the sweep where its current is larger.
    curve.sign = 1.0 if np.median(np.abs(current[fifths[-1]])) >= np.median(np.abs(current[fifths[0]])) else -1.0
    order = np.argsort(curve.sign * gate, kind="stable")
    drive, current = curve.sign * gate[order], current[order]
    current = current * (np.sign(np.median(current[-3:])) or 1.0)
    curve.x, curve.y = drive, current
    if "vd" in found.columns and is_at_rest(found.columns)[curve.rows].mean() > 0.5:
        return curve.lacks("V_DS is zero, so the channel carries no current", *TRANSISTOR_FIGURES)
    smooth = np.convolve(np.abs(current), np.ones(3) / 3, "valid")
    if smooth.max() <= 1.5 * smooth.min() or _is_noise(current):
        return curve.lacks("the current does not follow the gate", *TRANSISTOR_FIGURES)
    clean = cleaned(drive, current, found.limits.get(name), found.is_exact)
    curve.notes += [f"left out {clean.clipped} readings at the compliance"] * bool(clean.clipped)
    curve.notes += ["found a floor of leakage, and kept it out of the swing"] * bool(
        abs(clean.floor) > 2 * clean.floor_noise
    )
    _on_and_off(curve, clean, found.limits.get(name))
    if len(clean.curve.drive) < 4:
        return curve.lacks("too few readings lie between the floor and the compliance", *list(TRANSISTOR_FIGURES)[:5])
    v_ds = None if "vd" not in found.columns else curve.sign * float((curve.column("vd") - source)[order][-1])
    exponential = methods.swing_tangent(np, clean.curve)
    quiet = clean._replace(curve=smoothed(clean.curve, clean.noise, exponential))
    _tangents(curve, quiet, v_ds, _swing(curve, clean, exponential))
    return _constant_current(curve, clean, threshold_current)


def _is_noise(current: Array) -> bool:
    """Each reading is then as far from the next as from any other."""
    return bool(np.mean(np.diff(current) ** 2) > 1.2 * np.var(current))


def _on_and_off(curve: Curve, clean: Cleaned, limit: float | None) -> None:
    is_clipped = np.zeros(len(curve.y), bool) if curve.found.is_exact else at_limit(curve.y, limit)
    curve.figures["i_on"] = float(abs(curve.y[-1]))
    if is_clipped[-1]:
        curve.lacks("the current is at the compliance", "i_on")
    off = float(methods.current_at(np, Clean(curve.x, np.maximum(np.abs(curve.y), 1e-300)), 0.0))
    curve.figures["i_off"] = off
    if not np.isfinite(off):
        curve.lacks("the sweep does not reach V_GS = 0", "i_off")
    elif off <= max(3 * clean.floor_noise, 1e-200) and abs(clean.floor) < 3 * clean.floor_noise + 1e-200:
        curve.lacks("it is within the meter's noise", "i_off")
    elif is_clipped[np.abs(curve.x).argmin()]:
        curve.lacks("the current is at the compliance", "i_off")


def _swing(curve: Curve, clean: Cleaned, line: Line) -> float | None:
    drive = clean.curve.drive
    # Above the threshold, the logarithm is steepest at the first point, and falls off at once.
    after = np.searchsorted(drive, line.low + 2 * DECADE / max(line.slope, 1e-9))
    rise = np.log(clean.curve.current[min(after, len(drive) - 1)] / np.interp(line.low, drive, clean.curve.current))
    if line.slope <= 0 or (
        line.low <= drive[0] and rise < 0.72 * line.slope * (drive[min(after, len(drive) - 1)] - line.low)
    ):
        curve.lacks("no exponential part stands above the floor", "swing")
        return None
    steps = np.diff(np.log(clean.curve.current[:3])) / np.diff(drive[:3])
    if line.low <= drive[0] and line.slope > DECADE / _STEEP and steps[1] < _BENT * steps[0]:
        curve.notes.append(
            "the curve bends from its first reading above the floor, so the true swing may be smaller. "
            "Measure smaller currents, or take finer steps"
        )
    elif line.slope_noise > _ROUGH * line.slope:
        curve.notes.append(
            "the meter's noise hides most of weak inversion, so the swing is rough, and likely too large"
        )
    curve.figures["swing"], curve.tangents["swing"] = float(DECADE / line.slope), Tangent(line, 0)
    return float(DECADE / line.slope)


def _tangents(curve: Curve, clean: Cleaned, v_ds: float | None, swing: float | None) -> None:
    linear, root = methods.linear_tangent(np, clean.curve), methods.root_tangent(np, clean.curve)
    curve.figures["g_m_max"], overdrive = float(linear.slope), clean.curve.drive[-1] - root.crossing
    # In weak inversion a tangent crosses within a swing of where it touches.
    if linear.slope <= 0 or (swing and clean.curve.drive[-1] - linear.crossing < 1.2 * swing):
        curve.lacks("the readings end below the threshold", "v_t_gm", "v_t_sat")
    elif v_ds is None:
        curve.lacks("the drain's voltage is not known. Give it with --bias vd=", "v_t_gm", "v_t_sat")
    elif abs(v_ds) <= max(_LOW_DRAIN * overdrive, 0.101):
        curve.figures["v_t_gm"] = curve.sign * float(methods.linear_threshold(linear, v_ds))
        curve.tangents["v_t_gm"] = Tangent(linear, 1)
        curve.lacks("V_DS is too low for saturation", "v_t_sat")
    else:
        curve.figures["v_t_sat"], curve.tangents["v_t_sat"] = curve.sign * float(root.crossing), Tangent(root, 0.5)
        curve.lacks("V_DS is too high for the linear region", "v_t_gm")
    if clean.clipped and linear.high >= clean.curve.drive[-1]:
        curve.lacks("g_m may still be rising where the compliance is reached", "g_m_max")


def _constant_current(curve: Curve, clean: Cleaned, amperes: float | None) -> None:
    width, length = curve.found.width, curve.found.length
    if amperes is None and not (width and length):
        return curve.lacks("W and L are not known. Give --width and --length, or --current", "v_t_cc")
    amperes = amperes or methods.THRESHOLD_CURRENT * (width or 1) / (length or 1)
    curve.figures["v_t_cc"] = curve.sign * float(methods.drive_at(np, clean.curve, amperes))
    if not np.isfinite(curve.figures["v_t_cc"] or 0.0):
        curve.lacks("the readings above the floor never cross the current that defines the threshold", "v_t_cc")
    return None


def _compare(curves: Sequence[Curve], bias: str, figure: str, other: int) -> None:
    """Every curve of a family that differs in `bias` alone gets the slope from its first to its `other`."""
    families: dict[tuple[object, ...], list[Curve]] = {}
    for curve in curves:
        rest = (
            round(value / 3) if name == TEMPERATURE else round(value, 2)
            for name, value in curve.held.items()
            if name != bias
        )
        families.setdefault((curve.direction, *rest), []).append(curve)

    def across(curve: Curve) -> float:
        return curve.sign * (curve.held.get(bias, 0.0) - curve.held.get("vs", 0.0))

    for family in families.values():
        usable = {
            round(across(c), 2): c for c in reversed(family) if c.figures.get("v_t_cc") is not None and bias in c.held
        }
        ordered = [usable[volts] for volts in sorted(usable, key=lambda volts: (abs(volts), volts))]
        for curve in family:
            if len(ordered) < 2:
                curve.lacks(f"it needs v_t_cc at two values of {bias}", figure)
                continue
            first, second = ordered[0], ordered[other]
            shift = first.sign * ((second.figures["v_t_cc"] or 0.0) - (first.figures["v_t_cc"] or 0.0))
            curve.figures[figure] = -shift / (across(second) - across(first))
