"""A spec's curves as a measurement, for `extract`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError
from .._device.device import Device, spec_of, table_of, values_of
from .._device.process import devices_of
from .._measurements.measurement import Measurement
from .._studies.extracted import extraction_for, supply_for
from .load import Described, as_device
from .options import Changes


def model_measurements(source: Described, changes: Changes) -> list[tuple[Measurement, int, list[Any]]]:
    """For each device that has curves. Also how many to list, and the settings that say what its materials are."""
    members = list(devices_of(as_device(source, changes)).values())
    return [_measurement(device) for device in [member for member in members if extraction_for(member)] or members]


def _measurement(device: Device) -> tuple[Measurement, int, list[Any]]:
    spec = spec_of(device)
    name, p, extraction = (
        (not spec.study.owner and spec.file_name) or device.name,
        values_of(device),
        extraction_for(device),
    )
    if extraction is None:
        raise InputError(f"{name}: a {table_of(device).device} has no figures to extract. Try the CSV of its `sweep`.")
    parts = []
    for biases in extraction.curves(p, supply_for(device, extraction)):
        point: dict[str, Any] = dict(zip(biases, np.broadcast_arrays(*map(np.asarray, biases.values())), strict=True))
        results = device.evaluate(**point)
        parts.append(point | {own: np.asarray(getattr(results, column)) for own, column in extraction.columns.items()})
    columns = {column: np.concatenate([part[column] for part in parts]) for column in parts[0]}
    found = Measurement(Path(name), columns, kind=extraction.kind, is_exact=True, temperature=float(p.temperature))
    found.sweeps = np.repeat(np.arange(len(parts)), len(next(iter(parts[0].values()))))
    found.width, found.length, found.area = float(p.w), float(p.l), float(p.area)
    values = spec_of(device).values
    kept = (
        "substrate.type",
        "substrate.permittivity",
        "substrate.band_gap",
        "substrate.intrinsic_",
        "oxide.permittivity",
    )
    return found, extraction.shown, [{path: value for path, value in values.items() if path.startswith(kept)}]
