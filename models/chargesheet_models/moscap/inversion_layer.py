"""The minority charge away from equilibrium, and the rate at which it returns. Units as in `surface`."""

from __future__ import annotations

import math

import jax
import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named, shared

from ..constants import EPSILON_0
from ..real import Real
from ..special import limited_exp
from .stack import Stack

_EDGE = 2 * math.log(2)


def minority_charge(stack: Stack, bending: Real, q_semiconductor: Real, x_equilibrium: Real) -> tuple[Real, Real]:
    """The minority charge out of equilibrium, and the potential under its layer.

    Charges are in units of C_ox·φt, and potentials in units of φt, both positive in inversion. `x_equilibrium` is the
    bending that this gate voltage gives in equilibrium.

    The potential drops by 2·ln(1 + u/2r) across a layer of charge u, r being the field below it. The depletion charge
    s(w) = q − u sees only the rest, w. Each pass gains a factor of about w, so two are enough. Solving to the end would
    be worse: that equation has poles near flat band.

    In inversion r² is s² + 0.1·G². Towards accumulation r must stay above ds/dw, and must not fall as w rises.
    """
    body = stack.body
    # Towards accumulation the field under the layer follows the bending in equilibrium. Otherwise the minority
    # charge would not fall steadily as the bands bend.
    accumulation_term = 1.5 * limited_exp(stack.past_freezing(-x_equilibrium), body.exponent_limit)
    x_below = bending
    for name in ("x_rough", "x_below"):
        q_layer = q_semiconductor - stack.depletion_charge(x_below)
        x_field = stack.past_freezing(stack.as_if_uniform(x_below)) - 0.9
        field_below = body.factor * jnp.sqrt(0.5 * (x_field + jnp.sqrt(x_field**2 + 4)) + accumulation_term)
        # Only a simulator's trial steps make u negative enough to meet the floor.
        x_below = bending - shared(2 * jnp.log(jnp.maximum(1 + q_layer / (2 * field_below), 0.5)), name + "_drop")
    return q_semiconductor - stack.depletion_charge(x_below), x_below


def supply_rate(stack: Stack, x_excess: Real, q_surplus: Real, x_below: Real) -> Array:
    """The rate at which generation and recombination change the minority charge, in 1/s.

    The charge is in units of C_ox·φt, and the rate is positive while it grows. The bands are bent by `x_excess` past
    equilibrium, in units of φt, and `q_surplus` is the charge to spare. Per area, the supply is

        q·n_i·(W − W_equilibrium)/2τ + q·n0·√(D/τ)·(1 − exp(−x_excess))
    """
    p, body = stack.p, stack.body
    generation_scale = (
        body.factor
        * jnp.exp(
            stack.log_kinetic_n_i()
            - stack.log_n_i
            - (stack.x_f if body.x_frozen is None else stack.x_f + body.x_frozen)
        )
        * (0.5 / p.tau)
    )
    # The depletion width at a band bending of φt.
    w_thermal = 2 * EPSILON_0 * p.epsrsub / (stack.c_ox * body.factor)
    bulk_diffusion_rate = named(
        jnp.sqrt(stack.minority_mobility() * stack.phi_t / p.tau) / w_thermal, "bulk_diffusion_rate"
    )
    diffusion_scale = body.factor * jnp.exp(-body.x_inv) * bulk_diffusion_rate
    # Generation starts where the intrinsic level is a φt short of the Fermi level.
    x_generation = named(jnp.sqrt((stack.x_f - 1) ** 2 + 0.25), "x_generation")

    is_deep_depleted = x_excess > 0
    x_deep = jnp.where(is_deep_depleted, x_excess, 0.0)
    x_generating = x_deep + _EDGE * (1 - jnp.exp(-x_deep / _EDGE))
    generation_rate = jnp.where(
        is_deep_depleted,
        generation_scale * x_generating / (jnp.sqrt(x_generation + x_generating) + jnp.sqrt(x_generation))
        + diffusion_scale * (1 - jnp.exp(-x_deep)),
        (generation_scale / jnp.sqrt(x_generation) + diffusion_scale) * x_excess,
    )
    # A surplus recombines as fast as majority carriers reach it: at 1/τ in accumulation, and as √(np) across a
    # forward-biased depletion layer.
    majority_access = jax.nn.sigmoid(-0.5 * x_below)
    forward_share = jnp.where(is_deep_depleted, 0.0, x_excess * x_excess / (1 + x_excess * x_excess))
    recombination_rate: Real = (
        q_surplus * majority_access * (majority_access + (1 - majority_access) * forward_share) / p.tau
    )
    return generation_rate - recombination_rate
