"""Decides what the curves are, and which effects they support."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chargesheet_models.moscap.rules import LAYERS
from chargesheet_models.table import Number

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._device.device import Device, spec_of, table_of, values_of, with_numbers, with_values
from ..._fitting.curves import Curve
from ..._fitting.least_squares import Free
from ..._spec.spec import Spec
from .classic import FirstValues, first_values, sign_of
from .refine import RESISTANCE, STRAY, Refined, refine

DOPING, FLAT_BAND, TRAPS, POLY, QUANTUM = (
    "substrate.doping",
    "flatband_voltage",
    "oxide.trap_density",
    "gate.doping",
    "effects.quantum",
)
EFFECTS = {
    STRAY: "stray capacitance",
    POLY: "poly depletion",
    QUANTUM: "quantum confinement",
    TRAPS: "interface traps",
    RESISTANCE: "series resistance",
}

# Under this RMS error, what is left could be the model's own.
_FLOOR = 1e-3
# Each effect must cut the RMS error by this share, and by more if there are few points.
_PRICE = 0.1
# For adding effects one at a time: the least cut in the RMS error, the least in χ², and a usable error.
_LEAST_GAIN, _SIGNIFICANT, _USABLE = 0.03, 12, 0.01
# Values at which an effect does nothing, so that one compiled model serves with it and without.
_OFF = {STRAY: 0.0, TRAPS: 0.0, POLY: 1e45}

Trials = dict[frozenset[str], Refined]


@dataclass(frozen=True)
class Request:
    """`start` has the user's values. A path in `freed` or `bounds` keeps to those ends."""

    start: Device
    type_is_known: bool
    may_mirror: bool
    fixed: frozenset[str] = frozenset()
    freed: frozenset[str] = frozenset()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Found:
    best: Refined
    simplest: Refined  # with no effect added
    confined: Refined | None  # with quantum confinement too, if that was tried and left out
    first: FirstValues
    added: tuple[str, ...]
    mirrored: bool


def make_request(
    spec: Spec,
    type_is_known: bool,
    may_mirror: bool,
    fixed: set[str],
    freed: set[str],
    bounds: Mapping[str, tuple[float, float]],
) -> Request:
    device = Device(spec)
    device = device.replace({DOPING: float(values_of(device).nsub)})  # the net doping is all that C–V sees
    if "oxide.charge" in fixed and spec.values.keys() & {"gate.material", "gate.work_function"}:
        device, fixed = device.replace({FLAT_BAND: None}), fixed | {FLAT_BAND}
    # The oxide's charge is worked out from flat band afterwards.
    freed = freed - {"oxide.charge"} if FLAT_BAND in device.parameters else freed
    return Request(device, type_is_known, may_mirror, frozenset(fixed), frozenset(freed), bounds)


def thickness_path(device: Device) -> str:
    return "oxide.thickness" if "oxide.thickness" in device.parameters else f"{LAYERS[0]}.thickness"


def search(request: Request, curves: Sequence[Curve], progress: Task) -> Found:
    simplest, first, mirrored = min(
        (_basic_fit(request, curves, kind, mirrored) for kind, mirrored in _readings(request, curves)),
        key=lambda trial: trial[0].rms,
    )
    added = (RESISTANCE,) * (RESISTANCE in simplest.free and RESISTANCE not in request.freed)
    trials: Trials = {frozenset(): simplest}
    if not _is_explained(simplest):
        candidates = _candidates(request, simplest)
        progress.total = 2 ** len(candidates)
        for size in range(1, len(candidates) + 1):
            for subset in itertools.combinations(candidates, size):
                progress.advance()
                trials[frozenset(subset)] = _with_effects(request, simplest, candidates, subset)
    price = max(_PRICE, 6 / sum(len(curve.c) for curve in curves))
    chosen = min(trials, key=lambda effects: np.log(max(trials[effects].rms, _FLOOR)) + price * len(effects))
    if not _is_explained(trials[chosen]):
        chosen = _one_at_a_time(trials)
    confined = None if QUANTUM in chosen else trials.get(chosen | {QUANTUM})
    added += tuple(path for path in EFFECTS if path in chosen)
    return Found(_without_idle_effects(request, trials[chosen]), simplest, confined, first, added, mirrored)


