"""A capacitor's fit: what its curves could be, the first values, and the effects worth trying."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.moscap.rules import LAYERS
from chargesheet_models.moscap.substrate import is_depleted

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._device.device import Device, spec_of, values_of, with_numbers
from ..._fitting.curves import CVCurve, curves_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.recipe import Constraints, Effect, FitRecipe, FitStart
from ..._fitting.search import search
from ..._fitting.start import Fitter
from ..._fitting.verdict import fitted, judged
from ..._measurements.measurement import Measurement
from .classic import DOPING, FLAT_BAND, FirstValues, first_values, sign_of
from .meter import RESISTANCE, STRAY, series_of, series_resistance
from .outcome import describe

POLY, DEEP, DEPTH = "gate.doping", "substrate.deep_doping", "substrate.step_depth"
_TRAPS, _QUANTUM, _LIFETIME = "oxide.trap_density", "effects.quantum", "substrate.lifetime"
STAND_INS = {
    "substrate.type": ("p", "n"),
    DOPING: ("1e16", "1e17"),
    "oxide.thickness": ("100 nm", "99 nm"),
    FLAT_BAND: ("0", "1"),
}
# Shares of a curve's range. A recovery between these is neither limit's.
_LEAST_RECOVERY, _FULL_RECOVERY = 0.02, 0.7


class _Reading(NamedTuple):
    """One way to take the curves."""

    curves: list[CVCurve]
    first: FirstValues
    is_mirrored: bool


def thickness_path(device: Device) -> str:
    return "oxide.thickness" if "oxide.thickness" in device.parameters else f"{LAYERS[0]}.thickness"


def poly_depletion(device: Device, v_fb: float) -> list[Effect]:
    """If the gate is not known, flat band says which type of poly it could be."""
    values = spec_of(device).values
    word = values.get("gate.material", "n+ poly" if v_fb + 0.4 * sign_of(device) < 0 else "p+ poly")
    effect = Effect("poly depletion", {POLY: 1e26}, {POLY: 1e45}, words={"gate.material": word})
    return [effect] * ("gate.work_function" not in values)


def _fit(start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task) -> FitOutcome:
    notes: list[str] = []
    curves = [curve for m, area in zip(found, start.areas, strict=True) for curve in curves_of(m, area, notes)]
    device, constraints = _held(start, constraints)
    known = None if "substrate.type" in start.unknown else str(values_of(device).substrate_type)
    may_mirror = not any(measurement.drive_is_known for measurement in found)

    def attempt(curves: list[CVCurve]) -> tuple[FitOutcome, _Reading, Device]:
        readings: dict[FitRecipe, _Reading] = {}

        def recipes() -> Iterator[FitRecipe]:
            for kind, is_mirrored, taken in _readings(device, curves, known, may_mirror, constraints.regime):
                recipe, first = _recipe(device.replace({"substrate.type": kind}), taken, constraints)
                readings[recipe] = _Reading(taken, first, is_mirrored)
                yield recipe

        best, trial = search(recipes(), constraints, progress)
        return judged(best, trial), readings[best.recipe], best.simplest.solved.device

    outcome, reading, simplest = attempt([_in_regime(curve, constraints.regime, _FULL_RECOVERY) for curve in curves])
    if (
        not outcome.follows
        and not constraints.regime
        and any(c.kind == "c_lf" and c.recovery < 0.95 for c in reading.curves)
    ):
        cut = attempt([c.cut_at_its_least() if c.inverts and c.recovery < 0.95 else c for c in curves])
        outcome, reading, simplest = cut if not cut[0].faults else (outcome, reading, simplest)
    if (
        not constraints.regime
        and outcome.follows
        and any(curve.last_useful and curve.frequency for curve in reading.curves)
    ):
        outcome, reading = _with_lifetime(outcome, reading, constraints, progress)
    if reading.is_mirrored:
        notes.insert(0, "For that substrate type the curve is mirrored, so the body was driven.")
    elif may_mirror and not known:
        notes.insert(
            0, "This assumes that the gate was driven. If the body was, the type is the opposite: add --driven body."
        )
    gate_is_known = bool(start.spec.values.keys() & {"gate.material", "gate.work_function"})
    return describe(outcome, reading.curves, reading.first, simplest, gate_is_known, notes)


def _held(start: FitStart, constraints: Constraints) -> tuple[Device, Constraints]:
    device, fixed, values = Device(start.spec), constraints.fixed, start.spec.values
    device = device.replace({DOPING: float(values_of(device).nsub)})  # the net doping is all that C–V sees
    if POLY in constraints.freed and "gate.work_function" in values:
        raise InputError(f"{POLY}: needs a poly gate, and this one is metal.")
    if "oxide.charge" in fixed and values.keys() & {"gate.material", "gate.work_function"}:
        device, fixed = device.replace({FLAT_BAND: None}), fixed | {FLAT_BAND}
    # The oxide's charge is worked out from flat band afterwards.
    freed = constraints.freed - {"oxide.charge"} if FLAT_BAND in device.parameters else constraints.freed
    return device, constraints._replace(fixed=fixed, freed=freed)


def _in_regime(curve: CVCurve, regime: str | None, full: float) -> CVCurve:
    if regime == "lf" or (curve.quasi_static and regime == "hf"):
        return dataclasses.replace(curve, kind="c_lf")
    is_partial = curve.recovery > _LEAST_RECOVERY and (regime or (curve.recovery < full and curve.levels_off))
    curve = curve.cut_at_its_least() if is_partial else curve
    return dataclasses.replace(curve, kind=f"c_{regime}") if regime else curve


def _readings(
    device: Device, curves: list[CVCurve], known: str | None, may_mirror: bool, regime: str | None
) -> Iterator[tuple[str, bool, list[CVCurve]]]:
    """Each type that the curves could be, whether their voltage must be mirrored for it, and as what limit."""
    falling = [curve.smooth[0] > curve.smooth[-1] for curve in curves if curve.last_useful or not curve.inverts]
    if len(set(falling)) > 1:
        raise InputError("These curves accumulate on opposite sides. Fit them one at a time, or check --driven.")
    shapes = ["p" if falling[0] else "n"] if falling else ["p", "n"]
    if known and known not in shapes and not may_mirror:
        raise InputError(
            f"substrate.type: is {known}, but the curve is that of {shapes[0]}-type. Check it, and --driven."
        )
    for shape in (shape for shape in shapes if known in (None, shape) or may_mirror):
        is_mirrored = known not in (None, shape)
        taken = [curve.mirrored() if is_mirrored else curve for curve in curves]
        deep = [dataclasses.replace(c, kind="c_dd") if c.kind == "c_hf" and not c.last_useful else c for c in taken]
        # A curve that keeps falling never inverted.
        may_deplete = not regime and any(c.kind == "c_dd" for c in deep)
        for limits in [deep] if may_deplete and is_depleted(values_of(device)) else [taken, *[deep] * may_deplete]:
            yield known or shape, is_mirrored, limits


def _recipe(device: Device, curves: list[CVCurve], constraints: Constraints) -> tuple[FitRecipe, FirstValues]:
    layer, lead = thickness_path(device), min(curves, key=lambda curve: (curve.inverts, curve.frequency or 0))
    effects_off = (STRAY, RESISTANCE, POLY, _QUANTUM, _TRAPS, DEEP, DEPTH, "substrate.statistics")
    plain = device.replace(dict.fromkeys(effects_off))
    if layer != "oxide.thickness":
        plain = plain.replace({"oxide.thickness": 1e-8, "oxide.material": "SiO2"})

    def guess(stray: float) -> tuple[dict[str, Any], FirstValues]:
        first = first_values(plain, dataclasses.replace(lead, c=lead.c - stray), sign_of(device))
        thickness = {layer: first.thickness} if layer == "oxide.thickness" else {}
        return {DOPING: first.doping, FLAT_BAND: first.v_fb, **thickness}, first

    least = abs(float(lead.smooth.min()))
    starts, first = guess(min(device.parameters.get(STRAY, 0.0), 0.99 * least))
    if (ohms := series_resistance(curves)) and RESISTANCE not in device.parameters:
        starts[RESISTANCE] = ohms
    device = with_numbers(device, {path: value for path, value in starts.items() if path not in constraints.fixed})

    strays = [{STRAY: share * least, **guess(share * least)[0]} for share in (0.6, 0.9)]
    widest = float(
        np.clip(
            device.parameters["substrate.permittivity"] * 8.854e-12 * (1 / first.c_min - 1 / first.c_ox), 2e-8, 1e-5
        )
    )
    steps = [{DEEP: ratio * first.doping, DEPTH: 0.4 * widest, DOPING: first.doping / ratio} for ratio in (1.7, 0.6)]
    effects = [
        Effect("stray capacitance", {STRAY: 0.2 * least}, {STRAY: 0.0}, strays, is_parasitic=True),
        *poly_depletion(device, first.v_fb),
        Effect("interface traps", {_TRAPS: 3e15}, {_TRAPS: 0.0}),
        Effect("a doping step", {DEEP: first.doping, DEPTH: 0.5 * widest}, others=steps, is_doubtful=True),
    ]
    if values_of(device).material == "Si":
        effects.insert(-2, Effect("quantum confinement", {}, words={_QUANTUM: True}, is_doubtful=True))
    if len({curve.frequency for curve in curves if curve.frequency}) > 1 or RESISTANCE in constraints.freed:
        effects.append(Effect("series resistance", {RESISTANCE: 100.0}, {RESISTANCE: 1e-12}))
    main_results = {
        layer: "sweep further into accumulation",
        DOPING: "sweep on to the least capacitance",
        FLAT_BAND: "sweep from accumulation through depletion",
    }
    series = [
        one for curve in curves for one in series_of(curve, RESISTANCE in (*device.parameters, *constraints.freed))
    ]
    bounds = {DEEP: (max(first.doping / 10, 1e18), min(first.doping * 30, 3e25))}
    return FitRecipe(device, series, list({layer: 0, **starts}), effects, main_results, bounds=bounds), first


def _with_lifetime(
    cut: FitOutcome, reading: _Reading, constraints: Constraints, progress: Task
) -> tuple[FitOutcome, _Reading]:
    """All the readings, if one lifetime explains the recovery without bending the rest."""
    curves = [dataclasses.replace(c, kind="c", last_useful=None) if c.frequency else c for c in reading.curves]
    series = [one for curve in curves for one in series_of(curve, False)]
    if _LIFETIME in constraints.fixed - cut.device.parameters.keys() or is_depleted(values_of(cut.device)):
        return cut, reading
    device, others = (
        cut.device.replace({_LIFETIME: cut.device.parameters.get(_LIFETIME, 1e-8)}),
        [{_LIFETIME: 1e-11}, {_LIFETIME: 1e-5}],
    )
    main_results = dict.fromkeys(
        (thickness_path(device), DOPING, FLAT_BAND, _LIFETIME), "add a curve at another frequency"
    )
    recipe = FitRecipe(device, series, [*cut.parameters, _LIFETIME], (), main_results, others=others)
    whole = fitted([recipe], constraints, progress)
    if whole.faults or whole.rms > max(2 * cut.rms, 0.003):
        return dataclasses.replace(
            cut, notes=[*cut.notes, "No lifetime gives that recovery: it may come from light, or from the edge."]
        ), reading
    notes = [note for note in cut.notes if note.startswith("Added")]
    notes += [note for note in whole.notes if not (notes and note.startswith("The data support no"))]
    return dataclasses.replace(whole, effects=(*cut.effects, _LIFETIME), notes=notes), reading._replace(curves=curves)


FITTER = Fitter(lambda found: all("c" in m.columns and not m.is_junction for m in found), STAND_INS, _fit)
