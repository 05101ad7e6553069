"""The comparisons between a simulator and the Python model, for whatever the device has."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from chargesheet_codegen.circuit import Branch, Noise
from chargesheet_models.model import Model

from .._biases import bias_window
from .._device import Device
from .._nodal import contributions, response
from .._results import broadcasting
from .._simulators.bench import Bench, SimulationError, Simulator
from .._spec.study import STATISTICAL
from .._variation import corner_devices, sampled_values
from .verdict import Curve

TIGHT_CV = "C-V, tight tolerances"

_COLD, _ROOM, _HOT = 233.15, 300.15, 398.15
_POINTS = 101
_FREQUENCY = 1e6
_FREQUENCIES = np.logspace(-3, 9, 13)
_RAMP_TIME = 1e-6
_LONGEST_RAMP = 1e6
_RAMP_STEPS = 2000
_BATCH = 256
_DRAWS = 200
# Below these, a current in A and a noise density in A²/Hz count as none.
_NO_CURRENT, _NO_NOISE = 1e-30, 1e-60


@dataclass(frozen=True)
class Trial:
    """One simulation. `run` gives a curve or an error for each entry of `tolerances`."""

    temperature: float
    tolerances: dict[str, float]
    run: Callable[[Simulator], list[Curve | float]]


def plan(device: Device) -> Iterator[Trial]:
    model, values = device._model, device._single_values
    own = float(values.temperature)
    others = sorted((_COLD, _ROOM, _HOT), key=lambda kelvin: abs(kelvin - own))[1:]
    for kelvin in (own, *sorted(others)):
        heated = device.replace({"temperature": kelvin})
        yield Trial(kelvin, {TIGHT_CV: 1e-6}, partial(_capacitance, heated, _bench(heated)))
        yield Trial(kelvin, {"C-V, default tolerances": 1e-3}, partial(_capacitance, heated, _bench(heated, False)))

    parts = contributions(model, values)
    conducts = any(isinstance(part, Branch) and not isinstance(part.current, float) for part in parts)
    if not conducts:
        yield Trial(own, {"C-V from a ramp": 1e-5, "net charge of a cycle": 1e-6}, partial(_lossless_ramp, device))
        return
    yield Trial(own, {"AC over frequency": 1e-5}, partial(_over_frequency, device))
    if np.abs(_expected(device, _biases(device), _FREQUENCY)["current"]).max() > 0:
        yield Trial(own, {"DC current": 1e-6}, partial(_current, device))
    if any(isinstance(part, Noise) for part in parts):
        yield Trial(own, {"noise": 1e-5}, partial(_noise, device))
    figures = device.info().as_dict()
    # A ramp a few time constants long is neither frozen nor settled.
    durations = [min(3 * float(figures[name]), _LONGEST_RAMP) for name in model.time_scales if name in figures]
    for duration in sorted({_RAMP_TIME, *(float(f"{max(seconds, 1e-12):.0e}") for seconds in durations)}):
        yield Trial(own, {f"transient, {duration:.0e} s ramps": 1e-2}, _transient(device, duration))


def corner_plan(device: Device) -> Iterator[Trial]:
    """For the library of corners. The circuit stays at the spec's temperature; a hot corner brings its own."""
    own = _bench(device)
    for name, corner in corner_devices(device).items():
        bench = dataclasses.replace(own, section=name)
        yield Trial(own.temperature, {f"corner {name}": 1e-6}, partial(_capacitance, corner, bench))
    if device._spec.study.spreads:
        # The second limit is five standard errors of the draws' mean, covariance and variance.
        tolerances = {"statistical samples": 1e-6, "statistical draws": 5 * math.sqrt(2 / _DRAWS)}
        yield Trial(own.temperature, tolerances, partial(_statistical, device))


def _statistical(device: Device, simulator: Any) -> list[Curve | float]:
    """Each of ngspice's samples against Python's for the same draws, and the draws against a standard normal."""
    bench, size = dataclasses.replace(_bench(device), section=STATISTICAL), len(device._spec.study.spreads)
    low, high = _window(device)
    bias = np.clip(np.mean([float(getattr(device.info(), name)) for name in device._model.landmarks[:2]]), low, high)
    draws, simulated = simulator.samples(bench, bias, _FREQUENCY, size, _DRAWS)
    drawn = device._with_numbers(sampled_values(device, list(draws)))
    expected = _compiled_response(device._model)(drawn._values, bias, _FREQUENCY)["admittance"]
    departures = np.append(np.cov(draws) - np.eye(size), draws.mean(axis=1))
    return [_worst(simulated, np.asarray(expected)), float(np.abs(departures).max())]


def relative_error(outcome: Curve | float) -> float:
    if isinstance(outcome, Curve):
        outcome = _worst(outcome.simulated, outcome.expected)
    if not math.isfinite(outcome):
        raise SimulationError("The comparison gave NaN or infinity.")
    return outcome


