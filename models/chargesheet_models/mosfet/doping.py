"""The gate stack of one transistor, over a doping that may step at some depth."""

from __future__ import annotations

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import EPSILON_0, Q
from ..model import Values
from ..moscap.stack import Stack, build_stack
from ..real import Real
from ..special import softplus
from .scaling import at_its_size, scaled_stack


def stepped_stack(p: Values) -> Stack:
    """The gate stack of this transistor, at its size and temperature."""
    stack = scaled_stack(build_stack(p := at_its_size(p)))
    if "delvto" in p.numbers:
        # The instance's own shift of the threshold.
        stack = stack._replace(v_fb=named(stack.v_fb + p.delvto, "v_fb_shifted"))
    if p.ndeep is None:
        return stack
    # The band bending at which the depletion layer reaches the step in the doping, q·N·d²/(2·ε_s·φt).
    x_step = named(0.5 * Q / EPSILON_0 * p.nsub * p.dstep * p.dstep / p.epsrsub / stack.phi_t, "x_step")
    step_ratio = p.ndeep / p.nsub

    def extra_charge(bending: Real) -> Real:
        """The depletion charge that the deep doping adds, in units of C_ox·φt.

        Once the depletion layer passes the step, its charge grows as that of the deep doping does. The result is
        negative if that doping is lighter.
        """
        x_past_step = softplus(stack.past_freezing(bending) - (1 + x_step))
        root_at_step = jnp.sqrt(x_step)
        root_deep, root_uniform = jnp.sqrt(x_step + x_past_step / step_ratio), jnp.sqrt(x_step + x_past_step)
        q_deep_doping: Real = (
            stack.body.factor * x_past_step * (1 / (root_deep + root_at_step) - 1 / (root_uniform + root_at_step))
        )
        return q_deep_doping

    return stack._replace(profile=extra_charge)
