"""The comparisons between a simulator and the Python model, along the model's own sweeps.

A driven pin's current is left out: it is minus the sum of the others, and behind a small series
resistance it would be lost in rounding.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from chargesheet_codegen.topology import wires
from chargesheet_models.model import Field, capacitance_field
from chargesheet_models.network import driven_pins, other_pins

from .._checks.rounding import gross_flows
from .._checks.subject import subject_for
from .._device.device import Device, is_built_in, model_of, sweeps_of, table_of, values_of
from .._simulators.bench import Bench, SimulationError, Simulator
from .comparing import SMALLEST_SHARE, CheckOutcome, compare, errors
from .expecting import admittance_matrix, expected, outputs_of, values_on
from .points import POINTS, bias_points, points_along
from .replay import replay
from .verdict import CheckedCurve

RAMP_TIME = 1e-6

FREQUENCY = 1e6
_FREQUENCIES = np.logspace(-3, 9, 13)
_RAMP_STEPS, _STEPS_AFTER_UIC = 200, 20
_PATH_AFTER_UIC = (0.8, 0.3)
# Below these, a current in A and a noise density in A²/Hz count as none. The first is an electron a second,
# and the second the shot noise of one in a thousand years.
_NO_CURRENT, _NO_NOISE = 1e-19, 1e-48
# In siemens: an electron a second for a kilovolt. A subcircuit keeps 1e-30 S across each nonlinear branch.
_NO_ADMITTANCE = 1e-22
# At the tightest limit, this share of a value allows 20 units in its last place.
_ROUNDING = 4e-9

Run = Callable[[Simulator], Any]


class SimulatorProbe(NamedTuple):
    """`runs` each start a simulator, on any thread. `judge` takes their results, and alone may use JAX."""

    runs: Sequence[Run]
    judge: Callable[..., list[CheckOutcome]]

    def outcomes(self, simulator: Simulator) -> list[CheckOutcome]:
        return self.judge(*(run(simulator) for run in self.runs))


def bench_for(device: Device, tight: bool = True) -> Bench:
    return Bench(device.name, table_of(device).terminals, float(device.parameters["temperature"]), tight)


def admittance(
    device: Device, bench: Bench, biases: Any = None, hertz: Sequence[float] = (FREQUENCY,)
) -> SimulatorProbe:
    """Complex, so that conductances and capacitances both count. Along the sweeps, a capacitance is drawn."""
    table, (points, swept) = table_of(device), bias_points(device) if biases is None else (biases, None)
    pairs = [(column, driven, other_pins(table, driven)) for column, driven in enumerate(driven_pins(table))]
    pins = table.terminals
    labels = [f"the admittance from pin {pins[driven]} to pin {pins[pin]}" for _, driven, rest in pairs for pin in rest]

    def judge(*runs: Any) -> list[CheckOutcome]:
        found = expected(device, bench, points[:, None], hertz)
        simulated = np.concatenate([runs[column][..., rest] for column, _, rest in pairs], axis=-1)
        wanted = np.concatenate([found["admittance"][..., rest, column] for column, _, rest in pairs], axis=-1)
        floor = least_admittance(device, found)[..., [pin for *_, rest in pairs for pin in rest]]
        # Default tolerances leave a node a microvolt off, which may be all there is to a small entry.
        sizes = errors(simulated, wanted, floor, share=SMALLEST_SHARE if bench.tight else 1.0)
        outcome = compare(bench, points, labels, simulated, wanted, sizes, [f"{f:g} Hz" for f in hertz])
        if swept is None:
            return [outcome]
        first, field = slice(len(pins) - 1), capacitance_field("c", "Capacitance")
        drawn = (-y[: len(swept), 0, first].sum(axis=1).imag / (2 * math.pi * hertz[0]) for y in (simulated, wanted))
        return [outcome._replace(curve=CheckedCurve(field, swept, next(drawn), next(drawn), sizes.max(axis=(1, 2))))]

    return SimulatorProbe(
        [methodcaller("admittance", bench, points, list(hertz), driven) for _, driven, _ in pairs], judge
    )


def over_frequency(device: Device, bench: Bench) -> SimulatorProbe:
    return admittance(device, bench, bias_points(device, 4, 2)[0], list(_FREQUENCIES))


def to_ground(device: Device, bench: Bench) -> SimulatorProbe:
    """What the pins' currents leave when they are summed, with each pin driven in turn."""
    points, pins = bias_points(device, 4, 2)[0], table_of(device).terminals

    def judge(*runs: Any) -> list[CheckOutcome]:
        whole = admittance_matrix(device, bench, points, FREQUENCY)
        simulated, wanted = np.stack([run[:, 0].sum(axis=-1) for run in runs], axis=-1), whole.sum(axis=-2)
        sizes = errors(simulated, wanted, _NO_ADMITTANCE + _ROUNDING * np.abs(whole).max(axis=-2))
        labels = [f"the admittance from pin {pin} to ground" for pin in pins]
        return [compare(bench, points, labels, simulated, wanted, sizes)]

    return SimulatorProbe([methodcaller("admittance", bench, points, [FREQUENCY], n) for n in range(len(pins))], judge)


