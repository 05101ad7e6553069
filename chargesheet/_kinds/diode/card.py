"""The diode's card: the SPICE diode."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from chargesheet_models.constants import Q
from chargesheet_models.junction import has_high_injection
from chargesheet_models.materials import MATERIALS, SILICON

from ..._cards.recipe import (
    REFERENCE,
    Array,
    CardRecipe,
    Criterion,
    Experiment,
    Knob,
    Plain,
    PlainModel,
    Scope,
    by_pin,
    capacitance,
    decades,
    figures_at,
    model_line,
    relative,
    where,
)
from ..._device.device import Device, sweeps_of, values_of

_LEAK = "leak_"
_PER_AREA = ("is", "isr", "cjo", "ibv")
# Simulators read ikf differently, so a resistance, in Ω·m², gives the bend of high injection.
_BEND, _BEND_LAW = "bend", "trs1"


def junction_sizes(device: Device, scope: Scope) -> list[dict[str, float]]:
    p = values_of(device)
    return [
        {"w": float(p.w) * narrower, "l": float(p.l) * shorter}
        for narrower, shorter in ([(0.5, 0.8), (0.9, 1.0)] if scope.is_check else [(1, 1)])
    ]


def highest_forward(device: Device, kelvin: float) -> float:
    figures = figures_at(device, kelvin)
    return figures.get("v_knee", figures["v_high_injection"])


def forward_range(device: Device) -> str:
    end = "the knee of high injection" if has_high_injection(values_of(device)) else "the end of low injection"
    return f"{end}, which is {highest_forward(device, REFERENCE):.2f} V at 27 C"


def recombination_current(device: Device) -> float:
    """A first guess at its saturation current, per area."""
    return Q * figures_at(device, REFERENCE)["n_i"] * 1e-8 / float(values_of(device).tau_junction)


def knee_current(device: Device, ideality: float = 1.0) -> float:
    """Per area."""
    figures = figures_at(device, REFERENCE)
    return float(figures["j_s"] * np.exp(abs(figures["v_knee"]) / (ideality * figures["phi_t"])))


def forward_volts(device: Device, scope: Scope, kelvins: list[float], count: int, least: float = 0.1) -> Array:
    """Up to where the model's range ends at each temperature."""
    tops = np.array([[max(abs(highest_forward(device, kelvin)), least + 0.1)] for kelvin in kelvins])
    lows = np.maximum(least, tops - 0.7)
    return lows + (tops - lows) * np.sort(scope.spread(len(kelvins), count))


def band_gap(device: Device) -> float:
    """Extrapolated to absolute zero, as SPICE's law of temperature wants it."""
    p = values_of(device)
    cold, alpha, _ = MATERIALS[p.material].varshni
    return float(p.eg or (1.2 if p.material == SILICON else cold + 60 * alpha))


def _settings(device: Device) -> dict[str, float]:
    """Currents and capacitances are per area."""
    p, figures = values_of(device), figures_at(device, REFERENCE)
    ideality, leaking = float(p.ideality or 1.0), dict[str, float]()
    if "v_breakdown" in figures:
        leaking = {
            "is": 1e-12,
            "n": 10.0,
            "eg": 0.1,
            "bv": figures["v_breakdown"],
            "ibv": 1e4,
            "nbv": float(p.nbv or 1),
        }
    if p.tau_junction is not None:
        leaking |= {"is": recombination_current(device), "n": 1.8, "eg": band_gap(device), "xti": 3.0}
    bend = 0.5 * figures["phi_t"] / knee_current(device, ideality) if has_high_injection(p) else 0.0
    return {
        "is": figures["j_s"],
        "n": ideality,
        "eg": band_gap(device) * ideality,
        "xti": 3.0 * ideality,
        "cjo": figures["c_j0"],
        "vj": max(figures["phi_b"] - 0.05, 0.3),
        "m": float(p.grading or 0.5),
        "fc": 0.8,
        "tt": figures["transit_time"],
        **({} if p.rs is None else {"rs": float(p.rs)}),
        **({_BEND: bend, _BEND_LAW: 1 / REFERENCE} if has_high_injection(p) else {}),
        **{_LEAK + name: value for name, value in leaking.items()},
    }