def _is_explained(fit: Refined) -> bool:
    """Whether what is left is noise, or as small as the model's own error."""
    return fit.misfit <= max(_FLOOR, 0.5 * fit.rms)


def _one_at_a_time(trials: Trials) -> frozenset[str]:
    """For a curve that no set of effects explains, where several could be hiding each other's errors.

    Confinement has nothing to adjust, and trades against thickness almost one for one, so it
    needs more: the fit must be unusable without it, or twice as good with it.
    """
    chosen = frozenset[str]()
    while True:
        now = trials[chosen]
        noise = (now.rms**2 - now.misfit**2) / sum(len(curve.c) for curve in now.curves)
        steps = [
            effects
            for effects, trial in trials.items()
            if chosen < effects
            and len(effects - chosen) == 1
            and all(trial.sigmas[path] < trial.device.parameters[path] for path in {DOPING} & trial.free.keys())
            and trial.rms < (1 - _LEAST_GAIN) * now.rms
            and now.rms**2 - trial.rms**2 > _SIGNIFICANT * noise
            and (QUANTUM not in effects - chosen or now.rms > _USABLE or trial.rms < now.rms / 2)
        ]
        if not steps:
            return chosen
        chosen = min(steps, key=lambda effects: trials[effects].rms)


def _readings(request: Request, curves: Sequence[Curve]) -> list[tuple[str, bool]]:
    """Each substrate type that the curves could be, and whether their voltage must be mirrored for it."""
    falling = [curve.smooth[0] > curve.smooth[-1] for curve in curves if not curve.inverts]
    if len(set(falling)) > 1:
        raise InputError("These curves accumulate on opposite sides. Fit them one at a time, or check --driven.")
    shapes = ["p" if falling[0] else "n"] if falling else ["p", "n"]
    if not request.type_is_known:
        return [(shape, False) for shape in shapes]
    kind = values_of(request.start).substrate_type
    readings = [(kind, shape != kind) for shape in shapes if shape == kind or request.may_mirror]
    if not readings:
        raise InputError(
            f"substrate.type: is {kind}, but the curve is that of {shapes[0]}-type. Check it, and --driven."
        )
    return readings


def _basic_fit(
    request: Request, curves: Sequence[Curve], kind: str, mirrored: bool
) -> tuple[Refined, FirstValues, bool]:
    curves = [curve.mirrored() if mirrored else curve for curve in curves]
    device = request.start.replace({"substrate.type": kind})
    plain = device.replace(dict.fromkeys([*EFFECTS, "substrate.statistics"]))
    if (layer := thickness_path(device)) != "oxide.thickness":
        plain = plain.replace({"oxide.thickness": 1e-8, "oxide.material": "SiO2"})
    lead = min(curves, key=lambda curve: (curve.inverts, curve.frequency or 0))
    first = first_values(plain, lead, sign_of(device))

    starts: dict[str, Any] = {DOPING: first.doping, FLAT_BAND: first.v_fb}
    if layer == "oxide.thickness":
        starts[layer] = first.thickness
    resistance = _resistance(curves)
    if resistance and RESISTANCE not in device.parameters:
        starts[RESISTANCE] = resistance
    for path in request.freed - device.parameters.keys() - starts.keys():
        starts[path] = _start_of(path, curves)
    starts = {path: value for path, value in starts.items() if path not in request.fixed}
    if POLY in starts:
        device = with_poly_gate(device, first.v_fb)
    device = with_numbers(device, starts)
    free = {
        path: _free(request, device, path, curves) for path in sorted({layer, *starts, *request.freed} - request.fixed)
    }

    best = refine(device, curves, free, list(free))
    # A curve that keeps falling never inverted.
    if best.misfit > _FLOOR and any(curve.kind == "c_hf" for curve in curves):
        deep = [dataclasses.replace(curve, kind="c_dd") if curve.kind == "c_hf" else curve for curve in curves]
        best = min(best, refine(best.device, deep, free, list(free)), key=lambda trial: trial.rms)
    return best, first, mirrored


