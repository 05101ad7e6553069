"""The comparisons between a simulator and the Python model, along the model's own sweeps.

A driven pin's current is left out: it is minus the sum of the others, and behind a small series
resistance it would be lost in rounding.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from functools import cache, partial
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.model import Field, Model, Sweep, capacitance_field
from chargesheet_models.network import driven_pins, other_pins, pin_voltages, response

from .._device.broadcasting import broadcasting
from .._device.device import Device, model_of, spec_of, sweeps_of, table_of, values_of, with_numbers
from .._device.sweeps import biases_along
from .._device.variation import sampled_values
from .._simulators.bench import Bench, SimulationError, Simulator
from .._spec.study import STATISTICAL
from .replay import replay
from .verdict import Curve

RAMP_TIME = 1e-6
DRAWS = 200

_POINTS, _POINTS_OF_LATER_SWEEPS = 101, 5
# Each bias is driven in turn at each point, so a device with several gets fewer.
_POINTS_WITH_SEVERAL_BIASES = 31
_FREQUENCY = 1e6
_FREQUENCIES = np.logspace(-3, 9, 13)
_RAMP_STEPS = 200
# Below these, a current in A and a noise density in A²/Hz count as none. The first is an electron a second.
_NO_CURRENT, _NO_NOISE = 1e-19, 1e-60
# Of several results at one bias, one under this share of the largest is judged against that share.
# ngspice rounds literals to 11 digits, so a result that passes through zero is no closer than that.
_SMALLEST_SHARE = 1e-4


Run = Callable[[Simulator], Any]
Outcomes = list[Curve | float]


class Probe(NamedTuple):
    """`runs` each start a simulator, on any thread. `judge` takes their results, and alone may use JAX."""

    runs: Sequence[Run]
    judge: Callable[..., Outcomes]

    def outcomes(self, simulator: Simulator) -> Outcomes:
        return self.judge(*(run(simulator) for run in self.runs))


def bench_for(device: Device, tight: bool = True) -> Bench:
    return Bench(device.name, table_of(device).terminals, float(device.parameters["temperature"]), tight)


def relative_error(outcome: Curve | float) -> float:
    error = float(np.max(outcome.errors)) if isinstance(outcome, Curve) else outcome
    if not math.isfinite(error):
        raise SimulationError("The comparison gave NaN or infinity.")
    return error


def admittance(device: Device, bench: Bench, biases: Any = None) -> Probe:
    """Complex, so that conductances and capacitances both count. The first pin's capacitance is drawn."""
    points, swept = bias_points(device)
    biases = points if biases is None else biases

    def judge(*found: Any) -> Outcomes:
        simulated, expected = (y[:, 0] for y in _admittances(device, biases, [_FREQUENCY], found))
        # Default tolerances leave a node a microvolt off, which may be all there is to a small entry.
        floor = 1e-300 if bench.tight else np.abs(expected).max(axis=-1, keepdims=True) + 1e-300
        first, field = slice(len(bench.terminals) - 1), capacitance_field("c", "Capacitance")
        drawn = (-y[: len(swept), first].sum(axis=1).imag / (2 * math.pi * _FREQUENCY) for y in (simulated, expected))
        return [Curve(field, swept, next(drawn), next(drawn), _errors(simulated, expected, floor))]

    return Probe(_admittance_runs(device, bench, biases, [_FREQUENCY]), judge)


def over_frequency(device: Device) -> Probe:
    biases, hertz = bias_points(device, 4, 2)[0], list(_FREQUENCIES)
    runs = _admittance_runs(device, bench_for(device), biases, hertz)
    return Probe(runs, lambda *found: [float(_errors(*_admittances(device, biases, hertz, found)).max())])


def conducts_at_dc(device: Device) -> bool:
    return bool(_expected(device, bias_points(device)[0], _FREQUENCY)["current"][:, other_pins(table_of(device))].any())


def current(device: Device, biases: Any = None) -> Probe:
    """The pin that carries the most is drawn, since a gate may carry nothing."""
    table, (points, swept) = table_of(device), bias_points(device)
    biases, pins = points if biases is None else biases, other_pins(table)

    def judge(amperes: Any) -> Outcomes:
        found = _expected(device, biases, 1.0)
        # Where a current passes through zero, it is judged against what a microvolt would drive.
        floor = _NO_CURRENT + 1e-6 * np.abs(found["admittance"][:, pins].real).max(axis=(1, 2))[:, None]
        errors = _errors(amperes[:, pins], found["current"][:, pins], floor)
        simulated, expected = (np.abs(currents[: len(swept), pins]) for currents in (amperes, found["current"]))
        drawn = int(expected.max(axis=0).argmax())
        field = Field("i", f"Magnitude of current at pin {table.terminals[pins[drawn]]}", "A")
        return [Curve(field, swept, simulated[:, drawn], expected[:, drawn], errors)]

    return Probe([methodcaller("current", bench_for(device), biases)], judge)


def noise(device: Device) -> Probe:
    biases, frequencies, pins = bias_points(device, 4, 2)[0], _FREQUENCIES[3:], other_pins(table_of(device))

    def judge(*by_pin: Any) -> Outcomes:
        expected = _expected(device, biases[:, None], frequencies)["noise"][..., pins]
        return [float(_errors(np.stack(by_pin, axis=-1), expected, _NO_NOISE).max())]

    return Probe([methodcaller("noise", bench_for(device), biases, list(frequencies), pin) for pin in pins], judge)


