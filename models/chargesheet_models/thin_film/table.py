"""The thin-film transistor's parameter table."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping
from dataclasses import replace
from typing import Any

from ..moscap.keys import THRESHOLD_SHIFT, dielectric_keys, without_tunnelling
from ..mosfet import table as mosfet
from ..shared_keys import SUPPLY
from ..table import GEOMETRY, Choice, Fault, Key, Number, Table, together

THRESHOLD, MOBILITY, SWEEP_RATE = "channel.threshold", "channel.mobility", "fitted.sweep_rate"
DRAIN_SHIFT = "channel.drain_shift"
SLOW_SHARE, SLOW_TIME = "slow_trap.share", "slow_trap.time_constant"
_PER_ENERGY: dict[str, Any] = {"unit": "m^-2 eV^-1", "shown": "cm⁻² eV⁻¹", "bare": True}

_TEMPLATE = """\
temperature: 27 degC
geometry: {width: 100 um, length: 20 um}
oxide: {thickness: 100 nm}           # with material: Al2O3, or permittivity: 2.6
# back_oxide: {thickness: 300 nm}    # gives the pin b a gate
channel:
  type: n                            # or p
  mobility: 10 cm^2/V/s
  threshold: 1 V                     # of either sign, for either type
  # mobility_exponent: 0.3