def _worst(simulated: Any, expected: Any, floor: float = 0.0) -> float:
    return float(np.max(np.abs(simulated - expected) / (np.abs(expected) + floor)))


@cache
def _compiled_response(model: Model) -> Callable[..., Any]:
    return broadcasting(partial(response, model))


def _expected(device: Device, volts: Any, hertz: Any) -> dict[str, Any]:
    volts, hertz = np.broadcast_arrays(volts, hertz)
    # One padded size serves every check, so there is one compilation.
    padded = (np.resize(values, -(-volts.size // _BATCH) * _BATCH) for values in (volts, hertz))
    found = _compiled_response(device._model)(device._values, *padded)
    return {name: np.asarray(values)[: volts.size].reshape(volts.shape) for name, values in found.items()}


def _window(device: Device) -> tuple[float, float]:
    return bias_window(device._model, device.info().as_dict())


def _biases(device: Device, points: int = _POINTS) -> Any:
    """Even steps over the window, and each boundary between regions: flat band, exactly, is one."""
    figures, (low, high) = device.info().as_dict(), _window(device)
    landmarks = np.clip([float(figures[name]) for name in device._model.landmarks], low, high)
    return np.unique([*np.linspace(low, high, points), *landmarks])


def _bench(device: Device, tight: bool = True) -> Bench:
    return Bench(device.name, device._spec.table.terminals, float(device.parameters["temperature"]), tight)


def _capacitance(device: Device, bench: Bench, simulator: Simulator) -> list[Curve | float]:
    biases = _biases(device)
    simulated = simulator.admittance(bench, biases, [_FREQUENCY])[:, 0]
    expected = _expected(device, biases, _FREQUENCY)["admittance"]
    # Kept complex, so that a wrong conductance counts too.
    return [Curve(biases, *(admittance / (2j * math.pi * _FREQUENCY) for admittance in (simulated, expected)))]


def _over_frequency(device: Device, simulator: Simulator) -> list[Curve | float]:
    biases = _biases(device, points=4)
    simulated = simulator.admittance(_bench(device), biases, list(_FREQUENCIES))
    return [_worst(simulated, _expected(device, biases[:, None], _FREQUENCIES)["admittance"])]


def _current(device: Device, simulator: Simulator) -> list[Curve | float]:
    biases = _biases(device)
    simulated = simulator.current(_bench(device), biases)
    return [_worst(simulated, _expected(device, biases, _FREQUENCY)["current"], _NO_CURRENT)]


def _noise(device: Device, simulator: Simulator) -> list[Curve | float]:
    biases, frequencies = _biases(device, points=4), _FREQUENCIES[3::3]
    simulated = simulator.noise(_bench(device), biases, list(frequencies))
    return [_worst(simulated, _expected(device, biases[:, None], frequencies)["noise"], _NO_NOISE)]


def _triangle(device: Device, bench: Bench, duration: float, simulator: Simulator) -> tuple[Any, Any, Any]:
    """Across the window and back: the time, the voltage, and the charge that has flowed."""
    low, high = _window(device)
    corners = [(0.0, low), (duration, high), (2 * duration, low)]
    time, volts, current = simulator.transient(bench, corners, _RAMP_STEPS)
    if time[-1] < 2 * duration * (1 - 1e-9):
        raise SimulationError(f"The transient stopped early, at {time[-1]:g} s.")
    return time, volts, np.concatenate([[0.0], np.cumsum(current[1:] * np.diff(time))])


def _lossless_ramp(device: Device, simulator: Simulator) -> list[Curve | float]:
    """Capacitance is the charge moved over the voltage crossed."""
    time, volts, charge = _triangle(
        device, dataclasses.replace(_bench(device), tiny_currents=True), _RAMP_TIME, simulator
    )
    picks = np.unique(np.searchsorted(time, np.linspace(0, 2 * _RAMP_TIME, 2 * _POINTS - 1) * (1 - 1e-9)))
    expected = _expected(device, volts[picks], _FREQUENCY)["charge"]
    return [_worst(np.diff(charge[picks]), np.diff(expected)), float(abs(charge[-1]) / np.ptp(expected))]


def _transient(device: Device, duration: float) -> Callable[[Simulator], list[Curve | float]]:
    """The error is in the charge that has flowed, over its peak."""
    samples = np.linspace(0, 2 * duration, 41)

    @cache
    def expected() -> Any:
        low, high = _window(device)
        drive = np.interp(samples, [0, duration, 2 * duration], [low, high, low])
        return np.asarray(device.transient(samples, **{device._spec.table.biases[0]: drive}).q_in)

    def run(simulator: Simulator) -> list[Curve | float]:
        time, _, charge = _triangle(device, _bench(device), duration, simulator)
        return [float(np.abs(np.interp(samples, time, charge) - expected()).max() / np.abs(expected()).max())]

    return run
