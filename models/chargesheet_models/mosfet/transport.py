"""How fast the channel's charge moves: mobility, velocity saturation and the shortening of the channel."""

from __future__ import annotations

from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.markers import named, shared

from ..constants import EPSILON_0, Q
from ..moscap.stack import Stack
from ..real import Real
from ..silicon import levelled
from .channel import Channel
from .size_keys import DRAIN_VOLTAGE, FLOODING_VOLTAGE

# In φt: how gently the channel starts to shorten past saturation.
_ONSET = 4.0
# Under this square of the speed ratio, velocity saturation's power law turns into a square.
_SLOW = 0.01


class Transport(NamedTuple):
    mobility: Real  # what multiplies (W/L)·∫Q dV, in m²/Vs
    saturation_level: Real | None  # (speed/v_sat)², or None if it does not act on the charges
    v_channel: Real  # the part of V_DS that the channel drops, in volts as on an NMOS
    velocity_factor: Real  # the factor by which velocity saturation divides the mobility


def low_field_mobility(stack: Stack) -> Real:
    """The mobility at low field, in m²/Vs."""
    p, t_lattice = stack.p, levelled(stack.p.temperature, stack.p.t_mobility)
    if p.mu_temp is None:
        mu_process = stack.minority_mobility(t_lattice) if p.mu is None else p.mu
    else:
        # The mobility follows the temperature as (T/300 K)^−mu_temp.
        mu_process = (stack.minority_mobility(300.0) if p.mu is None else p.mu) * (t_lattice / 300) ** -p.mu_temp
    return named(mu_process if p.mobility_gain is None else mu_process * jnp.exp(p.mobility_gain), "mu_0")


def _rms_charge(channel: Channel) -> Real:
    """The RMS of the inversion charges at the two ends, in units of C_ox·φt.

    Unlike their mean, it levels off in saturation as the current does.
    """
    return jnp.sqrt(0.5 * (channel.source.q_i**2 + channel.drain.q_i**2) + 1e-6)


def _screening(stack: Stack, channel: Channel) -> Real:
    """The factor by which the inversion charge screens Coulomb scattering.

    This is (1 + N_inv/nscreen)^power, with the carriers N_inv in m⁻².
    """
    p = stack.p
    screening_unit = named(stack.c_ox / (Q * p.nscreen) * stack.phi_t, "screening_unit")
    if p.screening_power is None:
        return 1 + screening_unit * jnp.abs(channel.q_middle)
    screening: Real = (1 + screening_unit * _rms_charge(channel)) ** p.screening_power
    return screening


def transport(stack: Stack, channel: Channel, v_ds: Real, v_sb_reverse: Real) -> Transport:
    """The effective mobility of the channel, in m²/Vs.

        μ = μ0·(gain past saturation)/degradation

    `v_ds` is in V with its true sign, and `v_sb_reverse` is positive in reverse bias. Each factor is even in V_DS, and
    smooth through 0.
    """
    p, mu_0, l_channel = stack.p, low_field_mobility(stack), stack.p.l_channel
    current_factor, saturation_level = channel.passivity, None
    degradation: Real = 1.0
    if p.e_crit is not None:
        # The effective field is that of the bulk charge and of a share of the inversion charge.
        q_effective = 0.5 * (channel.source.q_gate + channel.drain.q_gate)
        unfelt_share = (1 / 2 if stack.sign > 0 else 2 / 3) if p.field_share is None else 1 - p.field_share
        q_effective -= unfelt_share * channel.q_middle
        field_unit = named(stack.c_ox / (EPSILON_0 * p.epsrsub * p.e_crit) * stack.phi_t, "field_unit")
        field_ratio_squared = field_unit * field_unit * (q_effective * q_effective + stack.body.factor**2)
        # The vertical field divides the mobility by 1 + (E_eff/e_crit)^mu_field.
        degradation = 1 + field_ratio_squared ** (0.5 * p.mu_field)
    if p.mu_coulomb is not None:
        # Coulomb scattering adds by Matthiessen's rule.
        degradation += mu_0 / p.mu_coulomb / _screening(stack, channel)
    if p.r_access is not None:
        v_overdrive = named(stack.phi_t * jnp.abs(channel.q_middle), "v_overdrive")
        access_factor = 1.0 if p.r_gating is None else 1 + p.r_gating / (1 + v_overdrive)
        if p.r_body is not None:
            access_factor *= 1 + p.r_body * v_sb_reverse / (1 + 0.5 * jnp.abs(v_sb_reverse))
        # The access resistance acts as a further degradation, μ0·C_ox·R·V_ov/L.
        degradation += named(mu_0 * stack.c_ox * p.r_access / l_channel, "access_unit") * v_overdrive * access_factor
    x_channel = channel.drain.z - channel.source.z
    degradation_unsaturated = degradation
    if p.vsat is not None and p.early_saturation:
        thermal_velocity_ratio = mu_0 * stack.phi_t / (l_channel * p.vsat) / degradation
        drop_kept, saturation_divisor = _early_saturation(channel, thermal_velocity_ratio)
        degradation = degradation * saturation_divisor
        saturation_level = 1 - drop_kept * drop_kept
        x_channel = x_channel * drop_kept
    elif p.vsat is not None:
        # The current tends to the fuller end's charge at the top speed, so it never falls with V_DS.
        half_delta_q_squared = 0.25 * (channel.source.q_i - channel.drain.q_i) ** 2
        q_fuller_end = jnp.abs(channel.q_middle) + half_delta_q_squared / jnp.sqrt(half_delta_q_squared + 4) + 1
        velocity_ratio = shared(
            mu_0 * stack.phi_t / (l_channel * p.vsat) * channel.integral / q_fuller_end, "velocity_ratio"
        )
        if p.vsat_beta is None:
            # Velocity saturation: μ/√(1 + (μ·E/v_sat)²).
            degradation = jnp.sqrt(degradation * degradation + velocity_ratio * velocity_ratio)
        else:
            degradation = named(degradation, "degradation")
            velocity_ratio_squared = named((velocity_ratio / degradation) ** 2, "velocity_ratio_squared")
            # Velocity saturation: μ/(1 + (μ·E/v_sat)^β)^(1/β). At low speed the power turns into a square, as symmetry
            # through V_DS = 0 needs.
            velocity_term = named(
                1 + velocity_ratio_squared * (velocity_ratio_squared + _SLOW) ** (0.5 * p.vsat_beta - 1),
                "velocity_term",
            )
            degradation = degradation * velocity_term ** (1 / p.vsat_beta)
            saturation_level = velocity_ratio_squared / (1 + velocity_ratio_squared)
    if p.lambda_l is not None or p.l_pinch is not None or p.drain_exponent is not None:
        current_factor *= _past_saturation(stack, channel, stack.sign * v_ds / stack.phi_t - x_channel, v_sb_reverse)
    mobility = named(mu_0 * current_factor / degradation, "mobility")
    return Transport(mobility, saturation_level, stack.phi_t * x_channel, degradation / degradation_unsaturated)


