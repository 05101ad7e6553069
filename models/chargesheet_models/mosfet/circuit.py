"""The MOSFET as a simulator sees it: a current from drain to source, and three charges against the body."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output
from chargesheet_codegen.markers import named, tuned_for_spice

from .. import transistor
from ..constants import BOLTZMANN, Q
from ..junction import Junction, JunctionFlows, bulk_of, diode_flows, region
from ..model import Values
from ..moscap.stack import Stack
from ..real import Real
from ..series_resistance import drop_node, inner_node, inner_voltage, series_resistor
from .barrier import barrier, gate_drop, with_bulk_charge
from .channel import Channel, slowed, solve_channel
from .doping import stepped_stack
from .instance import gate_resistance, junction_area
from .leakage import Leak, gate_induced_leakage, gate_tunnelling, impact_ionisation
from .threshold import design_voltages
from .transport import transport

# A mobility times an overdrive, in m²/s.
_TYPICAL_GAIN = 0.04
_OVERLAP_ROUNDING = 0.2  # V


class Intrinsic(NamedTuple):
    """The device inside its series resistances. `charges` leave out the image of the oxide's own."""

    stack: Stack
    channel: Channel
    gain: Real  # μ·C_ox·W/L, in A/V²
    current: Real  # in A, from drain to source
    charges: dict[str, Real]
    junctions: dict[str, JunctionFlows]  # by pin, from the body on an NMOS
    leaks: list[Leak]
    velocity_factor: Real  # the factor by which velocity saturation divides the mobility

    def junction_current(self, pin: str) -> Real:
        """The current into a pin through its junction, in A."""
        return -self.stack.sign * self.junctions[pin].current if self.junctions else 0.0

    def leakage(self, pin: str) -> Real:
        """The current into the source or the drain by every path but the channel, in A."""
        signs = [(leak.plus == pin) - (leak.minus == pin) for leak in self.leaks]
        parts = (sign * leak.current for sign, leak in zip(signs, self.leaks, strict=True) if sign)
        i_leakage: Real = sum(parts, self.junction_current(pin))
        return i_leakage


def internal_nodes(p: Values) -> tuple[str, ...]:
    return tuple(map(drop_node, "ds" * (p.rsw is not None) + "g" * (p.r_gate_sheet is not None)))


def intrinsic(p: Values, v: Mapping[str, Real]) -> Intrinsic:
    """The channel current and the terminal charges.

        I_DS = μ·(W/L)·∫|Q_I| dV

    The current is in A, and positive from drain to source. The charges are in C with their true signs, and the body
    holds minus their sum.
    """
    stack = stepped_stack(p)
    v_gb, v_db, v_sb = inner_voltage(v, "g", "b"), inner_voltage(v, "d", "b"), inner_voltage(v, "s", "b")
    v_sb_reverse, dibl_shift, body_bias_reduction = barrier(stack, v_db, v_sb)
    sign, p = stack.sign, stack.p
    v_db_stretched, v_sb_stretched = with_bulk_charge(stack, v_db, v_sb)
    bulk_charge_factor = 1.0 if p.bulk_excess is None else 1 + p.bulk_excess
    v_gb_effective = v_gb + sign * (dibl_shift - body_bias_reduction - gate_drop(stack, v_gb, v_db, v_sb))
    v_db_effective = v_db_stretched - sign * body_bias_reduction
    v_sb_effective = v_sb_stretched - sign * body_bias_reduction
    channel = solve_channel(stack, v_gb_effective, v_db_effective, v_sb_effective)
    mobility, saturation_level, v_channel, velocity_factor = transport(
        stack, channel, v_db_stretched - v_sb_stretched, v_sb_reverse
    )
    channel = channel if saturation_level is None else slowed(channel, saturation_level)
    beta = stack.c_ox * p.w_channel / p.l_channel * mobility
    if p.current_shift is not None:
        # Mismatch scales this instance's current.
        beta = beta * (1 + p.current_shift)
    # Drift and diffusion together: I_DS = μ·(W/L)·∫|Q_I| dV.
    i_channel = named(stack.phi_t * stack.volts(beta / bulk_charge_factor * channel.integral), "i_channel")
    charges = {
        "g": stack.charge(channel.q_gate),
        "d": -stack.charge(channel.q_drain),
        "s": stack.charge(channel.q_drain - channel.q_i),
    }
    if p.covw is not None or p.cfw is not None:
        for pin, v_end in (("d", v_db), ("s", v_sb)):
            q_overlap = _overlap_charge(stack, v_gb - v_end)
            charges |= {"g": charges["g"] + q_overlap, pin: charges[pin] - q_overlap}
    if p.overlap_body is not None:
        # The body's majority carriers spread over the depleted overlaps, and screen them from the gate.
        charges["g"] -= 2 * p.overlap_body * p.covw * p.w * _overlap_depletion(stack, v_gb - stack.v_fb)
    junctions = {} if p.n_junction is None else _junctions(stack, {"d": v_db, "s": v_sb})
    for pin, flows in junctions.items():
        charges[pin] -= stack.sign * (flows.depletion_charge + flows.stored_charge)
    charges = {pin: named(q, f"charge_{pin}") for pin, q in charges.items()}
    ends = {"d": v_db, "s": v_sb}
    leaks = gate_tunnelling(stack, channel, v_gb, ends) if p.gate_current else []
    leaks += (
        []
        if p.ii_strength is None
        else impact_ionisation(stack, i_channel, v_db - v_sb, v_channel / bulk_charge_factor, v_sb_reverse)
    )
    leaks += [] if p.gidl_strength is None else gate_induced_leakage(stack, v_gb, ends)
    return Intrinsic(stack, channel, beta, i_channel, charges, junctions, leaks, velocity_factor)


