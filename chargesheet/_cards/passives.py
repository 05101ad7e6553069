"""What the cards of a resistor and a capacitor have in common. SPICE's own laws fit them, so nothing is refined."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._device.device import Device, values_of
from .recipe import Array, Scope, by_pin, model_line

LIMIT, USUAL_SUPPLY = 0.03, 3.3
# Shares of the spec's width and length.
_SIZES = ((0.5, 1.0), (2.0, 1.0), (0.5, 10.0), (1.3, 3.0))
NO_SUBSTRATE = "The model lacks the spec's capacitance to the substrate, so add that beside it."


def passive_sizes(device: Device) -> list[dict[str, float]]:
    p = values_of(device)
    w, length = float(p.w), float(p.l)
    return [{"w": min(a * w, max(w, 0.01)), "l": min(b * length, max(length, 0.01))} for a, b in _SIZES]


def passive_biases(scope: Scope) -> Array:
    return by_pin(scope.supply * (2 * np.sort(scope.spread(len(scope.kelvins), 8)) - 1), 0.0)


def passive_ranges(device: Device, scope: Scope) -> str:
    return (
        f"{-scope.supply:g} to {scope.supply:g} V; w from half to twice the spec's, l from the spec's to ten times it"
    )


def passive_settings(device: Device, *names: str) -> dict[str, float]:
    """Those keys, the offsets, the laws of temperature and the substrate. An absent key is zero."""
    numbers = values_of(device).numbers
    return {n: float(numbers[n] or 0.0) for n in (*names, "w_offset", "l_offset", "tc1", "tc2", "csub", "csub_edge")}


def has_substrate(device: Device) -> bool:
    return bool(values_of(device).csub or values_of(device).csub_edge)


def sides(settings: Mapping[str, str], instance: Mapping[str, str]) -> tuple[str, str]:
    width, length = (f"({instance[name]}+({settings[f'{name}_offset']}))" for name in "wl")
    return width, length


def by_area_and_edge(area: str, edge: str, width: str, length: str) -> str:
    return f"({area}*{width}*{length}+2*{edge}*({width}+{length}))"


def passive_lines(letter: str, value: str, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
    return [
        model_line(letter, "tnom=27", {name: settings[name] for name in ("tc1", "tc2")}),
        f"{letter.upper()}1 p n card {letter}={{{value}}} m={{{instance['m']}}} dtemp={{{instance['dtemp']}}}",
    ]


def plain_laws(settings: Mapping[str, float]) -> dict[str, float]:
    """A warmer corner is the same as a cooler reference."""
    return {"tc1": settings["tc1"], "tc2": settings["tc2"], "tnom": 27 - settings["dtemp"]}
