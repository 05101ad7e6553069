"""The MOS capacitor as a device: what is exported, and the columns of a sweep."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from chargesheet_codegen.circuit import Branch, Contribution
from chargesheet_codegen.markers import named, value_and_slope

from ..model import Field, Group, Model, Panel, Values
from . import surface
from .figures import FIGURES
from .inversion_layer import frozen_response
from .stack import Stack, build_stack
from .table import TABLE


def _gate_charge(stack: Stack, body: surface.Body, v_gb: Any) -> Any:
    """−Q_C of the whole device: the gate's charge but for the constant image of the oxide's."""
    psi_s = named(stack.sign * stack.phi_t * surface.potential(body, stack.drive(v_gb)), "psi_s")
    return named(stack.area * stack.c_ox * (v_gb - stack.v_fb - psi_s), "q_gate")


def _circuit(p: Values, v: Mapping[str, Any]) -> list[Contribution]:
    stack = build_stack(p)
    charge = _gate_charge(stack, stack.body, v["g"] - v["b"])
    return [Branch("g", "b", charge=charge, capacitance=stack.area * stack.c_ox)]


def _charges(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)
    x = surface.potential(stack.body, stack.drive(vg))
    bulk, bulk_slope = value_and_slope(lambda x: surface.charge(stack.body.depleted(), x), x)
    inversion, inversion_slope = value_and_slope(lambda x: surface.inversion_charge(stack.body, x), x)
    return {
        "psi_s": stack.sign * stack.phi_t * x,
        "q_g": stack.charge(bulk + inversion) - stack.area * p.qox,
        "q_b": -stack.charge(bulk),
        "q_i": -stack.charge(inversion),
        "c_b": stack.area * stack.c_ox * bulk_slope,
        "c_i": stack.area * stack.c_ox * inversion_slope,
    }


def _low_frequency(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)
    return {"c_lf": value_and_slope(lambda v: _gate_charge(stack, stack.body, v), vg)[1]}


def _high_frequency(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)
    x = surface.potential(stack.body, stack.drive(vg))
    return {"c_hf": stack.area * stack.c_ox * frozen_response(stack.body, x)}


def _deep_depletion(p: Values, vg: Any) -> dict[str, Any]:
    stack = build_stack(p)
    return {"c_dd": value_and_slope(lambda v: _gate_charge(stack, stack.body.depleted(), v), vg)[1]}


def _window(figures: Mapping[str, float]) -> tuple[float, float]:
    low, high = sorted((figures["v_fb"], figures["v_h0"]))
    margin = max(1.0, 0.6 * (high - low))
    return low - margin, high + margin


def _charge(name: str, meaning: str) -> Field:
    return Field(name, meaning, "C", "fC/µm²", scales_with_area=True)


def _capacitance(name: str, meaning: str) -> Field:
    return Field(name, meaning, "F", "fF/µm²", scales_with_area=True)


MODEL = Model(
    table=TABLE,
    circuit=_circuit,
    columns=(
        Group(
            _charges,
            (
                Field("psi_s", "surface potential", "V"),
                _charge("q_g", "gate charge"),
                _charge("q_b", "bulk charge"),
                _charge("q_i", "inversion charge"),
                _capacitance("c_b", "bulk capacitance"),
                _capacitance("c_i", "inversion capacitance"),
            ),
        ),
        Group(_low_frequency, (_capacitance("c_lf", "low frequency"),)),
        Group(_high_frequency, (_capacitance("c_hf", "high frequency"),)),
        Group(_deep_depletion, (_capacitance("c_dd", "deep depletion"),)),
    ),
    figures=FIGURES,
    window=_window,
    regions=("accumulation", "depletion", "weak inversion", "moderate inversion", "strong inversion"),
    landmarks=("v_fb", "v_l0", "v_m0", "v_h0"),
    panels=(
        Panel("Capacitance", ("c_lf", "c_hf", "c_dd")),
        Panel("Surface potential", ("psi_s",)),
        Panel("Charge", ("q_g", "q_b", "q_i")),
        Panel("Magnitude of charge", ("q_b", "q_i"), logarithmic=True),
    ),
)
