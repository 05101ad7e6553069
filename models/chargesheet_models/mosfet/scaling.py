"""The process as one transistor has it: its length, width and temperature move its values, before any bias."""

from __future__ import annotations

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..model import Values
from ..moscap.stack import Stack
from ..real import Real
from ..silicon import levelled
from ..special import smooth_ramp

# The tails of pockets and of edges reach this many times as far.
_TAIL = 10.0
# Offsets leave at least about this share of a drawn size, and pockets of the doping.
_LEAST_SHARE = 0.02


def _sum(*terms: tuple[Real | None, Real]) -> Real | None:
    """The sum of each key times its share.

    It is None if the spec gives none of the keys.
    """
    products = [value * share for value, share in terms if value is not None]
    return sum(products[1:], products[0]) if products else None


def _exp_scaled(value: Real | None, *terms: tuple[Real | None, Real]) -> Real | None:
    """A value as this device has it.

    That is the process's value times exp(Σ key·share), which keeps its sign.
    """
    log_scale = _sum(*terms)
    return value if log_scale is None or value is None else value * jnp.exp(log_scale)


def _offset(nominal: Real, offset: Real | None) -> Real:
    """A size or a doping as this device has it.

    That is the nominal value plus any offset, kept positive.
    """
    return nominal if offset is None else nominal * smooth_ramp(1 + offset / nominal, _LEAST_SHARE)


def _pocket_share(l_channel: Real, l_decay: Real) -> Real:
    """The mean along the channel of a pocket that decays from its end, (ℓ/L)·(1 − exp(−L/ℓ))."""
    return l_decay / l_channel * (1 - jnp.exp(-l_channel / l_decay))


def at_its_size(p: Values) -> Values:
    """The process's values at this device's size and temperature, in SI units.

    Each key acts through a share from 0 to 1, which is 0 in a long and wide device:

        short channel: exp(−L/l_short)
        pockets: (ℓ/L)·(1 − exp(−L/ℓ)), with ℓ = l_pocket, and ten times that for their tails
        narrow channel: 1/(1 + W/(nf·w_narrow)), and the same with ten times w_narrow

    A positive `threshold_shift` raises the threshold's magnitude.
    """
    fingers = p.numbers.get("nf", 1.0)
    log_t_ratio = jnp.log(levelled(p.temperature, p.t_mobility) / 300)
    log_t_ratio_velocity = jnp.log(levelled(p.temperature, p.t_velocity) / 300)
    delta_t = levelled(p.temperature, p.t_tail) - 300
    # The threshold's own shift in the cold is level at absolute zero, and fades as 1/(1 + (T/t_threshold)²)².
    cold_share = 0.0 if p.vt_cold is None else 1 / (1 + (p.temperature / p.t_threshold) ** 2) ** 2
    l_effective = p.l if p.l_offset is None else named(_offset(p.l, p.l_offset), "l_effective")
    w_effective = p.w if p.w_offset is None else named(_offset(p.w, fingers * p.w_offset), "w_effective")
    short_share: Real = 0.0
    pocket_share: Real = 0.0
    tail_share: Real = 0.0
    narrow_share: Real = 0.0
    wide_share: Real = 0.0
    if p.l_short is not None:
        # Short-channel effects fade with the length, as exp(−L/l_short).
        short_share = named(jnp.exp(-l_effective / p.l_short), "short_share")
    if p.l_pocket is not None:
        pocket_share = _pocket_share(l_effective, p.l_pocket)
        tail_share = _pocket_share(l_effective, _TAIL * p.l_pocket)
    if p.w_narrow is not None:
        # Narrow-width effects fade with each finger's width, as 1/(1 + W/(nf·w_narrow)).
        narrow_share = 1 / (1 + p.w / (fingers * p.w_narrow))
        wide_share = 1 / (1 + p.w / (fingers * _TAIL * p.w_narrow))

    n_channel = _exp_scaled(
        _offset(p.nsub, _sum((p.n_pocket, pocket_share), (p.n_tail, tail_share))), (p.n_narrow, narrow_share)
    )
    threshold_shift = _sum(
        (p.roll_off, -short_share),
        (p.roll_off_second, -short_share * short_share),
        (p.roll_off_steep, -short_share * short_share * short_share),
        (p.vt_pocket, pocket_share),
        (p.vt_tail, tail_share),
        (p.vt_drift_narrow, narrow_share * delta_t),
        (p.vt_narrow, narrow_share),
        (p.vt_wide, wide_share),
        (p.vt_narrow_long, narrow_share * tail_share),
        (p.vt_edge, narrow_share * narrow_share),
        (p.vt_narrow_short, narrow_share * pocket_share),
        (p.vt_drift, delta_t),
        (p.vt_cold, cold_share),
        (p.vt_drift_short, short_share * delta_t),
    )
    log_mobility_gain = _sum(
        (p.mu_pocket, -pocket_share),
        (p.mu_tail, -tail_share),
        (p.mu_narrow, narrow_share),
        (p.mu_wide, wide_share),
        (p.mu_edge, narrow_share * narrow_share),
        (p.mu_narrow_short, narrow_share * pocket_share),
        (p.mu_temp_pocket, -pocket_share * log_t_ratio),
    )
    body_bias_share_sum = _sum((p.body_relief, 1.0), (p.relief_pocket, pocket_share), (p.relief_short, short_share))
    # Pockets that merge leave no barrier of the drain's own.
    drain_exponent_sum = _sum((p.drain_gain, 1 - pocket_share), (p.drain_tail, tail_share - pocket_share))
    bulk_charge_sum = _sum((p.bulk_charge, 1.0), (p.bulk_pocket, pocket_share))
    bulk_excess = body_bias_share = None
    if bulk_charge_sum is not None:
        # The bulk-charge factor, 1 + bulk_excess, stays positive.
        bulk_excess = named(smooth_ramp(1 + bulk_charge_sum, _LEAST_SHARE) - 1, "bulk_excess")
    if body_bias_share_sum is not None:
        # A lighter doping further down may take all of the body bias, but no more.
        body_bias_share = named(1 - smooth_ramp(1 - body_bias_share_sum, _LEAST_SHARE), "body_bias_share")
    return p.with_numbers(
        bulk_excess=bulk_excess,
        l_channel=l_effective,
        w_channel=w_effective,
        nsub=n_channel if n_channel is p.nsub else named(n_channel, "n_channel"),
        n_body=next(n for n in (p.n_body, p.ndeep, p.nsub) if n is not None),
        threshold_shift=threshold_shift,
        mobility_gain=log_mobility_gain,
        swing_excess=_sum((p.n_excess, 1.0), (p.n_short, short_share)),
        body_gain=_sum((p.body_short, -short_share)),
        dibl_factor=_exp_scaled(_sum((p.dibl, short_share)), (p.dibl_narrow, narrow_share)),
        l_pinch=_exp_scaled(p.l_pinch, (p.pinch_narrow, narrow_share)),
        drain_exponent=_exp_scaled(drain_exponent_sum, (p.drain_temp, log_t_ratio), (p.drain_narrow, narrow_share)),
        pocket_dibl_factor=_sum((p.dibl_pocket, jnp.sqrt(1e-6 / l_effective)), (p.dibl_long, 1.0)),
        body_bias_share=body_bias_share,
        e_crit=_exp_scaled(p.e_crit, (p.e_crit_temp, log_t_ratio), (p.e_crit_narrow, narrow_share)),
        mu_coulomb=_exp_scaled(
            p.mu_coulomb,
            (p.mu_coulomb_temp, log_t_ratio),
            (p.coulomb_pocket, -pocket_share),
            (p.coulomb_tail, -tail_share),
        ),
        vsat=_exp_scaled(
            p.vsat, (p.vsat_temp, -log_t_ratio_velocity), (p.vsat_narrow, narrow_share), (p.vsat_pocket, pocket_share)
        ),
        r_access=_exp_scaled(p.r_access, (p.r_temp, log_t_ratio)),
    )


