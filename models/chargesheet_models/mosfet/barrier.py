"""How the drain lowers the source's barrier, and how a lighter depth takes from the body's bias."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named, shared

from ..moscap.stack import Stack

# In volts: the rounding of |V_DS|, and of the body bias where it turns forward.
_ROUNDING = 0.1
_SOFTNESS = 0.02


class Barrier(NamedTuple):
    """In volts, as on an NMOS. Each is even in V_DS and smooth through 0, so source and drain stay alike."""

    reverse: Any  # the bias of the end that acts as the source, levelling off at 0
    lowering: Any
    relief: Any


def _rounded(volts: Any) -> Any:
    return jnp.sqrt(volts * volts + _ROUNDING**2)


def _as_a_root(volts: Any, knee: Any) -> Any:
    return volts if knee is None else 2 * volts / (1 + jnp.sqrt(1 + volts / knee))


def source_voltage(stack: Stack, v_db: Any, v_sb: Any) -> Any:
    """From the end that acts as the source to the body, in volts as on an NMOS: a rounded min(V_DB, V_SB)."""
    return 0.5 * (stack.sign * (v_db + v_sb) - _rounded(v_db - v_sb) + _ROUNDING)


def gate_drop(stack: Stack, v_gb: Any, v_db: Any, v_sb: Any) -> Any:
    """Across a depleting gate, as on an NMOS. It goes by the oxide's drop in inversion, so it needs no solve."""
    if stack.p.v_gate is None:
        return 0.0
    below = stack.sign * source_voltage(stack, v_db, v_sb) if stack.p.depletion_at_source else 0.5 * (v_db + v_sb)
    past = stack.sign * (v_gb - below - stack.v_fb - 2 * stack.phi_f)
    across = named(0.5 * (past + _rounded(past)), "v_oxide")
    return shared(across - _as_a_root(across, stack.p.v_gate), "v_gate_drop")


def stretched(stack: Stack, v_db: Any, v_sb: Any) -> tuple[Any, Any]:
    """The ends as the channel feels them: V_DS is 1 + `bulk_charge` times as large, and the source stays put.

    The source is min(V_DB, V_SB), rounded by a softplus. A slower rounding would show in a long channel's g_ds.
    """
    if stack.p.bulk_excess is None:
        return v_db, v_sb
    size = jnp.abs(v_db - v_sb)
    half = 0.5 * size + _SOFTNESS * jnp.log(0.5 + 0.5 * jnp.exp(-size / _SOFTNESS))
    source = shared(0.5 * (v_db + v_sb) - stack.sign * half, "v_source")
    return v_db + stack.p.bulk_excess * (v_db - source), v_sb + stack.p.bulk_excess * (v_sb - source)


def barrier(stack: Stack, v_db: Any, v_sb: Any) -> Barrier:
    p = stack.p
    if all(value is None for value in (p.lowering, p.pocket_lowering, p.relief, p.r_body, p.ii_body, p.drain_body)):
        return Barrier(0.0, 0.0, 0.0)
    across = named(_rounded(v_db - v_sb) - _ROUNDING, "v_ds_size")
    lower = source_voltage(stack, v_db, v_sb)
    reverse = shared(0.5 * (lower + _rounded(lower)), "v_sb_size")
    lowering: Any = 0.0
    relief: Any = 0.0
    if p.lowering is not None:
        lowering = p.lowering * _as_a_root(across, p.v_dibl)
    if p.pocket_lowering is not None:
        lowering += p.pocket_lowering * _as_a_root(across, p.v_dibl_pocket)
    if p.lowering is not None or p.pocket_lowering is not None:
        lowering = shared(lowering if p.dibl_body is None else lowering * (1 + p.dibl_body * reverse), "v_lowering")
    if p.relief is not None:
        # A simulator's trial step may make `reverse` negative.
        relief = shared(
            p.relief * reverse * reverse / (jnp.abs(reverse) + (1.0 if p.v_relief is None else p.v_relief)),
            "v_relieved",
        )
    return Barrier(reverse, lowering, relief)
