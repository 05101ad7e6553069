"""The currents that do not flow along the channel: tunnelling from the gate, impact ionisation, and GIDL.

Voltages are written as on an NMOS. Each law treats source and drain alike, and gives no current at no bias.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named, shared

from ..moscap import dielectric
from ..moscap.stack import Stack
from ..real import Real
from .barrier import source_voltage
from .channel import Channel

# In saturation the drain takes this much less than half of the gate's current to the channel.
_SATURATED_SHIFT = 0.2
# J is convex, so its mean is its value at a charge that is fuller than the mean, by this share of the ends' difference.
_CONVEXITY = 0.1
# exp(−B/V) counts as zero past this exponent.
_LARGEST_EXPONENT = 80.0
# In volts: the junction's bias at which it collects most of the carriers that GIDL makes.
_COLLECTION = 0.3


class Leak(NamedTuple):
    """`current`, in A, flows from the pin `plus` to `minus`. The current `shot` has its noise, 2·q·|shot|."""

    name: str
    plus: str
    minus: str
    current: Real
    shot: Real


def _at_temperature(stack: Stack, value: Real, exponent: Real | None) -> Real:
    """A value at the device's temperature, which scales it by (T/300 K)^exponent."""
    if exponent is None:
        return value
    temperature_factor: Real = (stack.p.temperature / 300) ** exponent
    return value * temperature_factor


def _barrier_factor(v_field: Real, v_critical: Real) -> Real:
    """The factor exp(−B/V), which fades to 0 with all its derivatives as V falls to 0."""
    is_on = v_field * _LARGEST_EXPONENT > v_critical
    return jnp.where(is_on, jnp.exp(-v_critical / jnp.where(is_on, v_field, 1.0)), 0.0)


def _smooth_sign(volts: Real, v_rounding: Real) -> Real:
    """The sign of a voltage, rounded as V/√(V² + V_0²)."""
    return volts / jnp.sqrt(volts * volts + v_rounding * v_rounding)


def gate_tunnelling(stack: Stack, channel: Channel, v_gb: Real, ends: Mapping[str, Real]) -> list[Leak]:
    """The currents that tunnel from the gate, in A, positive out of the gate.

    The capacitor's law J(Q_gate), in A/m², holds over the channel and the two overlaps. `ends` are V_DB and V_SB, in V.
    """
    p, layers = stack.p, dielectric.layers_of(stack.p)
    tunnelling_scale = named(_at_temperature(stack, p.ig_scale, p.ig_temp), "tunnelling_scale")
    two_phi_t = 2 * stack.phi_t
    q_unit = stack.c_ox * stack.volts(1.0)

    def flux(charge: Real) -> Real:
        return dielectric.tunnelling_flux(layers, charge, stack.phi_t)

    # J is convex, so over the channel it is taken at a charge that is a little fuller than the mean.
    convexity_shift = _CONVEXITY * channel.tilt
    q_tunnelling = shared(
        channel.q_gate + convexity_shift * (channel.source.q_gate - channel.drain.q_gate), "q_tunnelling"
    )
    q_i_tunnelling = channel.q_i + convexity_shift * (channel.source.q_i - channel.drain.q_i)
    i_tunnelling = named(tunnelling_scale * stack.area * flux(q_unit * q_tunnelling - p.qox), "i_tunnelling")
    inverted_share = 0.5 * (1 + channel.passivity)
    # The channel takes the inversion layer's share of the gate's charge.
    i_inverted = named(
        i_tunnelling * inverted_share * q_i_tunnelling * q_tunnelling / (q_tunnelling * q_tunnelling + 1), "i_inverted"
    )
    v_gc = v_gb - stack.sign * source_voltage(stack, ends["d"], ends["s"])
    leaks = []
    for pin, partition_shift in (("s", _SATURATED_SHIFT), ("d", -_SATURATED_SHIFT)):
        # The fuller end takes more than half of the current to the channel.
        i_gate_channel = i_inverted * (0.5 + partition_shift * channel.tilt)
        v_gate_end = v_gb - ends[pin]
        v_overlap_tunnelling = v_gate_end if p.ig_vfb is None else v_gate_end - stack.sign * p.ig_vfb
        i_overlap = named(
            tunnelling_scale * p.w_channel * p.ig_overlap * flux(stack.c_ox * v_overlap_tunnelling), f"i_overlap_{pin}"
        )
        i_gate_end = i_gate_channel * _smooth_sign(v_gc, two_phi_t) + i_overlap * _smooth_sign(v_gate_end, two_phi_t)
        leaks.append(Leak(f"gate_{pin}", "g", pin, named(i_gate_end, f"i_gate_{pin}"), i_gate_channel + i_overlap))
    # In accumulation the same current density flows to the body.
    i_gate_body = (1.0 if p.ig_body is None else p.ig_body) * (1 - inverted_share) * i_tunnelling
    return [
        *leaks,
        Leak("gate_b", "g", "b", named(i_gate_body * _smooth_sign(v_gb, two_phi_t), "i_gate_b"), i_gate_body),
    ]


