"""A capacitor's curves as an LCR meter reads them, behind the series resistance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..._device.device import Device
from ..._fitting.curves import CVCurve
from ..._fitting.probes import ColumnProbe
from ..._fitting.series import CAPACITANCE, LOSS, Series

RESISTANCE, STRAY = "parasitics.resistance", "parasitics.capacitance"


@dataclass(frozen=True)
class Meter(ColumnProbe):
    """The parallel C, or G/ω, of one of the limiting capacitances."""

    is_loss: bool = False

    def value(self, device: Device, biases: Mapping[str, Any]) -> Any:
        whole = super().value(device, {"vg": biases["vg"]})
        if RESISTANCE not in device.parameters:
            return whole
        stray = device.parameters.get(STRAY, 0.0)
        loss = 2 * jnp.pi * biases["freq"] * device.parameters[RESISTANCE] * (whole - stray)
        parallel = (whole - stray) / (1 + loss**2)
        return parallel * loss if self.is_loss else stray + parallel


def series_of(curve: CVCurve, with_loss: bool) -> list[Series]:
    biases, own = (
        {"vg": curve.vg, "freq": np.full(len(curve.vg), curve.frequency or 0.0)},
        {"geometry.area": curve.area},
    )
    probe = None if curve.kind == "c" else Meter(curve.kind)
    series = [
        Series(curve.label, curve.kind, biases, curve.c, own, group=CAPACITANCE, probe=probe, source=curve.source)
    ]
    if with_loss and curve.frequency and curve.g is not None:
        loss, source = curve.g / (2 * np.pi * curve.frequency), (curve.source[0], "g")
        meter = Meter(curve.kind, is_loss=True)
        series += [Series(curve.label, "g", biases, loss, own, None, curve.c.max(), LOSS, meter, source=source)] * bool(
            probe
        )
    return [one.without(curve.is_past_use, "in inversion, where the curve recovers only part way") for one in series]


def series_resistance(curves: list[CVCurve]) -> float | None:
    """The impedance's real part, if it is the same all along the top of a curve, and large enough to matter."""
    for curve in sorted(curves, key=lambda curve: -(curve.frequency or 0)):
        if curve.g is not None and curve.frequency:
            top, omega = curve.c > 0.8 * curve.smooth.max(), 2 * np.pi * curve.frequency
            ohms = curve.g[top] / (curve.g[top] ** 2 + (omega * curve.c[top]) ** 2)
            typical = float(np.median(ohms))
            steady = np.median(np.abs(ohms - typical)) < 0.2 * typical
            if steady and omega * typical * curve.c.max() > 0.02:
                return float(np.clip(typical, 1e-2, 1e7))
    return None
