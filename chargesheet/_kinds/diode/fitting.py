"""A junction's measurements as series, with first values from its capacitance and its smaller currents."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from chargesheet_codegen.markers import value_and_slope
from chargesheet_models.diode.model import junction_of
from chargesheet_models.junction import diode_flows

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._device.device import Device, table_of, values_of
from ..._fitting.artefacts import meter_noise, past_depletion, without_compliance, without_floor
from ..._fitting.curves import CVCurve, curves_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.probes import Behind, ColumnProbe
from ..._fitting.recipe import Constraints, Effect, FitRecipe, FitStart
from ..._fitting.series import CAPACITANCE, REVERSE, Series, current_series, require_readings
from ..._fitting.start import Fitter
from ..._fitting.verdict import fitted_without_strays
from ..._measurements.measurement import BIPOLAR, Measurement

LIFETIME, _KNEE = "junction.lifetime", "junction.knee_current"
_SHUNT, _BREAKDOWN, _SOFTNESS = (
    "parasitics.shunt_resistance",
    "junction.breakdown_voltage",
    "junction.breakdown_ideality",
)
_GRADING = Effect("a graded junction", {"junction.grading": 0.4}, {"junction.grading": 0.5})
_IDEALITY = Effect("an ideality factor", {"junction.ideality": 1.05}, {"junction.ideality": 1.0})


@dataclasses.dataclass(frozen=True)
class _Blocking(ColumnProbe):
    """The capacitance of a junction that hardly conducts, which needs no solve for a resistance's drop."""

    def value(self, device: Device, biases: Mapping[str, Any]) -> Any:
        p = values_of(device)
        junction = junction_of(p)._replace(lifetime=None, is_ambipolar=False)
        per_volt = value_and_slope(lambda volts: diode_flows(junction, volts, p.area), biases["va"])[1]
        return per_volt.depletion_charge + per_volt.stored_charge + (0.0 if p.cstray is None else p.cstray)


def scaled(device: Device, path: str, factor: float) -> Device:
    key: Any = table_of(device).by_path[path]
    return device.replace({path: float(np.clip(device.parameters[path] * factor, 10 * key.low, key.high / 10))})


def ratio_at(device: Device, series: Series, row: int) -> float:
    """A reading over the model's value for it."""
    point = device.replace(series.own).evaluate(**{name: volts[row] for name, volts in series.biases.items()})
    return abs(float(series.values[row] / getattr(point, series.column)))


def recombination(device: Device, series: Series) -> Effect:
    """It starts where it would carry a third of the smallest current."""
    row, bare = int(np.abs(series.values).argmin()), device.replace({LIFETIME: None})
    added = 1 / ratio_at(bare.replace({LIFETIME: 1e-9}), series, row) - 1 / ratio_at(bare, series, row)
    return Effect("recombination", {LIFETIME: float(np.clip(3e-9 * added, 1e-11, 0.1))}, {LIFETIME: 1e30})


def high_injection(series: Series) -> Effect:
    largest = np.abs(series.values).max() / series.own["geometry.area"]
    return Effect("high injection", {_KNEE: float(np.clip(0.3 * largest, 1e-2, 1e12))}, {_KNEE: 1e40})


