"""The capacitor as a simulator sees it.

g --[rs]--+-- charge and tunnelling --+-- b, with the stray capacitance from g to b.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp

from chargesheet_codegen.circuit import Branch, Contribution, Noise, state
from chargesheet_codegen.markers import named, root, tuned_for_spice

from ..constants import Q
from ..model import Values
from ..resistor import drop_node, inner_node, inner_voltage, series_resistor
from . import dielectric, traps
from .balance import Lagging, Settled, at_potential, lag, settle
from .inversion_layer import supply_rate
from .stack import Stack
from .substrate import capacitor_stack
from .surface import first_guess


def internal_nodes(p: Values) -> tuple[str, ...]:
    nodes = {drop_node("g"): p.rs, "minority_lag": p.tau, "trap_lag": p.dit}
    return tuple(name for name, cause in nodes.items() if cause is not None)


def tunnelling(stack: Stack, v_gb: Any, v_ox: Any) -> tuple[Any, Any]:
    """The current, and the sum of the two opposing flows that make it, which sets the shot noise."""
    flux = dielectric.tunnelling_flux(dielectric.layers_of(stack.p), stack.c_ox * v_ox - stack.p.qox, stack.phi_t)
    both_ways = named(stack.area * flux, "i_both_ways")
    return named(both_ways * jnp.tanh(0.5 * v_gb / stack.phi_t), "i_tunnel"), both_ways


def steady_state(p: Values, vg: Any) -> Any:
    """The unknown z at a DC voltage across the pins."""
    stack = capacitor_stack(p)
    if p.rs is None or not p.tunnelling:
        return settle(stack, vg).z

    def residual(z: Any) -> Any:
        settled, x_g = at_potential(stack, z)
        v_gb = stack.v_fb + stack.volts(x_g)
        return stack.drive(v_gb + p.rs * tunnelling(stack, v_gb, settled.v_ox)[0]) - stack.drive(vg)

    # Leakage pulls the inner voltage towards zero, and the other effects pull z towards flat band.
    guess, at_zero = (first_guess(stack.body, stack.drive(v)) for v in (vg, 0.0))
    ends = jnp.stack([guess, at_zero, 0.0, *([stack.drive(v).clip(0) for v in (vg, 0.0)] if stack.step else [])])
    return root("x_steady", residual, guess, bracket=(ends.min() - 5, ends.max() + 5))


def steady_voltage(stack: Stack, vg: Any, z: Any) -> Any:
    """What the series resistance leaves of `vg`, in the steady state z."""
    leaks = stack.p.rs is not None and stack.p.tunnelling
    return stack.v_fb + stack.volts(at_potential(stack, z)[1]) if leaks else vg


def at_rest(p: Values, v: Mapping[str, Any]) -> dict[str, Any]:
    across = v["g"] - v["b"]
    drop = steady_voltage(capacitor_stack(p), across, steady_state(p, across)) - across
    return {name: drop if name == drop_node("g") else 0.0 for name in internal_nodes(p)}


def _state(stack: Stack, v: Mapping[str, Any]) -> tuple[Any, Settled, Lagging | None, Any]:
    v_gb = inner_voltage(v, "g", "b")
    settled = settle(stack, v_gb, v.get("trap_lag", 0.0))
    lagging = lag(stack, settled, v["minority_lag"]) if "minority_lag" in v else None
    return v_gb, settled, lagging, (lagging or settled).v_ox


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Any]) -> list[Contribution]:
    stack, gate = capacitor_stack(p), inner_node(v, "g")
    v_gb, settled, lagging, v_ox = _state(stack, v)
    # The constant image of the oxide's charge carries no current, so it is left out.
    oxide = stack.area * stack.c_ox
    parts: list[Contribution] = [Branch(gate, "b", charge=named(oxide * v_ox, "q_gate"), capacitance=oxide)]
    if p.tunnelling:
        current, both_ways = tunnelling(stack, v_gb, v_ox)
        parts += [Branch(gate, "b", current), Noise("shot", gate, "b", 2 * Q * both_ways)]
    if p.rs is not None:
        parts += series_resistor(v, "g", p.rs, p.temperature)
    if p.cstray is not None:
        parts.append(Branch("g", "b", charge=p.cstray * (v["g"] - v["b"]), capacitance=oxide))
    if p.dit is not None:
        rate = traps.settling_rate(stack, settled.surface.bending, settled.z)
        parts.append(state("trap_lag", settled.filled, -rate * v["trap_lag"]))
    if lagging:
        rate = supply_rate(stack, lagging.delta, lagging.surplus, lagging.w)
        parts.append(state("minority_lag", named(lagging.u, "q_minority"), rate))
    return parts


def waveforms(p: Values, v: Mapping[str, Any]) -> dict[str, Any]:
    stack = capacitor_stack(p)
    _, settled, lagging, v_ox = _state(stack, v)
    stray = 0.0 if p.cstray is None else p.cstray * (v["g"] - v["b"])
    return {
        "psi_s": stack.volts(settled.surface.x + (lagging.delta if lagging else 0.0)),
        "q_g": stack.area * (stack.c_ox * v_ox - p.qox) + stray,
        "q_i": -stack.charge(lagging.u if lagging else settled.surface.q_minority),
    }
