"""The MOSFET as a simulator sees it: a current from drain to source, and three charges against the body."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output
from chargesheet_codegen.markers import named

from ..constants import BOLTZMANN, Q
from ..junction import Flows, Junction, bulk_of, diode_flows, region
from ..model import Values
from ..moscap.stack import Stack
from ..resistor import drop_node, inner_node, inner_voltage, series_resistor
from .barrier import barrier, gate_drop
from .channel import Channel, slowed, solve_channel
from .doping import stepped_stack
from .instance import junction_area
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

    def leakage(self, pin: str) -> Any:
        """The current into a pin through its junction."""
        return -self.stack.sign * self.junctions[pin].current if self.junctions else 0.0


def internal_nodes(p: Values) -> tuple[str, ...]:
    return () if p.rsw is None else (drop_node("d"), drop_node("s"))


def intrinsic(p: Values, v: Mapping[str, Any]) -> Intrinsic:
    stack = stepped_stack(p)
    v_gb, v_db, v_sb = (inner_voltage(v, pin, "b") for pin in "gds")
    reverse, lowering, relief = barrier(stack, v_db, v_sb)
    sign, p = stack.sign, stack.p
    channel = solve_channel(
        stack,
        v_gb + sign * (lowering - relief - gate_drop(stack, v_gb, v_db, v_sb)),
        v_db - sign * relief,
        v_sb - sign * relief,
    )
    mobility, saturation = transport(stack, channel, v_db - v_sb, reverse)
    channel = channel if saturation is None else slowed(channel, saturation)
    gain = stack.c_ox * p.w_channel / p.l_channel * mobility
    if p.current_shift is not None:
        gain = gain * (1 + p.current_shift)
    current = named(stack.phi_t * stack.volts(gain * channel.flow), "i_channel")
    charges = {
        "g": stack.charge(channel.q_gate),
        "d": -stack.charge(channel.q_drain),
        "s": stack.charge(channel.q_drain - channel.q_i),
    }
    if p.covw is not None or p.cfw is not None:
        for pin, volts in (("d", v_db), ("s", v_sb)):
            overlap = _overlap_charge(stack, v_gb - volts)
            charges |= {"g": charges["g"] + overlap, pin: charges[pin] - overlap}
    junctions = {} if p.n_junction is None else _junctions(stack, {"d": v_db, "s": v_sb})
    for pin, flows in junctions.items():
        charges[pin] -= stack.sign * (flows.depletion_charge + flows.stored_charge)
    charges = {pin: named(q, f"charge_{pin}") for pin, q in charges.items()}
    return Intrinsic(stack, channel, gain, current, charges, junctions)


def _overlap_charge(stack: Stack, volts: Any) -> Any:
    """From the gate to one end. Towards off, the end depletes under the gate."""
    p = stack.p
    if p.covw is None:
        return p.cfw * p.w * volts
    left = volts
    if p.v_overlap is not None:
        off = 0.5 * (jnp.sqrt(volts * volts + _OVERLAP_ROUNDING**2) - stack.sign * volts)
        left = volts + stack.sign * (off - 2 * p.v_overlap * (jnp.sqrt(1 + off / p.v_overlap) - 1))
    return p.covw * p.w * left + (0.0 if p.cfw is None else p.cfw * p.w * volts)


def junction_of(stack: Stack) -> Junction:
    p, bulk = stack.p, bulk_of(stack.p)
    diffusion = region(bulk, "diffusion", stack.sign < 0, p.n_junction, p.d_junction)
    return Junction(bulk, diffusion, region(bulk, "body", stack.sign > 0, p.n_body, p.d_body), p.grading, p.ideality)


def _junctions(stack: Stack, voltages: Mapping[str, Any]) -> dict[str, Flows]:
    junction = junction_of(stack)
    return {pin: diode_flows(junction, -stack.sign * v, junction_area(stack.p, pin)) for pin, v in voltages.items()}


def circuit(p: Values, v: Mapping[str, Any]) -> list[Contribution]:
    device = intrinsic(p, v)
    drain, source, oxide = inner_node(v, "d"), inner_node(v, "s"), device.stack.area * device.stack.c_ox
    parts: list[Contribution] = [Branch(drain, source, device.current, conductance=_TYPICAL_GAIN * oxide / (p.l * p.l))]
    parts += [Branch(inner_node(v, pin), "b", charge=q, capacitance=oxide) for pin, q in device.charges.items()]
    for pin, flows in device.junctions.items():
        node = inner_node(v, pin)
        parts += [Branch(node, "b", device.leakage(pin)), Noise(f"shot_{pin}", node, "b", flows.noise)]
    if p.rsw is not None:
        parts += [part for pin in "ds" for part in series_resistor(v, pin, p.rsw / p.w, p.temperature)]
        # Where the channel has no capacitance to its end, the drop would otherwise jump with the gate's slope.
        bypass = _BYPASS_SHARE * oxide
        parts += [Branch(drop_node(pin), pin, charge=bypass * v[drop_node(pin)], capacitance=oxide) for pin in "ds"]
    if p.thermal_noise:
        conductance = jnp.abs(device.gain * device.stack.phi_t * device.channel.q_i)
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
