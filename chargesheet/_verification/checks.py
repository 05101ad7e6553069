"""The comparisons between a simulator and the Python model, along the model's own sweeps.

A driven pin's current is left out: it is minus the sum of the others, and behind a small series
resistance it would be lost in rounding.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from chargesheet_models.model import Field, Model, Sweep, capacitance_field
from chargesheet_models.network import driven_pins, other_pins, pin_voltages, response

from .._biases import biases_along
from .._broadcasting import broadcasting
from .._device import Device
from .._simulators.bench import Bench, SimulationError, Simulator
from .._spec.study import STATISTICAL
from .._variation import sampled_values
from .verdict import Curve

RAMP_TIME = 1e-6
DRAWS = 200

_POINTS, _POINTS_OF_LATER_SWEEPS = 101, 5
# Each bias is driven in turn at each point, so a device with several gets fewer.
_POINTS_WITH_SEVERAL_BIASES = 31
_FREQUENCY = 1e6
_FREQUENCIES = np.logspace(-3, 9, 13)
_RAMP_STEPS = 2000
# Below these, a current in A and a noise density in A²/Hz count as none. The first is an electron a second.
_NO_CURRENT, _NO_NOISE = 1e-19, 1e-60
# Of several results at one bias, one under this share of the largest is judged against that share.
# ngspice rounds literals to 11 digits, so a result that passes through zero is no closer than that.
_SMALLEST_SHARE = 1e-4


def bench_for(device: Device, tight: bool = True) -> Bench:
    return Bench(device.name, device._spec.table.terminals, float(device.parameters["temperature"]), tight)


def relative_error(outcome: Curve | float) -> float:
    error = float(np.max(outcome.errors)) if isinstance(outcome, Curve) else outcome
    if not math.isfinite(error):
        raise SimulationError("The comparison gave NaN or infinity.")
    return error


def admittance(device: Device, bench: Bench, simulator: Simulator) -> list[Curve | float]:
    """Complex, so that conductances and capacitances both count. The first pin's capacitance is drawn."""
    biases, swept = bias_points(device)
    simulated, expected = (y[:, 0] for y in _admittances(device, bench, biases, [_FREQUENCY], simulator))
    # Default tolerances leave a node a microvolt off, which may be all there is to a small entry.
    floor = 1e-300 if bench.tight else np.abs(expected).max(axis=-1, keepdims=True) + 1e-300
    first = slice(len(bench.terminals) - 1)
    drawn = (-y[: len(swept), first].sum(axis=1).imag / (2 * math.pi * _FREQUENCY) for y in (simulated, expected))
    return [
        Curve(
            capacitance_field("c", "Capacitance"), swept, next(drawn), next(drawn), _errors(simulated, expected, floor)
        )
    ]


def over_frequency(device: Device, simulator: Simulator) -> list[Curve | float]:
    biases = bias_points(device, 4, 2)[0]
    return [float(admittance_errors(device, bench_for(device), biases, list(_FREQUENCIES), simulator).max())]


def admittance_errors(device: Device, bench: Bench, biases: Any, hertz: list[float], simulator: Simulator) -> Any:
    return _errors(*_admittances(device, bench, biases, hertz, simulator))


def conducts_at_dc(device: Device) -> bool:
    return bool(
        _expected(device, bias_points(device)[0], _FREQUENCY)["current"][:, other_pins(device._spec.table)].any()
    )


def current(device: Device, simulator: Simulator) -> list[Curve | float]:
    """The pin that carries the most is drawn, since a gate may carry nothing."""
    table, (biases, swept) = device._spec.table, bias_points(device)
    *currents, errors = compare_currents(device, biases, simulator)
    simulated, expected = (np.abs(amperes[: len(swept)]) for amperes in currents)
    drawn = int(expected.max(axis=0).argmax())
    field = Field("i", f"Magnitude of current at pin {table.terminals[other_pins(table)[drawn]]}", "A")
    return [Curve(field, swept, simulated[:, drawn], expected[:, drawn], errors)]


