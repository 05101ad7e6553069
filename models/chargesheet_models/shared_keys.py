"""The keys that MOS devices and junctions have in common."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping
from typing import Any

from .materials import ALIASES, MATERIALS, SILICON
from .table import TEMPERATURE, Choice, Fault, Key, Number

SUPPLY = Number(
    path="supply",
    meaning="largest voltage in the circuits, for cards and for extract; from the process if absent",
    unit="V",
    bare=True,
    low=0.1,
    high=100,
    is_reference=True,
)

LUMPED = (
    Number(
        path="parasitics.resistance",
        name="rs",
        meaning="series resistance of the whole device, with its noise",
        unit="ohm",
        shown="Ω",
        bare=True,
        low=1e-2,
        high=1e7,
        zero_is_absent=True,
    ),
    Number(
        path="parasitics.capacitance",
        name="cstray",
        meaning="stray capacitance across the pins",
        unit="F",
        shown="fF",
        low=0,
        high=1e-6,
    ),
)


def semiconductor_keys(section: str, *more: str) -> tuple[Key, ...]:
    """`more` are the other properties that a material sets."""
    preset = ("permittivity", *more)
    return (
        Choice(
            path=f"{section}.material",
            name="material",
            meaning="semiconductor; the keys below override its properties",
            options={
                word: {f"{section}.{name}": getattr(material, name) for name in preset}
                for word, material in MATERIALS.items()
            },
            aliases=ALIASES,
            default=SILICON,
            displaces=tuple(
                f"{section}.{name}" for name in (*preset, "band_gap", "intrinsic_density", "intrinsic_temperature")
            ),
            displaces_on_change=True,
        ),
        Number(
            path=f"{section}.permittivity",
            name="epsrsub",
            meaning=f"relative permittivity of the {section}",
            unit="",
            low=5,
            high=20,
        ),
        Number(
            path=f"{section}.band_gap",
            name="eg",
            meaning="band gap, the same at every temperature; the material's E_g(T) if absent",
            unit="eV",
            bare=True,
            low=0.5,
            high=5,
        ),
        Number(
            path=f"{section}.intrinsic_density",
            name="ni0",
            meaning="intrinsic carrier density at the reference temperature; the material's if absent",
            unit="m^-3",
            shown="cm⁻³",
            bare=True,
            low=1e-18,
            high=1e22,
        ),
        Number(
            path=f"{section}.intrinsic_temperature",
            name="tni",
            meaning="reference temperature of the intrinsic density",
            is_reference=True,
            unit="K",
            low=200,
            high=500,
        ),
    )


def complete_intrinsic(values: MutableMapping[str, Any], section: str) -> Iterator[Fault]:
    density, temperature = f"{section}.intrinsic_density", f"{section}.intrinsic_temperature"
    if density in values:
        if (
            isinstance(kelvin := values.setdefault(temperature, values["temperature"]), float)
            and kelvin < TEMPERATURE.low
        ):
            yield density, f"needs {temperature} in so cold a spec. Give the temperature that it is for, such as 300 K"
    else:
        values[density] = MATERIALS[values[f"{section}.material"]].intrinsic_density
        if values.setdefault(temperature, 300.0) != 300.0:
            yield temperature, f"needs {density}; give both or neither"


def mobility_key(path: str, name: str, meaning: str) -> Number:
    return Number(path=path, name=name, meaning=meaning, unit="m^2/V/s", shown="cm²/V/s", bare=True, low=1e-4, high=1.0)
