"""The register, put together as a device."""

from __future__ import annotations

import math
from collections.abc import Mapping

import jax.numpy as jnp

from ..constants import Q
from ..model import Field, Group, Model, Panel, Sweep, Values, charge_field
from ..moscap import figures as capacitor
from ..real import Real
from . import circuit, wells
from .table import TABLE


def potential_with(p: Values, v_gb: Real, charge: Real) -> Real:
    """The surface potential, in V, of a well that holds a charge, given as a magnitude in C/m²."""
    stack = wells.stack_of(p)
    return stack.volts(wells.surface_potential(stack, stack.drive(v_gb) - charge / (stack.c_ox * stack.phi_t)))


def _first_well(p: Values, vp1: Real, vin: Real) -> dict[str, Real]:
    """The packet that the input puts in the first well, in C, and the surface potential with and without it, in V."""
    stack = wells.stack_of(p)
    packet = wells.filled_to(stack, vp1, vin, "in")
    return {
        "q_well": -stack.charge(packet),
        "psi_s": potential_with(p, vp1, stack.c_ox * stack.phi_t * packet),
        "psi_empty": potential_with(p, vp1, 0.0),
    }


def _capacity(p: Values) -> tuple[Real, Real, Real]:
    """The high level's drive, its packet in equilibrium, and what it holds before it spills or reaches that."""
    stack = wells.stack_of(p)
    full = wells.filled_to(stack, stack.sign * p.v_high, 0.0, "full")
    return stack.drive(stack.sign * p.v_high), full, jnp.clip((p.v_high - p.v_low) / stack.phi_t, 0.0, full)


def _figures(p: Values) -> dict[str, Real]:
    """A well's capacity, in C/m², its potentials, in V, and the time constants of a transfer, in s."""
    stack, (drive, _, packet) = wells.stack_of(p), _capacity(p)
    rate, capacity = wells.diffusion_rate(stack), stack.c_ox * stack.phi_t * packet
    empty, full = (wells.surface_potential(stack, drive - u) for u in (0.0, packet))
    return {
        "clock_low": stack.sign * p.v_low,
        "clock_high": stack.sign * p.v_high,
        "well_capacity": capacity,
        "well_carriers": capacity * stack.area / Q,
        "psi_well_empty": stack.volts(empty),
        "psi_well_full": stack.volts(full),
        "v_in_half": stack.volts(0.5 * (empty + full) - stack.body.x_inv - 6),
        "v_out_drain": stack.volts(empty) + stack.sign * (p.v_high - p.v_low) / 4,
        "diffusion_time": 1 / rate,
        "drift_time": 2 * wells.slope_factor(stack) / (rate * (packet + 1)),
    }


def _dark_figures(p: Values) -> dict[str, Real]:
    """The dark current, in A/m², and the time ∫du/(du/dt) in which it fills a well, in s."""
    stack, (drive, full, packet) = wells.stack_of(p), _capacity(p)
    # The rate falls to nothing at equilibrium, so the time is to nine tenths of the capacity.
    packets = 0.9 * packet * (jnp.arange(32) + 0.5) / 32
    rates = wells.dark_rate(stack, drive, jnp.append(0.0, packets), full)
    return {
        "dark_current": stack.c_ox * stack.phi_t * rates[0],
        "dark_time": jnp.mean(0.9 * packet / jnp.maximum(rates[1:], 1e-30)),
    }


def _sweeps(figures: Mapping[str, float]) -> list[Sweep]:
    """A current from end to end. Behind closed gates, a packet's DC level is too loosely held to be checked."""
    low, high, level = figures["clock_low"], figures["clock_high"], round(figures["v_in_half"], 2)
    held = {"vp2": high, "vp3": high, "vout": figures["v_out_drain"]}
    return [
        Sweep(
            "vp1",
            high - math.copysign(0.4 * figures["well_capacity"] / figures["c_ox"], high - low),
            high,
            held | {"vin": level},
        ),
        Sweep("vin", 0.0, figures["psi_well_empty"], held | {"vp1": high}),
    ]


_STACK = ("phi_t", "n_i", "phi_f", "c_ox", "v_fb", "gamma", "v_t")
_FIGURES = (
    Field("clock_low", "low level of the clocks", "V"),
    Field("clock_high", "high level of the clocks", "V"),
    Field("well_capacity", "charge that a well holds between two low gates", "C/m^2", "fC/µm²"),
    Field("well_carriers", "the same for one gate, in carriers", ""),
    Field("psi_well_empty", "surface potential of an empty well", "V"),
    Field("psi_well_full", "that of a full one", "V"),
    Field("v_in_half", "input voltage that fills a well about half", "V"),
    Field("v_out_drain", "voltage at which a diffusion empties a well", "V"),
    Field("diffusion_time", "time constant at the end of a transfer", "s", "ns"),
    Field("drift_time", "time for a full packet to push half of itself out", "s", "ns"),
)
_DARK = (
    Field("dark_current", "generation in an empty well", "A/m^2", "nA/cm²"),
    Field("dark_time", "time for dark charge to fill nine tenths of a well", "s"),
)
_COLUMNS = (
    charge_field("q_well", "packet of the first well, filled from the input"),
    Field("psi_s", "with that packet", "V"),
    Field("psi_empty", "with none", "V"),
)

MODEL = Model(
    # Wells that are cut off on both sides have a DC state that is lost in a simulator's rounding.
    mixes_biases=False,
    table=TABLE,
    circuit=circuit.circuit,
    internal_nodes=circuit.well_nodes,
    waveforms=circuit.waveforms,
    sweeps=_sweeps,
    pin_columns=False,
    columns=(Group(_first_well, _COLUMNS),),
    figures=(
        Group(
            lambda p: capacitor.closed_forms(wells.stack_of(p)),
            tuple(field for field in capacitor.CLOSED_FORMS if field.name in _STACK),
        ),
        Group(_figures, _FIGURES),
        Group(_dark_figures, _DARK, lambda p: p.tau is not None),
    ),
    panels=(
        Panel("Surface potential", ("psi_s", "psi_empty")),
        Panel("Packet", ("q_well",), against="vin"),
    ),
)
