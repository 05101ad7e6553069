"""What can be asked of a capacitor alone: its ramp-rate C–V, retention time and band diagram."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_models.moscap.profile import gate_stack, with_oxide_bands

from ..._base.errors import InputError
from ..._device.broadcasting import broadcasting
from ..._device.device import Device, single_values, spec_of
from ..._device.experiments import Experiments
from .regions import compare_regions, error_rows

# The current is averaged over this many volts on each side, or a quarter of a step if that is less.
_HALF_WIDTH = 1e-3
_DECADES = np.linspace(-5, 3, 321)
_gate_stack = broadcasting(gate_stack)


def ramp_capacitance(device: Device, vg: Any, rate: Any) -> Any:
    if np.ndim(vg) != 1 or len(vg) < 2:
        raise InputError("vg: a ramp needs two voltages or more.")
    _require(jnp.all(jnp.diff(vg) > 0) | jnp.all(jnp.diff(vg) < 0), "vg: a ramp must keep to one direction.")
    _require(jnp.all((rate >= 1e-12) & (rate <= 1e15)), "rate: must be from 1e-12 to 1e15 V/s.")
    half = jnp.sign(vg[1] - vg[0]) * jnp.minimum(_HALF_WIDTH, jnp.abs(jnp.diff(vg)).min() / 4)
    edges = jnp.clip(jnp.stack([vg - half, vg + half], axis=1), jnp.min(vg), jnp.max(vg))
    path = edges.ravel()
    charge = device.transient(jnp.abs(path - path[0]) / rate, vg=path).q_in.reshape(-1, 2)
    return (charge[:, 1] - charge[:, 0]) / (edges[:, 1] - edges[:, 0])


def retention_time(device: Device, vg: Any, fraction: Any) -> Any:
    if "substrate.lifetime" not in device.parameters:
        raise InputError("substrate.lifetime: is needed for a retention time; without it the recovery is instant.")
    if np.ndim(vg):
        raise InputError("vg: a retention time is for one voltage.")
    figures = device.info()
    _require(jnp.all((fraction >= 0.01) & (fraction <= 0.99)), "fraction: must be from 0.01 to 0.99.")
    inverts = (vg - figures.v_t) * (figures.v_t - figures.v_fb) > 0
    _require(inverts, "vg: does not reach the threshold v_t, so there is no inversion layer to wait for.")
    time = figures.generation_time * 10**_DECADES
    drive = jnp.concatenate([figures.v_fb[None], jnp.full(len(time) + 1, vg)])
    charge = device.transient(jnp.concatenate([jnp.zeros(2), time]), vg=drive).q_i[2:]
    progress = charge / device.evaluate(vg=vg).q_i
    _require(progress[-1] > jnp.max(fraction), "vg: the recovery is slower than a thousand generation times.")
    return jnp.exp(jnp.interp(fraction, progress, jnp.log(time)))


def region_errors(device: Device) -> list[tuple[str, ...]]:
    return error_rows(compare_regions(device))


def gate_bands(device: Device, vg: float) -> dict[str, Any]:
    return with_oxide_bands(_gate_stack(single_values(device), vg), spec_of(device).values)


def _require(holds: Any, message: str) -> None:
    if not isinstance(holds, jax.core.Tracer) and not holds:
        raise InputError(message)


EXPERIMENTS = Experiments(ramp_capacitance=ramp_capacitance, retention_time=retention_time, region_errors=region_errors)
