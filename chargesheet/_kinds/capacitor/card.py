"""The plate capacitor's card: SPICE's capacitor."""

from __future__ import annotations

from collections.abc import Mapping

from ..._cards import passives
from ..._cards.recipe import Array, CardRecipe, Criterion, Experiment, Plain, PlainModel, Scope, relative
from ..._device.device import Device, values_of


def _elements(device: Device, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
    sides = passives.sides(settings, instance)
    plates = passives.by_area_and_edge(settings["carea"], settings["cedge"], *sides)
    below = passives.by_area_and_edge(settings["csub"], settings["csub_edge"], *sides)
    return [
        *passives.passive_lines("c", plates, settings, instance),
        *[f"C2 n 0 {{{below}*{instance['m']}}}"] * passives.has_substrate(device),
    ]


def _experiments(device: Device, scope: Scope) -> list[Experiment]:
    def to_substrate(card: Array, python: Array) -> Array:
        """With n driven, the charges on the two plates sum to it."""
        return relative(card.sum(axis=-1, keepdims=True), python.sum(axis=-1, keepdims=True))

    criteria = [
        Criterion("capacitance", passives.LIMIT, lambda card, python: relative(card[..., :1], python[..., :1])),
        *[Criterion("capacitance to the substrate", passives.LIMIT, to_substrate, is_in_plain=False)]
        * passives.has_substrate(device),
    ]
    sizes, biases = passives.passive_sizes(device), passives.passive_biases(scope)
    return [Experiment({}, scope.kelvins, sizes, biases, [0, 1], criteria, [1])]


def _models(device: Device, settings: Mapping[str, float]) -> list[PlainModel]:
    offsets = {"narrow": -settings["w_offset"], "short": -settings["l_offset"]}
    numbers = {"cj": settings["carea"], "cjsw": settings["cedge"], **offsets}
    return [(device.name, "c", {name: one for name, one in numbers.items() if one} | passives.plain_laws(settings))]


def _remarks(device: Device) -> list[str]:
    p = values_of(device)
    return [
        *["Xyce has no short, and takes narrow from the length too. There, use the card's subcircuit."]
        * ((p.w_offset or 0) != (p.l_offset or 0)),
        "LTspice documents no model for a capacitor.",
        *[passives.NO_SUBSTRATE] * passives.has_substrate(device),
    ]


RECIPE = CardRecipe(
    "SPICE's capacitor",
    lambda device: passives.passive_settings(device, "carea", "cedge"),
    _elements,
    _experiments,
    passives.passive_ranges,
    lambda device: passives.USUAL_SUPPLY,
    Plain(_models, lambda device, sizes: f"C1 p n {device.name} w={sizes['w']} l={sizes['l']}", _remarks),
    spans_the_cold=True,
    remarks=["It has no voltage coefficient."],
)
