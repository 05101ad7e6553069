"""The MOSFET's parameter table: the capacitor's gate stack, and a channel."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, MutableMapping
from typing import Any

import numpy as np

from ..constants import EPSILON_0, Q
from ..moscap import rules
from ..moscap.cold_keys import COLD_CHANNEL, COLD_STACK, EDGE_TRAPS, MOBILITY_KNEE, VELOCITY_KNEE
from ..moscap.keys import (
    CARRIERS,
    GATE,
    MISMATCH,
    MOBILITY,
    STEP,
    SUBSTRATE,
    THRESHOLD_SHIFT,
)
from ..region_keys import doping_key, width_key
from ..shared_keys import SUPPLY
from ..table import GEOMETRY, HELIUM, Fault, Flag, Number, Table, square_sides, together
from .leakage_keys import LEAKAGE_KEYS, LEAKING_OXIDE
from .size_keys import EARLY_SATURATION, FITTED, SHORT, SIZE_KEYS

CHANNEL = (
    MOBILITY,
    Number(
        path="channel.temperature_exponent",
        name="mu_temp",
        meaning="the mobility falls as T to this power, from its value at 300 K",
        unit="",
        low=0,
        high=3,
    ),
    Number(
        path="channel.critical_field",
        name="e_crit",
        meaning="vertical field that halves the mobility; turns on its degradation",
        unit="V/m",
        shown="MV/cm",
        low=1e6,
        high=1e10,
    ),
    Number(
        path="channel.field_exponent",
        name="mu_field",
        meaning="power of the vertical field in the mobility's degradation",
        unit="",
        low=0.3,
        high=4,
        default=1.5,
        needs="channel.critical_field",
    ),
    Number(
        path="channel.coulomb_mobility",
        name="mu_coulomb",
        meaning="mobility that scattering by charges alone would leave, in weak inversion",
        unit="m^2/V/s",
        shown="cm²/V/s",
        bare=True,
        low=1e-4,
        high=10,
    ),
    Number(
        path="channel.screening_density",
        name="nscreen",
        meaning="density of carriers that halves Coulomb scattering",
        unit="m^-2",
        shown="cm⁻²",
        bare=True,
        low=1e13,
        high=1e18,
        default=2e15,
        needs="channel.coulomb_mobility",
    ),
    Number(
        path="channel.saturation_velocity",
        name="vsat",
        meaning="carriers' top speed; turns on velocity saturation",
        unit="m/s",
        shown="cm/s",
        low=1e4,
        high=1e7,
    ),
    Number(
        path="channel.length_modulation",
        name="lambda_l",
        meaning="λ·L, for channel-length modulation; 0.1 µm/V is the teaching value",
        unit="m/V",
        shown="µm/V",
        low=0,
        high=1e-5,
    ),
    *STEP,
)

_PARASITICS = (
    Number(
        path="parasitics.resistance",
        meaning="resistance of the source, and of the drain, at the spec's width; with its noise",
        unit="ohm",
        shown="Ω",
        bare=True,
        low=1e-2,
        high=1e6,
        zero_is_absent=True,
        displaces=("parasitics.width_resistance",),
    ),
    Number(
        path="parasitics.width_resistance",
        name="rsw",
        meaning="resistance of the source, and of the drain, times the width",
        unit="ohm m",
        shown="Ω µm",
        low=1e-11,
        high=3e5,
        zero_is_absent=True,
        displaces=("parasitics.resistance",),
    ),
    Number(
        path="parasitics.overlap_capacitance",
        name="covw",
        meaning="capacitance from the gate to the source, and to the drain, per width",
        unit="F/m",
        shown="fF/µm",
        low=0,
        high=1e-7,
    ),
    Number(
        path="parasitics.gate_sheet_resistance",
        name="r_gate_sheet",
        meaning="resistance of a square of the gate, whose fingers have a contact at one end; with its noise",
        unit="ohm",
        shown="Ω",
        bare=True,
        low=1e-2,
        high=1e4,
        zero_is_absent=True,
    ),
    Flag(path="noise.thermal", name="thermal_noise", meaning="the channel's thermal noise"),
    Number(
        path="noise.carrier_heating",
        name="carrier_heating",
        meaning="power by which the thermal noise grows as velocity saturation slows the carriers",
        unit="",
        low=0,
        high=3,
    ),
    Number(
        path="noise.flicker_traps",
        name="nflicker",
        meaning="oxide traps for each factor of e in time constant; turns on flicker noise",
        unit="m^-2 eV^-1",
        shown="cm⁻² eV⁻¹",
        bare=True,
        low=0,
        high=1e18,
        zero_is_absent=True,
    ),
)

_JUNCTIONS = (
    doping_key("junction.doping", "n_junction", "doping of source and drain; turns on their junctions to the body"),
    *(
        width_key(f"junction.{path}", name, meaning, default=default, needs="junction.doping", per_instance=own)
        for path, name, meaning, default, own in (
            ("length", "l_junction", "length of the source, and of the drain; as wide as the gate", 1e-6, True),
            ("depth", "d_junction", "depth of the source and the drain", 2e-7, False),
            ("body_depth", "d_body", "distance from the source and the drain to the body's contact", 1e-5, False),
        )
    ),
)

_TEMPLATE = """\
temperature: 27 degC
substrate:
  type: p                  # p for an NMOS, n for a PMOS
  doping: 1e17 cm^-3
  # deep_doping: 3e16 cm^-3
  # step_depth: 150 nm
