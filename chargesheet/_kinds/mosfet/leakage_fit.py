"""The gate's and the body's currents. An effect is kept only if it explains them: a prober leaks too."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from chargesheet_models.mosfet.leakage_keys import GATE_CURRENT, GIDL, IMPACT

from ..._base.progress import Task
from ..._device.device import Device, spec_of, table_of, with_numbers, with_values
from ..._fitting.least_squares import Solved
from ..._fitting.outcome import Estimate, FitOutcome
from ..._fitting.problem import Problem
from ..._fitting.recipe import Constraints, FitStart
from ..._fitting.series import BODY, GATE, Series
from ..moscap.classic import sign_of
from .devices import PINS, Measured, Readings, sampled
from .passes import Passes, Priors
from .probes import Current

IMPACT_AT_REST = {
    IMPACT: 0.0,
    "impact_ionisation.voltage": 20.0,
    "impact_ionisation.saturation_share": 1.0,
    **dict.fromkeys((f"impact_ionisation.{name}" for name in ("length", "body_gain", "temperature_exponent")), 0.0),
}
_SCALE, _MASS = "gate_current.scale", "oxide.tunnelling_mass"
# A reading must be over these: amperes, and a share of the drain's current, which crosses over between the meters.
_FLOOR, _CROSSTALK = 1e-10, 1e-7
# Factors: a reading against its neighbours' median, and an effect against half of its readings.
_SPIKE, _EXPLAINED = 1.5, 2.0
_SMALL_WEIGHT = 0.3
_DIODE = 0.2  # V
_FEWEST, _SAMPLES, _PRIOR_WEIGHT, _MOST_PASSES = 20, 1500, 1.3, 6


class _Cause(NamedTuple):
    name: str
    key: str  # that turns it on
    strength: str  # the key to which its current is proportional
    column: str


_TUNNELLING = _Cause("tunnelling", GATE_CURRENT, _SCALE, "i_g")
_IONISATION = _Cause("impact ionisation", IMPACT, IMPACT, "i_b")
_GIDL = _Cause("gate-induced drain leakage", GIDL, GIDL, "i_b")
_CAUSES = (_TUNNELLING, _IONISATION, _GIDL)
_WORDS = {"i_g": "gate", "i_b": "body"}


class Leakage(NamedTuple):
    """`values` are the keys to add to the spec."""

    values: Mapping[str, Any]
    parameters: Mapping[str, Estimate]
    notes: list[str]

    def added_to(self, outcome: FitOutcome) -> FitOutcome:
        return dataclasses.replace(
            outcome,
            device=outcome.device.replace(self.values),
            parameters={**outcome.parameters, **self.parameters},
            effects=(*outcome.effects, *(path for path in (GATE_CURRENT, IMPACT, GIDL) if path in self.values)),
            notes=[*outcome.notes, *self.notes],
        )


def has_body_current(device: Device, devices: Sequence[Measured], constraints: Constraints) -> bool:
    """Whether a fit of impact ionisation is to be tried."""
    return _is_open(_IONISATION, device, constraints) and bool(_series(_IONISATION, device, devices))


def fit_leakage(
    device: Device, devices: Sequence[Measured], start: FitStart, constraints: Constraints, progress: Task
) -> Leakage:
    """With the channel held. All the causes share one trace, and each is fitted to its own readings."""
    given, constraints = Device(start.spec), Constraints(constraints.fixed, set(), {})
    series = {c: own for c in _CAUSES if _is_open(c, given, constraints) and (own := _series(c, device, devices))}
    flags = {GATE_CURRENT: True} if _TUNNELLING in series else {}
    defaults = spec_of(given.replace(flags)).values
    added = {path: value for path, value in defaults.items() if path not in start.spec.values}
    device = with_values(device, {**added, **spec_of(device).values})
    # The mass is the material's unless the user holds it, and the other keys are the user's if they are there.
    held = {*constraints.fixed, *start.spec.values.keys() - {_MASS}}
    priors = {cause: {p: v for p, v in _priors(cause, device, devices).items() if p not in held} for cause in series}
    starts = {path: value for own in priors.values() for path, (value, _) in own.items()}
    device = with_numbers(device, starts)

    values, parameters, notes = dict[str, Any](), dict[str, Estimate](), list[str]()
    for cause, own in series.items():
        scaled = _scaled(device, cause, own, tuple(sorted(starts)))
        solved, error = _settled(
            Passes(scaled, priors[cause], constraints, progress, starts.keys() - priors[cause]), own
        )
        name, readings = cause.name.capitalize(), f"readings of the {_WORDS[cause.column]}'s current"
        if error < math.log(_EXPLAINED):
            notes.append(f"{name} brings half of its {readings} within {math.expm1(error):.0%}.")
            parameters |= {path: Estimate(solved.values[path], sigma) for path, sigma in solved.sigmas.items()}
            values |= (flags if cause is _TUNNELLING else {}) | dict(solved.values)
        else:
            notes.append(f"{name} is left out: it does not explain the {readings}, which may be the prober's.")
    return Leakage(values, parameters, notes)


def _settled(passes: Passes, series: Sequence[Series]) -> tuple[Solved, float]:
    """The fit once no more keys go, and the median size of its residuals."""
    for _ in range(_MOST_PASSES):
        solved = passes.solve(series, _PRIOR_WEIGHT)
        if not passes.prune() | passes.stiffen():
            break
    residuals = [one.residuals(model)[0] for one, model in zip(series, solved.model, strict=True)]
    return solved, float(np.median(np.abs(np.concatenate(residuals))))


def _is_open(cause: _Cause, device: Device, constraints: Constraints) -> bool:
    """Whether the user has left this effect to the fit."""
    return not {cause.key, cause.strength} & {*constraints.fixed, *spec_of(device).values}


def _scaled(device: Device, cause: _Cause, series: Sequence[Series], paths: tuple[str, ...]) -> Device:
    """With that cause's strength at about the readings' level."""
    with np.errstate(all="ignore"):
        models = Problem(series).model(device, paths)
        ratio = np.median(
            np.concatenate([np.abs(one.values / model) for one, (model, _) in zip(series, models, strict=True)])
        )
    key: Any = table_of(device).by_path[cause.strength]
    strength = np.clip(device.parameters[cause.strength] * np.nan_to_num(ratio, nan=1.0), 10 * key.low, key.high / 10)
    return with_numbers(device, {cause.strength: float(strength)})


def _priors(cause: _Cause, device: Device, devices: Sequence[Measured]) -> Priors:
    _, lengths, kelvins = zip(*(one.size for one in devices), strict=True)
    has_lengths, has_heat = max(lengths) > 1.2 * min(lengths), max(kelvins) > min(kelvins) + 10
    if cause is _TUNNELLING:
        priors = {_SCALE: (1.0, 4.0), "gate_current.overlap_voltage": (0.0, 0.3)}
        priors |= {"gate_current.overlap_length": (1e-8, 2.0)} if has_lengths else {}
        priors |= {_MASS: (device.parameters[_MASS], 0.5)} if _MASS in device.parameters else {}
        return priors | ({"gate_current.temperature_exponent": (0.0, 1.0)} if has_heat else {})
    if cause is _GIDL:
        # The field across the oxide at which band-to-band tunnelling starts is about 60 MV/cm.
        volts = float(np.clip(6e9 * 3.45e-11 / device.info().c_ox, 2, 500))
        priors = {GIDL: (1e-3, 8.0), "gidl.voltage": (volts, 1.0)}
        return priors | ({"gidl.temperature_exponent": (0.0, 3.0)} if has_heat else {})
    priors = {
        IMPACT: (1.0, 3.0),
        "impact_ionisation.voltage": (20.0, 0.7),
        "impact_ionisation.saturation_share": (1.0, 0.5),
        "impact_ionisation.body_gain": (0.0, 0.3),
    }
    priors |= {"impact_ionisation.length": (0.0, 0.3 * min(*lengths, 2e-6))} if has_lengths else {}
    return priors | ({"impact_ionisation.temperature_exponent": (0.0, 0.5)} if has_heat else {})


def _series(cause: _Cause, device: Device, devices: Sequence[Measured]) -> list[Series]:
    """Each device's readings that may be of this cause, or none if they are too few."""
    series = []
    for one in devices:
        files = [
            (file, _rows(cause, sign_of(device), file)) for file in one.files if cause.column in file.found.columns
        ]
        if any(rows.any() for _, rows in files):
            biases = {pin: np.concatenate([file.whole.biases[pin][rows] for file, rows in files]) for pin in PINS}
            amperes = np.concatenate([file.found.columns[cause.column][rows] for file, rows in files])
            group, probe = GATE if cause.column == "i_g" else BODY, Current(cause.column)
            # The larger currents are the surer ones, and those that matter in a circuit.
            weight = np.where(np.abs(amperes) > 10 * _FLOOR, 1.0, _SMALL_WEIGHT)
            own = Series(str(one.size), cause.column, biases, amperes, one.size.own, 1e-3 * np.abs(amperes))
            series.append(dataclasses.replace(own, group=group, probe=probe, weight=weight))
    is_enough = sum(len(one.values) for one in series) >= _FEWEST
    return sampled(series, max(_SAMPLES // len(series), _FEWEST)) if is_enough else []


def _rows(cause: _Cause, sign: float, file: Readings) -> Any:
    amperes, drain = sign * file.found.columns[cause.column], np.abs(file.whole.values)
    gate, *ends, body = (sign * file.whole.biases[pin] for pin in PINS)
    size, around = np.abs(amperes), median_filter(amperes, 5, mode="nearest")
    is_sound = (size > np.maximum(_FLOOR, _CROSSTALK * drain)) & (np.abs(amperes - around) < (1 - 1 / _SPIKE) * size)
    if cause is _TUNNELLING:
        # A test structure's gate has a diode to the body, which conducts from a few tenths of a volt.
        is_sound &= gate > body - _DIODE
        return is_sound & np.where(amperes > 0, gate > np.minimum(*ends), gate < np.maximum(*ends))
    # Both leave by the body, from an end that is reverse-biased. Only impact ionisation needs the channel's current.
    is_sound &= (amperes < 0) & (np.minimum(*ends) >= body) & (ends[0] != ends[1])
    return is_sound & (drain > 10 * size if cause is _IONISATION else (drain < 2 * size) & (gate < np.maximum(*ends)))