def conducts_at_dc(device: Device) -> bool:
    found = expected(device, bench_for(device), bias_points(device)[0], FREQUENCY)
    return bool(found["current"][:, other_pins(table_of(device))].any())


def current(device: Device, bench: Bench, biases: Any = None) -> SimulatorProbe:
    """Along the sweeps, the pin that carries the most is drawn, since a gate may carry nothing."""
    table, (points, swept) = table_of(device), bias_points(device) if biases is None else (biases, None)
    pins = other_pins(table)

    def judge(amperes: Any) -> list[CheckOutcome]:
        found = expected(device, bench, points, 1.0)
        simulated, wanted = amperes[:, pins], found["current"][:, pins]
        sizes = errors(
            simulated, wanted, _least_current(found, pins) + _ROUNDING * gross_flows(device, found)[0][:, pins]
        )
        outcome = compare(bench, points, labels_of("current", device), simulated, wanted, sizes)
        if swept is None:
            return [outcome]
        drawn = int(np.abs(wanted[: len(swept)]).max(axis=0).argmax())
        field = Field("i", f"Magnitude of current at pin {table.terminals[pins[drawn]]}", "A")
        curves = (np.abs(currents[: len(swept), drawn]) for currents in (simulated, wanted))
        return [outcome._replace(curve=CheckedCurve(field, swept, next(curves), next(curves), sizes.max(axis=1)))]

    return SimulatorProbe([methodcaller("current", bench, points)], judge)


def outputs(device: Device, bench: Bench, biases: Any, names: Sequence[str]) -> SimulatorProbe:
    """Each is judged among those of its own unit."""
    places = {output.name: (place, output.unit) for place, output in enumerate(outputs_of(device))}
    columns, units = (np.array(part) for part in zip(*map(places.__getitem__, names), strict=True))

    def judge(simulated: Any) -> list[CheckOutcome]:
        found = expected(device, bench, biases, 1.0)
        wanted, sizes = found["outputs"][:, columns], np.empty_like(simulated)
        floors = {"A": _least_current(found, other_pins(table_of(device))), "S": _NO_CURRENT, "V": 1e-3}
        for unit in set(units):
            sizes[:, units == unit] = errors(
                simulated[:, units == unit], wanted[:, units == unit], floors.get(unit, 1e-300)
            )
        return [compare(bench, biases, [f"the output {name}" for name in names], simulated, wanted, sizes)]

    return SimulatorProbe([methodcaller("outputs", bench, biases, names)], judge)


def noise(device: Device, bench: Bench, biases: Any, floor: float = _NO_NOISE) -> SimulatorProbe:
    hertz, pins = _FREQUENCIES[3:], other_pins(table_of(device))

    def judge(*by_pin: Any) -> list[CheckOutcome]:
        simulated, wanted = (
            np.stack(by_pin, axis=-1),
            expected(device, bench, biases[:, None], hertz)["noise"][..., pins],
        )
        sizes, steps = errors(simulated, wanted, floor), [f"{f:g} Hz" for f in hertz]
        return [compare(bench, biases, labels_of("noise", device), simulated, wanted, sizes, steps)]

    return SimulatorProbe([methodcaller("noise", bench, biases, list(hertz), pin) for pin in pins], judge)