# traps: {tail_density: 1e12 cm^-2, tail_width: 60 meV, deep_density: 5e11 cm^-2 eV^-1}
# slow_trap: {share: 0.2, time_constant: 30 s}
# parasitics: {width_resistance: 1e5 ohm um, overlap_capacitance: 1 fF/um}
noise: {thermal: true}
"""


def _as_for_a_mosfet(path: str, **changes: Any) -> Key:
    return replace(mosfet.TABLE.by_path[path], **changes)


def _insulator(section: str, suffix: str, what: str, **more: Any) -> tuple[Key, ...]:
    thickness = Number(
        path=f"{section}.thickness", name=f"tox{suffix}", unit="m", shown="nm", low=3e-10, high=1e-4, **more
    )
    return without_tunnelling(dielectric_keys(section, suffix, what, thickness))


_CHANNEL = (
    Choice(
        path="channel.type",
        name="channel_type",
        meaning="the carriers: n for electrons, or p for holes",
        options={"n": {}, "p": {}},
        aliases={"n-type": "n", "p-type": "p"},
        required=True,
    ),
    _as_for_a_mosfet(MOBILITY, meaning="mobility of the free carriers", low=1e-8, high=20.0, required=True),
    Number(
        path=THRESHOLD,
        name="v_edge",
        meaning="gate voltage that would bring an empty sheet's band edge to the Fermi level; close to the threshold",
        unit="V",
        bare=True,
        low=-200,
        high=200,
        default=0.0,
    ),
    Number(
        path="channel.density_of_states",
        name="band_states",
        meaning="density of states of the carriers' band; q² times it is the quantum capacitance",
        low=1e16,
        high=1e21,
        default=2e18,
        **_PER_ENERGY,
    ),
    Number(
        path="channel.thickness",
        name="t_film",
        meaning="thickness of the film, across which the carriers then spread",
        unit="m",
        shown="nm",
        low=1e-10,
        high=1e-6,
    ),
    Number(
        path="channel.permittivity",
        name="epsr_film",
        meaning="relative permittivity of the film",
        unit="",
        low=1,
        high=100,
        default=11.7,
        needs="channel.thickness",
    ),
    Number(
        path="channel.mobility_exponent",
        name="mu_power",
        meaning="the mobility grows as the free charge to this power",
        unit="",
        low=-0.5,
        high=4,
    ),
    Number(
        path="channel.mobility_voltage",
        name="v_mobility",
        meaning="overdrive at which the mobility is channel.mobility",
        unit="V",
        bare=True,
        low=0.01,
        high=200,
        default=1.0,
        needs="channel.mobility_exponent",
        is_reference=True,
    ),
    _as_for_a_mosfet("channel.saturation_velocity", low=1e-3),
    _as_for_a_mosfet("channel.length_modulation", meaning="λ·L, for channel-length modulation", high=1e-3),
    Number(
        path=DRAIN_SHIFT,
        name="v_drain_shift",
        meaning="fall of the threshold's magnitude at a large drain voltage",
        unit="V",
        bare=True,
        low=-50,
        high=50,
    ),
    Number(
        path="channel.drain_voltage",
        name="v_drain_knee",
        meaning="drain voltage about which channel.drain_shift sets in",
        unit="V",
        bare=True,
        low=0.1,
        high=200,
        default=1.0,
        needs=DRAIN_SHIFT,
    ),
    Number(
        path="channel.off_conductance",
        name="g_off",
        meaning="conductance of a square of the film that no gate can turn off",
        unit="S",
        shown="pS",
        low=0,
        high=1e-2,
    ),
)

_TRAPS = (
    Number(
        path="traps.tail_density",
        name="n_tail",
        meaning="states in an exponential tail under the band's edge",
        unit="m^-2",
        shown="cm⁻²",
        bare=True,
        low=0,
        high=1e20,
    ),
    Number(
        path="traps.tail_width",
        name="e_tail",
        meaning="energy over which the density of the tail states falls by a factor of e",
        unit="eV",
        shown="meV",
        low=5e-3,
        high=1,
        default=0.05,
        needs="traps.tail_density",
    ),
    Number(
        path="traps.deep_density",
        name="deep_states",
        meaning="traps that are spread evenly through the gap, which widen the swing",
        low=0,
        high=1e20,
        **_PER_ENERGY,
    ),
    Number(
        path="traps.deep_edge",
        name="e_deep",
        meaning="depth under the band's edge at which the deep traps end, which sharpens the turn-on",
        unit="eV",
        shown="meV",
        low=1e-3,
        high=0.6,
        needs="traps.deep_density",
    ),
    Number(
        path=SLOW_SHARE,
        name="slow_share",
        meaning="charge that slow traps take in the end, for each unit of the sheet's; it shifts the threshold",
        unit="",
        low=0,
        high=100,
    ),
    Number(
        path=SLOW_TIME,
        name="slow_time",
        meaning="time in which the slow traps fill and empty",
        unit="s",
        bare=True,
        low=1e-9,
        high=1e7,
        default=10.0,
        needs=SLOW_SHARE,
    ),
)

_PARASITICS = (
    _as_for_a_mosfet(
        "parasitics.width_resistance",
        meaning="resistance of each contact, times the width; with its noise",
        high=1e9,
        displaces=(),
    ),
    _as_for_a_mosfet("parasitics.overlap_capacitance", high=1e-4),
    *map(_as_for_a_mosfet, ("noise.thermal", "noise.flicker_traps")),
)

_SWEEP_RATE = Number(
    path=SWEEP_RATE,
    meaning="how fast the gate was swept; given to a fit, it brings in the slow trap",
    unit="V/s",
    bare=True,
    low=1e-6,
    high=1e9,
    is_reference=True,
)


def _complete(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    for key in TABLE.keys:
        if key.needs and key.path in values:
            yield from together(values, key.path, key.needs)
    if "back_oxide.permittivity" in values:
        yield from together(values, "back_oxide.permittivity", "back_oxide.thickness")


TABLE = Table(
    device="thin_film",
    summary="Thin-film transistor, charge-sheet model",
    terminals=("d", "g", "s", "b"),
    biases=("vg", "vd", "vs", "vb"),
    keys=(
        *GEOMETRY,
        *_insulator("oxide", "", "the gate's insulator", meaning="thickness of the gate's insulator", required=True),
        *_insulator(
            "back_oxide", "_back", "that insulator", meaning="thickness of the second gate's insulator, at pin b"
        ),
        *_CHANNEL,
        *_TRAPS,
        *_PARASITICS,
        _SWEEP_RATE,
        SUPPLY,
        replace(THRESHOLD_SHIFT, meaning="added to the threshold"),
        _as_for_a_mosfet("shift.current"),
    ),
    mismatch={"v_t": THRESHOLD_SHIFT.path, "current": "shift.current"},
    template=_TEMPLATE,
    complete=_complete,
)
