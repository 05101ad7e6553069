"""Which checks a device gets, and their limits."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from chargesheet_codegen.circuit import Branch
from chargesheet_models.network import contributions, reaches_ground
from chargesheet_models.table import temperature_range

from .._base.text import few_of
from .._device.device import Device, model_of, single_values, spec_of, table_of
from .._device.noise import noise_sources
from .._device.variation import corner_devices
from .._export.parameters import TEMP, draw_parameters, is_sampled, multiplier
from . import checks, statistics
from .expecting import outputs_of
from .headers import Header
from .points import bias_points, off_default, scattered_points

TIGHT_AC, DC = "AC, tight tolerances", "DC current"

_COLD, _ROOM, _HOT = 233.15, 300.15, 398.15
_LONGEST_RAMP = 1e6
_SCATTERED, _MOST_NAMED = 48, 12
# In A²/Hz, the shot noise of 3 fA. Far below threshold, the rounding of ngspice's solve is 1e-6 of this.
_FAINT_NOISE = 1e-33
NEWER_OUTPUTS = ("v_th", "v_dsat")


@dataclass(frozen=True)
class PlannedCheck:
    """The probe gives a curve or an error for each entry of `tolerances`. `scope` is the detail of a pass."""

    temperature: float
    tolerances: dict[str, float]
    probe: checks.SimulatorProbe
    scope: str = ""


def plan(device: Device, header: Header) -> Iterator[PlannedCheck]:
    model, values, bench = model_of(device), single_values(device), checks.bench_for(device)
    own, conducts = bench.temperature, checks.conducts_at_dc(device)
    others = [] if header.form.frozen else sorted((_COLD, _ROOM, _HOT), key=lambda kelvin: abs(kelvin - own))[1:]
    for kelvin in (own, *sorted(others)):
        heated = device.replace({"temperature": kelvin})
        for name, tolerance, tight in ((TIGHT_AC, 1e-6, True), ("AC, default tolerances", 1e-3, False)):
            yield PlannedCheck(kelvin, {name: tolerance}, checks.admittance(heated, checks.bench_for(heated, tight)))
        if conducts:
            yield PlannedCheck(kelvin, {DC: 1e-6}, checks.current(heated, checks.bench_for(heated)))

    for kelvin in () if header.form.frozen else _ends_of_the_range(device):
        heated = device.replace({"temperature": kelvin})
        probe = checks.admittance(heated, checks.bench_for(heated), bias_points(heated, 7, 2)[0])
        yield PlannedCheck(kelvin, {"AC at the range's ends": 1e-6}, probe)

    parts = contributions(model, values)
    is_lossless = not any(isinstance(part, Branch) and not isinstance(part.current, float) for part in parts)
    sources = [source.name for source in noise_sources(device)]
    noise = f"only of {few_of(sources, _MOST_NAMED)}" if sources else ""
    yield from _away_from_the_defaults(device, header, conducts, noise)
    if header.version > 1 or not header.is_subcircuit:
        starts = checks.wire_starts(device, bench) if header.is_subcircuit else ()
        starting = dataclasses.replace(bench, uic=True, tiny_currents=is_lossless, starts=starts)
        yield PlannedCheck(own, {"start under uic": 1e-4}, checks.transient(device, starting, checks.RAMP_TIME))
    if reaches_ground(model, values):
        moved = off_default(device, bench, header.form, 0, ()) if header.version > 1 else bench
        yield PlannedCheck(moved.temperature, {"AC to ground": 1e-5}, checks.to_ground(device, moved))
    if is_lossless:
        yield PlannedCheck(own, {"C-V from a ramp": 1e-5, "net charge of a cycle": 1e-6}, checks.lossless_ramp(device))
        return
    yield PlannedCheck(own, {"AC over frequency": 1e-5}, checks.over_frequency(device, bench))
    if noise:
        yield PlannedCheck(own, {"noise": 1e-5}, checks.noise(device, bench, bias_points(device, 4, 2)[0]), noise)
    figures = device.info().as_dict()
    # A ramp a few time constants long is neither frozen nor settled.
    durations = [min(3 * float(figures[name]), _LONGEST_RAMP) for name in model.time_scales if name in figures]
    for duration in sorted({checks.RAMP_TIME, *(float(f"{max(seconds, 1e-12):.0e}") for seconds in durations)}):
        yield PlannedCheck(own, {f"transient, {duration:.0e} s ramps": 1e-4}, checks.transient(device, bench, duration))


def _ends_of_the_range(device: Device) -> list[float]:
    """In K: those of the data that it was fitted to, or else of what its exports say that they hold for."""
    values = spec_of(device).values
    coldest, hottest = temperature_range(table_of(device), values)
    return sorted({values.get("fitted.coldest", coldest), values.get("fitted.hottest", hottest)})


def _away_from_the_defaults(device: Device, header: Header, conducts: bool, noise: str) -> Iterator[PlannedCheck]:
    """Every parameter is moved at once, at biases off the sweeps. `noise` names the sources, if there are any."""
    is_first = header.version == 1
    newer = [TEMP.name, multiplier(device) or "", *(p.name for p in model_of(device).instance_parameters)]
    names = [o.name for o in outputs_of(device) if header.has_outputs and not (is_first and o.name in NEWER_OUTPUTS)]
    points = scattered_points(device, _SCATTERED if table_of(device).biases[1:] else _SCATTERED // 3)
    for variant, biases in enumerate(np.array_split(points, 2)):
        bench = off_default(device, checks.bench_for(device), header.form, variant, newer * is_first)
        kelvin, hertz = bench.temperature, [(1e6, 1e2)[variant]]
        yield PlannedCheck(kelvin, {"parameters moved, AC": 1e-5}, checks.admittance(device, bench, biases, hertz))
        if conducts:
            yield PlannedCheck(kelvin, {"parameters moved, DC": 1e-6}, checks.current(device, bench, biases))
        if noise:
            yield PlannedCheck(
                kelvin, {"parameters moved, noise": 1e-5}, checks.noise(device, bench, biases[:6], _FAINT_NOISE), noise
            )
        if names:
            single = dataclasses.replace(bench, copies=1.0) if is_first else bench
            yield PlannedCheck(kelvin, {"outputs": 1e-5}, checks.outputs(device, single, biases, names))


def corner_plan(device: Device, header: Header, sections: Sequence[str]) -> Iterator[PlannedCheck]:
    """For the library of corners. The circuit stays at the spec's temperature; a hot corner brings its own.

    A process's `sections` may be more than touch this device, which must then be nominal in them.
    """
    own, study = checks.bench_for(device), spec_of(device).study
    untouched = [name for name in sections if name not in study.library_sections]
    for name, corner in (corner_devices(device) | dict.fromkeys(untouched, device)).items():
        bench = dataclasses.replace(own, section=name)
        yield PlannedCheck(own.temperature, {f"corner {name}": 1e-6}, checks.admittance(corner, bench))
    for name in (name for name in study.library_sections if is_sampled(study, name)):
        # The limits on the draws are five standard errors of their mean, covariance, variance and spread.
        drawn = {f"{name} draws": 5 * math.sqrt(2 / statistics.DRAWS)} if draw_parameters(device, name) else {}
        yield PlannedCheck(
            own.temperature, {f"{name} samples": 1e-6, **drawn}, statistics.samples(device, name, header.form)
        )
        if study.locals:
            limit = 5 / math.sqrt(2 * statistics.DRAWS_OF_SPREAD)
            yield PlannedCheck(own.temperature, {f"{name} instances": limit}, statistics.spread(device, name))