def compare_currents(device: Device, biases: Any, simulator: Simulator) -> tuple[Any, Any, Any]:
    """The simulator's, Python's, and the error at each bias."""
    pins, found = other_pins(device._spec.table), _expected(device, biases, 1.0)
    simulated, expected = simulator.current(bench_for(device), biases)[:, pins], found["current"][:, pins]
    # Where a current passes through zero, it is judged against what a microvolt would drive.
    floor = _NO_CURRENT + 1e-6 * np.abs(found["admittance"][:, pins].real).max(axis=(1, 2))[:, None]
    return simulated, expected, _errors(simulated, expected, floor)


def noise(device: Device, simulator: Simulator) -> list[Curve | float]:
    biases, frequencies, pins = bias_points(device, 4, 2)[0], _FREQUENCIES[3:], other_pins(device._spec.table)
    simulated = np.stack([simulator.noise(bench_for(device), biases, list(frequencies), pin) for pin in pins], axis=-1)
    expected = _expected(device, biases[:, None], frequencies)["noise"][..., pins]
    return [float(_errors(simulated, expected, _NO_NOISE).max())]


def statistical(device: Device, simulator: Any) -> list[Curve | float]:
    """Each of ngspice's samples against Python's for the same draws, and the draws against a standard normal."""
    bench, size = dataclasses.replace(bench_for(device), section=STATISTICAL), len(device._spec.study.spreads)
    table, sweep = device._spec.table, device._sweeps[0]
    marks = _landmarks(device, sweep)[:2] or [sweep.start, sweep.stop]
    [point] = _points(device, [sweep], lambda _: [np.mean(marks)])
    draws, simulated = simulator.samples(bench, point, _FREQUENCY, driven_pins(table)[0], size, DRAWS)
    drawn = device._with_numbers(sampled_values(device, list(draws)))
    expected = np.asarray(_compiled_response(device._model)(drawn._values, list(point), _FREQUENCY)["admittance"])
    departures, pins = np.append(np.cov(draws) - np.eye(size), draws.mean(axis=1)), other_pins(table)
    return [float(_errors(simulated[:, pins], expected[:, pins, 0]).max()), float(np.abs(departures).max())]


def lossless_ramp(device: Device, simulator: Simulator) -> list[Curve | float]:
    """Capacitance is the charge moved over the voltage crossed."""
    bench = dataclasses.replace(bench_for(device), tiny_currents=True)
    time, volts, charge = _triangle(device, bench, RAMP_TIME, simulator)
    picks = np.unique(np.searchsorted(time, np.linspace(0, 2 * RAMP_TIME, 2 * _POINTS - 1) * (1 - 1e-9)))
    expected = _expected(device, volts[picks], _FREQUENCY)["charge"][:, other_pins(device._spec.table)]
    errors = _errors(np.diff(charge[picks], axis=0), np.diff(expected, axis=0))
    return [float(errors.max()), float(np.abs(charge[-1]).max() / np.ptp(expected, axis=0).max())]


