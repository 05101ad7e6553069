"""The source's and the drain's junctions, from test structures of known area and perimeter."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from chargesheet_codegen.markers import value_and_slope
from chargesheet_models.junction import diode_flows
from chargesheet_models.mosfet.circuit import junction_of
from chargesheet_models.mosfet.doping import stepped_stack
from chargesheet_models.mosfet.leakage_keys import GENERATION
from chargesheet_models.table import TEMPERATURE

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._base.text import few_of
from ..._device.device import Device, values_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.probes import ColumnProbe
from ..._fitting.recipe import Constraints, FitStart
from ..._fitting.series import CAPACITANCE, REVERSE, SMALL, Series
from ..._measurements.measurement import Measurement
from ..diode.fitting import junction_capacitances, junction_currents
from .passes import Passes

_DIFFUSION, _BODY, _SIDEWALL, _DEPTH = (
    f"junction.{name}" for name in ("doping", "body_doping", "sidewall_depth", "body_depth")
)
# In A/m². Past this, a test structure's own resistance shows.
_LARGEST_DENSITY = 300.0
_FLOOR = 1e-11  # A
# A forward current rises by far more than the first from 0.2 V on. A junction leaks under the second times another.
_LEAST_RISE, _LEAKY, _PRIOR_WEIGHT = 100.0, 2.0, 0.5


@dataclasses.dataclass(frozen=True)
class _Structure(ColumnProbe):
    def value(self, device: Device, biases: Mapping[str, Any]) -> Any:
        stack = stepped_stack(values_of(device))
        area = biases["area"] + (0.0 if stack.p.d_sidewall is None else stack.p.d_sidewall * biases["perimeter"])
        flows, per_volt = value_and_slope(lambda volts: diode_flows(junction_of(stack), volts, area), biases["va"])
        return flows.current if self.name == "i_a" else per_volt.depletion_charge + per_volt.stored_charge


def with_junctions(
    outcome: FitOutcome, found: Sequence[Measurement], start: FitStart, constraints: Constraints, progress: Task
) -> FitOutcome:
    """They share no parameter with the channel, so they are fitted after it."""
    files, notes = [one for one in found if one.is_junction], list[str]()
    series = _without_leaky([part for one in files for part in _series(one, outcome.device, notes)], notes)
    if not any(one.group is CAPACITANCE for one in series) or _DIFFUSION in {*start.spec.values, *constraints.fixed}:
        why = "The junctions were not fitted: that needs a C–V of one, and no junction.doping given."
        return dataclasses.replace(outcome, notes=[*outcome.notes, *notes, *[why] * bool(files)])
    priors = {_DIFFUSION: (1e25, 0.4), _BODY: (2e23, 2.0), "junction.grading": (0.4, 0.2)}
    if len({round(np.log10(1e-3 + (one.perimeter or 0) / (one.area or 1))) for one in files}) > 1:
        priors[_SIDEWALL] = (5e-8, 1e-7)
    if any(one.group is not CAPACITANCE for one in series):
        priors |= {_DEPTH: (2e-6, 1.0), GENERATION: (1e-3, 2.0)}
    priors = {path: prior for path, prior in priors.items() if path not in constraints.fixed}
    lengths = [one.drain_length for one in found if one.drain_length and 1e-8 < one.drain_length < 1e-2]
    values = {path: value for path, (value, _) in priors.items()}
    values |= {"junction.length": float(f"{np.median(lengths):.4g}")} if lengths else {}
    passes = Passes(outcome.device.replace(values), priors, constraints._replace(freed=set()), progress)
    passes.solve(series, _PRIOR_WEIGHT)
    passes.prune()
    passes.stiffen()
    whole = passes.judged(series, _PRIOR_WEIGHT)
    errors = ", ".join(group.form.format(size).replace("below 1 µA", "forward") for group, size in whole.errors.items())
    notes.append(f"The junctions' RMS error is {errors}. It is not part of the verdict.")
    return dataclasses.replace(
        outcome,
        device=whole.device,
        parameters={**outcome.parameters, **whole.parameters},
        curves=[*outcome.curves, *whole.curves],
        notes=[*outcome.notes, *notes],
        sources=[*outcome.sources, *whole.sources],
    )


def _currents(found: Measurement, area: float) -> list[Series]:
    """A sweep to one side alone is in reverse if its current grows far more slowly than a forward one."""
    first, *reverse = junction_currents(found, area, [])
    name = first.source[1] if first.source else ""
    [swept] = (np.abs(values) for key, values in found.columns.items() if key[0] == "v" and np.ptp(values))
    size = np.abs(found.columns[name])
    if not any(len(part.values) for part in reverse) and size.max() < _LEAST_RISE * size[np.abs(swept - 0.2).argmin()]:
        first = dataclasses.replace(first, biases={"va": -swept}, values=-size, hints={}, left_out=(), group=REVERSE)
        reverse, forward = [first], []
    else:
        forward = [dataclasses.replace(first.only(first.values < _LARGEST_DENSITY * area), group=SMALL)]
    return [*forward, *(part.only(part.biases["va"] < -0.1) for part in reverse)]


def _without_leaky(series: list[Series], notes: list[str]) -> list[Series]:
    """A pad's diode or a defect only adds to a reverse current, so the least at each temperature is the junction's."""
    reverse = [one for one in series if one.group is REVERSE]
    densities = {one: float(np.median(np.abs(one.values) / one.hints["area"])) for one in reverse}
    leaky = [
        one
        for one in reverse
        if any(densities[one] > _LEAKY * densities[other] for other in reverse if other.own == one.own)
        and np.abs(one.values).max() > _FLOOR
    ]
    if leaky:
        names = few_of([one.label for one in leaky], 1)
        notes.append(f"Left out {names}: another junction leaks far less, so this may be a pad's diode or a defect.")
    kept = (one.only(one.values < -_FLOOR) if one.group is REVERSE else one for one in series if one not in leaky)
    return [one for one in kept if len(one.values)]


def _series(found: Measurement, device: Device, notes: list[str]) -> list[Series]:
    kelvin = found.temperature or float(device.parameters["temperature"])
    try:
        if not found.area or not TEMPERATURE.low <= kelvin <= TEMPERATURE.high:
            raise InputError(f"{found.path.name}: has no area, or a temperature outside the model's range.")
        is_capacitance = "c" in found.columns
        parts = junction_capacitances(found, found.area, []) if is_capacitance else _currents(found, found.area)
    except InputError as error:
        notes.append(f"A junction's file was left out. {error.args[0]}")
        return []
    sizes = {"area": found.area, "perimeter": found.perimeter or 0.0}
    return [
        dataclasses.replace(
            part,
            own={"temperature": kelvin},
            probe=_Structure(part.column),
            hints={name: np.full(len(part.values), size) for name, size in sizes.items()},
        )
        for part in parts
        if len(part.values)
    ]
