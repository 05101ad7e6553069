"""The MOS capacitor's parameter table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

from ..constants import EPSILON_0, Q
from ..table import GEOMETRY, TEMPERATURE, Choice, Fault, Number, Table, square_sides

_LIGHTEST_DOPING, _HEAVIEST_DOPING = 1e18, 3e25
# With 100 V of bias, this keeps the charge inside what the solve is built for.
_LARGEST_CHARGE_SHIFT = 500.0

# Relative permittivities and work functions are typical values; a process should state its own.
_OXIDES = {"SiO2": 3.9, "Si3N4": 7.5, "Al2O3": 9.0, "HfO2": 22.0, "ZrO2": 25.0}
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
        meaning="doping type",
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
        low=_LIGHTEST_DOPING,
        high=_HEAVIEST_DOPING,
        displaces=("substrate.acceptors", "substrate.donors"),
    ),
    _dopant("acceptors"),
    _dopant("donors"),
    Choice(
        path="substrate.material",
        meaning="semiconductor; the keys below override its properties",
        options={"Si": {"substrate.permittivity": 11.7, "substrate.affinity": 4.05}},
        aliases={"silicon": "Si"},
        default="Si",
    ),
    Number(
        path="substrate.permittivity",
        name="epsrsub",
        meaning="relative permittivity of the substrate",
        unit="",
        low=5,
        high=20,
    ),
    Number(
        path="substrate.band_gap",
        name="eg",
        meaning="band gap, the same at every temperature; silicon's E_g(T) if absent",
        unit="eV",
        bare=True,
        low=0.5,
        high=3.5,
    ),
    Number(
        path="substrate.affinity",
        name="chi",
        meaning="electron affinity",
        unit="eV",
        bare=True,
        low=2,
        high=6,
    ),
    Number(
        path="substrate.intrinsic_density",
        name="ni0",
        meaning="intrinsic carrier density at the reference temperature",
        unit="m^-3",
        shown="cm⁻³",
        bare=True,
        low=1e-6,
        high=1e22,
    ),
    Number(
        path="substrate.intrinsic_temperature",
        name="tni",
        meaning="reference temperature of the intrinsic density",
        unit="K",
        low=200,
        high=500,
    ),
)

OXIDE = (
    Number(
        path="oxide.thickness",
        name="tox",
        meaning="oxide thickness",
        unit="m",
        shown="nm",
        low=1e-9,
        high=1e-6,
        required=True,
    ),
    Choice(
        path="oxide.material",
        meaning="dielectric",
        options={name: {"oxide.permittivity": value} for name, value in _OXIDES.items()},
        default="SiO2",
        displaces=("oxide.permittivity",),
    ),
    Number(
        path="oxide.permittivity",
        name="epsrox",
        meaning="relative permittivity of the oxide",
        unit="",
        low=1,
        high=100,
    ),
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

GATE = (
    Choice(
        path="gate.material",
        name="gate_material",
        meaning="gate material",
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


def _net_doping(values: Mapping[str, Any]) -> Any:
    return values.get("substrate.acceptors", 0.0) - values.get("substrate.donors", 0.0)


def _has_dopants(values: Mapping[str, Any]) -> bool:
    return "substrate.acceptors" in values or "substrate.donors" in values


def _complete_doping(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    if not _has_dopants(values):
        if "substrate.type" not in values:
            yield "substrate.type", "is required: p or n"
        if "substrate.doping" not in values:
            yield "substrate.doping", "is required, for example 1e17 cm^-3 (or give acceptors and donors)"
        return
    path = "substrate.acceptors" if "substrate.acceptors" in values else "substrate.donors"
    net = _net_doping(values)
    if not isinstance(net, float):
        if "substrate.type" not in values:
            yield path, "is traced, so the type is unknown; set substrate.type with it"
    elif not _LIGHTEST_DOPING <= abs(net) <= _HEAVIEST_DOPING:
        yield path, f"the net doping is {abs(net) / 1e6:g} cm⁻³; the model holds from 1e12 to 3e19 cm⁻³"
    elif values.setdefault("substrate.type", kind := "p" if net > 0 else "n") != kind:
        yield "substrate.type", f"contradicts the acceptors and donors, which give {kind}; remove it"


def _complete_oxide_charge(values: Mapping[str, Any]) -> Iterator[Fault]:
    thickness, permittivity, charge = (values.get(f"oxide.{k}", "") for k in ("thickness", "permittivity", "charge"))
    depth = values.get("oxide.charge_depth", 0.0)
    if not all(isinstance(value, float) for value in (thickness, permittivity, charge, depth)):
        return
    if depth > thickness:
        yield "oxide.charge_depth", f"lies outside the oxide; use 0 to {thickness * 1e9:g} nm"
    elif (shift := abs(charge * (thickness - depth) / (permittivity * EPSILON_0))) > _LARGEST_CHARGE_SHIFT:
        limit = f"{_LARGEST_CHARGE_SHIFT:g} V"
        yield "oxide.charge", f"shifts flat band by {shift:.0f} V, past the {limit} allowed; check its unit"


def _complete(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    yield from _complete_doping(values)
    yield from _complete_oxide_charge(values)
    if "substrate.intrinsic_density" in values:
        values.setdefault("substrate.intrinsic_temperature", values["temperature"])
    else:
        values["substrate.intrinsic_density"] = 1e16
        if values.setdefault("substrate.intrinsic_temperature", 300.0) != 300.0:
            yield "substrate.intrinsic_temperature", "needs substrate.intrinsic_density; give both or neither"
    if not values.keys() & {"gate.material", "gate.work_function", "flatband_voltage"}:
        yield (
            "gate.material",
            "is required (n+ poly, Al, ...), or else gate.work_function or flatband_voltage",
        )


def _derive(values: Mapping[str, Any]) -> dict[str, Any]:
    return square_sides(values) | ({"nsub": abs(_net_doping(values))} if _has_dopants(values) else {})


_TEMPLATE = """\
temperature: 27 degC
substrate:
  type: p                  # or n
  doping: 1e17 cm^-3       # 1e12 to 3e19
oxide:
  thickness: 10 nm         # 1 nm to 1 um
  material: SiO2           # or permittivity: 3.9
  # charge: 1e10 cm^-2     # or in C/cm^2
gate:
  material: n+ poly        # p+ poly, Al, TiN, ...; or work_function: 4.1 eV
# flatband_voltage: -1 V   # used instead of the computed value
geometry:
  width: 10 um             # or area: 100 um^2
  length: 10 um
"""

TABLE = Table(
    device="moscap",
    summary="MOS capacitor, charge-sheet model",
    terminals=("g", "b"),
    biases=("vg",),
    keys=(TEMPERATURE, *SUBSTRATE, *OXIDE, *GATE, *GEOMETRY),
    template=_TEMPLATE,
    complete=_complete,
    derive=_derive,
)
