"""The bipolar transistor, put together as a device."""

from __future__ import annotations

import math
from collections.abc import Mapping

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope

from ..junction import has_high_injection
from ..model import Field, Group, Model, Panel, Sweep, Values, capacitance_field, charge_field
from ..real import Real
from ..series_resistance import inner_voltage
from ..steady_state import steady_state
from .circuit import circuit, internal_nodes, junctions, polarity, sides, terminals
from .symbol import symbol
from .table import TABLE

# In siemens: keeps a resistance finite where nothing conducts.
_LEAST_CONDUCTANCE = 1e-40


def _dc_operating_point(p: Values, vb: Real, vc: Real, ve: Real) -> dict[str, Real]:
    return steady_state(circuit, p, {"c": vc, "b": vb, "e": ve}, internal_nodes(p))


def _values(p: Values, vb: Real, vc: Real, ve: Real) -> dict[str, Real]:
    """The currents into the pins, in A, and the charges on them, in C."""
    flows = terminals(p, _dc_operating_point(p, vb, vc, ve))[0]
    return {
        "i_c": flows["i_c"],
        "i_b": flows["i_b"],
        "i_e": -flows["i_ce"] - flows["i_be"],
        "q_b": flows["q_be"] + flows["q_bc"],
        "q_c": -flows["q_bc"],
        "q_e": -flows["q_be"],
    }


def _small_signal(p: Values, vb: Real, vc: Real, ve: Real) -> dict[str, Real]:
    """The hybrid-π circuit about the emitter, in SI units, with f_T = |g_m|/(2π·(C_π + C_μ))."""
    jacobian = jax.jacfwd(lambda vb, vc: _values(p, vb, vc, ve), (0, 1))(vb, vc)
    (g_m, g_o), (g_pi, _), (c_base, dqb_dvc) = (jacobian[name] for name in ("i_c", "i_b", "q_b"))
    r_pi, r_o = (1 / jnp.where(jnp.abs(g) < _LEAST_CONDUCTANCE, _LEAST_CONDUCTANCE, g) for g in (g_pi, g_o))
    return {
        "g_m": g_m,
        "r_pi": r_pi,
        "r_o": r_o,
        "beta": g_m * r_pi,
        "c_pi": c_base + dqb_dvc,
        "c_mu": -dqb_dvc,
        "f_t": jnp.abs(g_m) / (2 * jnp.pi * c_base),
    }


def _figures(p: Values) -> dict[str, Real]:
    """The figures at no bias, per area. The Early voltage is W/(dW/dV_BC), and the transit time is W²/2D."""
    (emitter, collector), sign = junctions(p), polarity(p)
    ((forward, reverse), base_width), (_, dwidth_dvbc) = value_and_slope(lambda v_bc: sides(p, 0.0, v_bc), 0.0)
    base, depleted_by_emitter = emitter.second, emitter.depletion(0.0).depleted
    return {
        "phi_t": emitter.bulk.phi_t,
        "n_i": emitter.bulk.n_i,
        "phi_be": emitter.bulk.phi_t * emitter.x_bi,
        "phi_bc": emitter.bulk.phi_t * collector.x_bi,
        "base_width": base_width,
        "j_s": forward.across_base * emitter.injection(0.0) / p.area,
        "beta_f": forward.across_base / forward.back_injected,
        "beta_r": reverse.across_base / reverse.back_injected,
        "early_voltage": base_width / dwidth_dvbc,
        "transit_time": 0.5 * base_width * base_width / base.diffusivity,
        "c_je0": value_and_slope(lambda x: emitter.depletion(x).charge, 0.0)[1] / emitter.bulk.phi_t,
        "c_jc0": value_and_slope(lambda x: collector.depletion(x).charge, 0.0)[1] / emitter.bulk.phi_t,
        "v_high_injection": sign * emitter.high_injection(base),
        "v_punch_through": collector.reverse_voltage(jnp.maximum(base.doping * base.width - depleted_by_emitter, 1.0)),
        "polarity": jnp.asarray(sign),
    }


