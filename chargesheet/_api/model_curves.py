"""A spec's curves as a measurement, for `extract`."""

from __future__ import annotations

from typing import Any

from .._base.errors import InputError
from .._device.device import Device, spec_of, table_of
from .._device.process import devices_of
from .._measurements.measurement import Measurement
from .._studies.extracted import extraction_for, measurement_of
from .load import Described, as_device
from .options import Changes


def model_measurements(source: Described, changes: Changes) -> list[tuple[Measurement, int, list[Any]]]:
    """For each device that has curves. Also how many to list, and the settings that say what its materials are."""
    members = list(devices_of(as_device(source, changes)).values())
    return [_measurement(device) for device in [member for member in members if extraction_for(member)] or members]


def _measurement(device: Device) -> tuple[Measurement, int, list[Any]]:
    spec = spec_of(device)
    name, extraction = (not spec.study.owner and spec.file_name) or device.name, extraction_for(device)
    if extraction is None:
        raise InputError(f"{name}: a {table_of(device).device} has no figures to extract. Try the CSV of its `sweep`.")
    found = measurement_of(device, extraction, name)
    values = spec_of(device).values
    kept: tuple[str, ...] = (
        "substrate.type",
        "substrate.permittivity",
        "substrate.band_gap",
        "substrate.intrinsic_",
        "oxide.permittivity",
    )
    kept += ("oxide.thickness",) * ("channel.type" in values)  # a film's figures include its mobility
    return found, extraction.shown, [{path: value for path, value in values.items() if path.startswith(kept)}]
