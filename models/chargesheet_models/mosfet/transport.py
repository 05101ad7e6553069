"""How fast the channel's charge moves: mobility, velocity saturation and the shortening of the channel."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named, shared

from ..constants import EPSILON_0, Q
from ..moscap.stack import Stack
from .channel import Channel
from .size_keys import DRAIN_VOLTAGE, FLOODING_VOLTAGE

# In φt: how gently the channel starts to shorten past saturation.
_ONSET = 4.0
_SLOW = 0.01


class Transport(NamedTuple):
    mobility: Any  # what multiplies (W/L)·∫Q dV
    saturation: Any  # the square of the carriers' speed over their top speed, if that is to reach the charges
    v_channel: Any  # the part of V_DS that the channel drops, in volts as on an NMOS
    slowing: Any  # the factor by which velocity saturation divides the mobility


def low_field_mobility(stack: Stack) -> Any:
    p = stack.p
    if p.mu_temp is None:
        mobility = stack.minority_mobility() if p.mu is None else p.mu
    else:
        mobility = (stack.minority_mobility(300.0) if p.mu is None else p.mu) * (p.temperature / 300) ** -p.mu_temp
    return named(mobility if p.mobility_gain is None else mobility * jnp.exp(p.mobility_gain), "mu_0")


def _carriers(channel: Channel) -> Any:
    """The RMS of the ends' charges. Unlike their mean, it levels off in saturation as the current does."""
    return jnp.sqrt(0.5 * (channel.source.q_i**2 + channel.drain.q_i**2) + 1e-6)


def _screening(stack: Stack, channel: Channel) -> Any:
    p = stack.p
    unit = named(stack.c_ox / (Q * p.nscreen) * stack.phi_t, "screening_unit")
    if p.screening_power is None:
        return 1 + unit * jnp.abs(channel.q_middle)
    return (1 + unit * _carriers(channel)) ** p.screening_power


def transport(stack: Stack, channel: Channel, v_ds: Any, v_reverse: Any) -> Transport:
    """Each factor is even in V_DS, and smooth through 0."""
    p, low_field, length = stack.p, low_field_mobility(stack), stack.p.l_channel
    factor, saturation = channel.passivity, None
    degradation: Any = 1.0
    if p.e_crit is not None:
        # The mean field in the layer: electrons feel half of their own, and holes a third.
        charge = 0.5 * (channel.source.q_gate + channel.drain.q_gate)
        charge -= (
            (1 / 2 if stack.sign > 0 else 2 / 3) if p.field_share is None else 1 - p.field_share
        ) * channel.q_middle
        unit = named(stack.c_ox / (EPSILON_0 * p.epsrsub * p.e_crit) * stack.phi_t, "field_unit")
        degradation = 1 + (unit * unit * (charge * charge + stack.body.factor**2)) ** (0.5 * p.mu_field)
    if p.mu_coulomb is not None:
        degradation += low_field / p.mu_coulomb / _screening(stack, channel)
    if p.r_access is not None:
        overdrive = named(stack.phi_t * jnp.abs(channel.q_middle), "v_overdrive")
        share = 1.0 if p.r_gating is None else 1 + p.r_gating / (1 + overdrive)
        share *= 1.0 if p.r_body is None else (1 + p.r_body * v_reverse / (1 + 0.5 * jnp.abs(v_reverse)))
        degradation += named(low_field * stack.c_ox * p.r_access / length, "access_unit") * overdrive * share
    dropped, unsaturated = channel.drain.z - channel.source.z, degradation
    if p.vsat is not None and p.early_saturation:
        kept, slowing = _early_saturation(channel, low_field * stack.phi_t / (length * p.vsat) / degradation)
        degradation, saturation, dropped = degradation * slowing, 1 - kept * kept, dropped * kept
    elif p.vsat is not None:
        # The current tends to the fuller end's charge at the top speed, so it never falls with V_DS.
        square = 0.25 * (channel.source.q_i - channel.drain.q_i) ** 2
        fuller = jnp.abs(channel.q_middle) + square / jnp.sqrt(square + 4) + 1
        speed = shared(low_field * stack.phi_t / (length * p.vsat) * channel.flow / fuller, "speed_ratio")
        if p.vsat_beta is None:
            degradation = jnp.sqrt(degradation * degradation + speed * speed)
        else:
            degradation = named(degradation, "degradation")
            ratio = named((speed / degradation) ** 2, "speed_squared")
            # Under this floor the law turns into a square, as symmetry through V_DS = 0 needs.
            slowing = named(1 + ratio * (ratio + _SLOW) ** (0.5 * p.vsat_beta - 1), "slowing")
            degradation, saturation = degradation * slowing ** (1 / p.vsat_beta), ratio / (1 + ratio)
    if p.lambda_l is not None or p.l_pinch is not None or p.drain_exponent is not None:
        factor *= _past_saturation(stack, channel, stack.sign * v_ds / stack.phi_t - dropped, v_reverse)
    mobility = named(low_field * factor / degradation, "mobility")
    return Transport(mobility, saturation, stack.phi_t * dropped, degradation / unsaturated)