def lossless_ramp(device: Device) -> SimulatorProbe:
    """Capacitance is the charge moved over the voltage crossed."""
    bench = dataclasses.replace(bench_for(device), tiny_currents=True)

    def judge(found: Any) -> list[CheckOutcome]:
        time, volts, charge = found
        picks = np.unique(np.searchsorted(time, np.linspace(0, 2 * RAMP_TIME, 2 * POINTS - 1) * (1 - 1e-9)))
        held = expected(device, bench, volts[picks], FREQUENCY)["charge"][:, other_pins(table_of(device))]
        steps, left = (np.diff(charge[picks], axis=0), np.diff(held, axis=0)), charge[-1:]
        share = np.abs(left) / np.ptp(held, axis=0).max()
        return [
            compare(bench, volts[picks], labels_of("step of charge", device), *steps, errors(*steps)),
            compare(bench, volts[-1:], labels_of("charge left", device), left, 0 * left, share),
        ]

    return SimulatorProbe([_ramps(device, bench, RAMP_TIME, (0, 1, 0), _RAMP_STEPS)], judge)


def transient(device: Device, bench: Bench, duration: float) -> SimulatorProbe:
    """The error is in the charge that has flowed into each pin, over its peak."""

    def judge(found: Any) -> list[CheckOutcome]:
        time, volts, charges = found
        start = expected(device, bench, volts, FREQUENCY)["voltages"]
        if bench.uic:
            start[0, volts.shape[1] :] = [dict(bench.starts).get(node, 0.0) for node in _inner_nodes(device)]
        values, copies = values_on(device, bench)
        wanted = copies * replay(device, values, time, volts, start)[:, other_pins(table_of(device))]
        peaks = np.abs(wanted).max(axis=0)
        sizes = np.abs(charges - wanted) / np.maximum(peaks, SMALLEST_SHARE * peaks.max())
        return [compare(bench, volts, labels_of("charge that has flowed", device), charges, wanted, sizes)]

    path, steps = (_PATH_AFTER_UIC, _STEPS_AFTER_UIC) if bench.uic else ((0, 1, 0), _RAMP_STEPS)
    return SimulatorProbe([_ramps(device, bench, duration, path, steps)], judge)


def wire_starts(device: Device, bench: Bench) -> tuple[tuple[str, float], ...]:
    """Their DC voltages. From 0 V a junction can start with coulombs, whose rounding a tight bench cannot settle."""
    if is_built_in(device):
        return ()
    voltages = expected(device, bench, _corners(device, _PATH_AFTER_UIC), FREQUENCY)["voltages"][0]
    subject = subject_for(device)
    return tuple((wire, float(subject.by_node(voltages)[wire])) for wire in wires(subject.circuit))


def _inner_nodes(device: Device) -> tuple[str, ...]:
    return model_of(device).internal_nodes(values_of(device))


def labels_of(quantity: str, device: Device) -> list[str]:
    return [f"the {quantity} at pin {table_of(device).terminals[pin]}" for pin in other_pins(table_of(device))]


def least_admittance(device: Device, found: dict[str, Any]) -> Any:
    """By point, frequency and pin. A subcircuit has a charge as a difference from a linear capacitor's."""
    susceptance = np.abs(found["admittance"].imag).max(axis=(0, -2, -1))[..., None]
    return _NO_ADMITTANCE + _ROUNDING * (susceptance + gross_flows(device, found)[1])


def _least_current(found: dict[str, Any], pins: list[int]) -> Any:
    """Where a current passes through zero, it is judged against what a microvolt would drive."""
    return _NO_CURRENT + 1e-6 * np.abs(found["admittance"][:, pins].real).max(axis=(1, 2))[:, None]


def _corners(device: Device, path: Sequence[float]) -> Any:
    return points_along(device, sweeps_of(device)[:1], lambda s: s.start + np.array(path) * (s.stop - s.start))


def _ramps(device: Device, bench: Bench, duration: float, path: Sequence[float], steps: int) -> Run:
    """Between those shares of the first sweep: the time, the pins' voltages, and the charge that has flowed."""
    corners = _corners(device, path)
    times = [duration * place for place in range(len(path))]

    def run(simulator: Simulator) -> tuple[Any, Any, Any]:
        time, volts, currents = simulator.transient(bench, times, corners, steps)
        if time[-1] < times[-1] * (1 - 1e-9):
            raise SimulationError(f"The transient stopped early, at {time[-1]:g} s.")
        if bench.uic:
            later = time > 0
            time, volts = np.append(0.0, time[later]), np.vstack([corners[0], volts[later]])
            currents = np.vstack([0 * corners[0], currents[later]])
        moved = currents[:, other_pins(table_of(device))] * np.diff(time, prepend=time[0])[:, None]
        return time, volts, np.cumsum(moved, axis=0)

    return run
