"""Which checks a device gets, and their limits."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

from chargesheet_codegen.circuit import Branch, Noise
from chargesheet_models.network import contributions

from .._device.device import Device, model_of, single_values, spec_of
from .._device.variation import corner_devices
from . import checks

TIGHT_AC, DC = "AC, tight tolerances", "DC current"

_COLD, _ROOM, _HOT = 233.15, 300.15, 398.15
_LONGEST_RAMP = 1e6


@dataclass(frozen=True)
class Trial:
    """The probe gives a curve or an error for each entry of `tolerances`."""

    temperature: float
    tolerances: dict[str, float]
    probe: checks.Probe


def plan(device: Device, frozen: bool = False) -> Iterator[Trial]:
    model, values = model_of(device), single_values(device)
    own = float(values.temperature)
    others = [] if frozen else sorted((_COLD, _ROOM, _HOT), key=lambda kelvin: abs(kelvin - own))[1:]
    for kelvin in (own, *sorted(others)):
        heated = device.replace({"temperature": kelvin})
        for name, tolerance, tight in ((TIGHT_AC, 1e-6, True), ("AC, default tolerances", 1e-3, False)):
            yield Trial(kelvin, {name: tolerance}, checks.admittance(heated, checks.bench_for(heated, tight)))

    parts = contributions(model, values)
    if not any(isinstance(part, Branch) and not isinstance(part.current, float) for part in parts):
        tolerances = {"C-V from a ramp": 1e-5, "net charge of a cycle": 1e-6}
        yield Trial(own, tolerances, checks.lossless_ramp(device))
        return
    yield Trial(own, {"AC over frequency": 1e-5}, checks.over_frequency(device))
    if checks.conducts_at_dc(device):
        yield Trial(own, {DC: 1e-6}, checks.current(device))
    if any(isinstance(part, Noise) for part in parts):
        yield Trial(own, {"noise": 1e-5}, checks.noise(device))
    figures = device.info().as_dict()
    # A ramp a few time constants long is neither frozen nor settled.
    durations = [min(3 * float(figures[name]), _LONGEST_RAMP) for name in model.time_scales if name in figures]
    for duration in sorted({checks.RAMP_TIME, *(float(f"{max(seconds, 1e-12):.0e}") for seconds in durations)}):
        yield Trial(own, {f"transient, {duration:.0e} s ramps": 1e-4}, checks.transient(device, duration))


def corner_plan(device: Device) -> Iterator[Trial]:
    """For the library of corners. The circuit stays at the spec's temperature; a hot corner brings its own."""
    own = checks.bench_for(device)
    for name, corner in corner_devices(device).items():
        bench = dataclasses.replace(own, section=name)
        yield Trial(own.temperature, {f"corner {name}": 1e-6}, checks.admittance(corner, bench))
    if spec_of(device).study.spreads:
        # The second limit is five standard errors of the draws' mean, covariance and variance.
        tolerances = {"statistical samples": 1e-6, "statistical draws": 5 * math.sqrt(2 / checks.DRAWS)}
        yield Trial(own.temperature, tolerances, checks.statistical(device))
