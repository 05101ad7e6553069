"""The resistor's card: SPICE's resistor."""

from __future__ import annotations

from collections.abc import Mapping

from ..._cards import passives
from ..._cards.recipe import CardRecipe, Criterion, Experiment, Plain, PlainModel, Scope, capacitance, relative
from ..._device.device import Device, values_of


def _elements(device: Device, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
    width, length = passives.sides(settings, instance)
    ohms = f"({settings['rsh']}*{length}+2*{settings['rend']})/{width}+2*{settings['rcontact']}"
    half = passives.by_area_and_edge(settings["csub"], settings["csub_edge"], width, length) + f"*0.5*{instance['m']}"
    return [
        *passives.passive_lines("r", ohms, settings, instance),
        *[f"C{pin} {pin} 0 {{{half}}}" for pin in "pn"] * passives.has_substrate(device),
    ]


def _experiments(device: Device, scope: Scope) -> list[Experiment]:
    shared = scope.kelvins, passives.passive_sizes(device), passives.passive_biases(scope), [0]
    to_substrate = capacitance("capacitance to the substrate", [0])._replace(is_in_plain=False)
    return [
        Experiment({}, *shared, [Criterion("current", passives.LIMIT, relative)]),
        *[Experiment({}, *shared, [to_substrate], [0])] * passives.has_substrate(device),
    ]


def _models(device: Device, settings: Mapping[str, float]) -> list[PlainModel]:
    """The ends count as extra length. Of a contact's fixed resistance, that is right at the spec's width alone."""
    ends = settings["rend"] + settings["rcontact"] * (float(values_of(device).w) + settings["w_offset"])
    offsets = {"dw": -0.5 * settings["w_offset"], "dlr": -0.5 * settings["l_offset"] - ends / settings["rsh"]}
    given = {name: value for name, value in offsets.items() if value}
    return [(device.name, "r", {"rsh": settings["rsh"], **given, **passives.plain_laws(settings)})]


def _remarks(device: Device) -> list[str]:
    p = values_of(device)
    return [
        *[
            "dw and dlr hold the offsets and the ends. Only ngspice has them: Xyce warns, and gives rsh*l/w. "
            "There, use the card's subcircuit."
        ]
        * any((p.w_offset, p.l_offset, p.rend, p.rcontact)),
        "LTspice documents no model for a resistor.",
        *[passives.NO_SUBSTRATE] * passives.has_substrate(device),
    ]


RECIPE = CardRecipe(
    "SPICE's resistor",
    lambda device: passives.passive_settings(device, "rsh", "rend", "rcontact"),
    _elements,
    _experiments,
    passives.passive_ranges,
    lambda device: passives.USUAL_SUPPLY,
    Plain(_models, lambda device, sizes: f"R1 p n {device.name} w={sizes['w']} l={sizes['l']}", _remarks),
    spans_the_cold=True,
    remarks=["It has no voltage coefficient."],
)