def _resistance(curves: Sequence[Curve]) -> float | None:
    """The impedance's real part, if it is the same all along the top of a curve, and large enough to matter."""
    for curve in sorted(curves, key=lambda curve: -(curve.frequency or 0)):
        if curve.g is not None and curve.frequency:
            top, omega = curve.c > 0.8 * curve.smooth.max(), 2 * np.pi * curve.frequency
            ohms = curve.g[top] / (curve.g[top] ** 2 + (omega * curve.c[top]) ** 2)
            typical = float(np.median(ohms))
            steady = np.median(np.abs(ohms - typical)) < 0.2 * typical
            if steady and omega * typical * curve.c.max() > 0.02:
                return float(np.clip(typical, 1e-2, 1e7))
    return None


def _start_of(path: str, curves: Sequence[Curve]) -> float:
    starts = {STRAY: 0.2 * abs(min(curve.smooth.min() for curve in curves)), TRAPS: 3e14, POLY: 1e26, RESISTANCE: 100.0}
    if path not in starts:
        raise InputError(f"--free {path}: has no value to start from. Give one with --set {path}=VALUE.")
    return float(starts[path])


def _free(request: Request, device: Device, path: str, curves: Sequence[Curve]) -> Free:
    key = table_of(device).by_path[path]
    assert isinstance(key, Number)
    low, high = request.bounds.get(path, (key.low, key.high))
    steps = {STRAY: 0.1 * max(curve.c.max() for curve in curves), TRAPS: 1e16, FLAT_BAND: 0.3}
    return Free(low, high, steps.get(path, None if low > 0 else (high - low) / 100))


def _candidates(request: Request, simplest: Refined) -> list[str]:
    """The effects that the user has not spoken of."""
    values = spec_of(simplest.device).values
    metal = "gate.work_function" in values
    several = len({curve.frequency for curve in simplest.curves if curve.frequency}) > 1
    possible = [STRAY, TRAPS, QUANTUM, *[POLY] * (not metal), *[RESISTANCE] * several]
    return [path for path in possible if path not in values and path not in request.fixed]


def with_poly_gate(device: Device, v_fb: float) -> Device:
    """If the gate is not known, flat band says which type of poly it could be."""
    if "gate.work_function" in spec_of(device).values:
        raise InputError(f"{POLY}: needs a poly gate, and this one is metal.")
    if "gate.material" in spec_of(device).values:
        return device
    phi_f = 0.4 * sign_of(device)
    return device.replace({"gate.material": "n+ poly" if v_fb + phi_f < 0 else "p+ poly"})


def _with_effects(request: Request, simplest: Refined, candidates: Sequence[str], chosen: Sequence[str]) -> Refined:
    device, curves = simplest.device, simplest.curves
    if POLY in candidates:
        device = with_poly_gate(device, float(device.info().v_fb))
    if QUANTUM in chosen:
        device = device.replace({QUANTUM: True})
    numbers = [path for path in candidates if path != QUANTUM]
    device = with_numbers(device, {p: _start_of(p, curves) if p in chosen else _OFF.get(p, 0.0) for p in numbers})
    free = {**simplest.free, **{path: _free(request, device, path, curves) for path in numbers if path in chosen}}
    return refine(device, curves, free, [*simplest.free, *numbers])


def _without_idle_effects(request: Request, best: Refined) -> Refined:
    values = spec_of(best.device).values
    idle = [p for p in EFFECTS if p in values and p not in best.free and p != QUANTUM and values[p] == _OFF.get(p, 0.0)]
    if "gate.material" not in spec_of(request.start).values and (POLY in idle or POLY not in values):
        idle.append("gate.material")
    kept = {path: value for path, value in values.items() if path not in idle}
    return dataclasses.replace(best, device=with_values(best.device, kept).replace({}))
