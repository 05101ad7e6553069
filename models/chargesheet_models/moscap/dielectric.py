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
from .rules import LAYER_SUFFIXES

# Rounds the corner, in volts, where direct tunnelling turns into Fowler–Nordheim.
_ROUNDING = 0.02


class Layer(NamedTuple):
    thickness: Any
    permittivity: Any  # relative
    barrier: Any
    mass: Any


def layers_of(p: Values) -> list[Layer]:
    layers = (Layer(*(p.numbers.get(name + s) for name in ("tox", "epsrox", "phib", "mox"))) for s in LAYER_SUFFIXES)
    return [layer for layer in layers if layer.thickness is not None]


def capacitance(layers: Sequence[Layer]) -> Any:
    return EPSILON_0 / sum(layer.thickness / layer.permittivity for layer in layers)


def elastance_above(layers: Sequence[Layer], depth: Any) -> Any:
    """1/C between the gate and a plane `depth` from the silicon."""
    total = 0.0
    for position, layer in enumerate(reversed(layers)):
        below = jnp.where(depth > 0, depth, 0.0) if position else depth
        if position < len(layers) - 1:
            below = jnp.where(below < layer.thickness, below, layer.thickness)
        total += (layer.thickness - below) / layer.permittivity
        depth = depth - layer.thickness
    return total / EPSILON_0


def tunnelling_flux(layers: Sequence[Layer], gate_charge: Any, phi_t: Any) -> Any:
    """The magnitude of the current density, in A/m², while one side has electrons to send."""
    drop = gate_charge / capacitance(layers)
    # A floor of φt under the drop keeps the current smooth, and ohmic, where the field reverses.
    magnitude = named(jnp.sqrt(drop * drop + phi_t * phi_t), "v_barrier")
    from_gate = _flux(layers, magnitude)
    if len(layers) == 1:
        return from_gate
    from_silicon = jax.nn.sigmoid(drop / phi_t)
    return from_silicon * _flux(layers[::-1], magnitude) + (1 - from_silicon) * from_gate


def _flux(layers: Sequence[Layer], drop: Any) -> Any:
    """J = A·E²·T, with T from the WKB integral over a trapezoid in each layer."""

    def height_power(height: Any) -> Any:
        left = 0.5 * (height + jnp.sqrt(height * height + _ROUNDING**2))
        return left * jnp.sqrt(left)

    exponent, fallen = 0.0, 0.0
    shares = [capacitance(layers) / capacitance([layer]) for layer in layers]
    for layer, share in zip(layers, shares, strict=True):
        decay = 4 * math.sqrt(2 * ELECTRON_MASS * Q) / (3 * HBAR) * jnp.sqrt(layer.mass) * layer.thickness / share
        entering, leaving = (height_power(layer.barrier - part * drop) for part in (fallen, fallen + share))
        exponent, fallen = exponent + decay * (entering - leaving), fallen + share
    first = layers[0]
    supply = Q**2 / (16 * math.pi**2 * HBAR) / (first.barrier * first.mass) * (shares[0] / first.thickness) ** 2
    return supply * (drop * drop) * jnp.exp(-exponent / drop)
