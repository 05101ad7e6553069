"""Interface traps about the edge of the minority carriers' band. Units as in `surface`.

They follow the minority carriers' Fermi level at once. The band's edge lies far past the threshold in a warm device,
and close to it in a cold one, so there they fill as the channel turns on.
"""

from __future__ import annotations

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import Q
from ..real import Real
from .stack import Stack


def has_edge_traps(stack: Stack) -> bool:
    return stack.p.numbers.get("n_edge") is not None and stack.body.x_inv is not None


def capacity(stack: Stack) -> Real:
    """The charge of all the traps, in units of C_ox·φt."""
    return named(Q * stack.p.n_edge / stack.c_ox / stack.phi_t, "q_edge_full")


def steepness(stack: Stack) -> Real:
    """φt over the width of the traps' distribution, which the Fermi function widens to √(width² + φt²)."""
    return named(stack.phi_t / jnp.sqrt(stack.p.e_edge * stack.p.e_edge + stack.phi_t * stack.phi_t), "edge_steepness")


def occupancy(stack: Stack, x_minority: Real) -> Real:
    """The share that is filled, 1/(1 + exp((E_edge − E_F)/width)).

    `x_minority` is the logarithm of the surface's minority density over the doping.
    """
    return jax.nn.sigmoid(steepness(stack) * (x_minority - stack.x_edge))
