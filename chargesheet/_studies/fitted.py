"""Warns where a study takes a device past the data that it was fitted to."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

from .._base.errors import InputError, caution
from .._device.device import Device, spec_of, table_of, with_changes
from .._device.variation import corner_devices, steps_of_sigma
from .._spec.members import holders

# One sample in twenty lies further out.
_SIGMAS = 2


def caution_outside_fit(device: Device, place: str = "", start: Device | None = None) -> None:
    """`place` says how the study came to it from `start`, whose own faults were told already."""
    spec = spec_of(device)
    known = set(table_of(start).outside_fit(spec_of(start).values)) if start else set()
    for key, message in spec.table.outside_fit(spec.values):
        if (key, message) not in known:
            caution(spec.located((f"{place}: {key}" if place else key, message)))


def caution_at_corners(device: Device) -> None:
    for name, corner in corner_devices(device).items():
        caution_outside_fit(corner, f"corners.{name}", device)


def caution_in_variation(device: Device) -> None:
    for path, steps in steps_of_sigma(device).items():
        values = holders(spec_of(device), path)
        for sigmas in (-_SIGMAS, _SIGMAS):
            with contextlib.suppress(InputError):  # samples outside the model's range are counted apart
                moved = with_changes(device, {at: values[at] + sigmas * step for at, step in steps.items()}, "")
                caution_outside_fit(moved, f"variation at {sigmas:+} sigma", device)


def bias_cautions(device: Device, biases: Mapping[str, Any]) -> list[str]:
    """A bias that is not given is 0."""
    table = table_of(device)
    messages = table.bias_cautions(spec_of(device).values, {name: biases.get(name, 0.0) for name in table.biases})
    return [f"{device.name}: {message}." for message in messages]


def caution_at_biases(device: Device, biases: Mapping[str, Any]) -> None:
    for message in bias_cautions(device, biases):
        caution(message)