def statistical(device: Device) -> Probe:
    """Each of ngspice's samples against Python's for the same draws, and the draws against a standard normal."""
    bench, size = dataclasses.replace(bench_for(device), section=STATISTICAL), len(spec_of(device).study.spreads)
    table, sweep = table_of(device), sweeps_of(device)[0]
    marks = _landmarks(device, sweep)[:2] or [sweep.start, sweep.stop]
    [point] = _points(device, [sweep], lambda _: [np.mean(marks)])

    def judge(found: Any) -> Outcomes:
        draws, simulated = found
        expected = _expected(with_numbers(device, sampled_values(device, list(draws))), point, _FREQUENCY)["admittance"]
        departures, pins = np.append(np.cov(draws) - np.eye(size), draws.mean(axis=1)), other_pins(table)
        return [float(_errors(simulated[:, pins], expected[:, pins, 0]).max()), float(np.abs(departures).max())]

    return Probe([methodcaller("samples", bench, point, _FREQUENCY, driven_pins(table)[0], size, DRAWS)], judge)


def lossless_ramp(device: Device) -> Probe:
    """Capacitance is the charge moved over the voltage crossed."""

    def judge(found: Any) -> Outcomes:
        time, volts, charge = found
        picks = np.unique(np.searchsorted(time, np.linspace(0, 2 * RAMP_TIME, 2 * _POINTS - 1) * (1 - 1e-9)))
        expected = _expected(device, volts[picks], _FREQUENCY)["charge"][:, other_pins(table_of(device))]
        errors = _errors(np.diff(charge[picks], axis=0), np.diff(expected, axis=0))
        return [float(errors.max()), float(np.abs(charge[-1]).max() / np.ptp(expected, axis=0).max())]

    return Probe([_triangle(device, dataclasses.replace(bench_for(device), tiny_currents=True), RAMP_TIME)], judge)


def transient(device: Device, duration: float) -> Probe:
    """The error is in the charge that has flowed into each pin, over its peak."""

    def judge(found: Any) -> Outcomes:
        time, volts, charges = found
        at_rest = _expected(device, volts, _FREQUENCY)["voltages"]
        expected = replay(device, time, volts, at_rest)[:, other_pins(table_of(device))]
        peaks = np.abs(expected).max(axis=0)
        return [float((np.abs(charges - expected) / np.maximum(peaks, _SMALLEST_SHARE * peaks.max())).max())]

    return Probe([_triangle(device, bench_for(device), duration)], judge)


def _errors(simulated: Any, expected: Any, floor: Any = 1e-300) -> Any:
    """The worst relative error along the last axis."""
    sizes = np.abs(expected)
    sizes = np.maximum(np.maximum(sizes, _SMALLEST_SHARE * sizes.max(axis=-1, keepdims=True)), floor)
    with np.errstate(over="ignore"):
        return np.max(np.abs(simulated - expected) / sizes, axis=-1)


def _admittance_runs(device: Device, bench: Bench, biases: Any, hertz: list[float]) -> list[Run]:
    return [methodcaller("admittance", bench, biases, hertz, driven) for driven in driven_pins(table_of(device))]


def _admittances(device: Device, biases: Any, hertz: list[float], runs: Sequence[Any]) -> tuple[Any, Any]:
    """Simulated and expected, by point and frequency: with each bias driven in turn, at each other pin."""
    table, found = table_of(device), _expected(device, biases[:, None], hertz)["admittance"]
    simulated, expected = [], []
    for column, driven in enumerate(driven_pins(table)):
        simulated.append(runs[column][..., other_pins(table, driven)])
        expected.append(found[..., other_pins(table, driven), column])
    return np.concatenate(simulated, axis=-1), np.concatenate(expected, axis=-1)


@cache
def _compiled_response(model: Model) -> Callable[..., Any]:
    return broadcasting(partial(response, model))


def _expected(device: Device, biases: Any, hertz: Any) -> dict[str, Any]:
    found = _compiled_response(model_of(device))(values_of(device), list(np.moveaxis(biases, -1, 0)), np.asarray(hertz))
    return {name: np.asarray(values) for name, values in found.items()}


def _points(device: Device, sweeps: list[Sweep], steps: Callable[[Sweep], Any]) -> Any:
    table = table_of(device)
    return np.column_stack(np.broadcast_arrays(*pin_voltages(table, biases_along(table.biases, sweeps, steps))))


def _landmarks(device: Device, sweep: Sweep) -> list[float]:
    figures = device.info().as_dict()
    return [float(np.clip(figures[name], sweep.start, sweep.stop)) for name in model_of(device).landmarks]


def bias_points(
    device: Device, points: int | None = None, later_points: int = _POINTS_OF_LATER_SWEEPS
) -> tuple[Any, Any]:
    """The pins' voltages, and the first sweep's own. That one also meets each boundary between regions."""
    first, *later = sweeps_of(device)
    points = points or (_POINTS_WITH_SEVERAL_BIASES if table_of(device).biases[1:] else _POINTS)
    swept = np.unique([*np.linspace(first.start, first.stop, points), *_landmarks(device, first)])
    return _points(
        device, [first, *later], lambda s: swept if s is first else np.linspace(s.start, s.stop, later_points)
    ), swept


def _triangle(device: Device, bench: Bench, duration: float, steps: int = _RAMP_STEPS) -> Run:
    """Along the first sweep and back: the time, the pins' voltages, and the charge that has flowed into the others."""
    corners = _points(device, sweeps_of(device)[:1], lambda sweep: [sweep.start, sweep.stop, sweep.start])

    def run(simulator: Simulator) -> tuple[Any, Any, Any]:
        time, volts, currents = simulator.transient(bench, [0.0, duration, 2 * duration], corners, steps)
        if time[-1] < 2 * duration * (1 - 1e-9):
            raise SimulationError(f"The transient stopped early, at {time[-1]:g} s.")
        moved = currents[:, other_pins(table_of(device))] * np.diff(time, prepend=time[0])[:, None]
        return time, volts, np.cumsum(moved, axis=0)

    return run
