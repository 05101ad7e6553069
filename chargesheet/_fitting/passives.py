"""Fits a linear device to a family of sizes: one value from each curve, and the laws of size and temperature."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.progress import Task
from .._device.device import Device, spec_of, values_of, with_numbers, with_values
from .._measurements.extraction.curves import levels
from .._measurements.measurement import Measurement
from .._studies.quantities import evaluate, parse
from .outcome import Estimate, FitOutcome
from .probes import ColumnProbe
from .problem import Problem
from .recipe import Constraints, Effect, FitRecipe, FitStart
from .series import UNBIASED, Series
from .verdict import fitted

_PASSES, _FEWEST_TO_REJECT = 4, 6
# A device is faulty past both: so many times the others' scatter, and this much in the logarithm.
_SIGMAS, _LEAST_FAULT = 7.0, 0.1
_MOST_FAULTY, _WORST_MEDIAN = 0.25, 0.05
# In kelvins: temperatures closer than this give no coefficient.
_APART = 10.0
# A voltage coefficient must change the value by this share, somewhere in the data.
_LEAST_BEND = 2e-5
_SIZES = {"width": "geometry.width", "length": "geometry.length", "temperature": "temperature"}


class Reading(NamedTuple):
    """One curve, as value·(1 + vc1·V + vc2·V²) up to `reach` volts. With a `fault`, it is no such curve."""

    columns: tuple[str, ...]
    value: float = np.nan
    vc1: float = 0.0
    vc2: float = 0.0
    reach: float = 0.0
    fault: str = ""


class Sample(NamedTuple):
    """A measured device at one temperature. Its sizes are in m, and NaN if nothing gives them."""

    path: Path
    width: float
    length: float
    temperature: float
    reading: Reading


class Passive(NamedTuple):
    """What a kind of linear device gives to this fit.

    `figure` is its value at no bias, which is in proportion to the key `density`. `effects` takes the device and the
    widths and lengths, and gives the effects that those sizes can tell apart, with a note for each that they cannot.
    `bends` has each voltage coefficient's key, with the power of the voltage and of the length that it multiplies.
    """

    noun: str
    figure: str
    density: str
    read: Callable[[Measurement], Reading]
    effects: Callable[[Device, Any, Any], tuple[list[Effect], list[str]]]
    bends: Mapping[str, tuple[int, int]]
    needs_sides: bool


@dataclass(frozen=True)
class PassiveOutcome(FitOutcome):
    """`model` and `reasons` have an entry for each of the `samples`. A reason says why that one was left out."""

    passive: Passive
    samples: Sequence[Sample]
    model: Any
    reasons: Sequence[str]

    @property
    def misses(self) -> Any:
        """The model over the measurement, less 1."""
        return self.model / np.array([sample.reading.value for sample in self.samples]) - 1

    @property
    def median(self) -> float:
        return float(np.nanmedian(np.abs(self.misses)))

    def file_errors(self) -> dict[str, dict[str, float]]:
        by_file: dict[str, list[float]] = {}
        for sample, miss in zip(self.samples, self.misses, strict=True):
            by_file.setdefault(str(sample.path), []).extend([miss] * bool(np.isfinite(miss)))
        return {path: {UNBIASED.name: float(np.sqrt(np.mean(np.square(own))))} for path, own in by_file.items() if own}

    def as_dict(self) -> dict[str, Any]:
        devices = []
        for sample, model, miss, reason in zip(self.samples, self.model, self.misses, self.reasons, strict=True):
            numbers = {name: getattr(sample, name) for name in _SIZES}
            numbers |= {"measured": sample.reading.value, "model": model, "error": miss}
            known = {name: float(value) if np.isfinite(value) else None for name, value in numbers.items()}
            devices.append({"file": sample.path.name, **known, "fault": reason or None})
        return super().as_dict() | {"score": {"median": self.median}, "devices": devices}


@dataclass(frozen=True)
class _AtEachSize(ColumnProbe):
    """A figure, where the series' inputs are sizes and temperatures."""

    def value(self, device: Device, biases: Mapping[str, Any]) -> Any:
        sized = with_numbers(device, {path: biases[name] for name, path in _SIZES.items()})
        return evaluate(sized, [parse(device, self.name, "fit")], {})[0]


def is_family(passive: Passive, found: Sequence[Measurement], most_bend: float) -> bool:
    """Whether these are plainly such devices. One straight curve alone may be any device with a bad contact."""
    if len({(one.width, one.length, one.area) for one in found}) < 3:
        return False
    readings = [passive.read(one) for one in found]
    bends = [abs(one.vc1) * one.reach + abs(one.vc2) * one.reach**2 for one in readings if not one.fault]
    return sum(bend < most_bend for bend in bends) > 0.7 * len(found)


