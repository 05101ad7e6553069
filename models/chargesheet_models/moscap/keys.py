"""The keys of a MOS capacitor, in the groups that other devices take too."""

from __future__ import annotations

import dataclasses

from ..constants import Q
from ..shared_keys import mobility_key, semiconductor_keys
from ..table import Choice, Flag, Key, Number
from .rules import (
    DIELECTRIC_KEYS,
    HEAVIEST_DOPING,
    LAYER_SUFFIXES,
    LAYERS,
    LIGHTEST_DOPING,
    THICKEST,
    THINNEST,
)

# Typical values; a process should state its own. Relative permittivity, the conduction band's
# height above silicon's in eV, and the relative tunnelling mass.
_OXIDES = {
    "SiO2": (3.9, 3.1, 0.42),
    "Si3N4": (7.5, 2.1, 0.5),
    "Al2O3": (9.0, 2.8, 0.35),
    "HfO2": (22.0, 1.5, 0.18),
    "ZrO2": (25.0, 1.4, 0.3),
}
# For band diagrams only: the height of the conduction band, and the gap.
OXIDE_BANDS = {
    name: (values[1], gap) for (name, values), gap in zip(_OXIDES.items(), (9.0, 5.3, 8.8, 5.8, 5.8), strict=True)
}
_METALS = {
    "Al": 4.1,
    "TiN": 4.6,
    "TaN": 4.4,
    "W": 4.55,
    "Mo": 4.6,
    "Au": 5.1,
    "Ni": 5.15,
    "Pt": 5.65,
    "Hg": 4.5,
}


def _dopant(kind: str) -> Number:
    return Number(
        path=f"substrate.{kind}",
        meaning=f"density of {kind}, in place of type and doping",
        unit="m^-3",
        shown="cm⁻³",
        bare=True,
        low=0,
        high=1e27,
        displaces=("substrate.doping", "substrate.type"),
    )


SUBSTRATE = (
    Choice(
        path="substrate.type",
        name="substrate_type",
        meaning="doping type; required, unless acceptors or donors are given",
        options={"p": {}, "n": {}},
        aliases={"p-type": "p", "n-type": "n"},
    ),
    Number(
        path="substrate.doping",
        name="nsub",
        meaning="net substrate doping",
        unit="m^-3",
        shown="cm⁻³",
        bare=True,
        low=LIGHTEST_DOPING,
        high=HEAVIEST_DOPING,
        displaces=("substrate.acceptors", "substrate.donors"),
    ),
    _dopant("acceptors"),
    _dopant("donors"),
    *semiconductor_keys("substrate", "affinity"),
    Number(
        path="substrate.affinity",
        name="chi",
        meaning="electron affinity",
        unit="eV",
        bare=True,
        low=2,
        high=6,
    ),
)


def dielectric_keys(section: str, suffix: str, what: str, thickness: Number) -> tuple[Key, ...]:
    """The keys that a single oxide and each of a stack's layers have."""
    properties = [f"{section}.{name}" for name in ("permittivity", "barrier", "tunnelling_mass")]
    permittivity, barrier, mass = properties
    return (
        thickness,
        Choice(
            path=f"{section}.material",
            meaning=f"material of {what}",
            options={name: dict(zip(properties, values, strict=True)) for name, values in _OXIDES.items()},
            default="SiO2",
            needs=thickness.path,
            displaces=tuple(properties),
        ),
        Number(
            path=permittivity,
            name=f"epsrox{suffix}",
            meaning=f"relative permittivity of {what}",
            unit="",
            low=1,
            high=100,
        ),
        Number(
            path=barrier,
            name=f"phib{suffix}",
            meaning=f"tunnelling barrier of {what}",
            unit="eV",
            bare=True,
            low=0.5,
            high=5,
            needs="effects.tunnelling",
        ),
        Number(
            path=mass,
            name=f"mox{suffix}",
            meaning=f"relative tunnelling mass in {what}",
            unit="",
            low=0.05,
            high=2,
            needs="effects.tunnelling",
        ),
    )


def _layer(index: int) -> tuple[Key, ...]:
    section, suffix = LAYERS[index], LAYER_SUFFIXES[index]
    thickness = Number(
        path=f"{section}.thickness",
        name=f"tox{suffix}",
        meaning=f"thickness of layer {index + 1} from the gate",
        unit="m",
        shown="nm",
        low=1e-10,
        high=1e-6,
        displaces=tuple(f"oxide.{name}" for name in DIELECTRIC_KEYS),
    )
    return dielectric_keys(section, suffix, f"layer {index + 1}", thickness)


_LAYER_KEYS = tuple(key for index in range(len(LAYERS)) for key in _layer(index))
_THICKNESS = Number(
    path="oxide.thickness",
    name="tox",
    meaning="oxide thickness",
    unit="m",
    shown="nm",
    low=THINNEST,
    high=THICKEST,
    required=True,
    displaces=tuple(key.path for key in _LAYER_KEYS),
)

