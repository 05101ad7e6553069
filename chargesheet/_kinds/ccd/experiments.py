"""Clocks one packet through a CCD."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp
import numpy as np

from ..._base.errors import InputError
from ..._base.progress import task
from ..._device.broadcasting import is_traced
from ..._device.device import Device, model_of, values_of
from ..._device.experiments import Experiments

# A period has twelve slots. Each phase rises in one, is high for five, and falls in one, so neighbours overlap.
_SLOTS = 12
_IS_HIGH = (0, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0)
SLOWEST, FASTEST = 1e-3, 1e11
_MOST_FREQUENCIES = 200


def resting_slot(stage: int) -> int:
    """When the packet lies in this stage's middle well, with only the second phase high."""
    return 8 + _SLOTS * stage


def clocked(device: Device, hertz: Any) -> dict[str, Any]:
    """The transient at each slot, until the packet has left. `q` and `psi` are by slot and well."""
    figures, wells = device.info(), model_of(device).internal_nodes(values_of(device))
    slots = np.arange(_SLOTS * (len(wells) // 3 + 1) + 1)
    low, high, drained = figures.clock_low, figures.clock_high, figures.v_out_drain
    clocks = {
        f"vp{phase + 1}": low + (high - low) * np.take(_IS_HIGH, slots - 4 * phase, mode="wrap") * (slots > 4 * phase)
        for phase in range(3)
    }
    # The input fills the first two wells, until the first gate falls and cuts it off.
    is_open = np.isin(slots, range(1, 8))
    vin = jnp.where(is_open, figures.v_in_half, drained)
    found = device.transient(slots / (_SLOTS * hertz), vin=vin, vout=drained, **clocks).as_dict()
    return found | {name: jnp.stack([found[f"{name}_{well}"] for well in wells], axis=1) for name in ("q", "psi")}


def transfer_efficiency(device: Device, freq: Any) -> Any:
    """From the first stage's middle well to the last one's, with no dark charge."""
    if np.size(freq) > _MOST_FREQUENCIES or not (is_traced(freq) or np.all((freq >= SLOWEST) & (freq <= FASTEST))):
        raise InputError(f"freq: give up to {_MOST_FREQUENCIES} frequencies from {SLOWEST:g} to {FASTEST:g} Hz.")
    device = device.replace({"substrate.lifetime": None})

    def efficiency(hertz: Any) -> Any:
        charges = clocked(device, hertz)["q"]
        last = charges.shape[1] // 3 - 1
        return (charges[resting_slot(last), 1 + 3 * last] / charges[resting_slot(0), 1]) ** (1 / (3 * last))

    found = []
    with task("clocking", np.size(freq)) as progress:
        for hertz in jnp.ravel(freq):
            found.append(efficiency(hertz))
            progress.advance()
    return jnp.reshape(jnp.array(found), np.shape(freq))


EXPERIMENTS = Experiments(transfer_efficiency=transfer_efficiency)
