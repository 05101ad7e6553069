"""A capacitor's fit, from its C–V curves."""

from __future__ import annotations

from collections.abc import Sequence

from ..._base.progress import Task
from ..._fitting.curves import curves_of
from ..._fitting.outcome import Outcome
from ..._fitting.start import Fitter, Start, Wishes
from ..._measurements.measurement import Measurement
from .outcome import describe
from .search import make_request, search

STAND_INS = {
    "substrate.type": ("p", "n"),
    "substrate.doping": ("1e16", "1e17"),
    "oxide.thickness": ("100 nm", "99 nm"),
    "flatband_voltage": ("0", "1"),
}


def _fit(start: Start, found: Sequence[Measurement], wishes: Wishes, progress: Task) -> Outcome:
    notes: list[str] = []
    curves = [curve for m, area in zip(found, start.areas, strict=True) for curve in curves_of(m, area, notes)]
    may_mirror = not any(measurement.drive_is_known for measurement in found)
    request = make_request(start.spec, "substrate.type" not in start.unknown, may_mirror, *wishes)
    return describe(request, search(request, curves, progress), notes)


FITTER = Fitter(lambda found: all("c" in m.columns and not m.is_junction for m in found), STAND_INS, _fit)
