"""The threshold and the saturation voltage, as a designer quotes them."""

from __future__ import annotations

import jax.numpy as jnp

from chargesheet_codegen.markers import function, named

from ..model import Values
from ..moscap.figures import textbook_voltage
from ..moscap.stack import Stack
from ..real import Real
from ..transistor import saturation_voltage
from .barrier import barrier
from .channel import biased
from .doping import stepped_stack


def threshold(p: Values, v_sb: Real) -> Real:
    """The threshold voltage from the source, with no drain bias, in V with its true sign.

    `v_sb` is positive in reverse bias for either polarity.
    """
    stack = stepped_stack(p)
    return _threshold(stack, v_sb - barrier(stack, stack.sign * v_sb, stack.sign * v_sb).body_bias_reduction)


def _threshold(stack: Stack, v_body_bias: Real) -> Real:
    """The threshold voltage, V_FB + 2φF + γ·√(2φF + V_SB), in V."""
    x_threshold = named(jnp.maximum(stack.body.x_inv + v_body_bias / stack.phi_t, 1e-6), "x_threshold")
    return textbook_voltage(biased(stack, x_threshold), x_threshold) - stack.sign * v_body_bias


def design_voltages(stack: Stack, v_gb: Real, v_db: Real, v_sb: Real) -> tuple[Real, Real]:
    """The threshold and the saturation voltage, from whichever end acts as the source.

    Both are in V with their true signs. V_dsat is V_GS − V_th in strong inversion, and levels off at 4φt in weak.
    """
    v_reverse = named(jnp.where(stack.sign * (v_db - v_sb) >= 0, stack.sign * v_sb, stack.sign * v_db), "v_reverse")
    _, dibl_shift, body_bias_reduction = barrier(stack, v_db, v_sb)
    v_th = function(_threshold, stack)(v_reverse - body_bias_reduction)
    v_th = v_th - stack.sign * dibl_shift
    v_overdrive = stack.sign * (v_gb - v_th) - v_reverse
    return v_th, stack.sign * saturation_voltage(v_overdrive, stack.phi_t)
