"""One well, and the flow between two. Units as in the capacitor's `surface`; u is the packet."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import in_each_case, named, shared

from ..model import Values
from ..moscap.inversion_layer import supply_rate
from ..moscap.stack import Stack, build_stack
from ..mosfet.channel import channel_end
from ..special import softplus

# The slowest mode of diffusion out of one end of a gate is this much faster than D/L².
_LOWEST_MODE = math.pi**2 / 4
# Every barrier leaks this share of an open channel's flow, so that an operating point exists.
_LEAK = 1e-10
_SMALL_PACKET = 1e-4
# 170 V at 200 K. Past it the flow is linear, which brings an overshooting Newton step straight back.
_LARGEST_PACKET = 1e4


def stack_of(p: Values) -> Stack:
    return build_stack(Values({**p.numbers, "ngate": None}, {**p.options, "statistics": None, "quantum": None}))


def surface_potential(stack: Stack, drive: Any) -> Any:
    """x in deep depletion, for the gate drive less the packet. Exact but for e^(−x); 1 in accumulation."""
    half, past = 0.5 * stack.body.factor, softplus(drive - 1)
    past = shared(past, "bending")
    return 1 + (past / (half + jnp.sqrt(half * half + jnp.abs(past)))) ** 2


def filled_to(stack: Stack, v_gb: Any, v_cb: Any, name: str) -> Any:
    """The packet that is in equilibrium with a diffusion at v_cb."""
    return in_each_case(partial(channel_end, stack, v_gb), **{name: v_cb})[0].q_i


def slope_factor(stack: Stack) -> Any:
    return named(1 + 0.5 * stack.body.factor / jnp.sqrt(stack.body.x_inv + 1), "slope_factor")


def diffusion_rate(stack: Stack) -> Any:
    p = stack.p
    mobility = stack.minority_mobility() if p.mu is None else p.mu
    return named(_LOWEST_MODE * mobility / (p.l * p.l) * stack.phi_t, "transfer_rate")


def outflow(stack: Stack, u: Any) -> Any:
    """du/dt into an empty neighbour, over `diffusion_rate`: the MOSFET's diffusion and drift in saturation."""
    drifting = jnp.where(u < _LARGEST_PACKET, u * u, _LARGEST_PACKET * (2 * u - _LARGEST_PACKET))
    return u + 0.5 / slope_factor(stack) * jnp.where(u > 0, drifting, 0.0)


def flow(stack: Stack, first: Any, second: Any, step: Any) -> Any:
    """From the first packet to the second, whose well is deeper by `step`. In the unit of `outflow`."""
    forward, back = _over_barrier(stack, first, -step), _over_barrier(stack, second, step)
    return outflow(stack, forward) - outflow(stack, back) + _LEAK * (first - second)


def _over_barrier(stack: Stack, u: Any, barrier: Any) -> Any:
    """The charge at the border: all of u going downhill, what spills going uphill, and a Boltzmann tail."""
    n = slope_factor(stack)
    packet, height = u / n, shared(barrier / n, "barrier")
    passing, tail = shared(jax.nn.sigmoid(-height), "passing"), shared(softplus(-height), "tail")
    # The difference cancels for a nearly empty well, and would go flat on a simulator's trial step below empty.
    series = passing * packet * (1 + 0.5 * (1 - passing) * jnp.where(packet > 0, packet, 0.0))
    return n * shared(jnp.where(packet < _SMALL_PACKET, series, softplus(packet - height) - tail), "border")


def dark_rate(stack: Stack, drive: Any, u: Any, full: Any) -> Any:
    """du/dt by the capacitor's generation, which ends when the packet is `full`."""
    x = surface_potential(stack, drive - u)
    return supply_rate(stack, x - surface_potential(stack, drive - full), 0.0, x)
