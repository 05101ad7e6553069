"""The MOSFET as a simulator sees it: a current from drain to source, and three charges against the body."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output
from chargesheet_codegen.markers import named, tuned_for_spice

from ..constants import BOLTZMANN, Q
from ..junction import Flows, Junction, bulk_of, diode_flows, region
from ..model import Values
from ..moscap.stack import Stack
from ..resistor import drop_node, inner_node, inner_voltage, series_resistor
from .barrier import barrier, gate_drop, stretched
from .channel import Channel, slowed, solve_channel
from .doping import stepped_stack
from .instance import gate_resistance, junction_area
from .leakage import Leak, gate_induced_leakage, gate_tunnelling, impact_ionisation
from .threshold import design_voltages
from .transport import transport

# A mobility times an overdrive, in m²/s.
_TYPICAL_GAIN = 0.04
_BYPASS_SHARE = 3e-3
_OVERLAP_ROUNDING = 0.2  # V


class Intrinsic(NamedTuple):
    """The device inside its series resistances. `charges` leave out the image of the oxide's own."""

    stack: Stack
    channel: Channel
    gain: Any  # μ·C_ox·W/L
    current: Any
    charges: dict[str, Any]
    junctions: dict[str, Flows]  # by pin, from the body on an NMOS
    leaks: list[Leak]
    slowing: Any  # the factor by which velocity saturation divides the mobility

    def junction_current(self, pin: str) -> Any:
        """The current into a pin through its junction."""
        return -self.stack.sign * self.junctions[pin].current if self.junctions else 0.0

    def leakage(self, pin: str) -> Any:
        """The current into the source or the drain by every path but the channel."""
        signs = [(leak.plus == pin) - (leak.minus == pin) for leak in self.leaks]
        parts = (sign * leak.current for sign, leak in zip(signs, self.leaks, strict=True) if sign)
        return sum(parts, self.junction_current(pin))


def internal_nodes(p: Values) -> tuple[str, ...]:
    return tuple(map(drop_node, "ds" * (p.rsw is not None) + "g" * (p.r_gate_sheet is not None)))


def intrinsic(p: Values, v: Mapping[str, Any]) -> Intrinsic:
    stack = stepped_stack(p)
    v_gb, v_db, v_sb = (inner_voltage(v, pin, "b") for pin in "gds")
    reverse, lowering, relief = barrier(stack, v_db, v_sb)
    sign, p = stack.sign, stack.p
    drain, source = stretched(stack, v_db, v_sb)
    stretch = 1.0 if p.bulk_excess is None else 1 + p.bulk_excess
    channel = solve_channel(
        stack,
        v_gb + sign * (lowering - relief - gate_drop(stack, v_gb, v_db, v_sb)),
        drain - sign * relief,
        source - sign * relief,
    )
    mobility, saturation, v_channel, slowing = transport(stack, channel, drain - source, reverse)
    channel = channel if saturation is None else slowed(channel, saturation)
    gain = stack.c_ox * p.w_channel / p.l_channel * mobility
    if p.current_shift is not None:
        gain = gain * (1 + p.current_shift)
    current = named(stack.phi_t * stack.volts(gain / stretch * channel.flow), "i_channel")
    charges = {
        "g": stack.charge(channel.q_gate),
        "d": -stack.charge(channel.q_drain),
        "s": stack.charge(channel.q_drain - channel.q_i),
    }
    if p.covw is not None or p.cfw is not None:
        for pin, volts in (("d", v_db), ("s", v_sb)):
            overlap = _overlap_charge(stack, v_gb - volts)
            charges |= {"g": charges["g"] + overlap, pin: charges[pin] - overlap}
    if p.overlap_body is not None:
        # The body's majority carriers spread over the depleted overlaps, and screen them from the gate.
        charges["g"] -= 2 * p.overlap_body * p.covw * p.w * _depleted(stack, v_gb - stack.v_fb)
    junctions = {} if p.n_junction is None else _junctions(stack, {"d": v_db, "s": v_sb})
    for pin, flows in junctions.items():
        charges[pin] -= stack.sign * (flows.depletion_charge + flows.stored_charge)
    charges = {pin: named(q, f"charge_{pin}") for pin, q in charges.items()}
    ends = {"d": v_db, "s": v_sb}
    leaks = gate_tunnelling(stack, channel, v_gb, ends) if p.gate_current else []
    leaks += (
        [] if p.ii_strength is None else impact_ionisation(stack, current, v_db - v_sb, v_channel / stretch, reverse)
    )
    leaks += [] if p.gidl_strength is None else gate_induced_leakage(stack, v_gb, ends)
    return Intrinsic(stack, channel, gain, current, charges, junctions, leaks, slowing)


def _overlap_charge(stack: Stack, volts: Any) -> Any:
    """From the gate to one end. Towards off, the end depletes under the gate."""
    p = stack.p
    if p.covw is None:
        return p.cfw * p.w * volts
    left = volts if p.v_overlap is None else volts + _depleted(stack, volts)
    return p.covw * p.w * left + (0.0 if p.cfw is None else p.cfw * p.w * volts)


