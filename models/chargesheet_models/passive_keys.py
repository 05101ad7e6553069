"""The keys and the rules that the resistor and the capacitor have in common."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .constants import ZERO_CELSIUS
from .table import HELIUM, TEMPERATURE, Fault, Number

# The temperature coefficients are about this, as in SPICE.
REFERENCE = ZERO_CELSIUS + 27
# An offset leaves at least this share of a drawn size.
LEAST_SHARE = 0.1


def offset_key(section: str, side: str) -> Number:
    meaning = f"added to the drawn {side}"
    return Number(
        path=f"{section}.{side}_offset",
        name=f"{side[0]}_offset",
        meaning=meaning,
        unit="m",
        shown="nm",
        low=-1e-4,
        high=1e-4,
    )


def coefficient_keys(section: str) -> tuple[Number, ...]:
    rows = (
        ("tc1", "1/K", 0.02, "relative change for each kelvin above 27 °C"),
        ("tc2", "1/K^2", 1e-4, "relative change for each kelvin squared"),
        ("vc1", "1/V", 0.2, "relative change for each volt from p to n"),
        ("vc2", "1/V^2", 0.2, "relative change for each volt squared"),
    )
    return tuple(
        Number(path=f"{section}.{name}", name=name, meaning=meaning, unit=unit, bare=True, low=-most, high=most)
        for name, unit, most, meaning in rows
    )


def substrate_keys(part: str) -> tuple[Number, ...]:
    return (
        Number(
            path="substrate.capacitance",
            name="csub",
            meaning=f"capacitance from {part} to the substrate, which is node 0, for each area",
            unit="F/m^2",
            shown="aF/µm²",
            low=0,
            high=0.1,
        ),
        Number(
            path="substrate.edge_capacitance",
            name="csub_edge",
            meaning="capacitance to the substrate for each length of perimeter",
            unit="F/m",
            shown="aF/µm",
            low=0,
            high=1e-7,
        ),
    )


def linear_range(vc1: Any, vc2: Any) -> Any:
    """The voltage up to which the voltage coefficients hold, in V. Neither term passes 20% inside it."""
    first, second = (0.0 if coefficient is None else coefficient for coefficient in (vc1, vc2))
    return 0.2 / (first * first + 0.2 * abs(second) + 1e-8) ** 0.5


def passive_faults(values: Mapping[str, Any], section: str) -> Iterator[Fault]:
    square = values.get("geometry.area", 0.0) ** 0.5
    for side in ("width", "length"):
        size, path = values.get(f"geometry.{side}", square), f"{section}.{side}_offset"
        if size + values.get(path, 0.0) < LEAST_SHARE * size:
            yield path, f"leaves less than a tenth of the drawn {side}. Check its unit, or draw a larger device"
    tc1, tc2 = (values.get(f"{section}.{name}", 0.0) for name in ("tc1", "tc2"))
    coldest = HELIUM if np.min(values[TEMPERATURE.path]) < TEMPERATURE.low else TEMPERATURE.low
    low, high = coldest - REFERENCE, TEMPERATURE.high - REFERENCE
    for rise in (low, high, min(max(-tc1 / (2 * tc2), low), high) if tc2 else 0.0):
        if 1 + rise * (tc1 + rise * tc2) < 0.05:
            yield (
                f"{section}.{'tc2' if tc2 else 'tc1'}",
                f"makes the value zero at {REFERENCE + rise:.0f} K. It is per kelvin, so 170 ppm/K is 170e-6",
            )
            return


def past_linear_range(vc1: Any, vc2: Any, volts: Any) -> Iterator[str]:
    limit = np.min(linear_range(vc1, vc2))
    if np.max(np.abs(volts)) > limit:
        yield f"the voltage coefficients hold up to {limit:.3g} V. Past that, the model goes on as a straight line"
