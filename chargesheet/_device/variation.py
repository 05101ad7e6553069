"""A spec's corners and its variation, as processes. Monte Carlo and the exports both draw from here."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp

from .._spec.study import NOMINAL
from .device import Device, spec_of
from .replacing import replaced


def corner_devices(device: Device) -> dict[str, Device]:
    """The nominal device, then each corner."""
    devices, study = {NOMINAL: device}, spec_of(device).study
    for name, changes in study.corners:
        values = {c.path: device.parameters[c.path] * c.value if c.relative else c.value for c in changes}
        devices[name] = Device(replaced(spec_of(device), values, f"{study.place_of_corner(name)}: corners.{name}"))
    return devices


def sigmas(device: Device) -> dict[str, Any]:
    """Each varied parameter's standard deviation, in its own unit."""
    nominal = device.parameters
    return {s.path: s.sigma * abs(nominal[s.path]) if s.relative else s.sigma for s in spec_of(device).study.spreads}


def sampled_values(device: Device, draws: Sequence[Any]) -> dict[str, Any]:
    """The varied parameters, from one independent standard normal draw for each."""
    study, sigma, values = spec_of(device).study, sigmas(device), {}
    for spread, weights in zip(study.spreads, study.mixing, strict=True):
        z = sum(weight * draw for weight, draw in zip(weights, draws, strict=False) if weight)
        nominal, width = device.parameters[spread.path], sigma[spread.path]
        if spread.distribution == "lognormal":
            values[spread.path] = nominal * jnp.exp(width / nominal * z)
        else:
            values[spread.path] = nominal + width * (z if spread.distribution == "normal" else _flattened(z))
    return values


def _flattened(z: Any) -> Any:
    """A uniform variable of unit variance, √3·erf(z/√2).

    SPICE has no erf, so this is the classic rational approximation, which is within 2e-7.
    """
    t: Any = 1 / (1 + 0.3275911 / math.sqrt(2) * jnp.abs(z))
    series = 0.0
    for coefficient in (1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592):
        series = (series + coefficient) * t
    return jnp.where(z < 0, -1.0, 1.0) * math.sqrt(3) * (1 - series * jnp.exp(-0.5 * z * z))
