"""The gate dielectric: one oxide, or layers from the gate down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import named

from ..constants import ELECTRON_MASS, EPSILON_0, HBAR, Q
from ..model import Values
from ..real import Real
from .rules import LAYER_SUFFIXES

# Rounds the corner, in volts, where direct tunnelling turns into Fowler–Nordheim.
_ROUNDING = 0.02


class DielectricLayer(NamedTuple):
    thickness: Real  # in m
    permittivity: Real  # relative
    barrier: Real  # in V, for tunnelling
    mass: Real  # over the free electron's, for tunnelling


def layers_of(p: Values) -> list[DielectricLayer]:
    """The dielectric's layers, from the gate down."""
    suffixes = [suffix for suffix in LAYER_SUFFIXES if p.numbers.get(f"tox{suffix}") is not None]
    rows: list[list[Any]] = [[p.numbers.get(name + s) for name in ("tox", "epsrox", "phib", "mox")] for s in suffixes]
    return [DielectricLayer(*row) for row in rows]


def capacitance(layers: Sequence[DielectricLayer]) -> Real:
    """The dielectric's capacitance, ε0/Σ(t/ε_r), in F/m²."""
    return EPSILON_0 / sum(layer.thickness / layer.permittivity for layer in layers)


def elastance_above(layers: Sequence[DielectricLayer], charge_height: Real) -> Real:
    """The inverse capacitance between the gate and a plane in the dielectric, in m²/F.

    The plane is `charge_height` above the silicon, in m.
    """
    thickness_above: Real = 0.0
    for position, layer in enumerate(reversed(layers)):
        thickness_below = jnp.where(charge_height > 0, charge_height, 0.0) if position else charge_height
        if position < len(layers) - 1:
            thickness_below = jnp.where(thickness_below < layer.thickness, thickness_below, layer.thickness)
        thickness_above += (layer.thickness - thickness_below) / layer.permittivity
        charge_height = charge_height - layer.thickness
    return thickness_above / EPSILON_0


def tunnelling_flux(layers: Sequence[DielectricLayer], gate_charge: Real, phi_t: Real) -> Real:
    """The magnitude of the tunnelling current density, in A/m².

    It holds while one side has electrons to send. `gate_charge` is in C/m², and its sign says which side that is.
    """
    v_dielectric = gate_charge / capacitance(layers)
    # A floor of φt under the drop keeps the current smooth, and ohmic, where the field reverses.
    v_barrier = named(jnp.sqrt(v_dielectric * v_dielectric + phi_t * phi_t), "v_barrier")
    j_from_gate = _flux(layers, v_barrier)
    if len(layers) == 1:
        return j_from_gate
    # A stack of layers is not symmetric, so the direction of the field picks the order in which they are met.
    silicon_share = jax.nn.sigmoid(v_dielectric / phi_t)
    return silicon_share * _flux(layers[::-1], v_barrier) + (1 - silicon_share) * j_from_gate


def _flux(layers: Sequence[DielectricLayer], v_barrier: Real) -> Real:
    """Direct and Fowler–Nordheim tunnelling, J = A·E²·T, in A/m².

    T is from the WKB integral over a trapezoid in each layer, with the barrier φ in V:

        ln T = −Σ 4·√(2·m·q)/(3·ħ·E)·(φ_entry^1.5 − φ_exit^1.5)
    """

    def height_power(barrier_height: Real) -> Real:
        """The barrier's height to the power 1.5, which falls smoothly to 0 where the barrier ends."""
        barrier_left = 0.5 * (barrier_height + jnp.sqrt(barrier_height * barrier_height + _ROUNDING**2))
        return barrier_left * jnp.sqrt(barrier_left)

    wkb_integral: Real = 0.0
    share_crossed: Real = 0.0
    voltage_shares = [capacitance(layers) / capacitance([layer]) for layer in layers]
    for layer, voltage_share in zip(layers, voltage_shares, strict=True):
        wkb_scale = (
            4 * math.sqrt(2 * ELECTRON_MASS * Q) / (3 * HBAR) * jnp.sqrt(layer.mass) * layer.thickness / voltage_share
        )
        entry_term = height_power(layer.barrier - share_crossed * v_barrier)
        exit_term = height_power(layer.barrier - (share_crossed + voltage_share) * v_barrier)
        wkb_integral, share_crossed = wkb_integral + wkb_scale * (entry_term - exit_term), share_crossed + voltage_share
    first = layers[0]
    fn_prefactor = (
        Q**2 / (16 * math.pi**2 * HBAR) / (first.barrier * first.mass) * (voltage_shares[0] / first.thickness) ** 2
    )
    return fn_prefactor * (v_barrier * v_barrier) * jnp.exp(-wkb_integral / v_barrier)
