"""The balance of voltages from gate to body, with every effect that the spec turns on.

The two states are held as lags behind their settled values, so both are zero at DC and an
operating point is no harder to find than without them. Units as in `surface`.
"""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import function, named, root, shared

from ..real import Real
from . import edge_traps, poly, surface, traps
from .carriers import Surface, is_classical, surface_at
from .inversion_layer import minority_charge
from .stack import Stack


class Settled(NamedTuple):
    """The device with its minority carriers in equilibrium."""

    z: Real
    surface: Surface
    filled: Real  # the traps' state, in kT of the gap
    q_gate: Real
    v_ox: Real  # q_gate in volts
    q_edge: Real = 0.0  # in the traps at the band's edge


class Lagging(NamedTuple):
    """The device with too few, or too many, minority carriers."""

    delta: Real  # extra band bending
    u: Real
    w: Real
    surplus: Real
    v_ox: Real


def at_potential(stack: Stack, z: Real, trap_lag: Real = 0.0) -> tuple[Settled, Real]:
    """The charges at the surface potential z, and the gate drive that takes the surface there.

    The drive is (V_GB − V_FB)/φt, the sum of the drops from gate to body. The oxide's drop is the gate's charge.
    """
    here = surface_at(stack, z)
    q_gate = here.q
    filled: Real = 0.0
    q_edge: Real = 0.0
    if stack.profile:
        q_gate = q_gate + shared(stack.profile(here.bending), "q_profile")
    if stack.has_traps:
        filled = shared(traps.filled(stack, here.x), "traps_filled") + trap_lag
        q_gate = q_gate + traps.capacitance_ratio(stack) * filled
    if edge_traps.has_edge_traps(stack):
        # Traps at the band's edge take some of the charge as the surface inverts.
        q_edge = edge_traps.capacity(stack) * edge_traps.occupancy(stack, z - stack.body.x_inv)
        q_gate = q_gate + q_edge
    x_poly = poly.drop(stack, q_gate)
    drive = here.x + q_gate + x_poly
    return Settled(z, here, filled, q_gate, stack.volts(q_gate), q_edge), drive


def ideal_balance(stack: Stack, x: Real) -> tuple[Surface, Real]:
    """The charges at the surface potential x, and the gate drive x + q(x) that takes the surface there."""
    drive = x + surface.charge(stack.body, x)
    return surface_at(stack, x), drive


def settle(stack: Stack, v_gb: Real, trap_lag: Real = 0.0) -> Settled:
    """The drops from gate to body add up to the gate's voltage, which sets the surface potential."""
    p, x_g = stack.p, stack.drive(v_gb)
    is_stepped = stack.profile or stack.step
    is_cold = stack.body.x_frozen is not None or edge_traps.has_edge_traps(stack)
    if is_classical(stack) and not stack.has_traps and not is_stepped and not is_cold and p.ngate is None:
        ideal = function(ideal_balance, stack)
        x = root("x_s", lambda x: ideal(x)[1] - x_g, lambda: surface.estimated_potential(stack.body, x_g))
        # The oxide takes the rest of the gate's voltage.
        v_ox = v_gb - stack.v_fb - named(stack.volts(x), "psi_s")
        # The oxide's drop is the gate's charge.
        q_gate = x_g - x
        return Settled(x, ideal(x)[0], 0.0, q_gate, v_ox)

    # Each effect takes some of the drive, so the root lies between the ideal one and zero.
    guess = surface.guessed_potential(stack.body, x_g)
    margin = 5.0 + traps.capacitance_ratio(stack) * jnp.abs(trap_lag) if stack.has_traps else 5.0
    # Lighter doping further down gives some back, but never past strong inversion or the whole drive.
    furthest = x_g if is_stepped else guess
    if is_stepped and stack.body.x_inv is not None:
        furthest = jnp.minimum(x_g, stack.body.x_inv + stack.body.exponent_limit)
    low, high = jnp.minimum(guess, 0.0) - margin, jnp.maximum(furthest, 0.0) + margin
    if edge_traps.has_edge_traps(stack):
        low = low - edge_traps.capacity(stack)
    balance = function(at_potential, stack)
    z = root("x_s", lambda z: balance(z, trap_lag)[1] - x_g, guess, bracket=(low, high))
    settled: Settled = balance(z, trap_lag)[0]
    return settled


def lag(stack: Stack, settled: Settled, minority_lag: Real) -> Lagging:
    """The device while the gate's charge is `minority_lag` short of its settled value, in units of C_ox·φt."""
    q_gate, bending = settled.q_gate, settled.surface.bending
    delta = minority_lag
    if stack.p.ngate is not None:
        delta = shared(delta + (poly.drop(stack, q_gate) - poly.drop(stack, q_gate - minority_lag)), "delta")
    q_semiconductor = q_gate if stack.p.dit is None else settled.surface.q + settled.q_edge
    u, w = minority_charge(stack, bending + delta, q_semiconductor - minority_lag, bending)
    surplus = stack.depletion_charge(bending) - stack.depletion_charge(bending + delta) - minority_lag
    return Lagging(delta, u, w, surplus, settled.v_ox - stack.volts(minority_lag))
