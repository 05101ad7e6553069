"""The columns of a sweep, and the square law's hand estimates of them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from chargesheet_codegen.circuit import Contribution, Noise, Output

from .. import amplifier_figures
from ..linearised import evaluated
from ..model import Field, Group, Values, capacitance_field, charge_field
from ..real import Real
from ..series_resistance import drop_node, inner_node
from ..steady_state import branches_of, dc_point, outflow, steady_state
from .circuit import circuit, internal_nodes
from .doping import stepped_stack
from .threshold import threshold
from .transport import low_field_mobility

_PINS = {"g": "gate", "d": "drain", "s": "source", "b": "body"}


def _at_pins(parts: Sequence[Contribution], v: Collection[str]) -> dict[str, Any]:
    """The current and the charge at each pin, inside the series resistances, or their rows of the Jacobian."""
    own = [branch for branch in branches_of(parts) if branch.plus != drop_node(branch.minus or "")]
    charges = {f"q_{pin}": outflow(own, inner_node(v, pin), "charge") for pin in _PINS}
    return {**{f"i_{pin}": outflow(own, inner_node(v, pin), "current") for pin in _PINS}, **charges}


def _values(p: Values, vg: Real, vd: Real, vs: Real, vb: Real) -> dict[str, Real]:
    """The currents into the pins, in A, the charges on them, in C, and the outputs, at DC."""
    v = steady_state(circuit, p, {"d": vd, "g": vg, "s": vs, "b": vb}, internal_nodes(p))
    parts = evaluated(circuit, p, v)
    found = {part.name: part.value for part in parts if isinstance(part, Output)} | _at_pins(parts, v)
    # The oxide's own charge is counted with the body's, so that the four sum to zero.
    gate = found["q_g"] - p.area * p.qox
    return found | {"q_g": gate, "q_b": -(gate + found["q_d"] + found["q_s"])}


def small_signal(p: Values, vg: Real, vd: Real, vs: Real, vb: Real) -> dict[str, Real]:
    """The conductances ∂I_D/∂V, in S, the capacitances, in F, and all else that a designer reads at one bias.

    c_ij is ∂Q_i/∂V_j on the diagonal, and minus that elsewhere. i_gd and i_gs flow from the gate to that end. The
    noise is the drain's with every pin held, in A²/Hz, and the flicker noise is that at 1 Hz.
    """
    pins, nodes = {"d": vd, "g": vg, "s": vs, "b": vb}, internal_nodes(p)
    parts, rows, noise_gains = dc_point(circuit, p, pins, nodes)
    jacobian, branches = _at_pins(rows, nodes), branches_of(parts)
    results = {"g_m": jacobian["i_d"][1], "g_ds": jacobian["i_d"][0], "g_mb": jacobian["i_d"][3]}
    for row in _PINS:
        for column, derivative in zip(pins, jacobian[f"q_{row}"], strict=True):
            results[f"c_{row}{column}"] = derivative if row == column else -derivative
    results |= {part.name: part.value for part in parts if isinstance(part, Output) and part.name in ("i_d", "v_th")}
    for end in "ds":
        between = (inner_node(nodes, "g"), inner_node(nodes, end))
        results[f"i_g{end}"] = sum((part.current for part in branches if (part.plus, part.minus) == between), 0.0)
    sources = list(zip((part for part in parts if isinstance(part, Noise)), noise_gains[0], strict=True))
    for name, is_flicker in (("white_noise", False), ("flicker_noise", True)):
        results[name] = sum((gain**2 * part.power for part, gain in sources if part.flicker == is_flicker), 0.0)
    return results | amplifier_figures.amplifier_figures(results, vd - vs)


def _square_law(p: Values, vg: Real, vd: Real, vs: Real, vb: Real) -> dict[str, Real]:
    """The hand estimate of the current into the drain, in A, and its conductances, in S.

    I_D = β·(V_ov − V/2)·V·(1 + λ·(V_DS − V)), with V = min(V_DS, V_ov)
    """
    stack = stepped_stack(p)
    sign, beta = stack.sign, low_field_mobility(stack) * stack.c_ox * stack.p.w_channel / stack.p.l_channel
    beta = beta if stack.p.current_shift is None else beta * (1 + stack.p.current_shift)

    def current(vg: Real, vd: Real, vb: Real) -> tuple[Real, dict[str, Real]]:
        forward = sign * (vd - vs) >= 0
        low, high = jnp.where(forward, vs, vd), jnp.where(forward, vd, vs)
        v_t = threshold(p, sign * (low - vb))
        overdrive, v_ds = jnp.maximum(sign * (vg - low - v_t), 0.0), sign * (high - low)
        v_channel = jnp.where(v_ds < overdrive, v_ds, overdrive)
        clm_factor = 1.0 if p.lambda_l is None else 1 + p.lambda_l / p.l * (v_ds - v_channel)
        i_d = jnp.where(forward, sign, -sign) * beta * (overdrive - 0.5 * v_channel) * v_channel * clm_factor
        return i_d, {"v_t_hand": v_t, "v_dsat_hand": sign * overdrive, "i_d_hand": i_d}

    conductances, results = jax.jacfwd(current, (0, 1, 2), has_aux=True)(vg, vd, vb)
    return dict(results) | dict(zip(("g_m_hand", "g_ds_hand", "g_mb_hand"), conductances, strict=True))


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
    Group(small_signal, _CONDUCTANCES),
    Group(_values, tuple(charge_field(f"q_{pin}", f"{word} charge") for pin, word in _PINS.items())),
    Group(
        small_signal,
        tuple(capacitance_field(f"c_{i}{j}", f"{'' if i == j else '−'}dQ{i}/dV{j}") for i in _PINS for j in _PINS),
    ),
    Group(_values, (Field("v_th", "threshold at this bias", "V"), Field("v_dsat", "saturation voltage", "V"))),
    # Later columns come last, so that a program that reads them by position keeps working.
    Group(_values, (_BODY_CURRENT,), lambda p: p.n_junction is None),
    Group(_values, (Field("i_g", "gate current", "A", "µA"), Field("i_s", "source current", "A", "µA"))),
    Group(small_signal, amplifier_figures.FIELDS),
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
