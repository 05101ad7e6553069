"""The bipolar transistor's card: Gummel–Poon."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from chargesheet_models.junction import has_high_injection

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
    figures_at,
    model_line,
    relative,
    where,
)
from ..._device.device import Device, sweeps_of, values_of
from ..diode.card import (
    area_remark,
    band_gap,
    for_whole_area,
    forward_range,
    forward_volts,
    junction_sizes,
    knee_current,
    recombination_current,
)

# In volts. Lower down, the base current is the collector's leakage, which Gummel–Poon holds constant.
_LEAST_FORWARD, _LEAST_WITH_GENERATION = 0.3, 0.45
_PER_AREA = ("is", "ise", "isc", "cje", "cjc", "ikf", "ikr")


def _least_forward(device: Device) -> float:
    return _LEAST_FORWARD if values_of(device).tau_junction is None else _LEAST_WITH_GENERATION


def _settings(device: Device) -> dict[str, float]:
    figures, hot = figures_at(device, REFERENCE), figures_at(device, 1.25 * REFERENCE)
    p = values_of(device)
    plain = {
        "is": figures["j_s"],
        "nf": 1.0,
        "nr": 1.0,
        "eg": band_gap(device),
        "xti": 3.0,
        "bf": figures["beta_f"] / 0.9,
        "br": figures["beta_r"] / 0.7,
        "isc": 0.3 * figures["j_s"] / figures["beta_r"],
        "nc": 1.0,
        "ise": 0.1 * figures["j_s"] / figures["beta_f"],
        "ne": 1.0,
        "xtb": float(np.log(hot["beta_f"] / figures["beta_f"]) / np.log(1.25)),
        "vaf": max(figures["early_voltage"], 2.0),
        "var": max(figures["early_voltage"] * figures["c_jc0"] / figures["c_je0"], 2.0),
        "cje": figures["c_je0"],
        "vje": figures["phi_be"] - 0.05,
        "mje": 0.5,
        "cjc": figures["c_jc0"],
        "vjc": figures["phi_bc"] - 0.05,
        "mjc": 0.5,
        "fc": 0.8,
        "tf": figures["transit_time"],
        "tr": figures["transit_time"],
    }
    if p.tau_junction is not None:
        plain |= {"ise": recombination_current(device), "ne": 1.8, "isc": 3 * recombination_current(device), "nc": 1.8}
    if has_high_injection(p):
        plain |= dict.fromkeys(("ikf", "ikr"), 2 * knee_current(device))
    return plain | {name: float(p.numbers[name]) for name in ("rb", "re", "rc") if p.numbers[name] is not None}


def _elements(device: Device, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
    whole = {name: f"{settings[name]}*{instance['w']}*{instance['l']}" for name in _PER_AREA if name in settings}
    return [
        model_line(values_of(device).polarity, "tnom=27", settings, **whole),
        f"Q1 c b e card m={{{instance['m']}}} dtemp={{{instance['dtemp']}}}",
    ]


def _current(name: str, column: int, applies: Array, is_judged: bool) -> Criterion:
    def errors(card: Array, python: Array) -> Array:
        """In saturation the collector's current passes through zero, so it counts as no less than the base's."""
        own, size = python[..., column], np.maximum(np.abs(python[..., column]), np.abs(python[..., 1]))
        return where(applies, relative(size + np.sign(own) * (card[..., column] - own), size))

    return Criterion(name, 0.03 if is_judged else 0.1, errors, is_judged=is_judged)


def _experiments(device: Device, scope: Scope) -> list[Experiment]:
    kelvins, sizes, own = scope.kelvins, junction_sizes(device, scope), [float(values_of(device).temperature)]
    sign, rows = figures_at(device, REFERENCE)["polarity"], len(kelvins)
    is_even = np.arange(100) % 5 > 0
    criteria = [
        _current(f"{pin} current{remark}", column, applies, not remark)
        for remark, applies in (("", is_even), (" in saturation", ~is_even))
        for column, pin in enumerate(("collector", "base"))
    ]

    def conducting(kelvins: list[float]) -> Array:
        """Even over the range, and a fifth more in saturation."""
        collector = scope.spread(len(kelvins), len(is_even)) * np.where(is_even, scope.supply, min(0.3, scope.supply))
        return sign * by_pin(
            collector, forward_volts(device, scope, kelvins, len(is_even), _least_forward(device)), 0.0
        )

    reverse = sign * scope.supply * scope.spread(rows, 12)
    cut_off = by_pin(reverse, 0.0, scope.random.permuted(reverse, axis=1) * min(1.0, 2 / scope.supply))
    currents = {name: Knob(drifts=True) for name in ("is", "bf", "br", "ise", "isc")} | {
        "vaf": Knob(None, 1.0, drifts=True),
        "var": Knob(None, 1.5, drifts=True),
        "nf": Knob(0.02, 0.5),
        "nr": Knob(0.02, 0.5),
        "eg": Knob(0.1, 0.1, drifts=True),
        "xti": Knob(2.0),
        "nc": Knob(0.05, 0.5),
        "ne": Knob(0.05, 0.5),
        "xtb": Knob(0.5),
    }
    if has_high_injection(values_of(device)):
        currents |= dict.fromkeys(("ikf", "ikr"), Knob(drifts=True))
    if values_of(device).tau_junction is not None:
        currents |= dict.fromkeys(("ne", "nc"), Knob(0.05, 0.5, drifts=True))
    depleting = {
        f"{name}{pin}": knob
        for pin in "ec"
        for name, knob in (("cj", Knob(drifts=True)), ("vj", Knob(None, 0.2, 4)), ("mj", Knob(0.1, 0.05, 0.9)))
    }
    storing = {"tf": Knob(drifts=True), "tr": Knob(drifts=True), "fc": Knob(0.1, 0.3, 0.95)}
    junctions = [capacitance("collector capacitance", [0]), capacitance("emitter capacitance", [1])]
    stored = [
        capacitance(f"forward {pin} capacitance, at the spec's temperature", [n], False)._replace(weight=0.25)
        for n, pin in enumerate(("collector", "emitter"))
    ]
    return [
        Experiment(currents, kelvins, sizes, conducting(kelvins), [0, 1], criteria),
        Experiment(depleting, kelvins, sizes, cut_off, [0, 2], junctions, [1]),
        Experiment(storing, own, sizes, conducting(own), [0, 2], stored, [1]),
    ]


def _ranges(device: Device, scope: Scope) -> str:
    figures = figures_at(device, REFERENCE)
    return (
        f"V_BE from {figures['polarity'] * _least_forward(device):g} V to {forward_range(device)}; "
        f"V_CE 0 to {figures['polarity'] * scope.supply:g} V; any size"
    )


def _models(device: Device, settings: Mapping[str, float]) -> list[PlainModel]:
    return [(device.name, values_of(device).polarity, for_whole_area(device, settings, _PER_AREA))]


RECIPE = CardRecipe(
    "Gummel-Poon",
    _settings,
    _elements,
    _experiments,
    _ranges,
    lambda device: abs(sweeps_of(device)[0].held["vc"]),
    Plain(_models, lambda device, sizes: f"Q1 c b e {device.name}", lambda device: [area_remark(device)], False),
)