def transient(device: Device, duration: float) -> Callable[[Simulator], list[Curve | float]]:
    """The error is in the charge that has flowed into each pin, over its peak."""
    table, samples = device._spec.table, np.linspace(0, 2 * duration, 41)

    @cache
    def expected() -> Any:
        def up_and_down(sweep: Sweep) -> Any:
            return np.interp(samples, [0, duration, 2 * duration], [sweep.start, sweep.stop, sweep.start])

        found = device.transient(samples, **biases_along(table.biases, device._sweeps[:1], up_and_down)).as_dict()
        return np.column_stack([found.get(f"q_in_{table.terminals[pin]}", -found["q_in"]) for pin in other_pins(table)])

    def run(simulator: Simulator) -> list[Curve | float]:
        def sampled(steps: int) -> Any:
            time, _, charges = _triangle(device, bench_for(device), duration, simulator, steps)
            return np.column_stack([np.interp(samples, time, charge) for charge in charges.T])

        # Backward Euler's error is in proportion to the step, so two runs take most of it out.
        misses = 2 * sampled(_RAMP_STEPS) - sampled(_RAMP_STEPS // 2) - expected()
        peaks = np.abs(expected()).max(axis=0)
        return [float((np.abs(misses) / np.maximum(peaks, _SMALLEST_SHARE * peaks.max())).max())]

    return run


def _errors(simulated: Any, expected: Any, floor: Any = 1e-300) -> Any:
    """The worst relative error along the last axis."""
    sizes = np.abs(expected)
    sizes = np.maximum(np.maximum(sizes, _SMALLEST_SHARE * sizes.max(axis=-1, keepdims=True)), floor)
    with np.errstate(over="ignore"):
        return np.max(np.abs(simulated - expected) / sizes, axis=-1)


def _admittances(
    device: Device, bench: Bench, biases: Any, hertz: list[float], simulator: Simulator
) -> tuple[Any, Any]:
    """Simulated and expected, by point and frequency: with each bias driven in turn, at each other pin."""
    table, found = device._spec.table, _expected(device, biases[:, None], hertz)["admittance"]
    simulated, expected = [], []
    for column, driven in enumerate(driven_pins(table)):
        simulated.append(simulator.admittance(bench, biases, hertz, driven)[..., other_pins(table, driven)])
        expected.append(found[..., other_pins(table, driven), column])
    return np.concatenate(simulated, axis=-1), np.concatenate(expected, axis=-1)


@cache
def _compiled_response(model: Model) -> Callable[..., Any]:
    return broadcasting(partial(response, model))


def _expected(device: Device, biases: Any, hertz: Any) -> dict[str, Any]:
    found = _compiled_response(device._model)(device._values, list(np.moveaxis(biases, -1, 0)), np.asarray(hertz))
    return {name: np.asarray(values) for name, values in found.items()}


def _points(device: Device, sweeps: list[Sweep], steps: Callable[[Sweep], Any]) -> Any:
    table = device._spec.table
    return np.column_stack(np.broadcast_arrays(*pin_voltages(table, biases_along(table.biases, sweeps, steps))))


def _landmarks(device: Device, sweep: Sweep) -> list[float]:
    figures = device.info().as_dict()
    return [float(np.clip(figures[name], sweep.start, sweep.stop)) for name in device._model.landmarks]


def bias_points(
    device: Device, points: int | None = None, later_points: int = _POINTS_OF_LATER_SWEEPS
) -> tuple[Any, Any]:
    """The pins' voltages, and the first sweep's own. That one also meets each boundary between regions."""
    first, *later = device._sweeps
    points = points or (_POINTS_WITH_SEVERAL_BIASES if device._spec.table.biases[1:] else _POINTS)
    swept = np.unique([*np.linspace(first.start, first.stop, points), *_landmarks(device, first)])
    return _points(
        device, [first, *later], lambda s: swept if s is first else np.linspace(s.start, s.stop, later_points)
    ), swept


def _triangle(
    device: Device, bench: Bench, duration: float, simulator: Simulator, steps: int = _RAMP_STEPS
) -> tuple[Any, Any, Any]:
    """Along the first sweep and back: the time, the pins' voltages, and the charge that has flowed into the others."""
    corners = _points(device, device._sweeps[:1], lambda sweep: [sweep.start, sweep.stop, sweep.start])
    time, volts, currents = simulator.transient(bench, [0.0, duration, 2 * duration], corners, steps)
    if time[-1] < 2 * duration * (1 - 1e-9):
        raise SimulationError(f"The transient stopped early, at {time[-1]:g} s.")
    moved = currents[:, other_pins(device._spec.table)] * np.diff(time, prepend=time[0])[:, None]
    return time, volts, np.cumsum(moved, axis=0)
