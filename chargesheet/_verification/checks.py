"""The comparisons between a simulator and the Python model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._biases import bias_window
from .._device import Device
from .._nodal import charge_and_capacitance
from .._simulators.bench import Bench, SimulationError, Simulator
from .verdict import Curve

TIGHT_CV = "C-V, tight tolerances"

_COLD, _ROOM, _HOT = 233.15, 300.15, 398.15
_POINTS = 101
_FREQUENCY = 1e6
_RAMP_TIME = 1e-6
_RAMP_STEPS = 1000


@dataclass(frozen=True)
class Trial:
    """One simulation. `run` gives a curve or an error for each entry of `tolerances`."""

    temperature: float
    tolerances: dict[str, float]
    run: Callable[[Simulator], list[Curve | float]]


def plan(device: Device) -> Iterator[Trial]:
    own = float(device.parameters["temperature"])
    others = sorted((_COLD, _ROOM, _HOT), key=lambda kelvin: abs(kelvin - own))[1:]
    for kelvin in (own, *sorted(others)):
        heated = device.replace({"temperature": kelvin})
        biases = _biases(heated)
        yield Trial(kelvin, {TIGHT_CV: 1e-6}, partial(_capacitance, heated, biases, True))
        yield Trial(kelvin, {"C-V, default tolerances": 1e-3}, partial(_capacitance, heated, biases, False))
    yield Trial(own, {"C-V from a ramp": 1e-5, "net charge of a cycle": 1e-6}, partial(_ramp, device))


def relative_error(outcome: Curve | float) -> float:
    if isinstance(outcome, Curve):
        outcome = float(np.max(np.abs(outcome.simulated / outcome.expected - 1)))
    if not math.isfinite(outcome):
        raise SimulationError("The comparison gave NaN or infinity.")
    return outcome


def _biases(device: Device) -> Any:
    """Even steps over the window, and each boundary between regions: flat band, exactly, is one."""
    figures = device.info().as_dict()
    low, high = bias_window(device._model, figures)
    landmarks = np.clip([float(figures[name]) for name in device._model.landmarks], low, high)
    return np.unique([*np.linspace(low, high, _POINTS), *landmarks])


def _bench(device: Device, tight: bool) -> Bench:
    return Bench(device.name, device._spec.table.terminals, float(device.parameters["temperature"]), tight)


def _capacitance(device: Device, biases: Any, tight: bool, simulator: Simulator) -> list[Curve | float]:
    admittance = simulator.admittance(_bench(device, tight), biases, _FREQUENCY)
    # Kept complex, so that a conductance which should not be there counts as an error.
    simulated = admittance / (2j * math.pi * _FREQUENCY)
    return [Curve(biases, simulated, charge_and_capacitance(device, biases)[1])]


def _ramp(device: Device, simulator: Simulator) -> list[Curve | float]:
    """Across the window and back. Capacitance is the charge moved over the voltage crossed."""
    low, high = bias_window(device._model, device.info().as_dict())
    corners = [(0.0, low), (_RAMP_TIME, high), (2 * _RAMP_TIME, low)]
    time, volts, current = simulator.transient(_bench(device, tight=True), corners, 2 * _RAMP_STEPS)
    if time[-1] < 2 * _RAMP_TIME * (1 - 1e-9):
        raise SimulationError(f"The transient stopped early, at {time[-1]:g} s.")
    charge = np.concatenate([[0.0], np.cumsum(current[1:] * np.diff(time))])
    picks = np.unique(np.searchsorted(time, np.linspace(0, 2 * _RAMP_TIME, 2 * _POINTS - 1) * (1 - 1e-9)))
    crossed = np.diff(volts[picks])
    expected = np.diff(charge_and_capacitance(device, volts[picks])[0])
    curve = Curve(volts[picks][1:] - crossed / 2, np.diff(charge[picks]) / crossed, expected / crossed)
    return [curve, float(abs(charge[-1]) / np.abs(np.cumsum(expected)).max())]
