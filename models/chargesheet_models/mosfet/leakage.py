"""The currents that do not flow along the channel: tunnelling from the gate, impact ionisation, and GIDL.

Voltages are written as on an NMOS. Each law treats source and drain alike, and gives no current at no bias.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named, shared

from ..moscap import dielectric
from ..moscap.stack import Stack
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
    current: Any
    shot: Any


def _heated(stack: Stack, value: Any, exponent: Any) -> Any:
    return value if exponent is None else value * (stack.p.temperature / 300) ** exponent


def _barrier_factor(volts: Any, scale: Any) -> Any:
    """exp(−scale/volts), which fades to 0 with all its derivatives as `volts` falls to 0."""
    is_on = volts * _LARGEST_EXPONENT > scale
    return jnp.where(is_on, jnp.exp(-scale / jnp.where(is_on, volts, 1.0)), 0.0)


def _direction(volts: Any, scale: Any) -> Any:
    """The sign of `volts`, rounded over `scale`."""
    return volts / jnp.sqrt(volts * volts + scale * scale)


def gate_tunnelling(stack: Stack, channel: Channel, v_gb: Any, ends: Mapping[str, Any]) -> list[Leak]:
    """The capacitor's law J(Q_gate), in A/m², over the channel and the two overlaps. `ends` are V_DB and V_SB.

    Over the channel, J is taken near the mean charge, times the inversion layer's share of that charge. The fuller end
    takes more of it. In accumulation the same J flows to the body.
    """
    p, layers = stack.p, dielectric.layers_of(stack.p)
    scale = named(_heated(stack, p.ig_scale, p.ig_temp), "tunnelling_scale")
    two_phi_t, unit = 2 * stack.phi_t, stack.c_ox * stack.volts(1.0)

    def flux(charge: Any) -> Any:
        return dielectric.tunnelling_flux(layers, charge, stack.phi_t)

    towards_fuller = _CONVEXITY * channel.tilt
    q_gate = shared(channel.q_gate + towards_fuller * (channel.source.q_gate - channel.drain.q_gate), "q_tunnelling")
    q_i = channel.q_i + towards_fuller * (channel.source.q_i - channel.drain.q_i)
    whole = named(scale * stack.area * flux(unit * q_gate - p.qox), "i_tunnelling")
    is_inverted = 0.5 * (1 + channel.passivity)
    inverted = named(whole * is_inverted * q_i * q_gate / (q_gate * q_gate + 1), "i_inverted")
    v_gc = v_gb - stack.sign * source_voltage(stack, ends["d"], ends["s"])
    leaks = []
    for pin, shift in (("s", _SATURATED_SHIFT), ("d", -_SATURATED_SHIFT)):
        to_channel, across = inverted * (0.5 + shift * channel.tilt), v_gb - ends[pin]
        drop = across if p.ig_vfb is None else across - stack.sign * p.ig_vfb
        to_overlap = named(scale * p.w_channel * p.ig_overlap * flux(stack.c_ox * drop), f"i_overlap_{pin}")
        current = to_channel * _direction(v_gc, two_phi_t) + to_overlap * _direction(across, two_phi_t)
        leaks.append(Leak(f"gate_{pin}", "g", pin, named(current, f"i_gate_{pin}"), to_channel + to_overlap))
    to_body = (1.0 if p.ig_body is None else p.ig_body) * (1 - is_inverted) * whole
    return [*leaks, Leak("gate_b", "g", "b", named(to_body * _direction(v_gb, two_phi_t), "i_gate_b"), to_body)]


def impact_ionisation(stack: Stack, current: Any, v_ds: Any, v_channel: Any, v_reverse: Any) -> list[Leak]:
    """The channel's `current` makes pairs at the end where its carriers leave, and that end's current grows by M.

    M − 1 = A·V·exp(−B/V), with V = |V_DS| − share·|V_channel| in volts. It levels off at 1: there is no breakdown.
    """
    p, v_ds = stack.p, stack.sign * v_ds
    scale = _heated(stack, p.ii_voltage, p.ii_temp)
    scale = named(scale if p.ii_length is None else scale * jnp.exp(-p.ii_length / p.l_channel), "ii_scale")
    past = shared(jnp.where(v_ds < 0, -1.0, 1.0) * (v_ds - p.ii_share * v_channel), "v_ionising")
    strength = p.ii_strength if p.ii_body is None else p.ii_strength * jnp.exp(p.ii_body * _direction(v_reverse, 3) * 3)
    pairs = named(strength * past * _barrier_factor(past, scale), "pairs_per_carrier")
    made = named(current * pairs / (1 + pairs), "i_impact")
    parts = {"d": jnp.where(v_ds < 0, 0.0, made), "s": jnp.where(v_ds < 0, -made, 0.0)}
    return [Leak(f"impact_{pin}", pin, "b", part, part) for pin, part in parts.items()]


def gate_induced_leakage(stack: Stack, v_gb: Any, ends: Mapping[str, Any]) -> list[Leak]:
    """Band-to-band tunnelling under each overlap: I = A·W·V²·exp(−B/V) to the body, V from that end to the gate."""
    p, leaks = stack.p, []
    strength = named(_heated(stack, p.gidl_strength, p.gidl_temp) * p.w_channel, "gidl_scale")
    for pin, v_end in ends.items():
        volts = stack.sign * (v_end - v_gb)
        made = strength * volts * volts * _barrier_factor(volts, p.gidl_voltage)
        current = named(made * _direction(v_end, _COLLECTION), f"i_gidl_{pin}")
        leaks.append(Leak(f"gidl_{pin}", pin, "b", current, current))
    return leaks
