"""The capacitor as a simulator sees it.

g --[rs]--+-- charge and tunnelling --+-- b, with the stray capacitance from g to b.
"""

from __future__ import annotations

from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.circuit import Branch, Contribution, Noise, state
from chargesheet_codegen.markers import named, root, tuned_for_spice

from ..constants import Q
from ..model import Values
from ..real import Real
from ..series_resistance import drop_node, inner_node, inner_voltage, series_resistor
from . import dielectric, traps
from .balance import Lagging, Settled, at_potential, lag, settle
from .inversion_layer import supply_rate
from .stack import Stack
from .substrate import capacitor_stack
from .surface import guessed_potential


def internal_nodes(p: Values) -> tuple[str, ...]:
    nodes = {drop_node("g"): p.rs, "minority_lag": p.tau, "trap_lag": p.dit}
    return tuple(name for name, cause in nodes.items() if cause is not None)


def tunnelling(stack: Stack, v_gb: Real, v_ox: Real) -> tuple[Real, Real]:
    """The tunnelling current from gate to body, I = A·J·tanh(V_GB/2φt), in A.

    The second result is A·J, the sum of the two opposing flows, which sets the shot noise.
    """
    j_tunnel = dielectric.tunnelling_flux(dielectric.layers_of(stack.p), stack.c_ox * v_ox - stack.p.qox, stack.phi_t)
    i_tunnel_shot = named(stack.area * j_tunnel, "i_tunnel_shot")
    return named(i_tunnel_shot * jnp.tanh(0.5 * v_gb / stack.phi_t), "i_tunnel"), i_tunnel_shot


def steady_state(p: Values, vg: Real) -> Real:
    """The unknown z of `carriers`, in units of φt, at a DC voltage across the pins.

    With leakage through a series resistance, it solves V_GB + R_s·I(V_GB) = V_G.
    """
    stack = capacitor_stack(p)
    if p.rs is None or not p.tunnelling:
        z_settled: Real = settle(stack, vg).z
        return z_settled

    def residual(z: Array) -> Array:
        settled, x_g = at_potential(stack, z)
        v_gb = stack.v_fb + stack.volts(x_g)
        return stack.drive(v_gb + p.rs * tunnelling(stack, v_gb, settled.v_ox)[0]) - stack.drive(vg)

    # Leakage pulls the inner voltage towards zero, and the other effects pull z towards flat band.
    z_guess, z_unbiased = (guessed_potential(stack.body, stack.drive(v)) for v in (vg, 0.0))
    z_bounds = jnp.stack(
        [z_guess, z_unbiased, 0.0, *([stack.drive(v).clip(0) for v in (vg, 0.0)] if stack.step else [])]
    )
    return root("x_steady", residual, z_guess, bracket=(z_bounds.min() - 5, z_bounds.max() + 5))


def steady_voltage(stack: Stack, vg: Real, z: Real) -> Real:
    """The voltage across the capacitor itself at DC, in V: what the series resistance leaves of `vg`."""
    leaks = stack.p.rs is not None and stack.p.tunnelling
    return stack.v_fb + stack.volts(at_potential(stack, z)[1]) if leaks else vg


def dc_operating_point(p: Values, v: Mapping[str, Real]) -> dict[str, Real]:
    """The internal nodes at DC, in V. Both lags are zero there."""
    v_pins = v["g"] - v["b"]
    v_series = steady_voltage(capacitor_stack(p), v_pins, steady_state(p, v_pins)) - v_pins
    return {name: v_series if name == drop_node("g") else 0.0 for name in internal_nodes(p)}


def _state(stack: Stack, v: Mapping[str, Real]) -> tuple[Real, Settled, Lagging | None, Real]:
    """The voltage from gate to body, the state of the surface, and the oxide's voltage, in V."""
    v_gb = inner_voltage(v, "g", "b")
    settled = settle(stack, v_gb, v.get("trap_lag", 0.0))
    lagging = lag(stack, settled, v["minority_lag"]) if "minority_lag" in v else None
    return v_gb, settled, lagging, (lagging or settled).v_ox


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The charge on the gate, Q = A·C_ox·V_ox, in C.

    Its rate of change flows from gate to body. The constant image of the oxide's charge carries no current, so it is
    left out.
    """
    stack, gate = capacitor_stack(p), inner_node(v, "g")
    v_gb, settled, lagging, v_ox = _state(stack, v)
    c_oxide = stack.area * stack.c_ox
    parts: list[Contribution] = [Branch(gate, "b", charge=named(c_oxide * v_ox, "q_gate"), capacitance=c_oxide)]
    if p.tunnelling:
        i_tunnel, i_tunnel_shot = tunnelling(stack, v_gb, v_ox)
        parts += [Branch(gate, "b", i_tunnel), Noise("shot", gate, "b", 2 * Q * i_tunnel_shot)]
    if p.rs is not None:
        parts += series_resistor(v, "g", p.rs, p.temperature)
    if p.cstray is not None:
        parts.append(Branch("g", "b", charge=p.cstray * (v["g"] - v["b"]), capacitance=c_oxide))
    if p.dit is not None:
        trap_rate = traps.settling_rate(stack, settled.surface.bending, settled.z)
        parts.append(state("trap_lag", settled.filled, -trap_rate * v["trap_lag"]))
    if lagging:
        minority_rate = supply_rate(stack, lagging.delta, lagging.surplus, lagging.w)
        parts.append(state("minority_lag", named(lagging.u, "q_minority"), minority_rate))
    return parts


def waveforms(p: Values, v: Mapping[str, Real]) -> dict[str, Real]:
    """The surface potential, in V, and the gate's and the inversion layer's charges, in C, with their true signs."""
    stack = capacitor_stack(p)
    _, settled, lagging, v_ox = _state(stack, v)
    q_stray = 0.0 if p.cstray is None else p.cstray * (v["g"] - v["b"])
    return {
        "psi_s": stack.volts(settled.surface.x + (lagging.delta if lagging else 0.0)),
        "q_g": stack.area * (stack.c_ox * v_ox - p.qox) + q_stray,
        "q_i": -stack.charge(lagging.u if lagging else settled.surface.q_minority),
    }
