"""Measurements as single curves, each with what its shape says."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._base.ranges import LARGEST_BIAS
from .._measurements.measurement import Measurement

_FEWEST_POINTS = 8
MOST_POINTS = 2048
KINDS = {"c_lf": "low-frequency", "c_hf": "high-frequency", "c_dd": "deep-depletion", "c": "mid-frequency"}


@dataclass(frozen=True, eq=False)
class CVCurve:
    """Sorted by voltage. `kind` is the model's column for it; `area` is its own device's."""

    label: str
    vg: Any
    c: Any
    g: Any
    frequency: float | None
    area: float
    quasi_static: bool = False
    kind: str = "c_hf"
    hysteresis: float | None = None
    source: tuple[Path, str] = (Path(), "c")
    last_useful: tuple[float, float] | None = None  # a voltage, and the way past it in which no limit holds

    @property
    def smooth(self) -> Any:
        width = len(self.c) // 60 + 1
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(self.c, width, "edge"), 2 * width + 1)
        return np.median(windows, axis=1)

    @property
    def inverts(self) -> bool:
        """Whether it comes back up on the far side of its minimum."""
        smooth = self.smooth
        return bool(min(smooth[0], smooth[-1]) - smooth.min() > 0.2 * np.ptp(smooth))

    def cut_at_its_least(self) -> CVCurve:
        """For a curve that is higher in accumulation, and whose rise on the other side is not to be fitted."""
        smooth = self.smooth
        way = 1.0 if smooth[0] > smooth[-1] else -1.0
        near = self.vg[smooth < smooth.min() + 0.01 * np.ptp(smooth)]
        return dataclasses.replace(self, kind="c_hf", last_useful=(float(near[0 if way > 0 else -1]), way))

    @property
    def is_past_use(self) -> Any:
        volts, way = self.last_useful or (0.0, 0.0)
        return way * (self.vg - volts) > 0

    @property
    def useful(self) -> CVCurve:
        kept = ~self.is_past_use
        return dataclasses.replace(self, vg=self.vg[kept], c=self.c[kept], g=None if self.g is None else self.g[kept])

    @property
    def recovery(self) -> float:
        """How far it comes back up on its lower side, as a share of its range. Noise is none."""
        smooth, least = self.smooth, int(self.smooth.argmin())
        rise = min(smooth[: least + 1].max(), smooth[least:].max()) - smooth[least]
        return float(rise / np.ptp(smooth)) if rise > 4 * noise_of(self.c) else 0.0

    @property
    def levels_off(self) -> bool:
        """Whether its lower end has stopped rising. One that has not may be a sweep cut short."""
        smooth = self.smooth if self.smooth[0] > self.smooth[-1] else self.smooth[::-1]
        side = smooth[smooth.argmin() :]
        return len(side) > 5 and bool(side[-1] - side[-1 - len(side) // 4] < 0.15 * np.ptp(side))

    def mirrored(self) -> CVCurve:
        g, last = None if self.g is None else self.g[::-1], self.last_useful
        return dataclasses.replace(
            self, vg=-self.vg[::-1], c=self.c[::-1], g=g, last_useful=last and (-last[0], -last[1])
        )


def curves_of(found: Measurement, area: float, notes: list[str]) -> list[CVCurve]:
    columns = found.columns
    if "c" not in columns:
        raise InputError(f"{found.path}: holds currents and no capacitance. Fit a C–V measurement.")
    if np.abs(columns["vg"]).max() > LARGEST_BIAS:
        raise InputError(f"{found.path}: goes past ±{LARGEST_BIAS:g} V. If it is in millivolts, add --v-unit mV.")
    scale, hertz = area if found.per_area else 1.0, columns.get("freq")
    curves = []
    for frequency in [None] if hertz is None else np.unique(hertz).tolist():
        rows = slice(None) if hertz is None else hertz == frequency
        label = found.path.name + (f", {frequency:g} Hz" if frequency is not None else "")
        g = columns["g"][rows] if "g" in columns else None
        curves.append(_curve(label, columns["vg"][rows], columns["c"][rows] * scale, g, frequency or None, area))
    if "c_lf" in columns:
        slow = _curve(f"{found.path.name}, quasi-static", columns["vg"], columns["c_lf"] * scale, None, None, area)
        # In accumulation the two must agree, so a gap there is the meters' gain.
        top = np.argsort(curves[0].c)[-max(3, len(slow.c) // 20) :]
        gain = float(np.median(np.interp(curves[0].vg[top], slow.vg, slow.c) / curves[0].c[top]))
        if abs(gain - 1) > 0.005:
            curves = [dataclasses.replace(curve, c=curve.c * gain) for curve in curves]
            notes.append(
                f"The high-frequency curve was scaled by {gain:.4f}, to meet the quasi-static one in accumulation."
            )
        curves.append(dataclasses.replace(slow, quasi_static=True))
    return [dataclasses.replace(c, source=(found.path, "c_lf" if c.quasi_static else "c")) for c in curves]


def noise_of(values: Any) -> float:
    """The scatter from point to point, which a smooth error does not raise."""
    return float(np.sqrt(np.mean(np.diff(values, 2) ** 2) / 6))


def _curve(label: str, vg: Any, c: Any, g: Any, frequency: float | None, area: float) -> CVCurve:
    if len(np.unique(vg)) < _FEWEST_POINTS:
        raise InputError(f"{label}: has fewer than {_FEWEST_POINTS} voltages. A fit needs a sweep.")
    vg, hysteresis = _without_hysteresis(vg, c)
    order = np.argsort(vg, kind="stable")
    # A longer sweep is averaged in even groups.
    starts = np.unique(np.linspace(0, len(vg), min(len(vg), MOST_POINTS), endpoint=False).round().astype(int))
    sizes = np.diff([*starts, len(vg)])
    vg, c, g = (None if values is None else np.add.reduceat(values[order], starts) / sizes for values in (vg, c, g))
    curve = CVCurve(label, vg, c, g, frequency, area, hysteresis=hysteresis)
    if curve.smooth.max() <= 0 or np.ptp(curve.smooth) < max(0.005 * curve.smooth.max(), 4 * noise_of(c)):
        raise InputError(
            f"{label}: the capacitance does not follow the voltage. Check the contact, or sweep further. "
            "For a linear capacitor, add --set device=capacitor."
        )
    return dataclasses.replace(curve, kind="c_lf" if curve.inverts else "c_hf")


def _without_hysteresis(vg: Any, c: Any) -> tuple[Any, float | None]:
    """The falling sweep's voltage less the rising one's at equal capacitance; each is moved half way."""
    moves = np.flatnonzero(np.diff(vg))
    signs = np.sign(np.diff(vg)[moves])
    turns = [0, *(moves[1:][signs[1:] != signs[:-1]] + 1), len(vg)]
    legs = [slice(a, b) for a, b in pairwise(turns) if b - a >= _FEWEST_POINTS and np.ptp(vg[a:b]) > 0.5 * np.ptp(vg)]
    rising, falling = ([leg for leg in legs if (vg[leg][-1] > vg[leg][0]) == up] for up in (True, False))
    if not rising or not falling:
        return vg, None
    up, down = rising[0], falling[0]
    shift, reach = 0.0, np.ptp(vg) / 4
    for _ in range(4):
        trials = shift + np.linspace(-reach, reach, 41)
        costs = [np.sum((np.interp(vg[down] - trial, vg[up], c[up]) - c[down]) ** 2) for trial in trials]
        shift, reach = float(trials[np.argmin(costs)]), reach / 10
    moved = vg.copy()
    for leg in legs:
        moved[leg] += shift / 2 if leg in rising else -shift / 2
    return moved, round(shift, 6) + 0.0
