"""The checks of a library's sections of variation and of mismatch."""

from __future__ import annotations

import dataclasses
from operator import methodcaller
from typing import Any

import numpy as np

from chargesheet_models.network import driven_pins, other_pins

from .._device.device import Device, sweeps_of, table_of, with_numbers
from .._device.variation import sampled_values
from .._export.parameters import Form, draw_parameters, exported_parameters, local_parameters, si_factor
from .._simulators.bench import Bench
from .checks import FREQUENCY, SimulatorProbe, bench_for, labels_of, least_admittance
from .comparing import CheckOutcome, compare, errors
from .expecting import expected
from .points import landmarks, points_along

DRAWS, DRAWS_OF_SPREAD = 200, 60

_LENGTH, _LONGER, _COPIES, _SIDE_BY_SIDE = "geometry.length", 1.7, 3.0, 4
# So many copies that the device is linear in its mismatch, whose spread can then be judged from few samples.
_MANY_COPIES = 100.0


def samples(device: Device, section: str, form: Form, count: int = DRAWS) -> SimulatorProbe:
    """Each of ngspice's samples against Python's for the same draws, and the draws against a standard normal.

    The instance has its own length, so that a step cannot pass for a factor, and stated draws of mismatch.
    """
    sources = [p.source for p in draw_parameters(device, section)]
    local = {p.name: 0.9 * (-1) ** n for n, p in enumerate(local_parameters(device, section))}
    sized, sizes = device, {}
    for p in (p for p in exported_parameters(device, form) if p.name == "l" and _LENGTH in device.parameters):
        sizes = {
            p.name: p.default * (_LONGER if _LONGER * p.default < min(p.high, 1e-3 / si_factor(p)) else 1 / _LONGER)
        }
        sized = with_numbers(device, {_LENGTH: sizes[p.name] * si_factor(p)})
    bench = dataclasses.replace(bench_for(device), section=section, copies=_COPIES)
    placed = dataclasses.replace(bench, parameters=(*sizes.items(), *local.items()))
    point, pins, count = _point(device), other_pins(table_of(device)), count if sources else 1

    def judge(found: Any) -> list[CheckOutcome]:
        draws, simulated = found[0], found[1][:, pins]
        sampled = with_numbers(sized, sampled_values(sized, draws, list(local.values()), _COPIES))
        floor = least_admittance(device, expected(sized, bench, point[None], FREQUENCY))[:, pins]
        wanted = np.broadcast_to(_admittances(sampled, bench, point), simulated.shape)
        outcome = compare(
            placed,
            [point] * count,
            labels_of("admittance", device),
            simulated,
            wanted,
            errors(simulated, wanted, floor),
        )
        if not sources:
            return [outcome]
        departures = np.append(np.cov(draws) - np.eye(len(draws)), draws.mean(axis=1))
        return [
            outcome,
            CheckOutcome(float(np.abs(departures).max()), "ngspice's draws are not independent and standard normal"),
        ]

    return SimulatorProbe(
        [methodcaller("samples", placed, point, FREQUENCY, driven_pins(table_of(device))[0], sources, count)], judge
    )


def spread(device: Device, section: str) -> SimulatorProbe:
    """Instances side by side, with nothing written on them, must scatter as independent ones do."""
    still = tuple((p.name, 0.0) for p in draw_parameters(device, section))
    bench, point = dataclasses.replace(bench_for(device), section=section, copies=_MANY_COPIES), _point(device)
    placed, pins = dataclasses.replace(bench, parameters=still, instances=_SIDE_BY_SIDE), other_pins(table_of(device))

    def judge(found: Any) -> list[CheckOutcome]:
        normals = np.random.default_rng(0).standard_normal((len(local_parameters(device, section)), 2000))
        wanted = _admittances(with_numbers(device, sampled_values(device, (), normals, _MANY_COPIES)), bench, point)
        # Under this share of the value, a spread is the simulator's rounding.
        floor = 1e-8 * np.linalg.norm(wanted.mean(axis=0))
        simulated, own = np.linalg.norm(found[1][:, pins].std(axis=0)), np.linalg.norm(wanted.std(axis=0))
        ratio = max(simulated / _SIDE_BY_SIDE**0.5, floor) / max(own, floor)
        return [
            CheckOutcome(
                float(abs(ratio - 1)), f"instances scatter {ratio:.2g} times as far as independent ones should"
            )
        ]

    return SimulatorProbe(
        [methodcaller("samples", placed, point, FREQUENCY, driven_pins(table_of(device))[0], [], DRAWS_OF_SPREAD)],
        judge,
    )


def _point(device: Device) -> Any:
    sweep = sweeps_of(device)[0]
    marks = landmarks(device, sweep)[:2] or [sweep.start, sweep.stop]
    # A device with a channel must have it on, or the draws of its current would not show.
    is_on = len(table_of(device).biases) > 1 and landmarks(device, sweep)
    return points_along(device, [sweep], lambda _: [is_on[-1] if is_on else np.mean(marks)])[0]


def _admittances(device: Device, bench: Bench, point: Any) -> Any:
    return expected(device, bench, point, FREQUENCY)["admittance"][..., other_pins(table_of(device)), 0]
