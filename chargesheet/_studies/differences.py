"""Slopes through a simulator, by central differences.

ngspice settles to `reltol`, so a difference over a relative step h is off by about reltol/h, and by h² for the curve's
bend. The two meet near the cube root of `reltol`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from chargesheet_models.table import Number

from .._base.errors import caution
from .._device.device import Device, spec_of, table_of, with_numbers
from .._device.process import devices_of
from .._spec.members import holders
from .circuits import Circuits

_SMALLEST_STEP, _LARGEST_STEP = 0.005, 0.05
# A value of zero has no size of its own, so it takes this share of its range for one.
_SHARE_OF_THE_RANGE = 2e-3
_MOST_TRIES, _RESIZE = 4, 4.0
_MOST_BEND = 0.1  # the second difference over the first


def relative_step(reltol: float) -> float:
    return float(np.clip(0.5 * reltol ** (1 / 3), _SMALLEST_STEP, _LARGEST_STEP))


def measured(circuits: Circuits, deck: str, names: Sequence[str], devices: Sequence[Device]) -> Any:
    """By device and name, with NaN where a run failed."""
    readings = circuits.read([circuits.run_for(deck, devices_of(device)) for device in devices])
    return np.array([[reading.values.get(name, math.nan) for name in names] for reading in readings])


def jacobian(circuits: Circuits, deck: str, names: Sequence[str], device: Device, paths: Sequence[str]) -> Any:
    """By name and path. A step shrinks while its runs fail or the result bends; from zero, it grows until it shows."""
    [middle], reltol = measured(circuits, deck, names, [device]), circuits.decks[deck].reltol
    found, noise = np.full((len(names), len(paths)), math.nan), reltol * np.abs(middle)
    if np.isnan(middle).any():
        return found
    keys = [key for path in paths if isinstance(key := table_of(device).by_path[path], Number)]
    values = [float(holders(spec_of(device), path)[path]) for path in paths]
    steps = {
        place: relative_step(reltol) * (abs(value) or _SHARE_OF_THE_RANGE * (key.high - key.low))
        for place, (key, value) in enumerate(zip(keys, values, strict=True))
    }
    for left in reversed(range(_MOST_TRIES)):
        ends = {p: np.clip([values[p] - h, values[p] + h], keys[p].low, keys[p].high) for p, h in steps.items()}
        moved = [with_numbers(device, {paths[place]: float(end)}) for place, pair in ends.items() for end in pair]
        results = measured(circuits, deck, names, moved).reshape(len(ends), 2, len(names))
        for (place, (low, high)), (below, above) in zip(ends.items(), results, strict=True):
            found[:, place] = (above - below) / (high - low)
            bend = 2 * np.abs(below + found[:, place] * (values[place] - low) - middle)
            if not (bend <= _MOST_BEND * np.abs(above - below) + 4 * noise).all():
                steps[place] /= _RESIZE
                if not left and np.isfinite(bend).all():
                    caution(f"{deck}: is not smooth in {paths[place]}, so that slope is rough. Try a finer time step.")
            elif not values[place] and np.abs(above - below).max() > 0 and (np.abs(above - below) < 3 * noise).all():
                steps[place] *= _RESIZE
            else:
                del steps[place]
        if not steps:
            break
    return found
