"""The MOS capacitor's parameter table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

from ..constants import BOLTZMANN, EPSILON_0, Q
from ..materials import MATERIALS
from ..shared_keys import LUMPED, SUPPLY
from ..table import GEOMETRY, HELIUM, Fault, Flag, Table
from . import rules
from .cold_keys import COLD_STACK
from .keys import CARRIERS, DYNAMICS, GATE, MISMATCH, MOBILITY, OXIDE, STEP, SUBSTRATE, THRESHOLD_SHIFT

_DEEP_DEPLETION = Flag(
    path="effects.deep_depletion",
    name="deep_depletion",
    meaning="the surface never inverts; if absent, true for a wide-gap material with no lifetime",
)
_TUNNELLING = Flag(path="effects.tunnelling", name="tunnelling", meaning="gate tunnelling, with its shot noise")

_TEMPLATE = """\
temperature: 27 degC
substrate:
  type: p                  # or n
  doping: 1e17 cm^-3       # 1e12 to 3e19
  # material: Si           # Ge, GaAs, 4H-SiC, GaN or beta-Ga2O3
  # deep_doping: 5e17 cm^-3
  # step_depth: 50 nm
  # lifetime: 1 us         # makes the inversion charge dynamic
  # statistics: fermi-dirac
oxide:
  thickness: 10 nm         # 1 nm to 1 um
  material: SiO2           # or permittivity: 3.9
  # charge: 1e10 cm^-2     # or in C/cm^2
  # trap_density: 1e10 cm^-2 eV^-1
gate:
  material: n+ poly        # p+ poly, Al, TiN, ...; or work_function: 4.1 eV
  # doping: 1e20 cm^-3     # turns on poly depletion
# flatband_voltage: -1 V   # used instead of the computed value
geometry:
  width: 10 um             # or area: 100 um^2
  length: 10 um
# effects: {quantum: true, tunnelling: true}
# cold: {ionisation_energy: 45 meV, band_tail: 40 K}     # for under 200 K
# parasitics: {resistance: 10 ohm, capacitance: 1 fF}
"""


def never_inverts(material: str, lifetime: Any, stated: bool | None) -> bool:
    return (MATERIALS[material].has_wide_gap and lifetime is None) if stated is None else stated


def _is_step_in_range(values: Mapping[str, Any]) -> Any:
    doping = rules.derive(values).get("nsub", values.get("substrate.doping", 0.0))
    return values.get("substrate.deep_doping", doping) >= 0.01 * doping


def _complete(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    yield from rules.complete(values)
    if _is_step_in_range(values) is False:
        yield "substrate.deep_doping", "is under a hundredth of the surface's doping, where the model's range ends"
    if values.get(_DEEP_DEPLETION.path) and "substrate.lifetime" in values:
        yield _DEEP_DEPLETION.path, "leaves no inversion layer for substrate.lifetime to act on; keep one"


def _cautions(values: Mapping[str, Any]) -> Iterator[Fault]:
    yield from rules.cautions(values)
    if "substrate.deep_doping" in values:
        doping = rules.derive(values).get("nsub") or values["substrate.doping"]
        debye = (EPSILON_0 * values["substrate.permittivity"] * BOLTZMANN * values["temperature"] / doping) ** 0.5 / Q
        if not 0.1 <= values["substrate.deep_doping"] / doping <= 10:
            yield "substrate.deep_doping", "is over ten times from the surface's, so the C-V may be over 2% off"
        if values["substrate.step_depth"] < 1.5 * debye:
            yield (
                "substrate.step_depth",
                f"is under 1.5 Debye lengths, {1.5e9 * debye:.3g} nm, so the C-V may be over 2% off",
            )


TABLE = Table(
    device="moscap",
    summary="MOS capacitor, charge-sheet model",
    terminals=("g", "b"),
    biases=("vg",),
    keys=(
        *SUBSTRATE,
        *OXIDE,
        *GATE,
        *GEOMETRY,
        *STEP,
        *DYNAMICS,
        *CARRIERS,
        *COLD_STACK,
        _TUNNELLING,
        _DEEP_DEPLETION,
        *LUMPED,
        MOBILITY,
        SUPPLY,
        THRESHOLD_SHIFT,
    ),
    mismatch=MISMATCH,
    template=_TEMPLATE,
    coldest=HELIUM,
    complete=_complete,
    derive=rules.derive,
    admits=lambda values: rules.admits(values) & _is_step_in_range(values),
    cautions=_cautions,
)