OXIDE = (
    *dielectric_keys("oxide", "", "the oxide", _THICKNESS),
    *_LAYER_KEYS,
    Number(
        path="oxide.charge",
        name="qox",
        meaning="fixed, trapped and mobile oxide charge",
        unit="C/m^2",
        shown="cm⁻²",
        low=-1e18 * Q,
        high=1e18 * Q,
        default=0.0,
    ),
    Number(
        path="oxide.charge_depth",
        name="dqox",
        meaning="distance of the oxide charge's centroid from the silicon",
        unit="m",
        shown="nm",
        low=0,
        high=1e-6,
    ),
)


def without_tunnelling(keys: tuple[Key, ...]) -> tuple[Key, ...]:
    """For a device that has this oxide, and no current through it."""
    kept = {key.path: key for key in keys if key.needs != "effects.tunnelling"}

    def trimmed(key: Key) -> Key:
        if isinstance(key, Choice):
            options = {word: {p: v for p, v in sets.items() if p in kept} for word, sets in key.options.items()}
            key = dataclasses.replace(key, options=options)
        return dataclasses.replace(key, displaces=tuple(path for path in key.displaces if path in kept))

    return tuple(map(trimmed, kept.values()))


GATE = (
    Choice(
        path="gate.material",
        name="gate_material",
        meaning="gate material; required, unless a work function or flat-band voltage is given",
        options={"n+ poly": {}, "p+ poly": {}}
        | {name: {"gate.work_function": value} for name, value in _METALS.items()},
        aliases={
            "n+ polysilicon": "n+ poly",
            "p+ polysilicon": "p+ poly",
            "n+ poly-Si": "n+ poly",
            "p+ poly-Si": "p+ poly",
            "n poly": "n+ poly",
            "p poly": "p+ poly",
            "aluminium": "Al",
            "aluminum": "Al",
        },
        displaces=("gate.work_function",),
    ),
    Number(
        path="gate.work_function",
        name="phim",
        meaning="gate work function",
        unit="eV",
        bare=True,
        low=2,
        high=7,
        displaces=("gate.material",),
    ),
    Number(
        path="flatband_voltage",
        name="vfb",
        meaning="flat-band voltage, used instead of the computed one at every temperature",
        unit="V",
        bare=True,
        low=-100,
        high=100,
    ),
)

THRESHOLD_SHIFT = Number(
    path="shift.v_t",
    name="vt_shift",
    meaning="added to the flat-band voltage, and so to the threshold",
    unit="V",
    shown="mV",
    low=-10,
    high=10,
)
MISMATCH = dict.fromkeys(("v_t", "dopants"), THRESHOLD_SHIFT.path)


DYNAMICS = (
    Number(
        path="substrate.lifetime",
        name="tau",
        meaning="carrier lifetime; makes the inversion charge dynamic",
        unit="s",
        shown="µs",
        low=1e-12,
        high=1.0,
    ),
    Number(
        path="oxide.trap_density",
        name="dit",
        meaning="interface traps, even across the gap",
        unit="m^-2 eV^-1",
        shown="cm⁻² eV⁻¹",
        bare=True,
        low=0,
        high=1e18,
        zero_is_absent=True,
    ),
    Number(
        path="oxide.trap_cross_section",
        name="sigma_it",
        meaning="capture cross-section of the traps",
        unit="m^2",
        shown="cm²",
        low=1e-24,
        high=1e-16,
        default=1e-19,
        needs="oxide.trap_density",
    ),
)

CARRIERS = (
    Choice(
        path="substrate.statistics",
        name="statistics",
        meaning="carrier statistics of the substrate; boltzmann if absent",
        options={"boltzmann": {}, "fermi-dirac": {}},
        aliases={"fermi": "fermi-dirac", "maxwell-boltzmann": "boltzmann"},
    ),
    Number(
        path="gate.doping",
        name="ngate",
        meaning="doping of a poly gate; turns on its depletion",
        unit="m^-3",
        shown="cm⁻³",
        bare=True,
        low=1e24,
        high=1e27,
    ),
    Flag(path="effects.quantum", name="quantum", meaning="quantum confinement"),
)
MOBILITY = mobility_key("channel.mobility", "mu", "mobility in the inversion layer; the bulk value if absent")
STEP = (
    Number(
        path="substrate.deep_doping",
        name="ndeep",
        meaning="doping below substrate.step_depth",
        unit="m^-3",
        shown="cm⁻³",
        bare=True,
        low=LIGHTEST_DOPING,
        high=HEAVIEST_DOPING,
    ),
    Number(
        path="substrate.step_depth",
        name="dstep",
        meaning="depth at which the doping steps to substrate.deep_doping",
        unit="m",
        shown="nm",
        low=5e-9,
        high=1e-5,
    ),
)
