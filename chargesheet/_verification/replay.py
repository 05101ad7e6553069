"""The model taken through a simulator's own time steps, by backward Euler as the simulator was.

The two then share their error of integration, so they can be held to each other tightly, on a short run.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from chargesheet_models.model import Model, Values
from chargesheet_models.network import linear_flows

from .._base.errors import ChargesheetError
from .._device.broadcasting import broadcasting
from .._device.device import Device, model_of

_MOST_ITERATIONS, _MOST_FOR_ONE_STEP = 12, 200
_TOLERANCE = 1e-10


def replay(device: Device, values: Values, time: Any, pins: Any, dc_voltages: Any) -> Any:
    """The charge that has flowed into each pin by each time. `dc_voltages` has every node at DC, for each time."""
    count, voltages = pins.shape[1], np.array(dc_voltages)
    lengths = np.diff(time, prepend=time[0])
    linear = partial(_linear_flows(model_of(device)), values)

    def flows_at(voltages: Any) -> dict[str, Any]:
        return {
            name: np.asarray(values)
            for name, values in linear(list(voltages.T)).items()
            if name not in ("powers", "outputs")
        }

    # Newton's method takes many steps in time at once. Where that fails, it takes fewer.
    first, width = 1, len(time)
    while first < len(time) and voltages.shape[1] > count:
        window = slice(first - 1, first + width)
        if (solved := _settle(flows_at, voltages[window], lengths[window], count)) is not None:
            voltages[window], first, width = solved, first + width, 2 * width
        elif width == 1:
            raise ChargesheetError(f"{device.name}: the Python model finds no solution at {time[first]:g} s of a ramp.")
        else:
            width = max(1, min(width, len(time) - first) // 4)
        voltages[first:, count:] = voltages[min(first, len(time)) - 1, count:]
    found = flows_at(voltages)
    moved = np.cumsum(found["current"] * lengths[:, None], axis=0) + found["charge"] - found["charge"][0]
    return moved[:, :count]


@cache
def _linear_flows(model: Model) -> Callable[..., Any]:
    return broadcasting(partial(linear_flows, model))


def _settle(flows_at: Callable[[Any], dict[str, Any]], guess: Any, lengths: Any, count: int) -> Any:
    """The voltages after each step, given those of the first row. None if they are not found."""
    voltages, inner = guess.copy(), slice(count, None)
    for _ in range(_MOST_ITERATIONS if len(guess) > 2 else _MOST_FOR_ONE_STEP):
        found = flows_at(voltages)
        stored = found["capacitance"][:, inner, inner]
        with np.errstate(all="ignore"):
            matrices = stored[1:] + lengths[1:, None, None] * found["conductance"][1:, inner, inner]
            errors = np.diff(found["charge"][:, inner], axis=0) + lengths[1:, None] * found["current"][1:, inner]
            scales = 1 / np.abs(matrices).max(axis=2, keepdims=True)
            try:
                inverses = np.linalg.inv(matrices * scales) * scales.transpose(0, 2, 1)
            except np.linalg.LinAlgError:
                return None
            steps = np.zeros_like(voltages[:, inner])
            for row, inverse in enumerate(inverses):
                steps[row + 1] = inverse @ (errors[row] + stored[row] @ steps[row])
        if not np.isfinite(steps).all():
            return None
        sizes = 1 + np.abs(voltages[:, inner])
        voltages[:, inner] -= np.clip(steps, -sizes, sizes)
        if (np.abs(steps) <= _TOLERANCE * sizes).all():
            return voltages
    return None
