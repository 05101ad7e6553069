"""The classic hand methods: first values, the doping profile, and trap densities."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.constants import EPSILON_0, Q

from ..._device.device import Device, values_of, with_numbers
from ..._fitting.curves import CVCurve

DOPING, FLAT_BAND = "substrate.doping", "flatband_voltage"
_DOPINGS = np.geomspace(1e18, 3e25, 128)


class FirstValues(NamedTuple):
    """Capacitances are per area. `doping_from_slope` is None where the depletion region has too few points."""

    c_ox: float
    c_min: float
    c_fb: float
    thickness: float
    doping: float
    doping_from_slope: float | None
    v_fb: float


def first_values(plain: Device, curve: CVCurve, sign: float) -> FirstValues:
    """`plain` has one oxide and no effects. `sign` is +1 to read the curve as p-type."""
    volts, c = _depleting_side(curve, sign)
    c_ox, c_min = float(curve.smooth.max()) / curve.area, max(float(c.min()), 1e-4 * float(c.max()))
    thickness = float(np.clip(plain.parameters["oxide.permittivity"] * EPSILON_0 / c_ox, 1e-9, 1e-6))
    figures = with_numbers(plain, {"oxide.thickness": thickness, "substrate.doping": _DOPINGS}).info()
    # When hot, c_min is not monotonic at the lightest doping.
    rising = np.maximum.accumulate(np.minimum.accumulate(np.asarray(figures.c_min)[::-1])[::-1])
    place = np.interp(c_min, rising, np.log(_DOPINGS))
    c_fb = float(np.interp(place, np.log(_DOPINGS), figures.c_fb))
    v_fb = sign * float(np.interp(-c_fb, -np.minimum.accumulate(c), volts))

    depleted = (c < c_min + 0.45 * (c_fb - c_min)) & (c > 1.08 * c_min)
    slope = (
        np.polyfit(volts[depleted], (c_ox / c[depleted]) ** 2, 1)[0] / c_ox**2 if len(set(volts[depleted])) > 2 else 0
    )
    from_slope = float(2 / (Q * _permittivity(plain) * slope)) if slope > 0 else None
    return FirstValues(c_ox, c_min, c_fb, thickness, float(np.exp(place)), from_slope, v_fb)


def doping_profile(device: Device, curve: CVCurve) -> dict[str, Any]:
    """N = 2/(qε·d(1/C²)/dV) at the depth ε·(1/C − 1/C_ox), from two Debye lengths to the onset of inversion."""
    figures, sign = device.info(), sign_of(device)
    volts, c = _semiconductor_side(device, curve)
    depth, slope = _permittivity(device) * (1 / c - 1 / float(figures.c_ox)), _slopes(volts, c**-2.0)
    reach = np.inf if curve.kind == "c_dd" else sign * float(figures.v_t) - 6 * float(figures.phi_t * figures.n0)
    kept = (depth > 2 * float(figures.debye_length)) & (volts < reach) & (slope > 0)
    return {"depth": depth[kept], "doping": 2 / (Q * _permittivity(device) * slope[kept])}


def trap_densities(device: Device, curves: Sequence[CVCurve]) -> dict[str, dict[str, Any]]:
    """By each method that the curves allow: the density against ψs in depletion, and one value for it all."""
    slow = [curve for curve in curves if curve.quasi_static or curve.kind == "c_lf"]
    fast = [curve for curve in curves if curve not in slow]
    if not fast:
        return {}
    high = max(fast, key=lambda curve: curve.frequency or 0)
    figures, sign = device.info(), sign_of(device)
    c_ox, phi_f = float(figures.c_ox), abs(float(figures.phi_f))

    # The surface potential is where the same device with no traps has the same capacitance.
    clean = device.replace({"oxide.trap_density": None, "parasitics.capacitance": None})
    grid = np.clip(np.linspace(float(clean.info().v_fb), float(clean.info().v_t), 128), -100, 100)
    ideal = clean.evaluate(vg=grid, per_area=True)
    volts, c = _semiconductor_side(device, high)
    psi, ideal_volts = (np.interp(-c, -np.asarray(ideal.c_dd), sign * np.asarray(v)) for v in (ideal.psi_s, grid))
    kept = (psi > 0.2 * phi_f) & (psi < 1.4 * phi_f)
    if kept.sum() < 3 or not np.ptp(psi[kept]):
        return {}
    volts, c, psi, stretch = volts[kept], c[kept], psi[kept], (volts - ideal_volts)[kept]
    overall = float(np.polyfit(psi, stretch, 1)[0]) * c_ox / Q
    methods = {"terman": {"value": overall, "psi_s": sign * psi, "density": _slopes(psi, stretch) * c_ox / Q}}
    if slow:
        low = np.interp(volts, *_semiconductor_side(device, slow[0]))
        density = (1 / np.maximum(1 / low - 1 / c_ox, 1e-3 / c_ox) - 1 / (1 / c - 1 / c_ox)) / Q
        methods["high_low"] = {"value": float(np.median(density)), "psi_s": sign * psi, "density": density}
    return methods


def sign_of(device: Device) -> float:
    return 1.0 if values_of(device).substrate_type == "p" else -1.0


def _permittivity(device: Device) -> float:
    return float(device.parameters["substrate.permittivity"]) * EPSILON_0


def _depleting_side(curve: CVCurve, sign: float) -> tuple[Any, Any]:
    """From accumulation to the minimum, as on p-type, per area."""
    curve = curve if sign > 0 else curve.mirrored()
    end = max(int(curve.smooth.argmin()), 2) + 1 if curve.inverts or curve.last_useful else None
    return curve.vg[:end], curve.smooth[:end] / curve.area


def _semiconductor_side(device: Device, curve: CVCurve) -> tuple[Any, Any]:
    """The whole curve as on p-type, per area, with the fitted parasitics taken out and repeats averaged."""
    c = curve.c - device.parameters.get("parasitics.capacitance", 0.0)
    if "parasitics.resistance" in device.parameters and curve.g is not None and curve.frequency:
        c = c + (curve.g / (2 * np.pi * curve.frequency)) ** 2 / c
    volts, index = np.unique((sign_of(device) * curve.vg).round(6), return_inverse=True)
    mean = np.bincount(index, c) / np.bincount(index) / curve.area
    return volts[mean > 0], mean[mean > 0]


def _slopes(x: Any, y: Any) -> Any:
    """Of a straight line through each point's neighbours, since a measurement is too noisy to difference."""
    reach = max(1, len(x) // 40)
    near = [slice(max(0, index - reach), index + reach + 1) for index in range(len(x))]
    return np.array([np.cov(x[part], y[part])[0, 1] / (np.var(x[part], ddof=1) or np.inf) for part in near])
