"""The capacitor's own gate stack: over a doping that steps at some depth, and perhaps with no minority carriers."""

from __future__ import annotations

from collections.abc import Callable

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import EPSILON_0, Q
from ..model import Values
from ..real import Real
from ..special import softplus
from .stack import Stack, build_stack
from .table import never_inverts

# How the depletion layer's edge blurs as it nears the step. Each is a + b·ln(deep/surface doping), fitted to
# Poisson's equation.
_BLUR = (
    (0.47, -0.243),
    (2.222, 0.595),
    (-1.558, 0.054),
    (0.094, -0.07),
    (0.312, 0.003),
    (1.446, 0.197),
    (0.135, -0.005),
)
# In Debye lengths, and as a logarithm: the fit is not carried past these.
_SHALLOWEST, _LARGEST_RATIO = 1.0, 3.0


def is_depleted(p: Values) -> bool:
    return never_inverts(p.material, p.tau, p.deep_depletion)


def stepped_stack(p: Values) -> Stack:
    """The gate stack over the substrate's doping."""
    stack = build_stack(p)
    return stack if p.ndeep is None else stack._replace(step=_step(stack))


def capacitor_stack(p: Values) -> Stack:
    """The capacitor's gate stack.

    It has no minority carriers if the surface never inverts.
    """
    return stepped_stack(p).depleted() if is_depleted(p) else stepped_stack(p)


def _step(stack: Stack) -> Callable[[Real], Real]:
    """The effect of a step in the doping on the depletion charge.

    Poisson's first integral gains (r − 1) times the rise of the potential at the step, r being the deep doping over the
    surface's. Once the depletion layer reaches R Debye lengths past the step, that is (r − 1)·r·R²/2 + ln r, in units
    of φt. Depths are in Debye lengths.
    """
    p = stack.p
    step_ratio = named(p.ndeep / p.nsub, "step_ratio")
    step_depth = p.dstep * jnp.sqrt(Q / EPSILON_0 * p.nsub / p.epsrsub) / jnp.sqrt(stack.phi_t)
    step_depth = named(jnp.maximum(step_depth, _SHALLOWEST), "step_depth")
    x_built_in = named(jnp.log(step_ratio), "x_built_in")
    log_step_ratio = jnp.clip(x_built_in, -_LARGEST_RATIO, _LARGEST_RATIO)
    edge_offset, edge_tail, edge_lead, log_steepness, log_blur, blur_offset, blur_fading = (
        a + b * log_step_ratio for a, b in _BLUR
    )
    x_step_blur = named(jnp.exp(log_blur) * (step_depth + blur_offset), "x_step_blur")

    def extra_bending(bending: Real) -> Real:
        """How much further a uniform doping's bands would bend to hold the same charge, in units of φt."""
        x_depleted = softplus(jnp.where(bending > -60, bending, -60.0) + (edge_offset - 1))
        edge_depth = jnp.sqrt(2 * x_depleted) + 0.5 * edge_tail * jnp.log(x_depleted / (1 + x_depleted))
        step_nearness = named((edge_depth + (edge_lead - step_depth)) * jnp.exp(log_steepness), "step_nearness")
        x_past_step = x_step_blur * softplus((bending + (x_built_in - 1 - 0.5 * step_depth * step_depth)) / x_step_blur)
        x_past_step = 2 * x_past_step * jnp.exp(-blur_fading * softplus(-step_nearness))
        depth_past_step = x_past_step / (jnp.sqrt(step_depth * step_depth + x_past_step / step_ratio) + step_depth)
        x_step: Real = 0.5 * (1 - 1 / step_ratio) * depth_past_step * depth_past_step + x_built_in * jax.nn.sigmoid(
            step_nearness
        )
        return x_step

    return extra_bending
