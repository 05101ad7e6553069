"""The equations that the resistor and the capacitor have in common."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope

from .model import Sweep, Values
from .passive_keys import LEAST_SHARE, REFERENCE, linear_range
from .real import Real


def effective(drawn: Real, offset: Real | None) -> Real:
    """The drawn size plus its offset, in m, and at least a tenth of the drawn size."""
    return drawn if offset is None else jnp.maximum(drawn + offset, LEAST_SHARE * drawn)


def polynomial(x: Real, first: Real | None, second: Real | None) -> Real:
    """1 + first·x + second·x²"""
    factor = 1.0 if first is None else 1 + first * x
    return factor if second is None else factor + second * x * x


def temperature_factor(p: Values) -> Real:
    """1 + tc1·ΔT + tc2·ΔT², with ΔT in K above 27 °C."""
    t_rise = p.temperature - REFERENCE
    return polynomial(t_rise, p.tc1, p.tc2)


def straight_past_range(p: Values, law: Callable[[Real], Real], v_pn: Real) -> Real:
    """A law of voltage that goes on as a straight line where its coefficients no longer hold.

    Simulators try voltages far past any real one, where a polynomial could change its sign.
    """
    if p.vc1 is None and p.vc2 is None:
        return v_pn
    v_limit = linear_range(p.vc1, p.vc2)
    v_inside = jnp.clip(v_pn, -v_limit, v_limit)
    at_inside, slope = value_and_slope(law, v_inside)
    v_shaped: Real = at_inside + slope * (v_pn - v_inside)
    return v_shaped


def substrate_capacitance(p: Values, width: Real, length: Real) -> Real | None:
    """C = c_area·W·L + c_edge·2·(W + L), in F. It is None if the spec gives neither."""
    parts = ((p.csub, width * length), (p.csub_edge, 2 * (width + length)))
    terms = [density * size for density, size in parts if density is not None]
    return sum(terms[1:], terms[0]) if terms else None


def sweeps(figures: Mapping[str, float]) -> list[Sweep]:
    return [Sweep("vp", -3.0, 3.0)]


def remarks(p: Values) -> list[str]:
    has_substrate = p.csub is not None or p.csub_edge is not None
    has_coefficients = p.vc1 is not None or p.vc2 is not None
    return [
        *["The substrate is node 0."] * has_substrate,
        *[f"The voltage coefficients hold up to {linear_range(p.vc1, p.vc2):.3g} V at the spec's size."]
        * has_coefficients,
    ]
