"""A transistor's C–V files as series: which pins each is between, and whether its stated size can be right."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chargesheet_models.constants import EPSILON_0

from ..._base.errors import InputError
from ..._fitting.curves import CVCurve, curves_of
from ..._fitting.series import CAPACITANCE, Series
from ..._measurements.measurement import Measurement
from .devices import Size, size_of
from .probes import GateCapacitance

WHOLE_GATE = "dsb"
_COLUMNS = {WHOLE_GATE: "c_gg", "ds": "c_gd + c_gs", "d": "c_gd", "s": "c_gs"}
# In F/m²: 0.5 nm of SiO₂, which no gate stack reaches.
_DENSEST = 3.9 * EPSILON_0 / 0.5e-9
# Against the usual file's capacitance per area. A short gate's overlap adds to it, and its offset in length takes less.
_LEAST_RATIO, _LARGEST_RATIO = 0.65, 2.5


class GateCurves(NamedTuple):
    """`series` has the longest whole gate first. `wrong_sizes` says of some files why their size cannot be right."""

    series: list[Series]
    wrong_sizes: dict[str, str]


def gate_curves(found: Sequence[Measurement], usual: Size, c_ox: float | None, notes: list[str]) -> GateCurves:
    """`c_ox`, in F/m², is the oxide's if the user gave it."""
    series, densities, unused = list[Series](), dict[str, float](), list[str]()
    for one in found:
        try:
            curves = curves_of(one, one.area, notes) if one.area else []
        except InputError as error:
            notes.append(f"Left out {error.args[0]}")
            continue
        own = [part for curve in curves if (part := gate_series(one, curve, _finger_of(one, usual)))]
        series += own
        unused += [one.path.name] * (not own)
        # One end has half of the channel.
        for curve in curves:
            is_half = any(part.column in ("c_gd", "c_gs") for part in own) and not one.drain_is_swept
            densities[one.path.name] = float(curve.smooth.max()) / curve.area * (2 if is_half else 1)
    if unused:
        notes.append(f"Left out {', '.join(unused)}: the fit needs a gate of known size, swept into inversion.")
    wrong = _wrong_sizes(densities, c_ox, {one.path.name: one for one in found})
    series = [one for one in series if one.source and one.source[0].name not in wrong]
    # One length cannot tell the overlap from the pads.
    has_offset = len({one.own["geometry.length"] for one in series}) < 2
    series = [dataclasses.replace(one, has_offset=has_offset) for one in series]
    return GateCurves(sorted(series, key=lambda one: (one.column != "c_gg", -one.own["geometry.length"])), wrong)


def _finger_of(found: Measurement, usual: Size) -> Size:
    size, side = size_of(found, usual), (found.area or 0) ** 0.5
    return size._replace(width=size.width / found.fingers) if found.length else size._replace(width=side, length=side)


def gate_series(found: Measurement, curve: CVCurve, size: Size) -> Series | None:
    """For a device of this `size`. Only the body's charge can bring a curve back up in accumulation."""
    pins = WHOLE_GATE if curve.inverts and curve.recovery > 0.5 else found.gate_to
    if pins is None:
        return None
    biases = {name: np.full(len(curve.vg), np.median(found.columns.get(name, 0.0))) for name in ("vd", "vs", "vb")}
    if not found.drain_is_swept:
        biases = {"vg": curve.vg, **biases}
    elif pins == "d":
        biases = {**biases, "vd": curve.vg, "vg": 0 * curve.vg}
    else:
        biases = {"vg": -curve.vg, **biases}
    farads, probe = curve.c * size.width * size.length / curve.area, GateCapacitance(pins)
    return Series(
        curve.label, _COLUMNS[pins], biases, farads, size.own, group=CAPACITANCE, probe=probe, source=curve.source
    )


def _wrong_sizes(densities: dict[str, float], c_ox: float | None, files: dict[str, Measurement]) -> dict[str, str]:
    """One process has one oxide, so each file's largest capacitance over its area must be about the same."""
    possible = [density for density in densities.values() if density < _DENSEST]

    def agreeing(usual: float) -> int:
        return sum(_LEAST_RATIO < density / usual < 1 / _LEAST_RATIO for density in possible)

    most = max(map(agreeing, possible), default=0)
    leaders = [density for density in possible if agreeing(density) == most]
    if c_ox is None and leaders and min(leaders) < _LEAST_RATIO ** (1 if most == 1 else 2) * max(leaders):
        listed = ", ".join(f"{name} has {1e3 * density:.3g}" for name, density in densities.items())
        raise InputError(
            f"The C–V files cannot all have the sizes that they state, since one oxide gives one capacitance per area. "
            f"In fF/µm², {listed}. Give the true sizes in sizes.csv, or the oxide as in --set oxide.thickness=3nm."
        )
    usual = c_ox or (float(np.median(leaders)) if leaders else 0.0)
    wrong = {}
    for name, density in densities.items():
        if density >= _DENSEST or (usual and not _LEAST_RATIO < density / usual < _LARGEST_RATIO):
            against = f"this oxide has about {1e3 * usual:.3g}" if usual else "no oxide has so much"
            length = files[name].length
            hint = f" It would fit L = {1e6 * length * density / usual:.2g} µm." if usual and length else ""
            stated = f", with L = {1e6 * length:.4g} µm," if length else ""
            wrong[name] = f"its stated size{stated} makes it {1e3 * density:.3g} fF/µm², and {against}.{hint}"
    return wrong
