"""What every field-effect transistor's circuit has in common."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence

import jax.numpy as jnp

from chargesheet_codegen.circuit import Branch, Contribution, Output
from chargesheet_codegen.markers import named

from .constants import Q
from .model import Panel, Sweep, Values
from .real import Real
from .series_resistance import drop_node, series_resistor
from .special import softplus

_BYPASS_SHARE = 3e-3

PANELS = (
    Panel("Drain current", ("i_d",)),
    Panel("Magnitude of the drain current", ("i_d",), logarithmic=True),
    Panel("Output current", ("i_d",), against="vd"),
    Panel("Output conductance", ("g_ds",), logarithmic=True, against="vd"),
    Panel("Transconductance", ("g_m",)),
    Panel("Transconductance over current", ("g_m/i_d",)),
    Panel("Gate capacitances", ("c_gg", "c_gs", "c_gd", "c_gb")),
    Panel("Drain and source capacitances", ("c_dd", "c_dg", "c_ss", "c_sg"), against="vd"),
)


def sweeps(gate: Sweep, sign: float, supply: float, levels: Sequence[float]) -> list[Sweep]:
    """Transfer curves, output curves at the gate's `levels`, and one with the source as the drain."""
    return [
        dataclasses.replace(gate, held={"vd": supply / 2}),
        dataclasses.replace(gate, held={"vd": 0.05 * sign}),
        dataclasses.replace(gate, held={"vd": supply / 2, "vb": -supply / 2}),
        *(Sweep("vd", 0.0, supply, {"vg": level}) for level in levels),
        Sweep("vs", -0.3 * sign, supply, {"vg": levels[0], "vd": supply / 4}),
    ]


def series_resistances(p: Values, v: Mapping[str, Real], c_oxide: Real) -> list[Contribution]:
    """The source's and the drain's resistance, each rsw/W in Ω."""
    parts = [part for pin in "ds" for part in series_resistor(v, pin, p.rsw / p.w, p.temperature)]
    # Where the channel has no capacitance to its end, the drop would otherwise jump with the gate's slope.
    c_bypass = _BYPASS_SHARE * c_oxide
    parts += [Branch(drop_node(pin), pin, charge=c_bypass * v[drop_node(pin)], capacitance=c_oxide) for pin in "ds"]
    return parts


def flicker_power(
    traps: Real, c_ox: Real, area: Real, phi_t: Real, current: Real, q_star_source: Real, q_star_drain: Real
) -> Real:
    """The flicker noise of the drain current at 1 Hz, in A²/Hz, from the trapping of carriers.

        S = (q/C_ox)²·N_t/(A·φt)·I_DS²·⟨1/q*²⟩

    q* is the inversion charge plus the slope factor, in units of C_ox·φt, and the mean is along the channel.
    """
    q_star_asymmetry = (q_star_source - q_star_drain) / (q_star_source + q_star_drain)
    is_uniform = jnp.abs(q_star_asymmetry) < 1e-3
    flicker_average = jnp.where(
        is_uniform,
        1 + q_star_asymmetry * q_star_asymmetry / 3,
        0.5 * jnp.log(q_star_source / q_star_drain) / jnp.where(is_uniform, 1.0, q_star_asymmetry),
    )
    flicker_scale = named((Q / c_ox) ** 2 * traps / area / phi_t, "flicker_scale")
    power: Real = flicker_scale * flicker_average * (2 * current / (q_star_source + q_star_drain)) ** 2
    return power


def saturation_voltage(v_overdrive: Real, phi_t: Real) -> Real:
    """The overdrive in strong inversion, levelling off at 4φt in weak. Both are in V, and positive when on."""
    half_overdrive = named(softplus(0.5 * v_overdrive / phi_t), "half_overdrive")
    v_saturation: Real = phi_t * (2 * jnp.sqrt(half_overdrive * half_overdrive + 4))
    return v_saturation


def outputs(i_drain: Real, q_gate_total: Real, v_th: Real, v_dsat: Real) -> list[Output]:
    """The operating-point outputs, in SI units.

    A capacitance is dQ_G/dV_G at the gate, and −dQ_G/dV at the other pins.
    """
    return [
        Output("i_d", i_drain, "A", "drain current"),
        Output("g_m", i_drain, "S", "transconductance", by="g"),
        Output("g_ds", i_drain, "S", "output conductance", by="d"),
        Output("g_mb", i_drain, "S", "body transconductance", by="b"),
        Output("c_gg", q_gate_total, "F", "gate capacitance", by="g"),
        *(Output(f"c_g{pin}", -q_gate_total, "F", f"-dQg/dV{pin}", by=pin) for pin in "dsb"),
        Output("v_th", v_th, "V", "threshold at this bias"),
        Output("v_dsat", v_dsat, "V", "saturation voltage"),
    ]
