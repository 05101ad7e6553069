"""The scatter of the threshold that comes from counting dopants."""

from __future__ import annotations

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import EPSILON_0, Q
from ..real import Real
from .stack import Stack


def threshold_scatter(stack: Stack, dopants_per_net: Real) -> Real:
    """The threshold's standard deviation from counting dopants, times the root of the area, in V·m.

        σ·√A = (q/C_ox)·√(N·W/3)

    This is for one device at no body bias. Each slice of the depletion layer holds a Poisson count of dopants, which
    acts on the gate by 1 − depth/W. `dopants_per_net` is the number of dopants for each net one.
    """
    p = stack.p
    # Twice the first moment of the depleted doping, at threshold.
    doping_moment = 4 * EPSILON_0 * p.epsrsub * stack.sign * stack.phi_f / Q
    w_depletion = jnp.sqrt(doping_moment / p.nsub)
    weighted_dopants = dopants_per_net * p.nsub * w_depletion
    if p.ndeep is not None:
        w_surface_layer = jnp.minimum(p.dstep, w_depletion)
        w_depletion = jnp.sqrt(
            w_surface_layer * w_surface_layer + (doping_moment - p.nsub * w_surface_layer * w_surface_layer) / p.ndeep
        )
        deep_share = (1 - w_surface_layer / w_depletion) ** 3
        weighted_dopants = w_depletion * (dopants_per_net * p.nsub * (1 - deep_share) + p.ndeep * deep_share)
    return named(Q / stack.c_ox * jnp.sqrt(weighted_dopants / 3), "dopant_scatter")
