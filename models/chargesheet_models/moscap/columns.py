"""The columns of a sweep."""

from __future__ import annotations

from collections.abc import Callable

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope

from ..model import Field, Group, Values, capacitance_field, charge_field
from ..real import Real
from . import poly, traps
from .balance import at_potential, lag, settle
from .circuit import steady_state, steady_voltage, tunnelling
from .stack import Stack
from .substrate import capacitor_stack, is_depleted


def _stray(p: Values) -> Real:
    return 0.0 if p.cstray is None else p.cstray


def _charges(p: Values, vg: Real, solution: Real) -> dict[str, Real]:
    """The surface potential in V, the charges in C with their true signs, and C = −dQ/dψ_s in F."""
    stack = capacitor_stack(p)

    def parts(z: Real) -> tuple[Real, ...]:
        settled, _ = at_potential(stack, z)
        here = settled.surface
        return here.x, settled.q_gate, stack.depletion_charge(here.bending), here.q_minority

    (x, q_gate, q_b, q_i), (dx_dz, _, dqb_dz, dqi_dz) = value_and_slope(parts, solution)
    return {
        "psi_s": stack.volts(x),
        "q_g": stack.charge(q_gate) - stack.area * p.qox + _stray(p) * vg,
        "q_b": -stack.charge(q_b),
        "q_i": -stack.charge(q_i),
        "c_b": stack.area * stack.c_ox * dqb_dz / dx_dz,
        "c_i": stack.area * stack.c_ox * dqi_dz / dx_dz,
    }


def _settled_capacitance(stack: Stack, z: Real) -> Real:
    """The capacitance dQ_G/dV_G with every charge in equilibrium, in F."""
    derivatives, dxg_dz = value_and_slope(lambda z: at_potential(stack, z), z)[1]
    c_settled: Real = stack.area * stack.c_ox * derivatives.q_gate / dxg_dz + _stray(stack.p)
    return c_settled


def _low_frequency(p: Values, solution: Real) -> dict[str, Real]:
    return {"c_lf": _settled_capacitance(capacitor_stack(p), solution)}


def _deep_depletion(p: Values, vg: Real, solution: Real) -> dict[str, Real]:
    """The capacitance with no minority carriers, in F."""
    stack = capacitor_stack(p)
    return {
        "c_dd": _settled_capacitance(stack.depleted(), settle(stack.depleted(), steady_voltage(stack, vg, solution)).z)
    }


def _high_frequency(p: Values, solution: Real) -> dict[str, Real]:
    """The capacitance dQ_G/dV_G with the trapped and the minority charge held still, in F.

    Both lags move with the gate so as to hold them.
    """
    stack, z = capacitor_stack(p), solution
    filled = at_potential(stack, z)[0].filled

    def response(z: Real, minority_lag: Real) -> tuple[Real, ...]:
        settled, x_g = at_potential(stack, z, filled - at_potential(stack, z)[0].filled)
        held = minority_lag if is_depleted(p) else lag(stack, settled, minority_lag).u
        return x_g, settled.q_gate - minority_lag, held

    (x_g_by_z, _), (q_by_z, q_by_lag), (u_by_z, u_by_lag) = jax.jacfwd(response, (0, 1))(z, jnp.zeros(()))
    return {"c_hf": stack.area * stack.c_ox * (q_by_z - q_by_lag * u_by_z / u_by_lag) / x_g_by_z + _stray(p)}


def _trapped(p: Values, solution: Real) -> dict[str, Real]:
    """The interface traps' charge, in C with its true sign, and their capacitance −dQ_it/dψ_s, in F."""
    stack = capacitor_stack(p)
    x = at_potential(stack, solution)[0].surface.x
    charge, dq_dx = value_and_slope(lambda x: traps.capacitance_ratio(stack) * traps.filled(stack, x), x)
    return {"q_it": -stack.charge(charge), "c_it": stack.area * stack.c_ox * dq_dx}


def _gate_drop(p: Values, solution: Real) -> dict[str, Real]:
    stack = capacitor_stack(p)
    return {"psi_poly": stack.volts(poly.drop(stack, at_potential(stack, solution)[0].q_gate))}


def _leakage(p: Values, vg: Real, solution: Real) -> dict[str, Real]:
    stack = capacitor_stack(p)
    return {"i_g": tunnelling(stack, steady_voltage(stack, vg, solution), at_potential(stack, solution)[0].v_ox)[0]}


def solved_group(
    function: Callable[..., dict[str, Real]],
    fields: tuple[Field, ...],
    applies: Callable[[Values], bool] = lambda p: True,
) -> Group:
    return Group(function, fields, applies, steady_state)


COLUMNS = (
    solved_group(
        _charges,
        (
            Field("psi_s", "surface potential", "V"),
            charge_field("q_g", "gate charge"),
            charge_field("q_b", "bulk charge"),
            charge_field("q_i", "inversion charge"),
            capacitance_field("c_b", "bulk capacitance"),
            capacitance_field("c_i", "inversion capacitance"),
        ),
    ),
    solved_group(_low_frequency, (capacitance_field("c_lf", "low frequency"),)),
    solved_group(_high_frequency, (capacitance_field("c_hf", "high frequency"),)),
    solved_group(_deep_depletion, (capacitance_field("c_dd", "deep depletion"),)),
    solved_group(
        _trapped,
        (charge_field("q_it", "trapped charge"), capacitance_field("c_it", "trap capacitance")),
        lambda p: p.dit is not None,
    ),
    solved_group(_gate_drop, (Field("psi_poly", "drop across the gate", "V"),), lambda p: p.ngate is not None),
    solved_group(
        _leakage, (Field("i_g", "gate current", "A", "A/cm²", scales_with_area=True),), lambda p: bool(p.tunnelling)
    ),
)
