"""The diode's parameter table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

from ..region_keys import (
    JUNCTION_EFFECTS,
    MOBILITIES,
    SEMICONDUCTOR,
    depleted_through,
    lifetime_key,
    region_keys,
    resistance_key,
)
from ..shared_keys import LUMPED, SUPPLY, complete_intrinsic
from ..table import GEOMETRY, Fault, Number, Table, together

_JUNCTION = (
    lifetime_key("lifetime", "tau", "lifetime of minority carriers; without one, both sides are short"),
    lifetime_key("anode.lifetime", "tau_anode", "that in the anode alone"),
    lifetime_key("cathode.lifetime", "tau_cathode", "that in the cathode alone"),
    Number(
        path="junction.grading",
        name="grading",
        meaning="power of the voltage by which the depletion layer widens; 0.5 is abrupt",
        unit="",
        low=0.1,
        high=0.9,
    ),
    Number(path="junction.ideality", name="ideality", meaning="ideality factor", unit="", low=0.9, high=3),
    *JUNCTION_EFFECTS,
    Number(
        path="junction.breakdown_voltage",
        name="bv",
        meaning="reverse voltage at which 1 A/cm² flows; turns on breakdown",
        unit="V",
        bare=True,
        low=1,
        high=1e4,
        displaces=("junction.breakdown_field",),
    ),
    Number(
        path="junction.breakdown_field",
        name="e_breakdown",
        meaning="peak field at breakdown, in place of junction.breakdown_voltage",
        unit="V/m",
        shown="kV/cm",
        low=5e6,
        high=2e9,
        displaces=("junction.breakdown_voltage",),
    ),
    Number(
        path="junction.breakdown_ideality",
        name="nbv",
        meaning="the breakdown current grows by e for so many φt; 1 if absent",
        unit="",
        low=0.2,
        high=100,
    ),
    resistance_key("parasitics.shunt_resistance", "rleak", "leakage across the junction, with its noise", 1e15),
)

_TEMPLATE = """\
temperature: 27 degC
anode: {doping: 1e17 cm^-3, width: 2 um}      # p-type
cathode: {doping: 1e16 cm^-3, width: 5 um}    # n-type
geometry: {area: 1e4 um^2}
# mobility: {electrons: 800 cm^2/V/s, holes: 400 cm^2/V/s}
# lifetime: 1 us
# junction: {grading: 0.4, ideality: 1.05, lifetime: 1 us, breakdown_voltage: 30 V}
# effects: {high_injection: true}
# parasitics: {resistance: 5 ohm, capacitance: 0.1 pF, shunt_resistance: 1e9 ohm}
"""


def _complete(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    yield from complete_intrinsic(values, "semiconductor")
    if "junction.breakdown_field" not in values and "junction.breakdown_ideality" in values:
        yield from together(values, "junction.breakdown_ideality", "junction.breakdown_voltage")


def _cautions(values: Mapping[str, Any]) -> Iterator[Fault]:
    yield from depleted_through(values, "anode", "cathode")
    yield from depleted_through(values, "cathode", "anode")


TABLE = Table(
    device="diode",
    summary="Junction diode",
    terminals=("a", "c"),
    keys=(
        *region_keys("anode"),
        *region_keys("cathode"),
        *MOBILITIES,
        *GEOMETRY,
        *_JUNCTION,
        *LUMPED,
        *SEMICONDUCTOR,
        SUPPLY,
    ),
    template=_TEMPLATE,
    complete=_complete,
    cautions=_cautions,
)