def _overlap_charge(stack: Stack, v_gate_end: Real) -> Real:
    """The gate's charge against one end, outside the channel, in C.

    This is W·(C_ov·V_ox + C_f·V), with V from the gate to that end. V_ox is V less what the end drops as it depletes.
    """
    p = stack.p
    q_fringe: Real = 0.0 if p.cfw is None else p.cfw * p.w * v_gate_end
    if p.covw is None:
        return q_fringe
    v_overlap_oxide = v_gate_end if p.v_overlap is None else v_gate_end + _overlap_depletion(stack, v_gate_end)
    q_overlap: Real = p.covw * p.w * v_overlap_oxide + q_fringe
    return q_overlap


def _overlap_depletion(stack: Stack, v_gate_end: Real) -> Real:
    """The part of an overlap's voltage that its depletion layer drops, in V, with the sign reversed.

    For a voltage V towards off, that is V − 2·v_overlap·(√(1 + V/v_overlap) − 1).
    """
    v_overlap_knee: Real = stack.p.v_overlap
    v_depleting = 0.5 * (jnp.sqrt(v_gate_end * v_gate_end + _OVERLAP_ROUNDING**2) - stack.sign * v_gate_end)
    return stack.sign * (v_depleting - 2 * v_overlap_knee * (jnp.sqrt(1 + v_depleting / v_overlap_knee) - 1))


def junction_of(stack: Stack) -> Junction:
    """The junction between the body and the source or the drain."""
    p, bulk = stack.p, bulk_of(stack.p)
    diffusion = region(bulk, "diffusion", stack.sign < 0, p.n_junction, p.d_junction)
    body = region(bulk, "body", stack.sign > 0, p.n_body, p.d_body)
    return Junction(bulk, diffusion, body, p.grading, p.ideality, p.tau_junction)


def _junctions(stack: Stack, voltages: Mapping[str, Real]) -> dict[str, JunctionFlows]:
    """The currents and charges of the source's and the drain's junctions, positive in forward bias."""
    junction = junction_of(stack)
    return {pin: diode_flows(junction, -stack.sign * v, junction_area(stack.p, pin)) for pin, v in voltages.items()}


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The transistor's branches, noise sources and operating-point outputs."""
    device = intrinsic(p, v)
    drain, source, c_oxide = inner_node(v, "d"), inner_node(v, "s"), device.stack.area * device.stack.c_ox
    parts: list[Contribution] = [
        Branch(drain, source, device.current, conductance=_TYPICAL_GAIN * c_oxide / (p.l * p.l))
    ]
    parts += [Branch(inner_node(v, pin), "b", charge=q, capacitance=c_oxide) for pin, q in device.charges.items()]
    for pin, flows in device.junctions.items():
        node = inner_node(v, pin)
        parts += [Branch(node, "b", device.junction_current(pin)), Noise(f"shot_{pin}", node, "b", flows.noise)]
    for name, *pins, i_leak, i_shot in device.leaks:
        plus, minus = (inner_node(v, pin) for pin in pins)
        parts += [Branch(plus, minus, i_leak), Noise(f"shot_{name}", plus, minus, 2 * Q * jnp.abs(i_shot))]
    if p.r_gate_sheet is not None:
        parts += series_resistor(v, "g", gate_resistance(p), p.temperature)
    if p.rsw is not None:
        parts += transistor.series_resistances(p, v, c_oxide)
    if p.thermal_noise:
        # Thermal noise in the channel is 4kT·μ·|Q_I|/L², with the whole inversion charge Q_I.
        g_noise = jnp.abs(device.gain * device.stack.phi_t * device.channel.q_i)
        if p.carrier_heating is not None and p.vsat is not None:
            # Carriers that are near their top speed are hotter than the lattice.
            g_noise *= device.velocity_factor**p.carrier_heating
        parts.append(Noise("channel", drain, source, 4 * BOLTZMANN * p.temperature * g_noise))
    if p.nflicker is not None:
        parts.append(Noise("flicker", drain, source, _flicker(device), flicker=True))
    return [*parts, *_outputs(device, v)]


def _flicker(device: Intrinsic) -> Real:
    stack, channel = device.stack, device.channel
    ends = (jnp.abs(end.q_i) + channel.slope for end in (channel.source, channel.drain))
    return transistor.flicker_power(stack.p.nflicker, stack.c_ox, stack.area, stack.phi_t, device.current, *ends)


def _outputs(device: Intrinsic, v: Mapping[str, Real]) -> list[Output]:
    v_th, v_dsat = design_voltages(device.stack, *(inner_voltage(v, pin, "b") for pin in "gds"))
    i_drain = device.current + device.leakage("d")
    return transistor.outputs(i_drain, device.charges["g"], v_th, v_dsat)