oxide:
  thickness: 10 nm
gate:
  material: n+ poly        # p+ poly, Al, TiN, ...; or work_function: 4.1 eV
  # doping: 1e20 cm^-3     # turns on poly depletion
geometry:
  width: 10 um
  length: 2 um
channel:
  mobility: 400 cm^2/V/s
  # temperature_exponent: 1.5
  # critical_field: 0.7 MV/cm
  # coulomb_mobility: 600 cm^2/V/s
  # saturation_velocity: 1e7 cm/s
  # length_modulation: 0.1 um/V
# short_channel: {length: 60 nm, roll_off: 300 mV, dibl: 0.3}
# effects: {quantum: true, gate_current: true}
# impact_ionisation: {strength: 1 1/V, voltage: 20 V}
# parasitics: {resistance: 20 ohm, overlap_capacitance: 0.3 fF/um}
# cold: {ionisation_energy: 45 meV, band_tail: 40 K, mobility_temperature: 100 K}     # for under 200 K
# junction: {doping: 1e20 cm^-3, length: 1 um}
noise: {thermal: true, carrier_heating: 1, flicker_traps: 1e9 cm^-2 eV^-1}
"""


_CURRENT_SHIFT = Number(
    path="shift.current",
    name="current_shift",
    meaning="the channel's current grows by this fraction, at every bias",
    unit="",
    low=-0.99,
    high=10,
)


def shortest_length(doping: Any, permittivity: Any, c_ox: Any) -> Any:
    """Ten times the distance over which a junction's field reaches under the gate, at 1 V of bending."""
    silicon = permittivity * EPSILON_0
    depletion = (2 * silicon / (Q * doping)) ** 0.5
    return 10 * (depletion * (silicon / c_ox + 0.1 * depletion)) ** 0.5


def _derive(values: Mapping[str, Any]) -> dict[str, Any]:
    derived = rules.derive(values)
    if "parasitics.resistance" in values:
        derived["rsw"] = values["parasitics.resistance"] * derived.get("w", values.get("geometry.width"))
    return derived


def _complete(values: MutableMapping[str, Any]) -> Iterator[Fault]:
    yield from rules.complete(values)
    for key in (*CHANNEL, *_PARASITICS, *_JUNCTIONS, *SIZE_KEYS, *LEAKAGE_KEYS):
        if key.needs and values.get(key.path, False) is not False:
            yield from together(values, key.path, key.needs)
    if values.get(EARLY_SATURATION) and "channel.saturation_exponent" in values:
        yield EARLY_SATURATION, "cannot go with channel.saturation_exponent. Keep one of the two"
    for side, drawn, offset in _offsets(values):
        if all(isinstance(value, float | np.ndarray) for value in (drawn, offset)) and np.any(drawn + offset <= 0):
            drawn, offset = (1e9 * a.flat[np.argmin(drawn + offset)] for a in np.broadcast_arrays(drawn, offset))
            yield (
                f"geometry.{side}" if f"geometry.{side}" in values else "geometry.area",
                f"a {side} of {drawn:.4g} nm leaves no channel, since channel.{side}_offset is {offset:.4g} nm. "
                f"Give a {side} over {-offset:.4g} nm, or a smaller offset",
            )


