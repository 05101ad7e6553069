"""The fit of one MOSFET to many sizes and temperatures. Priors keep it physical, so it needs no starting spec."""

from __future__ import annotations

import dataclasses
import math
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from chargesheet_models.table import HELIUM, TEMPERATURE

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._base.text import few_of
from ..._device.device import Device, spec_of, values_of, with_numbers
from ..._fitting.outcome import FitOutcome
from ..._fitting.recipe import Constraints, FitStart
from ..._fitting.series import CAPACITANCE, G_DS, G_M, GROUPS, LARGE, SMALL, ReadingGroup, Series, require_readings
from ..._measurements.measurement import Measurement
from ..moscap.classic import DOPING, sign_of
from ..moscap.fitting import thickness_path
from .conductances import conductance_series
from .devices import Measured, Size, devices_of, is_transfer, sampled
from .gate_curves import gate_curves
from .guesses import first_guess, remedies, too_mobile
from .junction_fit import with_junctions
from .leakage_fit import IMPACT_AT_REST, fit_leakage, has_body_current
from .outcome import MosfetOutcome, scored
from .passes import Passes
from .priors import usual_values, with_priors
from .scores import quantile_of

# So many currents, and so many of each slope, are shared out among the devices.
_CURRENTS, _SLOPES, _LEAST_FOR_A_DEVICE, _FOR_A_GATE = 5000, 1500, 24, 60
_FIRST_SHARE = 0.4  # of those, in the first pass
# The priors are strong in a first pass, which finds the valley, and weaker in the rest, which weigh the devices.
_FIRST_PRIOR_WEIGHT, _PRIOR_WEIGHT, _FEWEST_PASSES, _MOST_PASSES = 3.0, 1.3, 4, 8
# A device is odd if its error is over both this many times the median, and this size.
_ODD_TIMES, _ODD = 5.0, {LARGE: 0.3, SMALL: 0.7 * math.log(10)}
_WEIGHTS = {LARGE: 1.9, SMALL: 0.8, G_DS: 1.1, G_M: 1.3, CAPACITANCE: 1.5}
# The floor keeps the extreme sizes in the fit.
_LEAST_TRUST, _NO_TRUST = 0.35, 1e-3
_POOREST_CAPACITANCE = 0.02
# Each file's own reasons, by a word in them, as one for the whole set.
_REASONS = {
    "compliance": "at the compliance",
    "floor": "on a floor of leakage",
    "gate's": "at no drain bias, under 0.1 nA, or under ten times the gate's and the body's currents",
}

Errors = dict[Size, dict[ReadingGroup, float]]


