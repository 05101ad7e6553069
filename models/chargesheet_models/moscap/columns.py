"""The columns of a sweep."""

from __future__ import annotations

from typing import Any

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope

from ..model import Field, Group, Values
from . import poly, surface, traps
from .balance import at_potential, lag, settle
from .circuit import inner_voltage, tunnelling
from .stack import Stack, build_stack


def _stray(p: Values) -> Any:
    return 0.0 if p.cstray is None else p.cstray


def _charges(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)

    def parts(z: Any) -> tuple[Any, ...]:
        settled, _ = at_potential(stack, z)
        here = settled.surface
        return here.x, settled.q_gate, surface.charge(stack.body.depleted(), here.bending), here.q_minority

    z = settle(stack, inner_voltage(stack, vg)).z
    (x, gate, bulk, inversion), (x_slope, _, bulk_slope, inversion_slope) = value_and_slope(parts, z)
    return {
        "psi_s": stack.volts(x),
        "q_g": stack.charge(gate) - stack.area * p.qox + _stray(p) * vg,
        "q_b": -stack.charge(bulk),
        "q_i": -stack.charge(inversion),
        "c_b": stack.area * stack.c_ox * bulk_slope / x_slope,
        "c_i": stack.area * stack.c_ox * inversion_slope / x_slope,
    }


def _settled_capacitance(stack: Stack, vg: Any) -> Any:
    _, slope = value_and_slope(lambda v: settle(stack, v).v_ox, inner_voltage(stack, vg))
    return stack.area * stack.c_ox * slope + _stray(stack.p)


def _low_frequency(p: Values, vg: Any) -> dict[str, Any]:
    return {"c_lf": _settled_capacitance(build_stack(p), vg)}


def _deep_depletion(p: Values, vg: Any) -> dict[str, Any]:
    return {"c_dd": _settled_capacitance(build_stack(p).depleted(), vg)}


def _high_frequency(p: Values, vg: Any) -> dict[str, Any]:
    """Both lags move with the gate so as to hold the traps and the minority charge still."""
    stack = build_stack(p)
    z = settle(stack, inner_voltage(stack, vg)).z
    filled = at_potential(stack, z)[0].filled

    def response(z: Any, minority_lag: Any) -> tuple[Any, ...]:
        settled, x_g = at_potential(stack, z, filled - at_potential(stack, z)[0].filled)
        return x_g, settled.q_gate - minority_lag, lag(stack, settled, minority_lag).u

    (x_g_by_z, _), (q_by_z, q_by_lag), (u_by_z, u_by_lag) = jax.jacfwd(response, (0, 1))(z, jnp.zeros(()))
    return {"c_hf": stack.area * stack.c_ox * (q_by_z - q_by_lag * u_by_z / u_by_lag) / x_g_by_z + _stray(p)}


def _trapped(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)
    x = settle(stack, inner_voltage(stack, vg)).surface.x
    charge, slope = value_and_slope(lambda x: traps.capacitance_ratio(stack) * traps.filled(stack, x), x)
    return {"q_it": -stack.charge(charge), "c_it": stack.area * stack.c_ox * slope}


def _gate_drop(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)
    return {"psi_poly": stack.volts(poly.drop(stack, settle(stack, inner_voltage(stack, vg)).q_gate))}


def _leakage(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)
    v = inner_voltage(stack, vg)
    return {"i_g": tunnelling(stack, v, settle(stack, v).v_ox)[0]}


def charge_field(name: str, meaning: str) -> Field:
    return Field(name, meaning, "C", "fC/µm²", scales_with_area=True)


def capacitance_field(name: str, meaning: str) -> Field:
    return Field(name, meaning, "F", "fF/µm²", scales_with_area=True)


COLUMNS = (
    Group(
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
    Group(_low_frequency, (capacitance_field("c_lf", "low frequency"),)),
    Group(_high_frequency, (capacitance_field("c_hf", "high frequency"),)),
    Group(_deep_depletion, (capacitance_field("c_dd", "deep depletion"),)),
    Group(
        _trapped,
        (charge_field("q_it", "trapped charge"), capacitance_field("c_it", "trap capacitance")),
        lambda p: p.dit is not None,
    ),
    Group(_gate_drop, (Field("psi_poly", "drop across the gate", "V"),), lambda p: p.ngate is not None),
    Group(_leakage, (Field("i_g", "gate current", "A", "A/cm²", scales_with_area=True),), lambda p: bool(p.tunnelling)),
)
