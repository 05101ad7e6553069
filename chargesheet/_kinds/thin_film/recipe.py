"""The effects that a thin film's fit may add, and where each starts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chargesheet_models.constants import EPSILON_0, Q
from chargesheet_models.thin_film.table import DRAIN_SHIFT, MOBILITY, SLOW_SHARE, SLOW_TIME, SWEEP_RATE, THRESHOLD

from ..._device.device import Device
from ..._fitting.recipe import Constraints, Effect, FitRecipe, FitStart
from ..._fitting.series import Series
from .sweeps import Swept

THICKNESS, BACK, CONTACT = "oxide.thickness", "back_oxide.thickness", "parasitics.width_resistance"
TAIL, _TAIL_WIDTH, _DEEP = "traps.tail_density", "traps.tail_width", "traps.deep_density"
POWER, _REFERENCE, _KNEE = "channel.mobility_exponent", "channel.mobility_voltage", "channel.drain_voltage"
_MODULATION, _DEEP_EDGE = "channel.length_modulation", "traps.deep_edge"


def _drain_voltages(files: Sequence[Swept]) -> np.ndarray:
    volts = [np.abs(one.whole.biases["vd"] - one.whole.biases["vs"]).round(2) for one in files]
    return np.unique(np.concatenate([[], *volts]))


def recipe_for(
    device: Device,
    files: Sequence[Swept],
    drifts: Sequence[str],
    start: FitStart,
    constraints: Constraints,
    notes: list[str],
) -> FitRecipe:
    series: list[Series] = [part for one in files for part in one.series]
    figures, given = device.info(), start.spec.values.keys() - start.unknown
    sign, c_ox = float(figures.polarity), float(figures.c_ox)
    gates = np.concatenate([sign * (part.biases["vg"] - part.biases["vs"]) for part in series])
    overdrive = float(np.clip(gates.max() - sign * device.parameters[THRESHOLD], 0.3, 150))
    lengths = [one.size.length for one in files]
    # The mobility is stated for the middle of the data, where it is best known.
    reference = {} if _REFERENCE in given else {_REFERENCE: float(f"{0.5 * overdrive:.1g}")}
    channel = min(lengths) / (float(figures.k_prime) * overdrive)
    wide_tail = {TAIL: overdrive * c_ox / Q, _TAIL_WIDTH: 0.25}
    effects = [
        Effect("deep traps", {_DEEP: 2 * c_ox / Q}, {_DEEP: 0.0}),
        Effect("deep traps that end under the band's edge", {_DEEP: 2 * c_ox / Q, _DEEP_EDGE: 0.1}),
        Effect("tail states", {TAIL: 0.1 * overdrive * c_ox / Q, _TAIL_WIDTH: 0.07}, {TAIL: 0.0}, [wide_tail]),
        Effect("a mobility that grows with the charge", {POWER: 0.2}, {POWER: 0.0}, words=reference),
    ]
    # Only saturation tells length modulation from the mobility.
    if max(one.largest_drain for one in files) > 0.5 * overdrive:
        effects.append(Effect("channel-length modulation", {_MODULATION: 1e-3 * min(lengths)}, {_MODULATION: 0.0}))
    drains = _drain_voltages([one for one in files if one.is_transfer])
    if len(drains) > 1 and drains.max() > 2 * drains.min():
        starts, knee = {DRAIN_SHIFT: 0.02 * overdrive}, {_KNEE: float(f"{max(0.3 * drains.max(), 0.2):.1g}")}
        # Two voltages give the size of the fall, but not where it sets in.
        starts, knee = (starts | knee, {}) if len(_drain_voltages(files)) > 2 else (starts, knee)
        name = "a threshold that falls with the drain's voltage"
        effects.append(Effect(name, starts, {DRAIN_SHIFT: 0.0}, words={} if _KNEE in given else knee))
    effects.append(Effect("contact resistance", {CONTACT: float(np.clip(0.05 * channel, 1e-10, 1e8))}))
    bounds = {}
    if BACK not in device.parameters and len(_drain_voltages(files)) > 1:
        # A capacitance that was never swept is taken to be no larger than the gate's.
        bounds[BACK] = (least := min(3.9 * EPSILON_0 / c_ox, 1e-5), 1e-4)
        back = {"back_oxide.permittivity": 3.9}
        effects.append(Effect("a capacitance behind the channel", {BACK: 5 * least}, words=back))
    basic = [THRESHOLD, MOBILITY, *[BACK] * (BACK in device.parameters and BACK not in given)]
    if SWEEP_RATE in device.parameters:
        seconds = 2 * np.ptp(gates) / device.parameters[SWEEP_RATE]
        slow = {SLOW_SHARE: 0.3, SLOW_TIME: float(np.clip(seconds, 1e-8, 1e6))}
        device, basic = device.replace({path: v for path, v in slow.items() if path not in given}), [*basic, *slow]
    kind = "an n-channel" if sign > 0 else "a p-channel"
    return FitRecipe(
        device,
        series,
        basic,
        effects,
        {MOBILITY: "sweep the gate further on"},
        [f"It is {kind} thin-film transistor.", *notes],
        bounds=bounds,
        bench_values=dict.fromkeys(drifts, 0.0),
    )
