"""The thin-film transistor as a simulator sees it: a current from drain to source, and charges against the source."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output, state
from chargesheet_codegen.markers import function, in_each_case, named, shared, tuned_for_spice

from .. import transistor
from ..constants import BOLTZMANN
from ..model import Values
from ..real import Real
from ..series_resistance import drop_node, inner_node, inner_voltage
from ..special import softplus
from .sheet import (
    Sheet,
    SheetEnd,
    along_channel,
    charge_integral,
    drive_for,
    positive,
    sheet_of,
    solve_end,
)

SLOW_NODE = "slow_shift"
# Gauss's three points from the source to the drain, their weights, and the weights of the integral up to each point.
_ROOT = math.sqrt(15)
_PLACES, _WEIGHTS = (0.5 - _ROOT / 10, 0.5, 0.5 + _ROOT / 10), (5 / 18, 4 / 9, 5 / 18)
_PARTIAL_WEIGHTS = (
    (5 / 36, 2 / 9 - _ROOT / 15, 5 / 36 - _ROOT / 30),
    (5 / 36 + _ROOT / 24, 2 / 9, 5 / 36 - _ROOT / 24),
    (5 / 36 + _ROOT / 30, 2 / 9 + _ROOT / 15, 5 / 36),
)
# In φt: how gently the channel starts to shorten past saturation.
_ONSET = 4.0


class SheetCharges(NamedTuple):
    """Means along the channel, in units of C·φt."""

    q_sheet: Real
    q_drain: Real  # the drain's share of that
    q_free: Real


def internal_nodes(p: Values) -> tuple[str, ...]:
    return (*map(drop_node, "ds" * (p.rsw is not None)), *[SLOW_NODE] * (p.slow_share is not None))


def _mean_charges(sheet: Sheet, source: SheetEnd, drain: SheetEnd) -> SheetCharges:
    """The charges along the channel, by Gauss's rule in the free charge. The drain's share is Ward and Dutton's."""
    q_free = [source.q_free + place * (drain.q_free - source.q_free) for place in _PLACES]
    # The occupancy at the band's edge, exp(η − y), is as linear between the ends as a small free charge is.
    x_source, x_drain = (end.eta - end.q_free / sheet.quantum_ratio for end in (source, drain))
    points, has_traps = [], sheet.tail_charge is not None or sheet.deep_ratio is not None
    for place, q in zip(_PLACES, q_free, strict=True):
        x_edge = x_source + math.log(1 - place) + softplus(x_drain - x_source + math.log(place / (1 - place)))
        points.append(
            function(along_channel, sheet)(shared(x_edge + q / sheet.quantum_ratio, "eta") if has_traps else 0.0, q)
        )
    q_sheet = [shared(charge, "q_sheet") for charge, _ in points]
    extents = [jnp.abs(shared(extent, "extent")) + 1e-30 for _, extent in points]
    per_length = 1 / sum(weight * extent for weight, extent in zip(_WEIGHTS, extents, strict=True))
    shares = [weight * extent * per_length for weight, extent in zip(_WEIGHTS, extents, strict=True)]
    places = [
        sum(weight * extent for weight, extent in zip(row, extents, strict=True)) * per_length
        for row in _PARTIAL_WEIGHTS
    ]
    return SheetCharges(
        shared(sum(share * q for share, q in zip(shares, q_sheet, strict=True)), "q_mean"),
        shared(sum(share * place * q for share, place, q in zip(shares, places, q_sheet, strict=True)), "q_drain"),
        sum(share * q for share, q in zip(shares, q_free, strict=True)),
    )


def _mobility(sheet: Sheet, source: SheetEnd, drain: SheetEnd, integral: Real, x_ds: Real) -> Real:
    """The effective mobility of the channel, in m²/Vs. Each factor is even in V_DS, and smooth through 0."""
    p, mobility = sheet.p, sheet.p.mu
    q_middle, half_delta_q = 0.5 * positive(source.q_free + drain.q_free), 0.5 * (source.q_free - drain.q_free)
    if p.mu_power is not None:
        # The mobility is μ·(V/v_mobility)^mu_power, with V the free charge in volts, weighted as it carries current.
        v_charge = sheet.phi_t * (1 + q_middle + half_delta_q * half_delta_q / (3 * (q_middle + 1)))
        mobility = mobility * jnp.exp(p.mu_power * jnp.log(v_charge / p.v_mobility))
    if p.vsat is not None:
        # Velocity saturation: μ/√(1 + (μ·E/v_sat)²). The current tends to the fuller end's charge at the top speed.
        q_fuller_end = q_middle + half_delta_q * half_delta_q / jnp.sqrt(half_delta_q * half_delta_q + 4) + 1
        mobility = shared(mobility / p.mu, "mobility_gain") * p.mu
        velocity_ratio = mobility * sheet.phi_t / (p.l * p.vsat) * integral / q_fuller_end
        mobility = mobility / jnp.sqrt(1 + velocity_ratio * velocity_ratio)
    if p.lambda_l is not None:
        # Channel-length modulation: 1 + λ·V/L, with V the part of V_DS that the sheet's charge does not follow.
        x_past_saturation = jnp.sqrt((x_ds - 2 * half_delta_q) ** 2 + _ONSET**2) - _ONSET
        mobility = mobility * (1 + p.lambda_l / p.l * sheet.phi_t * x_past_saturation)
    return named(mobility if p.current_shift is None else mobility * (1 + p.current_shift), "mobility")


