"""The figures by which a designer sizes a transistor."""

from __future__ import annotations

from collections.abc import Mapping

import jax.numpy as jnp

from .model import Field
from .real import Real

FIELDS = (
    Field("gm_over_id", "transconductance over the size of the drain current", "1/V"),
    Field("intrinsic_gain", "transconductance over output conductance", ""),
    Field("f_t", "frequency at which the current gain is 1", "Hz", "GHz"),
)


def amplifier_figures(found: Mapping[str, Real], v_ds: Real) -> dict[str, Real]:
    """g_m/|I_D| in 1/V, g_m/g_ds, and f_T = g_m/(2π·C_gg) in Hz.

    With no voltage across the channel, g_m and I_D are only leakage or rounding, so each is then 0.
    """

    def g_m_over(divisor: Real) -> Real:
        is_defined = (v_ds != 0) & (jnp.abs(divisor) > 1e-250)  # or the quotient could overflow
        return jnp.where(is_defined, found["g_m"] / jnp.where(is_defined, divisor, 1.0), 0.0)

    return {
        "gm_over_id": g_m_over(jnp.abs(found["i_d"])),
        "intrinsic_gain": g_m_over(found["g_ds"]),
        "f_t": g_m_over(2 * jnp.pi * found["c_gg"]),
    }