def _early_saturation(channel: Channel, thermal_velocity_ratio: Real) -> tuple[Real, Real]:
    """Velocity saturation that ends the rise of the current before the channel pinches off.

    The results are the share of a long channel's drop that this one keeps, and the factor by which its current is
    smaller.

    With a drop Δ in the charge, from F at the fuller end, I ∝ Δ·(F − Δ/2)/√(1 + k²Δ²). That peaks before the drain's
    end is empty, so Δ levels off at F/(1 + k²F²)^⅓. `thermal_velocity_ratio` is μ·φt/(L·v_sat), and k is that over the
    slope factor.
    """
    delta_q = channel.source.q_i - channel.drain.q_i
    q_star_middle = jnp.abs(channel.q_middle) + channel.slope
    half_delta_q_abs = 0.25 * delta_q * delta_q / jnp.sqrt(0.25 * delta_q * delta_q + 4)
    q_star_fuller = q_star_middle + half_delta_q_abs
    k_squared = named((thermal_velocity_ratio / channel.slope) ** 2, "k_squared")
    saturation_term = (1 + k_squared * q_star_fuller * q_star_fuller) ** (2 / 3) - 1
    drop_kept = named(1 / jnp.sqrt(1 + (delta_q / q_star_fuller) ** 2 * saturation_term), "drop_kept")
    velocity_divisor = jnp.sqrt(1 + k_squared * (drop_kept * delta_q) ** 2)
    return drop_kept, velocity_divisor / (drop_kept * (1 + (1 - drop_kept) * half_delta_q_abs / q_star_middle))


def _past_saturation(stack: Stack, channel: Channel, x_ds_excess: Real, v_sb_reverse: Real) -> Real:
    """The factor by which the current grows past saturation.

    It depends on V, the part of V_DS that the channel does not drop, and is 1 where that is 0. `x_ds_excess` is V/φt,
    of either sign.
    """
    p = stack.p
    saturation_gain: Real = 1.0
    x_past_saturation = jnp.sqrt(x_ds_excess * x_ds_excess + _ONSET**2) - _ONSET
    if p.lambda_l is not None:
        # Channel-length modulation: 1 + λ·V/L.
        saturation_gain *= 1 + p.lambda_l / p.l_channel * stack.phi_t * x_past_saturation
    if p.l_pinch is not None:
        pinch_widening = (
            1.0 if p.pinch_overdrive is None else 1 + p.pinch_overdrive * stack.phi_t * _rms_charge(channel)
        )
        pinch_off_ratio = stack.phi_t / (p.v_pinch * pinch_widening) * x_past_saturation
        # The pinched-off region shortens the channel: 1 + (ℓ/L)·ln(1 + V/V_p).
        saturation_gain *= 1 + p.l_pinch / p.l_channel * jnp.log(1 + pinch_off_ratio)
    if p.drain_exponent is not None:
        v_pocket_screened = FLOODING_VOLTAGE if p.v_flooding is None else p.v_flooding
        # A large overdrive screens the pocket's barrier.
        pocket_screening = 1 + (stack.phi_t / v_pocket_screened * _rms_charge(channel)) ** 2
        if p.drain_body is not None:
            pocket_screening *= 1 + p.drain_body * jnp.abs(v_sb_reverse)
        v_pocket_knee = DRAIN_VOLTAGE if p.v_drain_gain is None else p.v_drain_gain
        pocket_exponent = named(p.drain_exponent / pocket_screening, "pocket_exponent")
        # The drain lowers the barrier of the pocket at its own end, however long the channel is: (1 + V/V_0)^b.
        saturation_gain *= (1 + stack.phi_t / v_pocket_knee * x_past_saturation) ** pocket_exponent
    return saturation_gain