def _fit(start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task) -> FitOutcome:
    device, notes, files = Device(start.spec), list[str](), list(zip(found, start.areas, strict=True))
    if bipolar := [m.path for m in found if m.kind == BIPOLAR]:
        raise InputError(f"{bipolar[0]}: is of a bipolar transistor. Leave out device, or set it to bjt.")
    currents = [series for m, area in files if "c" not in m.columns for series in junction_currents(m, area, notes)]
    capacitances = [series for m, area in files if "c" in m.columns for series in junction_capacitances(m, area, notes)]
    forward = [one for one in currents if one.group is None and len(one.values)]
    if not capacitances:
        require_readings([one for one in currents if one.group is None])
    light = min(("anode", "cathode"), key=lambda side: device.parameters[f"{side}.doping"])
    doping, width, basic_parameters, effects = f"{light}.doping", f"{light}.width", list[str](), list[Effect]()
    main_results = {}

    if capacitances:
        lead = capacitances[0]
        if doping in start.unknown:
            device = scaled(device, doping, ratio_at(device, lead, int(np.abs(lead.biases["va"]).argmin())) ** 2)
        least, stray = lead.values.min(), "parasitics.capacitance"
        basic_parameters += [doping, *({"anode.doping", "cathode.doping"} & start.unknown)]
        others = [{stray: 0.7 * least, doping: device.parameters[doping] / 3}]
        effects += [
            _GRADING,
            Effect("stray capacitance", {stray: 0.05 * least}, {stray: 0.0}, others, is_parasitic=True),
        ]
        main_results["c_j0"] = "sweep further into reverse, or give the stray capacitance as parasitics.capacitance"
    if forward:
        lead, starts = forward[0], _ideality(device, forward[0])
        row = int(np.argsort(lead.values)[len(lead.values) // 3])
        # The doping takes what the width cannot.
        movers = [path for path in (width, *[doping] * (not capacitances), width) if path in start.unknown]
        tilted = device.replace(starts)
        for path in movers:
            device, tilted = (scaled(one, path, 1 / ratio_at(one, lead, row)) for one in (device, tilted))
        if starts["junction.ideality"] > 1.2 and doping in movers:
            device = device.replace({doping: tilted.parameters[doping]})
        ideality = dataclasses.replace(_IDEALITY, others=[{**starts, width: tilted.parameters[width]}])
        effects[:0] = [
            _resistance(lead),
            ideality,
            recombination(device, lead),
            *_leaks(device, currents),
            high_injection(lead),
        ]
        basic_parameters.append(width)
        main_results["j_s"] = "measure more decades of forward current"
    if doping in start.unknown:
        notes.append(f"The {light} is taken as the lighter side; give either doping to change that.")
    if assumed := sorted(start.unknown - {*basic_parameters}):
        notes.append(f"These data do not give {', '.join(assumed)}: the spec holds assumed values.")
    recipe = FitRecipe(device, [*currents, *capacitances], basic_parameters, effects, main_results, notes)
    return fitted_without_strays(
        recipe, REVERSE, "in reverse, where the model cannot follow the leakage", constraints, progress
    )


def _ideality(device: Device, forward: Series) -> dict[str, float]:
    """From the steepest part."""
    volts, places = np.unique(forward.biases["va"], return_index=True)
    reach, logarithm = max(1, len(volts) // 8), np.log(forward.values[places])
    slopes = (logarithm[reach:] - logarithm[:-reach]) / (volts[reach:] - volts[:-reach])
    steepest = max(slopes[volts[:-reach] > 0.1].max(initial=0.0), 1.0) * float(device.info().phi_t)
    return {"junction.ideality": float(np.clip(1 / steepest, 1.0, 2.9))}


def _resistance(forward: Series) -> Effect:
    ohms = float(np.clip(0.03 / forward.values.max(), 0.02, 1e6))
    return Effect("series resistance", {"parasitics.resistance": ohms}, {"parasitics.resistance": 1e-12})


def _leaks(device: Device, currents: list[Series]) -> list[Effect]:
    volts, amperes = (
        np.concatenate(part) for part in zip(*((s.biases["va"], s.values) for s in currents), strict=True)
    )
    effects = [Effect("a shunt", {_SHUNT: float(np.clip(2 * np.max(volts / amperes), 1, 1e14))}, {_SHUNT: 1e40})]
    order = np.argsort(volts)[: np.sum(volts < -1)]
    # Far more conductance at the end than half way there.
    if (len(order) > 1 and (amperes / volts)[order[0]] > 5 * np.min((amperes / volts)[order])) or (
        0 < len(order) < 0.3 * np.sum(volts < 0) + 2 and volts[order].max() < -2
    ):
        phi_t, area = float(device.info().phi_t), float(values_of(device).area)
        end, before = order[0], order[min(np.searchsorted(amperes[order], 0.02 * amperes[order[0]]), len(order) - 1)]
        growth = max(np.log(amperes[end] / amperes[before]), 0.5)
        softness = float(np.clip((volts[before] - volts[end]) / (phi_t * growth), 0.5, 50))
        knee = -volts[end] - softness * phi_t * np.log(-amperes[end] / (1e4 * area))
        effects.append(Effect("breakdown", {_BREAKDOWN: max(float(knee), 1.1), _SOFTNESS: softness}, {_BREAKDOWN: 1e9}))
    return effects


def junction_currents(found: Measurement, area: float, notes: list[str]) -> list[Series]:
    """Forward and reverse, of the swept voltage and the largest current."""
    columns = found.columns
    swept = [name for name in columns if name[0] == "v" and np.ptp(columns[name]) > 0]
    if len(swept) != 1:
        raise InputError(f"{found.path}: a junction's file sweeps one voltage, and this sweeps {len(swept)}.")
    name = max((name for name in columns if name[0] == "i"), key=lambda name: np.abs(columns[name]).max())
    way = _forward_way(columns[swept[0]], np.abs(columns[name]))
    notes += [f"{found.path.name}: forward is at negative voltage."] * (way < 0)
    volts = way * columns[swept[0]]
    amperes = columns[name] * np.sign(columns[name][np.abs(columns[name] * (volts > 0)).argmax()])
    whole = current_series(found, name, {"va": volts}, {"geometry.area": area})
    probe, limit = Behind("i_a", (("a", "rs"),)), found.limits.get(name)
    whole = dataclasses.replace(whole, column="i_a", values=amperes, probe=probe, hints={"hint_a": amperes})
    forward = without_compliance(whole.only(volts > 0), volts[volts > 0], limit, "va")
    least = forward.values.min()
    forward = without_floor(forward, forward.biases["va"], forward.biases["va"], "va")
    if not (volts <= 0).any():
        return [forward]
    reverse = dataclasses.replace(whole.only(volts <= 0), group=REVERSE)
    if limit or reverse.values.min() < -0.5 * amperes.max():
        reverse = without_compliance(reverse, -reverse.biases["va"], limit, "va")
    # What hides the forward current hides this one too.
    floor = max(
        meter_noise(amperes * np.sign(volts)), 8 * least * any("floor" in part.reason for part in forward.left_out)
    )
    return [
        forward,
        reverse.without((reverse.values > -floor) | (reverse.biases["va"] == 0), f"under {floor:.1g} A, or at no bias"),
    ]


def _forward_way(volts: Any, size: Any) -> float:
    """The side with the largest current, unless that comes only at a higher voltage, as in breakdown."""
    way = float(np.sign(volts[size.argmax()])) or 1.0
    other = size[volts * way < 0].max(initial=0.0)
    if other < 1e-4 * size.max():
        return way
    onsets = [np.abs(volts[(volts * side > 0) & (size >= 0.9 * other)]).min() for side in (way, -way)]
    return -way if onsets[0] > max(2.5, 1.5 * onsets[1]) else way


def junction_capacitances(found: Measurement, area: float, notes: list[str]) -> list[Series]:
    return [
        Series(
            c.label,
            "c",
            {"va": c.vg},
            c.c,
            {"geometry.area": area},
            group=CAPACITANCE,
            probe=_Blocking("c"),
            source=c.source,
        ).without(past_depletion(c.vg, c.c), "in forward bias, where the junction conducts")
        for c in map(_forward_up, curves_of(found, area, notes))
    ]


def _forward_up(curve: CVCurve) -> CVCurve:
    """Forward is the way that the capacitance mostly rises: far forward, a meter may read anything."""
    steps, near = np.sign(np.diff(curve.smooth)), np.abs(curve.vg[1:]) < 0.5
    return curve if (steps[near].sum() if near.sum() > 3 else steps.sum()) > 0 else curve.mirrored()


FITTER = Fitter(
    lambda found: any(m.is_junction or "c" not in m.columns for m in found) and all(m.kind != BIPOLAR for m in found),
    {
        "anode.doping": ("1e17", "2e17"),
        "anode.width": ("100 um", "99 um"),
        "cathode.doping": ("1e20", "2e20"),
        "cathode.width": ("1 um", "2 um"),
    },
    _fit,
)
