"""The keys of a MOSFET's gate and body currents. Each effect is off until its first key is given."""

from __future__ import annotations

import dataclasses
from typing import Any

from ..moscap.keys import OXIDE
from ..region_keys import lifetime_key
from ..table import Flag
from .size_keys import section

GATE_CURRENT, IMPACT, GIDL = "effects.gate_current", "impact_ionisation.strength", "gidl.strength"
GENERATION = "junction.generation_lifetime"
_VOLTS: dict[str, Any] = {"unit": "V", "bare": True}

# A process may turn on a capacitor's `effects.tunnelling` at its top, which must leave its transistors as they are.
LEAKING_OXIDE = tuple(
    dataclasses.replace(key, needs=GATE_CURRENT) if key.needs == "effects.tunnelling" else key for key in OXIDE
)

LEAKAGE_KEYS = (
    Flag(path=GATE_CURRENT, name="gate_current", meaning="tunnelling from the gate to the channel, overlaps and body"),
    *section(
        "gate_current",
        GATE_CURRENT,
        ("scale", "ig_scale", 1e-6, 1e6, "factor on the whole tunnelling current", {"default": 1.0}),
        (
            "overlap_length",
            "ig_overlap",
            1e-13,
            1e-5,
            "length over which the gate tunnels to the source, and to the drain",
            {"unit": "m", "shown": "nm", "default": 1e-8},
        ),
        (
            "overlap_voltage",
            "ig_vfb",
            -2,
            2,
            "flat-band voltage of the overlaps, positive towards turning on; 0 if absent",
            _VOLTS,
        ),
        ("body_share", "ig_body", 0, 1e3, "multiplies the part that flows to the body in accumulation; 1 if absent"),
        ("temperature_exponent", "ig_temp", -3, 6, "the gate's current grows as T to this power"),
    ),
    *section(
        "impact_ionisation",
        None,
        (
            "strength",
            "ii_strength",
            1e-6,
            1e4,
            "A in M − 1 = A·V·exp(−B/V), with V the drain's voltage past saturation; turns on impact ionisation",
            {"unit": "1/V"},
        ),
    ),
    *section(
        "impact_ionisation",
        IMPACT,
        ("voltage", "ii_voltage", 1, 1e3, "B in the law of impact ionisation", _VOLTS | {"default": 20.0}),
        (
            "saturation_share",
            "ii_share",
            0.1,
            3,
            "factor on the saturation voltage in the law of impact ionisation",
            {"default": 1.0},
        ),
        (
            "length",
            "ii_length",
            -1e-5,
            1e-5,
            "B falls by exp(−this/L) in a short channel",
            {"unit": "m", "shown": "nm"},
        ),
        (
            "body_gain",
            "ii_body",
            -2,
            2,
            "logarithm of the strength's growth for each volt of body bias",
            {"unit": "1/V"},
        ),
        ("temperature_exponent", "ii_temp", -3, 3, "impact_ionisation.voltage grows as T to this power"),
    ),
    *section(
        "gidl",
        None,
        (
            "strength",
            "gidl_strength",
            1e-15,
            1e9,
            "A in I = A·W·V²·exp(−B/V), with V from the drain to the gate; turns on gate-induced drain leakage",
            {"unit": "A/m/V^2"},
        ),
    ),
    *section(
        "gidl",
        GIDL,
        ("voltage", "gidl_voltage", 1, 1e3, "B in the law of gate-induced drain leakage", _VOLTS | {"default": 25.0}),
        ("temperature_exponent", "gidl_temp", -3, 12, "gidl.strength grows as T to this power"),
    ),
    dataclasses.replace(
        lifetime_key(
            GENERATION, "tau_junction", "lifetime in the junctions' depletion layers; turns on generation there"
        ),
        needs="junction.doping",
    ),
)