def _depleted(stack: Stack, volts: Any) -> Any:
    """The part of an overlap's voltage that its depletion layer drops, with the sign turned over."""
    off, scale = 0.5 * (jnp.sqrt(volts * volts + _OVERLAP_ROUNDING**2) - stack.sign * volts), stack.p.v_overlap
    return stack.sign * (off - 2 * scale * (jnp.sqrt(1 + off / scale) - 1))


def junction_of(stack: Stack) -> Junction:
    p, bulk = stack.p, bulk_of(stack.p)
    diffusion = region(bulk, "diffusion", stack.sign < 0, p.n_junction, p.d_junction)
    body = region(bulk, "body", stack.sign > 0, p.n_body, p.d_body)
    return Junction(bulk, diffusion, body, p.grading, p.ideality, p.tau_junction)


def _junctions(stack: Stack, voltages: Mapping[str, Any]) -> dict[str, Flows]:
    junction = junction_of(stack)
    return {pin: diode_flows(junction, -stack.sign * v, junction_area(stack.p, pin)) for pin, v in voltages.items()}


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Any]) -> list[Contribution]:
    device = intrinsic(p, v)
    drain, source, oxide = inner_node(v, "d"), inner_node(v, "s"), device.stack.area * device.stack.c_ox
    parts: list[Contribution] = [Branch(drain, source, device.current, conductance=_TYPICAL_GAIN * oxide / (p.l * p.l))]
    parts += [Branch(inner_node(v, pin), "b", charge=q, capacitance=oxide) for pin, q in device.charges.items()]
    for pin, flows in device.junctions.items():
        node = inner_node(v, pin)
        parts += [Branch(node, "b", device.junction_current(pin)), Noise(f"shot_{pin}", node, "b", flows.noise)]
    for name, *pins, current, shot in device.leaks:
        plus, minus = (inner_node(v, pin) for pin in pins)
        parts += [Branch(plus, minus, current), Noise(f"shot_{name}", plus, minus, 2 * Q * jnp.abs(shot))]
    if p.r_gate_sheet is not None:
        parts += series_resistor(v, "g", gate_resistance(p), p.temperature)
    if p.rsw is not None:
        parts += [part for pin in "ds" for part in series_resistor(v, pin, p.rsw / p.w, p.temperature)]
        # Where the channel has no capacitance to its end, the drop would otherwise jump with the gate's slope.
        bypass = _BYPASS_SHARE * oxide
        parts += [Branch(drop_node(pin), pin, charge=bypass * v[drop_node(pin)], capacitance=oxide) for pin in "ds"]
    if p.thermal_noise:
        conductance = jnp.abs(device.gain * device.stack.phi_t * device.channel.q_i)
        if p.carrier_heating is not None and p.vsat is not None:
            conductance *= device.slowing**p.carrier_heating
        parts.append(Noise("channel", drain, source, 4 * BOLTZMANN * p.temperature * conductance))
    if p.nflicker is not None:
        parts.append(Noise("flicker", drain, source, _flicker(device), flicker=True))
    return [*parts, *_outputs(device, v)]


def _flicker(device: Intrinsic) -> Any:
    """Traps take carriers from the sheet, which matters by 1/(q + slope)², averaged along the channel."""
    stack, channel = device.stack, device.channel
    first, last = (jnp.abs(end.q_i) + channel.slope for end in (channel.source, channel.drain))
    tilt = (first - last) / (first + last)
    level = jnp.abs(tilt) < 1e-3
    spread = jnp.where(level, 1 + tilt * tilt / 3, 0.5 * jnp.log(first / last) / jnp.where(level, 1.0, tilt))
    traps = named((Q / stack.c_ox) ** 2 * stack.p.nflicker / stack.area / stack.phi_t, "flicker_scale")
    return traps * spread * (2 * device.current / (first + last)) ** 2


def _outputs(device: Intrinsic, v: Mapping[str, Any]) -> list[Output]:
    v_th, v_dsat = design_voltages(device.stack, *(inner_voltage(v, pin, "b") for pin in "gds"))
    current, gate = device.current + device.leakage("d"), device.charges["g"]
    return [
        Output("i_d", current, "A", "drain current"),
        Output("g_m", current, "S", "transconductance", by="g"),
        Output("g_ds", current, "S", "output conductance", by="d"),
        Output("g_mb", current, "S", "body transconductance", by="b"),
        Output("c_gg", gate, "F", "gate capacitance", by="g"),
        *(Output(f"c_g{pin}", -gate, "F", f"-dQg/dV{pin}", by=pin) for pin in "dsb"),
        Output("v_th", v_th, "V", "threshold at this bias"),
        Output("v_dsat", v_dsat, "V", "saturation voltage"),
    ]
