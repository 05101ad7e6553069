"""The process as one transistor has it: its length, width and temperature move its values, before any bias."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..model import Values
from ..moscap.stack import Stack
from ..special import smooth_ramp

_TAIL = 10.0
# Offsets leave at least about this share of a drawn size, and pockets of the doping.
_LEAST_SHARE = 0.02


def _sum(*terms: tuple[Any, Any]) -> Any:
    """Of each key times its share. None, if no key is given."""
    products = [value * share for value, share in terms if value is not None]
    return sum(products[1:], products[0]) if products else None


def _gained(value: Any, *terms: tuple[Any, Any]) -> Any:
    exponent = _sum(*terms)
    return value if exponent is None or value is None else value * jnp.exp(exponent)


def _offset(size: Any, added: Any) -> Any:
    return size if added is None else size * smooth_ramp(1 + added / size, _LEAST_SHARE)


def _pocket_share(length: Any, reach: Any) -> Any:
    return reach / length * (1 - jnp.exp(-length / reach))


def at_its_size(p: Values) -> Values:
    """With the values that this device has in place of the process's, and a few more."""
    fingers, heat, excess = p.numbers.get("nf", 1.0), jnp.log(p.temperature / 300), p.temperature - 300
    length = p.l if p.l_offset is None else named(_offset(p.l, p.l_offset), "l_effective")
    width = p.w if p.w_offset is None else named(_offset(p.w, fingers * p.w_offset), "w_effective")
    reach = 0.0 if p.l_short is None else named(jnp.exp(-length / p.l_short), "short_share")
    pocket, tail = (0.0 if p.l_pocket is None else _pocket_share(length, times * p.l_pocket) for times in (1, _TAIL))
    edge, wide = (0.0 if p.w_narrow is None else 1 / (1 + p.w / (fingers * times * p.w_narrow)) for times in (1, _TAIL))

    doping = _gained(_offset(p.nsub, _sum((p.n_pocket, pocket), (p.n_tail, tail))), (p.n_narrow, edge))
    shift = _sum(
        (p.roll_off, -reach),
        (p.roll_off_second, -reach * reach),
        (p.roll_off_steep, -reach * reach * reach),
        (p.vt_pocket, pocket),
        (p.vt_tail, tail),
        (p.vt_drift_narrow, edge * excess),
        (p.vt_narrow, edge),
        (p.vt_wide, wide),
        (p.vt_narrow_long, edge * tail),
        (p.vt_edge, edge * edge),
        (p.vt_narrow_short, edge * pocket),
        (p.vt_drift, excess),
        (p.vt_drift_short, reach * excess),
    )
    mobility = _sum(
        (p.mu_pocket, -pocket),
        (p.mu_tail, -tail),
        (p.mu_narrow, edge),
        (p.mu_wide, wide),
        (p.mu_edge, edge * edge),
        (p.mu_narrow_short, edge * pocket),
        (p.mu_temp_pocket, -pocket * heat),
    )
    relief = _sum((p.body_relief, 1.0), (p.relief_pocket, pocket), (p.relief_short, reach))
    # Pockets that merge leave no barrier of the drain's own.
    drain = _sum((p.drain_gain, 1 - pocket), (p.drain_tail, tail - pocket))
    bulk = _sum((p.bulk_charge, 1.0), (p.bulk_pocket, pocket))
    return p.with_numbers(
        bulk_excess=None if bulk is None else named(smooth_ramp(1 + bulk, _LEAST_SHARE) - 1, "bulk_excess"),
        l_channel=length,
        w_channel=width,
        nsub=doping if doping is p.nsub else named(doping, "n_channel"),
        n_body=next(n for n in (p.n_body, p.ndeep, p.nsub) if n is not None),
        threshold_shift=shift,
        mobility_gain=mobility,
        swing_excess=_sum((p.n_excess, 1.0), (p.n_short, reach)),
        body_gain=_sum((p.body_short, -reach)),
        lowering=_gained(_sum((p.dibl, reach)), (p.dibl_narrow, edge)),
        l_pinch=_gained(p.l_pinch, (p.pinch_narrow, edge)),
        drain_exponent=_gained(drain, (p.drain_temp, heat), (p.drain_narrow, edge)),
        pocket_lowering=_sum((p.dibl_pocket, jnp.sqrt(1e-6 / length)), (p.dibl_long, 1.0)),
        # All of the body bias may go, but no more.
        relief=None if relief is None else named(1 - smooth_ramp(1 - relief, _LEAST_SHARE), "relief"),
        e_crit=_gained(p.e_crit, (p.e_crit_temp, heat), (p.e_crit_narrow, edge)),
        mu_coulomb=_gained(
            p.mu_coulomb,
            (p.mu_coulomb_temp, heat),
            (p.coulomb_pocket, -pocket),
            (p.coulomb_tail, -tail),
        ),
        vsat=_gained(p.vsat, (p.vsat_temp, -heat), (p.vsat_narrow, edge), (p.vsat_pocket, pocket)),
        r_access=_gained(p.r_access, (p.r_temp, heat)),
    )


def scaled_stack(stack: Stack) -> Stack:
    """The gate stack of `at_its_size(p)`. A wider swing is a larger φt at the same threshold."""
    p, body = stack.p, stack.body
    if p.l_offset is not None or p.w_offset is not None or p.l_overlap is not None:
        length = _offset(p.l_channel, None if p.l_overlap is None else -p.l_overlap)
        stack = stack._replace(area=named(length * p.w_channel, "area_effective"))
    if p.threshold_shift is not None:
        stack = stack._replace(v_fb=named(stack.v_fb + stack.sign * p.threshold_shift, "v_fb_scaled"))
    if p.body_gain is not None:
        # Charge sharing takes from the body effect. The threshold's fall is left to `roll_off`.
        left = named(jnp.exp(p.body_gain), "body_share")
        lost = (1 - left) * stack.gamma * jnp.sqrt(2 * stack.sign * stack.phi_f)
        stack = stack._replace(gamma=stack.gamma * left, v_fb=named(stack.v_fb + stack.sign * lost, "v_fb_shared"))
        body = body._replace(factor=body.factor * left, exponent_limit=body.exponent_limit - 2 * p.body_gain)
    if p.swing_excess is not None:
        wider = named(1 + p.swing_excess, "swing_ratio")
        stack = stack._replace(phi_t=named(stack.phi_t * wider, "phi_t_effective"))
        body = body._replace(
            factor=named(body.factor / jnp.sqrt(wider), "body_factor_scaled"), x_inv=body.x_inv / wider
        )
    return stack._replace(body=body)