def scaled_stack(stack: Stack) -> Stack:
    """The gate stack at this device's size.

    It takes the stack of `at_its_size(p)`. A shift of the threshold is one of V_FB, in V.
    """
    p, body = stack.p, stack.body
    if p.l_offset is not None or p.w_offset is not None or p.l_overlap is not None:
        l_capacitive = _offset(p.l_channel, None if p.l_overlap is None else -p.l_overlap)
        stack = stack._replace(area=named(l_capacitive * p.w_channel, "area_effective"))
    if p.threshold_shift is not None:
        stack = stack._replace(v_fb=named(stack.v_fb + stack.sign * p.threshold_shift, "v_fb_scaled"))
    if p.body_gain is not None:
        # Charge sharing takes from the body effect. The threshold's fall is left to `roll_off`.
        body_share = named(jnp.exp(p.body_gain), "body_share")
        v_body_lost = (1 - body_share) * stack.gamma * jnp.sqrt(2 * stack.sign * stack.phi_f)
        stack = stack._replace(
            gamma=stack.gamma * body_share, v_fb=named(stack.v_fb + stack.sign * v_body_lost, "v_fb_shared")
        )
        body = body._replace(factor=body.factor * body_share, exponent_limit=body.exponent_limit - 2 * p.body_gain)
    if p.swing_excess is not None:
        # A wider subthreshold swing is a larger φt at the same threshold.
        swing_ratio = named(1 + p.swing_excess, "swing_ratio")
        stack = stack._replace(phi_t=named(stack.phi_t * swing_ratio, "phi_t_effective"))
        body = body._replace(
            factor=named(body.factor / jnp.sqrt(swing_ratio), "body_factor_scaled"), x_inv=body.x_inv / swing_ratio
        )
        if body.x_frozen is not None:
            body = body._replace(x_frozen=body.x_frozen / swing_ratio)
        stack = stack._replace(x_edge=stack.x_edge / swing_ratio)
    return stack._replace(body=body)
