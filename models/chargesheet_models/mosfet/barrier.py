"""Shifts of the voltages that the channel sees: DIBL, a weaker body effect, gate depletion and the bulk charge."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named, shared

from ..moscap.stack import Stack
from ..real import Real

# In volts: the rounding of |V_DS|, and of the body bias where it turns forward.
_ROUNDING = 0.1
_SOFTNESS = 0.02


class BarrierShifts(NamedTuple):
    """In volts, as on an NMOS. Each is even in V_DS and smooth through 0, so source and drain stay alike."""

    v_sb_reverse: Real  # the bias of the end that acts as the source, levelling off at 0
    dibl_shift: Real  # the fall of the threshold
    body_bias_reduction: Real  # the part of the reverse bias that a lighter doping further down takes away


def _smooth_abs(volts: Real) -> Real:
    """The magnitude of a voltage, with its corner rounded."""
    return jnp.sqrt(volts * volts + _ROUNDING**2)


def _root_law(volts: Real, v_knee: Real | None) -> Real:
    """A voltage as it acts on the channel, in V.

    Given a knee, this is 2V/(1 + √(1 + V/V_knee)), which is V well under the knee and grows as √V past it.
    """
    return volts if v_knee is None else 2 * volts / (1 + jnp.sqrt(1 + volts / v_knee))


def source_voltage(stack: Stack, v_db: Real, v_sb: Real) -> Real:
    """The voltage from the end that acts as the source to the body: a rounded min(V_DB, V_SB).

    It is in V, and positive in reverse bias for either polarity.
    """
    return 0.5 * (stack.sign * (v_db + v_sb) - _smooth_abs(v_db - v_sb) + _ROUNDING)


def gate_drop(stack: Stack, v_gb: Real, v_db: Real, v_sb: Real) -> Real:
    """The voltage across the depleted gate, in V, positive in inversion for either polarity.

    The drop is V_ox − 2·V_ox/(1 + √(1 + V_ox/v_gate)). It goes by the oxide's voltage in inversion, so it needs no
    solve.
    """
    if stack.p.v_gate is None:
        return 0.0
    v_reference = stack.sign * source_voltage(stack, v_db, v_sb) if stack.p.depletion_at_source else 0.5 * (v_db + v_sb)
    v_past_inversion = stack.sign * (v_gb - v_reference - stack.v_fb - 2 * stack.phi_f)
    v_oxide = named(0.5 * (v_past_inversion + _smooth_abs(v_past_inversion)), "v_oxide")
    return shared(v_oxide - _root_law(v_oxide, stack.p.v_gate), "v_gate_drop")


def with_bulk_charge(stack: Stack, v_db: Real, v_sb: Real) -> tuple[Real, Real]:
    """The drain's and the source's voltages against the body as the channel feels them, in V.

    V_DS is 1 + `bulk_charge` times as large, and the source stays put. The source is min(V_DB, V_SB), rounded by a
    softplus. A slower rounding would show in a long channel's g_ds.
    """
    if stack.p.bulk_excess is None:
        return v_db, v_sb
    # The bulk-charge factor stretches V_DS about the end that acts as the source.
    v_ds_abs = jnp.abs(v_db - v_sb)
    v_ds_half = 0.5 * v_ds_abs + _SOFTNESS * jnp.log(0.5 + 0.5 * jnp.exp(-v_ds_abs / _SOFTNESS))
    v_source = shared(0.5 * (v_db + v_sb) - stack.sign * v_ds_half, "v_source")
    return v_db + stack.p.bulk_excess * (v_db - v_source), v_sb + stack.p.bulk_excess * (v_sb - v_source)


def barrier(stack: Stack, v_db: Real, v_sb: Real) -> BarrierShifts:
    """How the drain's and the body's bias move the source's barrier, in V.

    The DIBL shift is positive when it lowers the threshold's magnitude, and the reduction when it takes from a reverse
    body bias.
    """
    p = stack.p
    causes = (p.dibl_factor, p.pocket_dibl_factor, p.body_bias_share, p.r_body, p.ii_body, p.drain_body)
    if all(value is None for value in causes):
        return BarrierShifts(0.0, 0.0, 0.0)
    v_ds_smooth = named(_smooth_abs(v_db - v_sb) - _ROUNDING, "v_ds_smooth")
    v_sb_smooth = source_voltage(stack, v_db, v_sb)
    # The reverse body bias levels off at 0 when the source is forward biased.
    v_sb_reverse = shared(0.5 * (v_sb_smooth + _smooth_abs(v_sb_smooth)), "v_sb_reverse")
    dibl_shift: Real = 0.0
    body_bias_reduction: Real = 0.0
    if p.dibl_factor is not None:
        # Drain-induced barrier lowering: the threshold falls by σ·V_DS at a small V_DS.
        dibl_shift = p.dibl_factor * _root_law(v_ds_smooth, p.v_dibl)
    if p.pocket_dibl_factor is not None:
        # The drain also lowers the barrier of its own pocket, even in a long channel.
        dibl_shift += p.pocket_dibl_factor * _root_law(v_ds_smooth, p.v_dibl_pocket)
    if p.dibl_factor is not None or p.pocket_dibl_factor is not None:
        if p.dibl_body is not None:
            # Reverse body bias scales the lowering by 1 + dibl_body·V_SB.
            dibl_shift = dibl_shift * (1 + p.dibl_body * v_sb_reverse)
        dibl_shift = shared(dibl_shift, "dibl_shift")
    if p.body_bias_share is not None:
        v_half_reduction = 1.0 if p.v_relief is None else p.v_relief
        # A lighter doping further down takes share·V_SB²/(V_SB + V_half) from the body bias. The magnitude is for a
        # simulator's trial steps.
        body_bias_reduction = shared(
            p.body_bias_share * v_sb_reverse * v_sb_reverse / (jnp.abs(v_sb_reverse) + v_half_reduction),
            "body_bias_reduction",
        )
    return BarrierShifts(v_sb_reverse, dibl_shift, body_bias_reduction)
