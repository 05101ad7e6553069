"""Hands measurements to the fit for their kind of device."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .._measurements.measurement import Measurement
from . import diode, mosfet
from .capacitor_outcome import describe
from .curves import curves_of
from .joint import fit_jointly
from .outcome import Outcome
from .search import make_request, search
from .start import Start

_RECIPES = {"mosfet": mosfet.recipe, "diode": diode.recipe}


def fit(
    start: Start,
    found: Sequence[Measurement],
    fixed: set[str],
    freed: set[str],
    bounds: Mapping[str, tuple[float, float]],
) -> Outcome:
    kind = start.spec.table.device
    if kind in _RECIPES:
        return fit_jointly(_RECIPES[kind](start, found, fixed), fixed, freed, bounds)
    notes: list[str] = []
    curves = [curve for m, area in zip(found, start.areas, strict=True) for curve in curves_of(m, area, notes)]
    may_mirror = not any(measurement.drive_is_known for measurement in found)
    request = make_request(start.spec, "substrate.type" not in start.unknown, may_mirror, fixed, freed, bounds)
    return describe(request, search(request, curves), notes)
