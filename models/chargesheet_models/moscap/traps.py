"""Interface traps, spread evenly across the gap and neutral at flat band. Units as in `surface`."""

from __future__ import annotations

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import Q
from ..real import Real
from ..special import softplus
from .stack import Stack

_THERMAL_SPEED = 1e5  # m/s at 300 K
_FASTEST = 1e13  # per second: about a phonon's frequency


def capacitance_ratio(stack: Stack) -> Real:
    """The interface traps' capacitance over the oxide's, q·D_it/C_ox."""
    return named(Q * stack.p.dit / stack.c_ox, "c_it_ratio")


def filled(stack: Stack, x: Real) -> Real:
    """The span of the gap whose traps have filled since flat band, in kT.

    This is the Fermi function integrated from one band edge to the other, in equilibrium at the surface potential x. It
    is positive towards inversion.
    """
    x_half_gap = 0.5 * stack.band_gap / stack.phi_t
    x_midgap = stack.sign * stack.phi_f / stack.phi_t
    x_near_edge = named(x_midgap - x_half_gap, "x_near_edge")
    x_far_edge = named(x_midgap + x_half_gap, "x_far_edge")
    x_occupied: Real = softplus(x - x_near_edge) - softplus(x - x_far_edge)
    return x_occupied - named(softplus(-x_near_edge) - softplus(-x_far_edge), "x_filled")


def settling_rate(stack: Stack, bending: Real, z: Real) -> Real:
    """The rate at which the traps reach equilibrium, 1/τ = σ·v_th·(p_s + n_s + n_i), in 1/s.

    Minority carriers that must first be generated do not count. Each carrier's term levels off at a phonon's frequency.
    """
    p = stack.p
    capture_rate = p.sigma_it * _THERMAL_SPEED * jnp.sqrt(p.temperature / 300)
    log_capture = named(jnp.log(capture_rate / _FASTEST) + stack.log_n_i, "log_capture")
    minority_capture = (
        jax.nn.sigmoid(log_capture + z - stack.x_f) if p.tau is None and stack.body.x_inv is not None else 0.0
    )
    emission: Real = capture_rate / _FASTEST * jnp.exp(stack.log_kinetic_n_i())
    return _FASTEST * (jax.nn.sigmoid(log_capture + stack.x_f - bending) + minority_capture + emission)
