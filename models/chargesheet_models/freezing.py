"""Dopants that are not all ionised. Units as in `moscap.surface`.

A share f of them is ionised in the neutral body, and `x_frozen` is −ln f. Band bending lifts their level past the Fermi
level, so in a depletion layer they are all ionised.
"""

from __future__ import annotations

import math

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from .real import Real
from .special import exp_remainder, is_near_zero, limited_exp, polynomial, softplus

# Of the dopants' level: acceptors on a p-type substrate, and donors on an n-type one.
DEGENERACY = {"p": 4.0, "n": 2.0}
_SERIES_RANGE = 0.25
_SERIES = tuple(1 / order for order in range(3, 19, 2))


def frozen_level(log_doping_ratio: Real, x_dopant: Real, degeneracy: float) -> Real:
    """−ln f, from the neutrality of the body, f² = (1 − f)/r with r = g·(N/N_band)·exp(E_dopant/kT).

    `log_doping_ratio` is ln(N/N_band), and `x_dopant` is E_dopant/kT.
    """
    log_4r = named(math.log(4 * degeneracy) + log_doping_ratio + x_dopant, "log_4r")
    # This is ln((1 + √(1 + 4r))/2), in a form that cannot overflow.
    return named(softplus(0.5 * softplus(log_4r)) - math.log(2), "x_frozen")


def _log_remainder(u: Real) -> Real:
    """(u − ln(1 + u))/u², for a small u."""
    inverse = 1 / (2 + u)
    remainder: Real = inverse - 2 * u * inverse**3 * polynomial((u * inverse) ** 2, _SERIES)
    return remainder


def frozen_term(x_frozen: Real, x_limit: Real, x: Real) -> Real:
    """b(x) = ln(1 + f·(e^x − 1)) + f·(e^(−x) − 1), for the dopants and the majority carriers.

    This is the first integral of Poisson's equation. Near flat band it is divided by x².
    """
    ionised, near = jnp.exp(-x_frozen), is_near_zero(x)
    x_near = jnp.where(near, x, 0.0)
    rising, falling = exp_remainder(x_near, 1.0), exp_remainder(-x_near, 1.0)
    slope = ionised * (1 + x_near * rising)
    at_flat_band = ionised * (rising + falling) - slope * slope * _log_remainder(slope * x_near)
    # Past 37 the dopants are all ionised in every bit.
    x_ionised = x - x_frozen
    u = jnp.exp(jnp.where(x_ionised < 37, x_ionised, 0.0)) - ionised
    is_small = jnp.abs(u) < _SERIES_RANGE
    u_small = jnp.where(is_small, u, 0.0)
    # The floor is for accumulation where no dopant is frozen, and there the carriers outweigh this term.
    dopants = jnp.where(is_small, u_small * (1 - u_small * _log_remainder(u_small)), jnp.log(jnp.maximum(1 + u, 1e-16)))
    dopants = jnp.where(x_ionised < 37, dopants, x_ionised)
    carriers = limited_exp(-x - x_frozen, x_limit) - ionised
    return jnp.where(near, at_flat_band, dopants + carriers)