def _sweeps(figures: Mapping[str, float]) -> list[Sweep]:
    """A Gummel plot, output curves from saturation on, and the transistor upside down."""
    sign = figures["polarity"]
    top = round(max(sign * figures.get("v_knee", figures["v_high_injection"]), 0.1), 2)
    supply = sign * math.ceil(min(max(0.5 * figures["v_punch_through"], 1.0), 5.0))
    return [
        Sweep("vb", -0.3 * sign, sign * (top + 0.05), {"vc": supply}),
        *(Sweep("vc", 0.0, supply, {"vb": round(sign * (top - step), 2)}) for step in (0.0, 0.01, 0.03)),
        Sweep("ve", 0.0, sign, {"vb": round(sign * (top - 0.1), 2)}),
    ]


def _past_range(p: Values, vb: Real, vc: Real, ve: Real) -> dict[str, Real]:
    """How far the bias lies beyond each end of the model's range, in V. It is negative inside."""
    figures, sign = _figures(p), polarity(p)
    v = _dc_operating_point(p, vb, vc, ve)
    v_be, v_bc = (sign * inner_voltage(v, "b", pin) for pin in "ec")
    return {
        "v_high_injection": -1.0
        if has_high_injection(p)
        else jnp.maximum(v_be, v_bc) - sign * figures["v_high_injection"],
        "v_punch_through": -v_bc - figures["v_punch_through"],
    }


_PINS = {"c": "collector", "b": "base", "e": "emitter"}
_SMALL_SIGNAL = (
    Field("g_m", "transconductance", "S", "mS"),
    Field("r_pi", "input resistance", "ohm", "kΩ"),
    Field("r_o", "output resistance", "ohm", "kΩ"),
    Field("beta", "small-signal current gain", ""),
    capacitance_field("c_pi", "base to emitter"),
    capacitance_field("c_mu", "base to collector"),
    Field("f_t", "transition frequency", "Hz", "GHz"),
)
_ENDS = (
    Field("v_high_injection", "V_BE at which low injection ends", "V"),
    Field("v_punch_through", "reverse voltage on the collector that depletes the whole base", "V"),
)
_FIGURES = (
    Field("polarity", "+1 for npn, −1 for pnp", ""),
    Field("phi_t", "thermal voltage", "V", "mV"),
    Field("n_i", "intrinsic carrier density", "m^-3", "cm⁻³"),
    Field("phi_be", "built-in potential of the emitter junction", "V"),
    Field("phi_bc", "built-in potential of the collector junction", "V"),
    Field("base_width", "neutral width of the base, at no bias like those below", "m", "µm"),
    Field("j_s", "saturation current", "A/m^2", "A/cm²"),
    Field("beta_f", "forward current gain", ""),
    Field("beta_r", "reverse current gain", ""),
    Field("early_voltage", "Early voltage", "V"),
    Field("transit_time", "time to cross the base", "s", "ps"),
    Field("c_je0", "depletion capacitance of the emitter", "F/m^2", "fF/µm²"),
    Field("c_jc0", "depletion capacitance of the collector", "F/m^2", "fF/µm²"),
    *_ENDS,
)

MODEL = Model(
    symbol=symbol,
    table=TABLE,
    circuit=circuit,
    internal_nodes=internal_nodes,
    sweeps=_sweeps,
    pin_columns=False,
    reversible=("c", "e"),
    columns=(
        Group(_values, tuple(Field(f"i_{pin}", f"{word} current", "A", "µA") for pin, word in _PINS.items())),
        Group(_small_signal, _SMALL_SIGNAL),
        Group(_values, tuple(charge_field(f"q_{pin}", f"{word} charge") for pin, word in _PINS.items())),
    ),
    figures=(
        Group(_figures, _FIGURES),
        Group(
            lambda p: {"v_knee": polarity(p) * junctions(p)[0].knee_voltage(junctions(p)[0].second)},
            (Field("v_knee", "V_BE at which the injected carriers equal the base's doping", "V"),),
            has_high_injection,
        ),
    ),
    past_range=Group(_past_range, _ENDS),
    panels=(
        Panel("Magnitude of the currents", ("i_c", "i_b"), logarithmic=True),
        Panel("Current gain", ("beta",)),
        Panel("Collector current", ("i_c",), against="vc"),
        Panel("Output resistance", ("r_o",), logarithmic=True, against="vc"),
        Panel("Capacitance", ("c_pi", "c_mu"), logarithmic=True),
        Panel("Transition frequency", ("f_t",)),
    ),
)