def _sizes(values: Mapping[str, Any]) -> tuple[Any, Any]:
    square = square_sides(values)
    return square.get("w", values.get("geometry.width")), square.get("l", values.get("geometry.length"))


def _offsets(values: Mapping[str, Any]) -> Iterator[tuple[str, Any, Any]]:
    for side, drawn in zip(("width", "length"), _sizes(values), strict=True):
        if (offset := values.get(f"channel.{side}_offset")) is not None:
            yield side, drawn, offset


def _admits(values: Mapping[str, Any]) -> Any:
    valid = rules.admits(values)
    for _, drawn, offset in _offsets(values):
        valid = valid & (drawn + offset > 0)
    return valid


def _outside_the_fit(values: Mapping[str, Any]) -> Iterator[Fault]:
    width, length = _sizes(values)
    for path, value, ends, unit, scale in (
        ("geometry.length", length, ("shortest", "longest"), "µm", 1e6),
        ("geometry.width", width, ("narrowest", "widest"), "µm", 1e6),
        ("temperature", values["temperature"], ("coldest", "hottest"), "K", 1),
    ):
        low, high = (values.get(f"fitted.{end}", value) for end in ends)
        if not 0.99 * low <= value <= 1.01 * high:
            covered = f"{low * scale:.4g} to {high * scale:.4g} {unit}"
            yield path, f"{value * scale:.4g} {unit} is outside the {covered} that the fit covered"


def _bias_cautions(values: Mapping[str, Any], biases: Mapping[str, Any]) -> Iterator[str]:
    for path, pins in (("fitted.voltage", ("vg", "vd")), ("fitted.body_voltage", ("vb",))):
        largest = max(float(np.abs(np.subtract(biases[pin], biases["vs"])).max()) for pin in pins)
        if path in values and largest > (covered := float(np.min(values[path]))) + 1e-6:
            yield f"a bias of {largest:.3g} V is past {path} = {covered:.3g} V, where the fitted data end"


def _cautions(values: Mapping[str, Any]) -> Iterator[Fault]:
    for_the_cold = [(EDGE_TRAPS, "traps at the band's edge"), (MOBILITY_KNEE, "a mobility that levels off")]
    if "channel.velocity_temperature_exponent" in values:
        for_the_cold.append((VELOCITY_KNEE, "a saturation velocity that levels off"))
    yield from rules.cautions(values, for_the_cold)
    known = {"nsub": values.get("substrate.doping"), "l": values.get("geometry.length"), **_derive(values)}
    shortest = shortest_length(known["nsub"], values["substrate.permittivity"], 1 / rules.elastance(values))
    if known["l"] < shortest and SHORT not in values and "fitted.shortest" not in values:
        yield (
            "geometry.length",
            f"{known['l'] * 1e6:.3g} µm is under the {shortest * 1e6:.3g} µm down to which this process is "
            "long-channel. Give the short_channel keys for threshold roll-off and drain-induced barrier lowering",
        )


TABLE = Table(
    device="mosfet",
    summary="MOSFET, charge-sheet model",
    terminals=("d", "g", "s", "b"),
    biases=("vg", "vd", "vs", "vb"),
    keys=(
        *SUBSTRATE,
        *LEAKING_OXIDE,
        *GATE,
        *GEOMETRY,
        *CARRIERS,
        *COLD_STACK,
        *COLD_CHANNEL,
        *CHANNEL,
        *_PARASITICS,
        *_JUNCTIONS,
        *SIZE_KEYS,
        *LEAKAGE_KEYS,
        *FITTED,
        SUPPLY,
        THRESHOLD_SHIFT,
        _CURRENT_SHIFT,
    ),
    mismatch={**MISMATCH, "current": _CURRENT_SHIFT.path},
    template=_TEMPLATE,
    coldest=HELIUM,
    complete=_complete,
    derive=_derive,
    admits=_admits,
    cautions=_cautions,
    outside_fit=_outside_the_fit,
    bias_cautions=_bias_cautions,
)