def threshold(sheet: Sheet, v_bs: Real) -> Real:
    """The gate's voltage from the source at which the free charge is C·φt, in V with its true sign."""
    eta = 1 / sheet.quantum_ratio + jnp.log(1 - jnp.exp(-1 / sheet.quantum_ratio))
    v_threshold: Real = sheet.v_edge + sheet.sign * sheet.phi_t * drive_for(sheet, eta) / sheet.front_share
    return v_threshold if sheet.c_between is None else v_threshold - (1 / sheet.front_share - 1) * v_bs


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The channel's current, I_DS = μ·(W/L)·∫Q_free dV in A, and the pins' charges, in C with their true signs."""
    sheet, drain_node, source_node = sheet_of(p), inner_node(v, "d"), inner_node(v, "s")
    v_gs, v_ds = inner_voltage(v, "g", "s"), inner_voltage(v, "d", "s")
    v_bs = 0.0 if sheet.c_between is None else inner_voltage(v, "b", "s")
    v_slow = sheet.sign * v[SLOW_NODE] if SLOW_NODE in v else 0.0
    v_shift = v_slow
    if p.v_drain_shift is not None:
        # The drain lowers the threshold, by a law that is even in V_DS and levels off.
        v_shift -= sheet.sign * shared(
            p.v_drain_shift * (1 - 1 / jnp.sqrt(1 + (v_ds / p.v_drain_knee) ** 2)), "v_lowering"
        )
    v_front = v_gs - sheet.v_edge - v_shift
    # Each gate drives the sheet by its share of the capacitance.
    x_gates = named(
        sheet.sign * (sheet.front_share * v_front + (1 - sheet.front_share) * v_bs) / sheet.phi_t, "x_gates"
    )
    x_ds = named(sheet.sign * v_ds / sheet.phi_t, "x_ds")
    source, drain = in_each_case(partial(solve_end, sheet), source=x_gates, drain=x_gates - x_ds)
    from_empty = function(charge_integral, sheet)
    integral = named(from_empty(*source) - from_empty(*drain), "charge_integral")
    gain = _mobility(sheet, source, drain, integral, x_ds) * sheet.c_total * p.w / p.l
    i_channel = named(sheet.sign * sheet.phi_t * sheet.phi_t * gain * integral, "i_channel")
    i_film = i_channel if p.g_off is None else i_channel + p.g_off * p.w / p.l * v_ds

    means, c_gate = _mean_charges(sheet, source, drain), sheet.c_front * p.area
    q_unit = sheet.sign * sheet.phi_t * sheet.c_total * p.area
    charges = {"g": sheet.front_share * q_unit * means.q_sheet, "d": -q_unit * means.q_drain}
    if sheet.c_between is not None:
        q_between = sheet.c_between * p.area * (v_gs - sheet.v_edge - v_slow - v_bs)
        charges |= {"g": charges["g"] + q_between, "b": (1 - sheet.front_share) * q_unit * means.q_sheet - q_between}
    if SLOW_NODE in v:
        # The slow traps' charge comes from both ends alike, and its image lies on the gate.
        charges |= {"g": charges["g"] + c_gate * v_slow, "d": charges["d"] - 0.5 * c_gate * v_slow}
    if p.covw is not None:
        c_overlap = p.covw * p.w
        charges |= {"g": charges["g"] + c_overlap * (2 * v_gs - v_ds), "d": charges["d"] - c_overlap * (v_gs - v_ds)}
    charges = {pin: named(q, f"charge_{pin}") for pin, q in charges.items()}

    parts: list[Contribution] = [Branch(drain_node, source_node, i_film, conductance=p.mu * c_gate / (p.l * p.l))]
    parts += [Branch(inner_node(v, pin), source_node, charge=q, capacitance=c_gate) for pin, q in charges.items()]
    if p.rsw is not None:
        parts += transistor.series_resistances(p, v, c_gate)
    if SLOW_NODE in v:
        # The shift of the threshold moves towards slow_share times the free charge in volts.
        v_settled = p.slow_share * sheet.phi_t / sheet.front_share * means.q_free
        parts.append(state(SLOW_NODE, v[SLOW_NODE], (v_settled - v[SLOW_NODE]) / p.slow_time))
    if p.thermal_noise:
        # Thermal noise in the channel is 4kT·μ·Q_free/L², with the whole free charge.
        g_noise = jnp.abs(gain * sheet.phi_t * means.q_free) + (0.0 if p.g_off is None else p.g_off * p.w / p.l)
        parts.append(Noise("channel", drain_node, source_node, 4 * BOLTZMANN * p.temperature * g_noise))
    if p.nflicker is not None:
        ends = (function(along_channel, sheet)(*end)[1] for end in (source, drain))
        flicker = transistor.flicker_power(p.nflicker, sheet.c_total, p.area, sheet.phi_t, i_channel, *ends)
        parts.append(Noise("flicker", drain_node, source_node, flicker, flicker=True))
    v_nearer = jnp.where(sheet.sign * v_ds >= 0, 0.0, v_ds)
    v_th = threshold(sheet, v_bs - v_nearer) + v_shift
    v_overdrive = sheet.sign * sheet.front_share * (v_gs - v_nearer - v_th)
    v_dsat = sheet.sign * transistor.saturation_voltage(v_overdrive, sheet.phi_t)
    return [*parts, *transistor.outputs(i_film, charges["g"], v_th, v_dsat)]


def waveforms(p: Values, v: Mapping[str, Real]) -> dict[str, Real]:
    """The channel's current, in A, and the threshold as the slow trap has moved it, in V."""
    return {
        part.name: part.value for part in circuit(p, v) if isinstance(part, Output) and part.name in ("i_d", "v_th")
    }
