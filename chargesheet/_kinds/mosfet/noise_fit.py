"""A fitted transistor's noise: the thermal part follows from its currents, and the flicker part from spectra."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._base.ranges import check_frequencies
from ..._device.device import Device, spec_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.recipe import Constraints, FitRecipe, FitStart
from ..._fitting.series import NOISE, Series, current_series
from ..._fitting.verdict import fitted
from ..._measurements.measurement import Measurement
from .devices import PINS, Size, sampled, size_of

_THERMAL, _HEATING, _TRAPS = (f"noise.{name}" for name in ("thermal", "carrier_heating", "flicker_traps"))
_SAMPLES = 2000


def with_thermal_noise(device: Device, start: FitStart, constraints: Constraints) -> Device:
    """Unless the user has spoken of it."""
    spoken_of = {*start.spec.values, *constraints.fixed}
    wanted = {_THERMAL: True} | ({_HEATING: 1.0} if "channel.saturation_velocity" in device.parameters else {})
    return device if _THERMAL in spoken_of else device.replace({k: v for k, v in wanted.items() if k not in spoken_of})


def with_noise(
    outcome: FitOutcome,
    spectra: Sequence[Measurement],
    start: FitStart,
    constraints: Constraints,
    progress: Task,
    usual: Size,
) -> FitOutcome:
    device = with_thermal_noise(outcome.device, start, constraints)
    if not spectra or _TRAPS in constraints.fixed:
        lacks = f"It has no flicker noise. Add a file with the columns vg, vd, freq and s_i, or set {_TRAPS}."
        notes = [*outcome.notes, *[lacks] * (_TRAPS not in device.parameters)]
        return dataclasses.replace(outcome, device=device, notes=notes)
    noise = fit_flicker(device, spectra, constraints, progress, usual)
    return dataclasses.replace(
        outcome,
        device=noise.device,
        parameters={**outcome.parameters, **noise.parameters},
        curves=[*outcome.curves, *noise.curves],
        errors={**outcome.errors, **noise.errors},
        follows=outcome.follows and noise.follows,
        faults=[*outcome.faults, *noise.faults],
        sources=[*outcome.sources, *noise.sources],
    )


def fit_flicker(
    device: Device, spectra: Sequence[Measurement], constraints: Constraints, progress: Task, usual: Size
) -> FitOutcome:
    """With every other key held."""
    series = sampled([_spectrum(one, size_of(one, usual)) for one in spectra], max(_SAMPLES // len(spectra), 50))
    device = device if _TRAPS in spec_of(device).values else device.replace({_TRAPS: "1e10 cm^-2 eV^-1"})
    main_results = {_TRAPS: "measure down to a frequency at which the noise rises"}
    bounds = {path: span for path, span in constraints.bounds.items() if path == _TRAPS}
    outcome = fitted(
        [FitRecipe(device, series, [_TRAPS], main_results=main_results)], Constraints(set(), set(), bounds), progress
    )
    unfollowed = f"the noise is not thermal and 1/f{outcome.blame([NOISE])}, so check the biases and the size"
    return dataclasses.replace(
        outcome, faults=[unfollowed] * (not outcome.follows) + outcome.faults[not outcome.follows :]
    )


def _spectrum(found: Measurement, size: Size) -> Series:
    columns = found.columns
    for name in (name for name in ("vg", "vd") if name not in columns):
        raise InputError(f"{found.path}: a spectrum needs its bias. Add a column {name}, or --bias {name}=1.")
    biases = {name: columns.get(name, 0 * columns["vg"]) for name in (*PINS, "freq")}
    series = dataclasses.replace(current_series(found, "s_i", biases, size.own), group=NOISE, knee=1e-45)
    series = series.without((series.values == 0) | (columns["freq"] <= 0), "with no noise, or at no frequency")
    if not len(series.values):
        raise InputError(f"{found.path}: every reading of s_i is zero, or at 0 Hz. Check the measurement.")
    check_frequencies(series.biases["freq"])
    return series
