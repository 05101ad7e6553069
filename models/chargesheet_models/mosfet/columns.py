"""The columns of a sweep, and the square law's hand estimates of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from chargesheet_codegen.circuit import Contribution, Output

from ..linearised import evaluated
from ..model import Field, Group, Values, capacitance_field, charge_field
from ..resistor import drop_node, inner_node
from ..steady_state import branches_of, outflow, settled_slopes, steady_state
from .circuit import circuit, internal_nodes
from .doping import stepped_stack
from .threshold import threshold
from .transport import low_field_mobility

_PINS = {"g": "gate", "d": "drain", "s": "source", "b": "body"}


def _at_pins(parts: Sequence[Contribution], v: Mapping[str, Any]) -> dict[str, Any]:
    """Inside the series resistances. Sums of the branches' values, or of their slopes."""
    own = [branch for branch in branches_of(parts) if branch.plus != drop_node(branch.minus or "")]
    charges = {f"q_{pin}": outflow(own, inner_node(v, pin), "charge") for pin in _PINS}
    return {**{f"i_{pin}": outflow(own, inner_node(v, pin), "current") for pin in _PINS}, **charges}


def _values(p: Values, vg: Any, vd: Any, vs: Any, vb: Any) -> dict[str, Any]:
    v = steady_state(circuit, p, {"d": vd, "g": vg, "s": vs, "b": vb}, internal_nodes(p))
    parts = evaluated(circuit, p, v)
    found = {part.name: part.value for part in parts if isinstance(part, Output)} | _at_pins(parts, v)
    # The oxide's own charge is counted with the body's, so that the four sum to zero.
    gate = found["q_g"] - p.area * p.qox
    return found | {"q_g": gate, "q_b": -(gate + found["q_d"] + found["q_s"])}


def _slopes(p: Values, vg: Any, vd: Any, vs: Any, vb: Any) -> dict[str, Any]:
    """c_ij is ∂Q_i/∂V_j on the diagonal, and minus that elsewhere."""
    pins, nodes = {"d": vd, "g": vg, "s": vs, "b": vb}, internal_nodes(p)
    slopes = _at_pins(settled_slopes(circuit, p, pins, nodes), dict.fromkeys(nodes))
    results = {"g_m": slopes["i_d"][1], "g_ds": slopes["i_d"][0], "g_mb": slopes["i_d"][3]}
    for row in _PINS:
        for column, slope in zip(pins, slopes[f"q_{row}"], strict=True):
            results[f"c_{row}{column}"] = slope if row == column else -slope
    return results


def _square_law(p: Values, vg: Any, vd: Any, vs: Any, vb: Any) -> dict[str, Any]:
    stack = stepped_stack(p)
    sign, gain = stack.sign, low_field_mobility(stack) * stack.c_ox * stack.p.w_channel / stack.p.l_channel
    gain = gain if stack.p.current_shift is None else gain * (1 + stack.p.current_shift)

    def current(vg: Any, vd: Any, vb: Any) -> tuple[Any, dict[str, Any]]:
        forward = sign * (vd - vs) >= 0
        low, high = jnp.where(forward, vs, vd), jnp.where(forward, vd, vs)
        v_t = threshold(p, sign * (low - vb))
        overdrive, v_ds = jnp.maximum(sign * (vg - low - v_t), 0.0), sign * (high - low)
        dropped = jnp.where(v_ds < overdrive, v_ds, overdrive)
        stretch = 1.0 if p.lambda_l is None else 1 + p.lambda_l / p.l * (v_ds - dropped)
        amperes = jnp.where(forward, sign, -sign) * gain * (overdrive - 0.5 * dropped) * dropped * stretch
        return amperes, {"v_t_hand": v_t, "v_dsat_hand": sign * overdrive, "i_d_hand": amperes}

    slopes, results = jax.jacfwd(current, (0, 1, 2), has_aux=True)(vg, vd, vb)
    return dict(results) | dict(zip(("g_m_hand", "g_ds_hand", "g_mb_hand"), slopes, strict=True))


_CURRENT = Field("i_d", "drain current", "A", "µA")
_BODY_CURRENT = Field("i_b", "body current", "A", "µA")
_CONDUCTANCES = (
    Field("g_m", "transconductance", "S", "µS"),
    Field("g_ds", "output conductance", "S", "µS"),
    Field("g_mb", "body transconductance", "S", "µS"),
)

COLUMNS = (
    Group(_values, (_CURRENT,)),
    Group(_values, (_BODY_CURRENT,), lambda p: p.n_junction is not None),
    Group(_slopes, _CONDUCTANCES),
    Group(_values, tuple(charge_field(f"q_{pin}", f"{word} charge") for pin, word in _PINS.items())),
    Group(
        _slopes,
        tuple(capacitance_field(f"c_{i}{j}", f"{'' if i == j else '−'}dQ{i}/dV{j}") for i in _PINS for j in _PINS),
    ),
    Group(_values, (Field("v_th", "threshold at this bias", "V"), Field("v_dsat", "saturation voltage", "V"))),
    # Later columns come last, so that a program that reads them by position keeps working.
    Group(_values, (_BODY_CURRENT,), lambda p: p.n_junction is None),
    Group(_values, (Field("i_g", "gate current", "A", "µA"), Field("i_s", "source current", "A", "µA"))),
)

HAND_ESTIMATES = (
    Group(
        _square_law,
        (
            Field("v_t_hand", "threshold at this body bias", "V"),
            Field("v_dsat_hand", "saturation voltage by the square law", "V"),
            *(
                Field(f"{f.name}_hand", f"{f.meaning} by the square law", f.unit, f.shown)
                for f in (_CURRENT, *_CONDUCTANCES)
            ),
        ),
    ),
)
