"""The scatter of the threshold that comes from counting dopants."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import EPSILON_0, Q
from .stack import Stack


def threshold_scatter(stack: Stack, crowding: Any) -> Any:
    """One device's standard deviation times the root of its area, at no body bias.

    Each slice of the depletion layer holds a Poisson count of dopants, which acts on the gate by 1 − depth/width.
    `crowding` is the number of dopants for each net one.
    """
    p = stack.p
    bending = 4 * EPSILON_0 * p.epsrsub * stack.sign * stack.phi_f / Q  # twice the first moment of the doping
    width = jnp.sqrt(bending / p.nsub)
    weighted = crowding * p.nsub * width
    if p.ndeep is not None:
        step = jnp.minimum(p.dstep, width)
        width = jnp.sqrt(step * step + (bending - p.nsub * step * step) / p.ndeep)
        deep_share = (1 - step / width) ** 3
        weighted = width * (crowding * p.nsub * (1 - deep_share) + p.ndeep * deep_share)
    return named(Q / stack.c_ox * jnp.sqrt(weighted / 3), "dopant_scatter")
