"""Which card a device gets, and over what ranges."""

from __future__ import annotations

import numpy as np

from chargesheet_models.constants import ZERO_CELSIUS
from chargesheet_models.table import HELIUM, TEMPERATURE

from .._base.errors import InputError
from .._device.device import Device, spec_of, table_of
from .._device.kinds import hooks_of, kinds_with
from .._device.variation import corner_devices
from .recipe import CardRecipe, Scope

_COLDEST, _HOTTEST = ZERO_CELSIUS - 40, ZERO_CELSIUS + 125
_COLD_SHARE = 0.05
_EXACT_FORMS = "Leave out --card, and use --osdi for speed."


def recipe_for(device: Device) -> CardRecipe:
    kind, place = table_of(device).device, spec_of(device).file_name or device.name
    recipe = hooks_of(table_of(device)).card.load(CardRecipe)
    if recipe is None:
        others = ", ".join(kinds_with(lambda hooks: hooks.card, CardRecipe))
        raise InputError(
            f"{place}: --card: SPICE has no standard model of a {kind}, as it has for {others}. {_EXACT_FORMS}"
        )
    for corner in corner_devices(device).values():
        if reason := recipe.refusal(corner):
            raise InputError(f"{place}: --card: {reason}. {_EXACT_FORMS}")
    return recipe


def has_card(device: Device) -> bool:
    try:
        recipe_for(device)
    except InputError:
        return False
    return True


def supply_of(device: Device) -> float:
    return float(device.parameters.get("supply") or recipe_for(device).default_supply(device))


def is_for_the_cold(device: Device) -> bool:
    """Whether its card holds only near its own temperature."""
    return float(device.parameters["temperature"]) < TEMPERATURE.low and not recipe_for(device).spans_the_cold


def covered_temperatures(device: Device) -> tuple[float, float]:
    """In K."""
    own = float(device.parameters["temperature"])
    if is_for_the_cold(device):
        return max((1 - _COLD_SHARE) * own, HELIUM), (1 + _COLD_SHARE) * own
    return min(own, _COLDEST), max(own, _HOTTEST)


def dtemp_share(device: Device) -> float:
    """Of the usual values of dtemp, which a cold device has no room for."""
    return (
        float(f"{_COLD_SHARE * float(device.parameters['temperature']) / 60:.1g}") if is_for_the_cold(device) else 1.0
    )


def scope_of(device: Device, supply: float, is_check: bool = False) -> Scope:
    return Scope(supply, *covered_temperatures(device), is_check, np.random.default_rng(int(is_check)))