def fit_family(
    start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task, usual: Size
) -> FitOutcome:
    notes: list[str] = []
    progress.label = "sorting the devices"
    devices = _usable(devices_of([m for m in found if is_transfer(m)], usual), notes)
    device = Device(start.spec)
    c_ox = None if thickness_path(device) in start.unknown else float(device.info().c_ox)
    gates, wrong_sizes = gate_curves([m for m in found if "c" in m.columns and not m.is_junction], usual, c_ox, notes)
    room = min((one.size.temperature for one in devices), key=lambda kelvin: abs(kelvin - 300))
    lead = max(
        (one for one in devices if one.size.temperature == room),
        key=lambda one: (one.size.length * one.size.width, one.size),
    )
    device = device.replace({DOPING: float(values_of(device).nsub), **lead.size.own})
    device = first_guess(device, lead.clean, gates, start.unknown, constraints.fixed)
    priors = usual_values(device, [one.size for one in devices], gates)
    device, priors = with_priors(device, priors, start, constraints)
    # The body's current is fitted later, and the channel's trace must have room for it.
    resting = IMPACT_AT_REST if has_body_current(device, devices, constraints) else {}
    passes = Passes(with_numbers(device, resting), priors, constraints, progress, idle={*resting})

    conductances, errors = {one.size: conductance_series(str(one.size), one.files) for one in devices}, Errors()
    fewer_gates = [
        dataclasses.replace(one.thinned(len(one.values) // _FOR_A_GATE), weight=_WEIGHTS[CAPACITANCE]) for one in gates
    ]
    for number in range(_MOST_PASSES):
        progress.label = f"fitting {len(passes.priors)} parameters to {len(devices)} devices"
        samples = _samples(devices, conductances, 1.0 if number else _FIRST_SHARE)
        series = [*_weighted(samples, errors), *fewer_gates]
        models = passes.solve(series, _PRIOR_WEIGHT if number else _FIRST_PRIOR_WEIGHT).model
        errors = _errors(samples, iter(models))
        leakage = fit_leakage(
            passes.device, [one for one in devices if one.size not in _odd(errors)], start, constraints, progress
        )
        passes.hold(resting | {path: value for path, value in leakage.values.items() if path in resting})
        if number and not passes.prune() | passes.stiffen() and number >= _FEWEST_PASSES - 1:
            break
    main_results = remedies([one.clean for one in devices], gates)
    outcome = passes.judged([*_weighted(samples, errors), *fewer_gates], _PRIOR_WEIGHT, main_results, too_mobile)
    odd = _odd(errors)
    notes += [f"{size}: left out, since it is far from what the other devices give." for size in odd]
    notes += [note for note in outcome.notes if "is at the end" in note] + passes.notes()
    outcome = dataclasses.replace(
        outcome, notes=[], curves=[pair for pair in outcome.curves if pair[0].group is CAPACITANCE]
    )

    progress.label = "fitting the junctions"
    outcome = with_junctions(leakage.added_to(outcome), found, start, constraints, progress)
    progress.label = "scoring every device"
    outcome = dataclasses.replace(outcome, device=_with_ranges(outcome.device, devices, odd, start))
    gate_files = {str(one.source[0]) for one in gates if one.source}
    return _judged_by_the_median(scored(outcome, devices, wrong_sizes, odd), gate_files, notes)


def _usable(devices: list[Measured], notes: list[str]) -> list[Measured]:
    require_readings([one.clean for one in devices])
    kept = []
    for one in devices:
        if not HELIUM <= one.size.temperature <= TEMPERATURE.high:
            notes.append(f"{one.size}: left out, since the model holds from {HELIUM} to {TEMPERATURE.high} K.")
        elif len(one.clean.values) < 10:
            notes.append(f"{one.size}: left out, since it has hardly a reading above the noise and the leakage.")
        else:
            kept.append(one)
    if not kept:
        raise InputError("No device is left to fit.", *notes[:5])
    return kept


def _samples(
    devices: Sequence[Measured], conductances: dict[Size, list[Series]], share: float
) -> dict[Size, list[Series]]:
    first, second = (max(round(share * count / len(devices)), _LEAST_FOR_A_DEVICE) for count in (_CURRENTS, _SLOPES))
    return {one.size: sampled([one.clean], first) + sampled(conductances[one.size], second) for one in devices}


def _errors(samples: dict[Size, list[Series]], models: Any) -> Errors:
    errors = Errors()
    for size, own in samples.items():
        residuals = np.concatenate([np.nan_to_num(one.residuals(next(models))[0], nan=10.0) for one in own])
        groups = np.concatenate([one.groups for one in own])
        errors[size] = {GROUPS[place]: float(np.sqrt(np.mean(residuals[groups == place] ** 2))) for place in {*groups}}
    return errors


def _medians(errors: Errors) -> dict[ReadingGroup, float]:
    groups = {group for own in errors.values() for group in own}
    return {group: float(np.median([own[group] for own in errors.values() if group in own])) for group in groups}


def _odd(errors: Errors) -> list[Size]:
    """A tenth of the devices at most: more would be a trend that the model misses."""
    medians = _medians(errors)
    limits = {group: max(_ODD_TIMES * medians.get(group, 0.0), least) for group, least in _ODD.items()}
    excess = {size: max(own.get(group, 0.0) / limits[group] for group in limits) for size, own in errors.items()}
    worst = sorted(excess, key=excess.__getitem__)[::-1][: max(len(errors) // 10, len(errors) > 4)]
    return [size for size in worst if excess[size] > 1]


def _weighted(samples: dict[Size, list[Series]], errors: Errors) -> list[Series]:
    """A device that is far from any smooth law of size counts for less."""
    medians, odd = _medians(errors), _odd(errors)
    # Each group is measured against what the median device reaches in it.
    scales = {group: (group.usual / max(median, 0.2 * group.usual)) ** 0.5 for group, median in medians.items()}
    mean = math.prod(scales.values()) ** (1 / max(len(scales), 1))

    def weight(size: Size, group: ReadingGroup) -> float:
        error = errors.get(size, {}).get(group)
        trust = 1.0 if error is None else max(2 / (1 + (error / max(medians[group], 1e-3)) ** 2), _LEAST_TRUST)
        return _WEIGHTS.get(group, 1.0) * float(scales.get(group, mean) / mean) * (_NO_TRUST if size in odd else trust)

    return [
        dataclasses.replace(one, weight=one.weight * np.array([weight(size, group) for group in GROUPS])[one.groups])
        for size, own in samples.items()
        for one in own
    ]


def _with_ranges(device: Device, devices: Sequence[Measured], odd: Sequence[Size], start: FitStart) -> Device:
    widths, lengths, kelvins = zip(*(one.size for one in devices if one.size not in odd), strict=True)
    volts = {
        pin: max(float(np.abs(one.clean.biases[pin] - one.clean.biases["vs"]).max()) for one in devices)
        for pin in ("vg", "vd", "vb")
    }
    covered = {
        "shortest": min(lengths),
        "longest": max(lengths),
        "narrowest": min(widths),
        "widest": max(widths),
        "coldest": min(kelvins),
        "hottest": max(kelvins),
        "voltage": max(volts["vg"], volts["vd"]),
        "body_voltage": volts["vb"],
    }
    supply = (
        {} if "supply" in start.spec.values else {"supply": float(np.clip(min(volts["vg"], volts["vd"]), 0.1, 100))}
    )
    return device.replace({f"fitted.{name}": value for name, value in covered.items()} | supply)


def _judged_by_the_median(outcome: MosfetOutcome, gate_files: Collection[str], notes: list[str]) -> MosfetOutcome:
    """Real devices scatter about any smooth model, so the verdict is on the median device and the median C–V file."""
    score = quantile_of(outcome.scores.values())
    errors = {group: size for group in (LARGE, SMALL, G_DS, G_M) if (size := score[group.name]) is not None}
    files = outcome.file_errors()
    gates = {path: files[path][CAPACITANCE.name] for path in gate_files}
    errors |= {CAPACITANCE: float(np.median([*gates.values()]))} if gates else {}
    missed = [
        group
        for group, size in errors.items()
        if size * math.log(10) ** group.in_decades > (_POOREST_CAPACITANCE if group is CAPACITANCE else group.poor)
    ]
    blame = outcome.blame(missed, {*gates, *outcome.file_scores})
    faults = [f"the model does not follow the curves{blame}"] * bool(missed)
    far = [Path(path).name for path, size in gates.items() if size > 2 * _POOREST_CAPACITANCE and not missed]
    caveats = [f"It misses {few_of(far, 2)} by over {2 * _POOREST_CAPACITANCE:.0%}."] if far else []
    reasons = Counter[str]()
    for part in (part for one in outcome.devices for part in one.clean.left_out):
        reason = next((short for word, short in _REASONS.items() if word in part.reason), "in the meter's noise")
        reasons[reason] += len(part.values)
    count = len(outcome.devices) - len(outcome.odd)
    kind = "an NMOS" if sign_of(outcome.device) > 0 else "a PMOS"
    notes = [
        f"It is {kind}. {count} device{' was' if count == 1 else 's were'} fitted.",
        "The errors are those of the median device and the median C–V file. The level of 1 µA is scaled by W/L.",
        *(f"Left out {count} readings {reason}." for reason, count in reasons.items()),
        *notes,
        *outcome.notes,
        *spec_of(outcome.device).cautions(),
    ]
    return dataclasses.replace(
        outcome,
        errors=errors,
        follows=not missed,
        faults=faults + outcome.faults[not outcome.follows :],
        notes=list(dict.fromkeys(notes)),
        caveats=[*outcome.caveats, *caveats],
        is_family=True,
    )