def fit_passive(
    passive: Passive, start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task
) -> FitOutcome:
    samples = _samples(passive, start, found)
    reasons = np.array([sample.reading.fault for sample in samples], dtype=object)
    if reasons.all():
        raise InputError(f"{samples[0].path}: {reasons[0]}. Check that it is a {passive.noun}'s, and its contacts.")
    sound, sizes = reasons == "", {name: np.array([getattr(one, name) for one in samples]) for name in _SIZES}
    device = _at_a_usual_size(Device(start.spec), [one for one in samples if not one.reading.fault], found)
    values = np.array([sample.reading.value for sample in samples])
    whole = Series("all files", passive.figure, sizes, values, knee=1e-40, group=UNBIASED)
    whole = dataclasses.replace(whole, probe=_AtEachSize(passive.figure), has_floor=True).only(sound)

    [(model, _)] = Problem([whole]).model(device)
    ratio = float(np.median(whole.values / model))
    if passive.density in start.unknown:
        device = with_numbers(device, {passive.density: device.parameters[passive.density] * ratio})
    misses, kept = np.log(model * ratio / whole.values), np.ones(sound.sum(), bool)
    for place in range(_PASSES if len(kept) >= _FEWEST_TO_REJECT else 1):
        weight = np.ones(len(kept))
        if len(kept) >= _FEWEST_TO_REJECT:
            scatter = max(1.48 * float(np.median(np.abs(misses))), 1e-3)
            # The first pass has no law of size yet, so it leaves out only what is off by a large factor.
            kept = np.abs(misses) < max(_SIGMAS * scatter, _LEAST_FAULT if place else 2.0)
            weight = 1 / np.hypot(1, misses / scatter)
        series = dataclasses.replace(whole, weight=weight).only(kept)
        outcome = fitted([_recipe(passive, device, series, constraints)], constraints, progress)
        floors = {path: value for path, value in outcome.solved.values.items() if path not in outcome.parameters}
        [(model, _)] = Problem([whole]).model(with_numbers(outcome.device, floors))
        misses = np.log(np.maximum(model, 1e-300) / whole.values)
    reasons[np.flatnonzero(sound)[~kept]] = [f"it measures {np.exp(-miss):.3g} times the fit" for miss in misses[~kept]]
    models = np.full(len(samples), np.nan)
    models[sound] = model

    good = [sample for sample, reason in zip(samples, reasons, strict=True) if not reason]
    bends = _voltage_coefficients(passive, good, constraints.fixed | spec_of(device).values.keys())
    fields = {field.name: getattr(outcome, field.name) for field in dataclasses.fields(outcome)}
    fields |= {
        "device": with_numbers(outcome.device, {path: estimate.value for path, estimate in bends.items()}),
        "parameters": {**outcome.parameters, **bends},
        "sources": [(sample.path, name) for sample in samples for name in sample.reading.columns],
        "curves": [],
    }
    return _with_verdict(PassiveOutcome(**fields, passive=passive, samples=samples, model=models, reasons=[*reasons]))


def _samples(passive: Passive, start: FitStart, found: Sequence[Measurement]) -> list[Sample]:
    p, samples = values_of(Device(start.spec)), []
    is_listed = any(one.width and one.length for one in found)
    for one, area in zip(found, start.areas, strict=True):
        if one.width and one.length:
            sides = (one.width, one.length)
        elif passive.needs_sides and not is_listed and "geometry.area" in start.spec.values:
            raise InputError(f"{one.path}: an area does not give a {passive.noun}'s size. Add --width and --length.")
        elif one.area and not passive.needs_sides:
            sides = (area**0.5, area**0.5)
        else:
            sides = (np.nan, np.nan) if any(other.area for other in found) else (float(p.w), float(p.l))
        kelvins = one.columns.get("temperature") if one.temperature is None else None
        groups = np.zeros(len(one.sweeps)) if kelvins is None else levels("temperature", kelvins)
        for group in np.unique(groups):
            part = one.only(groups == group)
            kelvin = one.temperature or float(p.temperature if kelvins is None else np.mean(kelvins[groups == group]))
            reading = passive.read(part)
            reading = reading._replace(value=reading.value * (sides[0] * sides[1] if one.per_area else 1.0))
            if np.isnan(sides[0]):
                reading = Reading(reading.columns, fault="nothing gives its size, so add it to sizes.csv")
            samples.append(Sample(one.path, *sides, kelvin, reading))
    return samples


def _at_a_usual_size(device: Device, samples: Sequence[Sample], found: Sequence[Measurement]) -> Device:
    """A size that the user gave stays. The first file's gives way to the one in the middle of them all."""
    p, sides = values_of(device), np.array([(one.width, one.length) for one in samples])
    size, first = (float(p.w), float(p.l)), next((one.area for one in found if one.area), 0.0)
    if np.isclose(p.area, first, 1e-9, 0):
        size = sides[np.abs(np.log(sides) - np.median(np.log(sides), axis=0)).sum(axis=1).argmin()].tolist()
    values = {path: value for path, value in spec_of(device).values.items() if path != "geometry.area"}
    return with_values(device, values | {"geometry.width": size[0], "geometry.length": size[1]})