def _early_saturation(channel: Channel, unit_speed: Any) -> tuple[Any, Any]:
    """The share of a long channel's drop that this one keeps, and the factor by which its current is smaller.

    With a drop Δ in the charge, from F at the fuller end, I ∝ Δ·(F − Δ/2)/√(1 + k²Δ²). That peaks before the drain's
    end is empty, so Δ levels off at F/(1 + k²F²)^⅓. `unit_speed` is μ·φt/(L·v_sat), and k is that over the slope.
    """
    step, middle = channel.source.q_i - channel.drain.q_i, jnp.abs(channel.q_middle) + channel.slope
    half_step = 0.25 * step * step / jnp.sqrt(0.25 * step * step + 4)
    fuller, k_squared = middle + half_step, named((unit_speed / channel.slope) ** 2, "speed_squared")
    room = (1 + k_squared * fuller * fuller) ** (2 / 3) - 1
    kept = named(1 / jnp.sqrt(1 + (step / fuller) ** 2 * room), "drop_kept")
    return kept, jnp.sqrt(1 + k_squared * (kept * step) ** 2) / (kept * (1 + (1 - kept) * half_step / middle))


def _past_saturation(stack: Stack, channel: Channel, excess: Any, v_reverse: Any) -> Any:
    """The factor by which the current grows with V, the part of V_DS that the channel does not drop, in volts.

    The channel shortens, by 1 + λ·V/L or 1 + (ℓ/L)·ln(1 + V/V_p). The drain also lowers the barrier of the pocket at
    its own end, by (1 + V/V_0)^b however long the channel is, until the overdrive floods it. `excess` is V/φt.
    """
    p, factor = stack.p, 1.0
    excess = jnp.sqrt(excess * excess + _ONSET**2) - _ONSET
    if p.lambda_l is not None:
        factor *= 1 + p.lambda_l / p.l_channel * stack.phi_t * excess
    if p.l_pinch is not None:
        widening = 1.0 if p.pinch_overdrive is None else 1 + p.pinch_overdrive * stack.phi_t * _carriers(channel)
        factor *= 1 + p.l_pinch / p.l_channel * jnp.log(1 + stack.phi_t / (p.v_pinch * widening) * excess)
    if p.drain_exponent is not None:
        flooding = (
            1 + (stack.phi_t / (FLOODING_VOLTAGE if p.v_flooding is None else p.v_flooding) * _carriers(channel)) ** 2
        )
        flooding *= 1.0 if p.drain_body is None else 1 + p.drain_body * jnp.abs(v_reverse)
        volts = DRAIN_VOLTAGE if p.v_drain_gain is None else p.v_drain_gain
        factor *= (1 + stack.phi_t / volts * excess) ** named(p.drain_exponent / flooding, "pocket_exponent")
    return factor
