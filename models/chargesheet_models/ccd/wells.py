"""One well, and the flow between two.

As in the capacitor's `surface`, potentials are in units of φt and charges in units of C_ox·φt. A packet u is the
minority charge in a well, and is positive on either type of substrate.
"""

from __future__ import annotations

import math
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import in_each_case, named, shared

from ..model import Values
from ..moscap.inversion_layer import supply_rate
from ..moscap.stack import Stack, build_stack
from ..mosfet import channel
from ..real import Real
from ..special import softplus

# The slowest mode of diffusion out of one end of a gate is this much faster than D/L².
_LOWEST_MODE = math.pi**2 / 4
# Every barrier leaks this share of an open channel's flow, so that an operating point exists.
_LEAK = 1e-10
_SMALL_PACKET = 1e-4
# 170 V at 200 K. Past it the flow is linear, which brings an overshooting Newton step straight back.
_LARGEST_PACKET = 1e4


def stack_of(p: Values) -> Stack:
    """The gate stack that every well shares."""
    return build_stack(Values({**p.numbers, "ngate": None}, {**p.options, "statistics": None, "quantum": None}))


def surface_potential(stack: Stack, x_net: Real) -> Real:
    """The surface potential in deep depletion, in units of φt.

    It solves x_net = x + G·√(x − 1), where x_net is the gate drive less the packet. That is exact but for e^(−x). In
    accumulation it levels off at 1.
    """
    half_body_factor = 0.5 * stack.body.factor
    x_depleting = shared(softplus(x_net - 1), "bending")
    return (
        1
        + (x_depleting / (half_body_factor + jnp.sqrt(half_body_factor * half_body_factor + jnp.abs(x_depleting)))) ** 2
    )


def filled_to(stack: Stack, v_gb: Real, v_cb: Real, name: str) -> Real:
    """The packet that is in equilibrium with a diffusion, in units of C_ox·φt.

    `v_gb` and `v_cb` are the gate's and the diffusion's voltages against the body, in V.
    """
    u_equilibrium: Real = in_each_case(partial(channel.surface_potential, stack, v_gb), **{name: v_cb})[0].q_i
    return u_equilibrium


def slope_factor(stack: Stack) -> Real:
    """The slope factor at the onset of inversion, n = 1 + G/(2·√(x_inv + 1))."""
    return named(1 + 0.5 * stack.body.factor / jnp.sqrt(stack.body.x_inv + 1), "slope_factor")


def diffusion_rate(stack: Stack) -> Real:
    """The rate at which the last of a packet diffuses out of a well, π²·μ·φt/(4·L²), in 1/s."""
    p = stack.p
    mobility = stack.minority_mobility() if p.mu is None else p.mu
    return named(_LOWEST_MODE * mobility / (p.l * p.l) * stack.phi_t, "transfer_rate")


def outflow(stack: Stack, u_leaving: Real) -> Array:
    """The flow into an empty neighbour, u + u²/2n, by diffusion and self-induced drift.

    This is −du/dt over `diffusion_rate`, and is the MOSFET's current in saturation.
    """
    drift_term = jnp.where(
        u_leaving < _LARGEST_PACKET, u_leaving * u_leaving, _LARGEST_PACKET * (2 * u_leaving - _LARGEST_PACKET)
    )
    return u_leaving + 0.5 / slope_factor(stack) * jnp.where(u_leaving > 0, drift_term, 0.0)


def flow(stack: Stack, u_first: Real, u_second: Real, x_well_step: Real) -> Array:
    """The net flow from one well to the next, which is the difference of their outflows.

    It is in the unit of `outflow`, and positive from the first to the second, whose well is deeper by `x_well_step`.
    """
    u_forward, u_backward = _over_barrier(stack, u_first, -x_well_step), _over_barrier(stack, u_second, x_well_step)
    return outflow(stack, u_forward) - outflow(stack, u_backward) + _LEAK * (u_first - u_second)


def _over_barrier(stack: Stack, u_well: Real, x_barrier: Real) -> Real:
    """The charge at the border between two wells, in units of C_ox·φt.

        u_border = n·(softplus((u − x_barrier)/n) − softplus(−x_barrier/n))

    That is all of u going downhill, what spills going uphill, and a Boltzmann tail.
    """
    n_slope = slope_factor(stack)
    u_scaled = u_well / n_slope
    barrier_height = shared(x_barrier / n_slope, "barrier")
    passing_share = shared(jax.nn.sigmoid(-barrier_height), "passing")
    boltzmann_tail = shared(softplus(-barrier_height), "tail")
    # The difference cancels for a nearly empty well, and would go flat on a simulator's trial step below empty.
    small_packet_series = (
        passing_share * u_scaled * (1 + 0.5 * (1 - passing_share) * jnp.where(u_scaled > 0, u_scaled, 0.0))
    )
    return n_slope * shared(
        jnp.where(u_scaled < _SMALL_PACKET, small_packet_series, softplus(u_scaled - barrier_height) - boltzmann_tail),
        "border",
    )


def dark_rate(stack: Stack, x_g: Real, u_well: Real, u_full: Real) -> Array:
    """The rate at which thermal generation fills a well, du/dt, in 1/s.

    It is the capacitor's generation, and ends when the packet reaches `u_full`.
    """
    x_well = surface_potential(stack, x_g - u_well)
    return supply_rate(stack, x_well - surface_potential(stack, x_g - u_full), 0.0, x_well)
