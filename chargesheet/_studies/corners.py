"""Quantities at each corner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._base.progress import task
from .._device.device import Device, with_numbers
from .._device.process import devices_of
from .._device.variation import corner_devices
from .._spec.members import prefixed
from .circuits import Circuits
from .deck_keys import at_corner
from .extracted import SUPPLY, extraction_for, supply_for
from .quantities import Quantity, choose, limits_of
from .regression import broken_limits
from .sensitivity import derivatives, finite


class CornerTable(NamedTuple):
    """A value is NaN where its run failed, and `failures` says why."""

    devices: dict[str, Device]
    values: dict[str, dict[Quantity, float]]
    broken: list[str]
    failures: list[str]


def corner_table(
    device: Device, names: Sequence[str], at: Mapping[str, float], circuits: Circuits | None
) -> CornerTable:
    """The named quantities, or all that every corner has, and those that have limits."""
    devices, limits = corner_devices(device), limits_of(device, circuits)
    # A supply that follows from the oxide is the nominal one's in every corner.
    held = {
        prefixed(owner, SUPPLY): supply_for(member, extraction)
        for owner, member in devices_of(device).items()
        if (extraction := extraction_for(member)) and SUPPLY not in member.parameters
    }
    supplied = {name: with_numbers(corner, _unless_given(corner, held)) for name, corner in devices.items()}
    shared = [choose(corner, names, bool(at), circuits=circuits) for corner in supplied.values()]
    common = set.intersection(*({quantity.name for quantity in own} for own in shared))
    asked = [quantity for quantity in shared[0] if quantity.name in common]
    quantities = list(dict.fromkeys([*asked, *(limit.quantity for limit in limits)]))
    exact, table = [quantity for quantity in quantities if not quantity.is_simulated], CornerTable(devices, {}, [], [])
    varied = {name: own for name in devices if (own := at_corner(circuits, device, name))}
    if circuits:
        for name, corner in supplied.items():
            if _temperatures(corner) != _temperatures(device) or varied[name].decks != circuits.decks:
                varied[name].caution_past_ranges(devices_of(corner))
        runs = [(name, deck) for name in devices for deck in circuits.decks]
        readings = circuits.read([varied[name].run_for(deck, devices_of(supplied[name])) for name, deck in runs])
        table.failures.extend(
            f"{name}: {circuits.decks[deck].file}: {reading.failure}"
            for (name, deck), reading in zip(runs, readings, strict=True)
            if reading.failure
        )
    with task("corners", len(devices)) as progress:
        for name, corner in supplied.items():
            asked = [quantity.through(varied.get(name)) for quantity in quantities]
            row = dict(zip(quantities, derivatives(corner, asked, biases=at).tolist(), strict=True))
            finite(np.array([row[quantity] for quantity in exact]), exact)
            table.values[name] = row
            table.broken.extend(f"{name}: {problem}" for problem in broken_limits(limits, row))
            progress.advance()
    return table


def _temperatures(device: Device) -> list[float]:
    return [member.parameters["temperature"] for member in devices_of(device).values()]


def _unless_given(corner: Device, supplies: Mapping[str, float]) -> dict[str, float]:
    own = {prefixed(owner, SUPPLY) for owner, member in devices_of(corner).items() if SUPPLY in member.parameters}
    return {path: volts for path, volts in supplies.items() if path not in own}
