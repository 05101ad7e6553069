"""The columns of a sweep, and the square law's hand estimates of them."""

from __future__ import annotations

import jax
import jax.numpy as jnp

from ..model import Field, Group, Values
from ..real import Real
from ..transistor_columns import CONDUCTANCES, CURRENT, TransistorColumns
from .circuit import circuit, internal_nodes
from .doping import stepped_stack
from .threshold import threshold
from .transport import low_field_mobility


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


# The oxide's own charge is counted with the body's, so that the four sum to zero.
OWN_COLUMNS = TransistorColumns(circuit, internal_nodes, lambda p: -p.area * p.qox)
COLUMNS = OWN_COLUMNS.groups(lambda p: p.n_junction is not None)

HAND_ESTIMATES = (
    Group(
        _square_law,
        (
            Field("v_t_hand", "threshold at this body bias", "V"),
            Field("v_dsat_hand", "saturation voltage by the square law", "V"),
            *(
                Field(f"{f.name}_hand", f"{f.meaning} by the square law", f.unit, f.shown)
                for f in (CURRENT, *CONDUCTANCES)
            ),
        ),
    ),
)