def _elements(device: Device, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
    """Recombination and breakdown get a diode of their own, since one would store charge for those currents too."""
    p, area, copies = values_of(device), f"{instance['w']}*{instance['l']}", instance["m"]
    leaking = {name.removeprefix(_LEAK): text for name, text in settings.items() if name.startswith(_LEAK)}
    own = {name: text for name, text in settings.items() if not name.startswith(_LEAK)}
    is_split = p.rs is not None and (bool(leaking) or p.rleak is not None or _BEND in own)
    anode, lines = "inner" if is_split else "a", [f"R1 a inner {{{own.pop('rs')}/({copies})}}"] if is_split else []
    for number, (model, values) in enumerate({"card": own, "leak": leaking}.items(), start=1):
        whole = {name: f"{values[name]}*{area}" for name in _PER_AREA if name in values}
        whole |= {"rs": f"{values.pop(_BEND)}/({area})"} if _BEND in values else {}
        line = model_line("d", "tnom=27", values, **whole).replace("card", model, 1)
        lines += [line, f"D{number} {anode} c {model} m={{{copies}}} dtemp={{{instance['dtemp']}}}"] * bool(values)
    return [
        *lines,
        *([] if p.cstray is None else [f"C1 a c {{{float(p.cstray)!r}*{copies}}}"]),
        *([] if p.rleak is None else [f"R2 {anode} c {{{float(p.rleak)!r}/({copies})}}"]),
    ]


def _experiments(device: Device, scope: Scope) -> list[Experiment]:
    kelvins, sizes, own = scope.kelvins, junction_sizes(device, scope), [float(values_of(device).temperature)]
    reverse = -scope.supply * np.sort(scope.spread(len(kelvins), 12))[:, ::-1]
    forward = forward_volts(device, scope, kelvins, 30)

    # The current is sensed at the cathode, where no resistance rounds it. Forward, it flows out there.
    def when_forward(card: Array, python: Array) -> Array:
        return where(python < 0, relative(card, python))

    def when_reverse(card: Array, python: Array) -> Array:
        return where(python > 0, decades(card, python))

    currents = [
        Criterion("forward current", 0.03, when_forward),
        Criterion("reverse current", 0.3, when_reverse, "decade", False),
    ]
    conducting = {
        "is": Knob(drifts=True),
        "n": Knob(0.02, 0.5, drifts=True),
        "eg": Knob(0.1, 0.1, drifts=True),
        "xti": Knob(2.0),
    }
    if values_of(device).tau_junction is not None:
        conducting |= {_LEAK + name: knob for name, knob in conducting.items()}
    if has_high_injection(values_of(device)):
        conducting |= {_BEND: Knob(drifts=True), _BEND_LAW: Knob(2e-3, -6e-3, 9e-3)}
    depleting = {"cjo": Knob(drifts=True), "vj": Knob(None, 0.2, 4, drifts=True), "m": Knob(0.1, 0.05, 0.9)}
    storing = {"tt": Knob(drifts=True), "fc": Knob(0.1, 0.3, 0.95)}
    stored = capacitance("forward capacitance, at the spec's temperature", [0])
    return [
        Experiment(conducting, kelvins, sizes, by_pin(np.hstack([reverse, forward]), 0.0), [1], currents),
        Experiment(
            depleting, kelvins, sizes, by_pin(reverse, 0.0), [1], [capacitance("junction capacitance", [0])], [0]
        ),
        Experiment(storing, own, sizes, by_pin(forward_volts(device, scope, own, 30), 0.0), [1], [stored], [0]),
    ]


def _ranges(device: Device, scope: Scope) -> str:
    return f"biases from {-scope.supply:g} V to {forward_range(device)}; any size"


def for_whole_area(device: Device, settings: Mapping[str, float], per_area: Collection[str]) -> dict[str, float]:
    """A junction's plain model is the spec's own size. Its line has no place for a corner's dtemp."""
    area = float(values_of(device).area)
    own = {name: value * (area if name in per_area else 1) for name, value in settings.items() if name != "dtemp"}
    return {"tnom": 27.0, **own}


def area_remark(device: Device) -> str:
    return (
        f"The model is for the spec's {1e12 * float(values_of(device).area):.6g} um^2, and is checked at that size. "
        "An area factor multiplies it, and divides its resistances."
    )


def _single_diode(device: Device) -> CardRecipe | None:
    """One diode must carry the recombination and the breakdown too, and one resistance the bend."""
    if not any(name.startswith((_LEAK, _BEND)) for name in _settings(device)):
        return None

    def merged(device: Device, by_name: Mapping[str, Any]) -> dict[str, Any]:
        names = {"bv": "bv", "ibv": "ibv", "nbv": "nbv"}
        names |= {} if values_of(device).tau_junction is None else {"is": "isr", "n": "nr"}
        renamed = {_LEAK + old: new for old, new in names.items()} | {_BEND: "rs"}
        return {renamed.get(n, n): one for n, one in by_name.items() if n in renamed or not n.startswith(_LEAK)}

    def settings(device: Device) -> dict[str, float]:
        own, p = _settings(device), values_of(device)
        ohms = own.get("rs", 0.0) + own.get(_BEND, 0.0) / float(p.area)
        return merged(device, own) | ({"rs": ohms} if ohms else {})

    def elements(device: Device, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
        whole = {name: f"{settings[name]}*{instance['w']}*{instance['l']}" for name in _PER_AREA if name in settings}
        return [model_line("d", "tnom=27", settings, **whole), f"D1 a c card dtemp={{{instance['dtemp']}}}"]

    def experiments(device: Device, scope: Scope) -> list[Experiment]:
        return [replace(one, knobs=merged(device, one.knobs)) for one in _experiments(device, scope)]

    return replace(RECIPE, settings=settings, elements=elements, experiments=experiments)


def _models(device: Device, settings: Mapping[str, float]) -> list[PlainModel]:
    return [(device.name, "d", for_whole_area(device, settings, _PER_AREA))]


def _plain_remarks(device: Device) -> list[str]:
    p = values_of(device)
    lacked = [words for words, value in (("stray capacitance", p.cstray), ("leakage resistance", p.rleak)) if value]
    return [area_remark(device), *(f"The model lacks the spec's {words}, so add that beside it." for words in lacked)]


RECIPE = CardRecipe(
    "the SPICE diode",
    _settings,
    _elements,
    _experiments,
    _ranges,
    lambda device: -sweeps_of(device)[0].start,
    Plain(_models, lambda device, sizes: f"D1 a c {device.name}", _plain_remarks, False, _single_diode),
)