def impact_ionisation(stack: Stack, i_channel: Real, v_ds: Real, v_channel: Real, v_sb_reverse: Real) -> list[Leak]:
    """Impact ionisation, as a current in A from the end where the carriers leave to the body.

        M − 1 = A·V·exp(−B/V), with V = |V_DS| − share·|V_channel| in volts

    That end's current grows by the factor M.
    """
    p, v_ds = stack.p, stack.sign * v_ds
    ii_scale = _at_temperature(stack, p.ii_voltage, p.ii_temp)
    if p.ii_length is not None:
        # A short channel ionises at a lower voltage.
        ii_scale = ii_scale * jnp.exp(-p.ii_length / p.l_channel)
    ii_scale = named(ii_scale, "ii_scale")
    v_ionising = shared(jnp.where(v_ds < 0, -1.0, 1.0) * (v_ds - p.ii_share * v_channel), "v_ionising")
    ii_prefactor = (
        p.ii_strength if p.ii_body is None else p.ii_strength * jnp.exp(p.ii_body * _smooth_sign(v_sb_reverse, 3) * 3)
    )
    pairs_per_carrier = named(ii_prefactor * v_ionising * _barrier_factor(v_ionising, ii_scale), "pairs_per_carrier")
    # The multiplication levels off at 2, so there is no breakdown.
    i_impact = named(i_channel * pairs_per_carrier / (1 + pairs_per_carrier), "i_impact")
    parts = {"d": jnp.where(v_ds < 0, 0.0, i_impact), "s": jnp.where(v_ds < 0, -i_impact, 0.0)}
    return [Leak(f"impact_{pin}", pin, "b", part, part) for pin, part in parts.items()]


def gate_induced_leakage(stack: Stack, v_gb: Real, ends: Mapping[str, Real]) -> list[Leak]:
    """Gate-induced drain leakage, I = A·W·V²·exp(−B/V), in A from each end to the body.

    This is band-to-band tunnelling under the overlap. V is from that end to the gate, in volts as on an NMOS.
    """
    p, leaks = stack.p, []
    gidl_scale = named(_at_temperature(stack, p.gidl_strength, p.gidl_temp) * p.w_channel, "gidl_scale")
    for pin, v_end in ends.items():
        v_end_gate = stack.sign * (v_end - v_gb)
        i_band_to_band = gidl_scale * v_end_gate * v_end_gate * _barrier_factor(v_end_gate, p.gidl_voltage)
        i_gidl = named(i_band_to_band * _smooth_sign(v_end, _COLLECTION), f"i_gidl_{pin}")
        leaks.append(Leak(f"gidl_{pin}", pin, "b", i_gidl, i_gidl))
    return leaks