def _recipe(passive: Passive, device: Device, series: Series, constraints: Constraints) -> FitRecipe:
    kelvins, section = series.biases["temperature"], passive.density.partition(".")[0]
    effects, notes = passive.effects(device, series.biases["width"], series.biases["length"])
    orders = min(int((np.diff(np.sort(kelvins)) > _APART).sum()), 2)
    # Devices scatter by more than temperature moves them, so these are fitted whenever the data can see them.
    always = {f"{section}.tc{order + 1}": (1e-4, 1e-7)[order] for order in range(orders)}
    if len({*zip(series.biases["width"], series.biases["length"], strict=True)}) >= _FEWEST_TO_REJECT:
        # So are the laws of size, since every real device has them and few devices may show one.
        laws = [effect for effect in effects if not effect.is_parasitic and effect.key not in device.parameters]
        always |= {effect.key: effect.starts[effect.key] for effect in laws}
    always = {path: first for path, first in always.items() if path not in constraints.fixed}
    if not orders and f"{section}.tc1" not in device.parameters:
        notes.append(f"The data are at one temperature, so the spec has no {section}.tc1. Add it, if you know it.")
    return FitRecipe(
        with_numbers(device, always | device.parameters),
        [series],
        [passive.density, *always],
        effects,
        {passive.density: "measure a larger device"},
        notes,
    )


def _voltage_coefficients(passive: Passive, samples: Sequence[Sample], held: set[str]) -> dict[str, Estimate]:
    """For each power of the voltage, the law that explains most of the curves' bending, if it explains half."""
    reach, length = np.array([(one.reading.reach, one.length) for one in samples]).T
    found: dict[str, Estimate] = {}
    for order in (1, 2):
        keys = {path: power for path, (own, power) in passive.bends.items() if own == order}
        bends, laws = np.array([getattr(one.reading, f"vc{order}") for one in samples]) * reach**order, list[Any]()
        if held & keys.keys() or np.abs(bends).max() < _LEAST_BEND:
            continue
        for path, power in keys.items():
            shape = np.maximum(reach**order * length**power, 1e-300)
            rank = np.argsort(bends / shape)
            median = (bends / shape)[rank][np.searchsorted(np.cumsum(shape[rank]), shape.sum() / 2)]
            left = np.abs(bends - median * shape)
            sigma = np.linalg.norm(left * shape) / (shape @ shape)
            laws.append((round(float(left.sum() / np.abs(bends).sum()), 2), len(laws), path, median, sigma))
        share, _, path, value, sigma = min(laws)
        found |= {path: Estimate(float(value), float(sigma))} if share < 0.5 else {}
    return found


def _with_verdict(outcome: PassiveOutcome) -> PassiveOutcome:
    count, left_out = len(outcome.samples), [n for n, reason in enumerate(outcome.reasons) if reason]
    notes = [f"{outcome.samples[n].path.name}: left out as faulty, since {outcome.reasons[n]}." for n in left_out]
    faults = [
        *outcome.faults,
        *[f"{len(left_out)} of the {count} devices are faulty"] * (len(left_out) > _MOST_FAULTY * count),
        *[f"the median error is over {_WORST_MEDIAN:.0%}"] * (outcome.median > _WORST_MEDIAN),
    ]
    caveats = [f"The median error of the {count} devices is {outcome.median:.2%}."] * (count > 1)
    caveats += [f"Of those, {len(left_out)} were left out as faulty, and are named below."] * bool(left_out)
    return dataclasses.replace(outcome, notes=[*notes, *outcome.notes], faults=faults, caveats=caveats)


def regression(terms: Sequence[Any], values: Any) -> tuple[Any, float]:
    """The coefficient of each term, with those after the second zero unless they stand out of the noise.

    Also the RMS of what is left. Glitches are left out.
    """
    matrix, kept = np.column_stack(terms), np.ones(len(values), bool)
    scales = np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    for _ in range(3):
        inverse = np.linalg.pinv(matrix[kept] / scales)
        coefficients = inverse @ values[kept] / scales
        left = values - matrix @ coefficients
        kept = np.abs(left) <= 8 * np.median(np.abs(left)) + 1e-9 * np.abs(values).max()
    noise = float(np.sqrt(np.mean(left[kept] ** 2)))
    is_clear = np.abs(coefficients) > 4 * noise * np.linalg.norm(inverse, axis=1) / scales
    if len(terms) > 2 and not is_clear[2:].all():
        used = [0, 1, *(2 + np.flatnonzero(is_clear[2:]))]
        coefficients[:] = 0.0
        coefficients[used] = np.linalg.lstsq(matrix[kept][:, used] / scales[used], values[kept])[0] / scales[used]
    return coefficients, noise
