"""The device against depth, in equilibrium: potential, field, carriers and bands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp

from chargesheet_codegen.markers import value_and_slope

from ..constants import EPSILON_0, Q
from ..materials import SILICON
from ..model import Field, Values
from ..real import Real
from ..silicon import band_gap
from . import dielectric, poly
from .balance import at_potential
from .carriers import surface_at
from .circuit import steady_state, steady_voltage
from .keys import OXIDE_BANDS
from .rules import dielectric_sections
from .stack import Stack
from .substrate import capacitor_stack

FIELDS = (
    Field("depth", "distance below the oxide", "m", "nm"),
    Field("psi", "potential", "V"),
    Field("field", "electric field", "V/m", "MV/cm"),
    Field("n", "electrons", "m^-3", "cm⁻³"),
    Field("p", "holes", "m^-3", "cm⁻³"),
    Field("rho", "charge density", "C/m^3", "C/cm³"),
    Field("e_c", "conduction band", "eV"),
    Field("e_i", "intrinsic level", "eV"),
    Field("e_v", "valence band", "eV"),
    Field("e_f", "Fermi level", "eV"),
)

_POINTS, _MOST_FOR_EVEN_STEPS = 600, 300.0
# The profile ends where the potential has fallen to this share of the surface's.
_TAIL = 1e-4


def _unconfined(p: Values) -> Values:
    """The confinement model gives the charge, but not where it sits."""
    return Values(p.numbers, p.options | {"quantum": None})


def semiconductor(p: Values, vg: Real) -> dict[str, Real]:
    """The potential, field, carriers and bands against depth, in SI units and eV.

    The field is known at each potential, so the depth is ∫dψ/E. A positive field points into the semiconductor, and
    energies count from the body's Fermi level.
    """
    p = _unconfined(p)
    stack = capacitor_stack(p)
    z_s = steady_state(p, vg)
    z_s = jnp.where(jnp.abs(z_s) < 1e-30, 1e-30, z_s)
    permittivity = EPSILON_0 * p.epsrsub

    def at(step: Real) -> dict[str, Real]:
        # Even in z near the surface, and even in ln z in the tail, where z decays exponentially. In the cold, z is
        # thousands and both ends are as thin as ever, so the points crowd towards them.
        step = jnp.where(
            jnp.abs(z_s) > _MOST_FOR_EVEN_STEPS, 0.01 * step + 0.99 * (0.5 - 0.5 * jnp.cos(jnp.pi * step)), step
        )
        top = jnp.abs(z_s) + jnp.log(-jnp.expm1(-jnp.abs(z_s)))
        level = top + step * (jnp.log(_TAIL * jnp.minimum(jnp.abs(z_s), 1.0)) - top)
        z = jnp.sign(z_s) * jax.nn.softplus(level)
        here = surface_at(stack, z)
        return {"z": z, "x": here.x, "bending": here.bending, "q": here.q, "shift": here.majority_shift + 0 * z}

    steps = jnp.linspace(0.0, 1.0, _POINTS)
    here, per_step = jax.vmap(lambda step: value_and_slope(at, step))(steps)
    field = stack.c_ox * stack.volts(here["q"]) / permittivity
    thickness = -stack.volts(per_step["x"]) / field
    depth = jnp.concatenate([jnp.zeros(1), jnp.cumsum(thickness[1:] + thickness[:-1]) * steps[1] / 2])

    x_frozen = stack.body.x_frozen
    bulk, ionised = jnp.exp(stack.log_n_i + stack.x_f + (0.0 if x_frozen is None else x_frozen)), p.nsub
    if x_frozen is not None:
        ionised = p.nsub * jax.nn.sigmoid(here["bending"] - jnp.log(jnp.expm1(x_frozen) + 1e-300))
    majority = (
        bulk
        * (per_step["shift"] + per_step["bending"] * jnp.exp(stack.past_freezing(-here["bending"])))
        / per_step["x"]
    )
    minority = 0 * majority
    if stack.body.x_inv is not None:
        minority = bulk * jnp.exp(here["z"] - stack.body.x_inv) * jnp.where(z_s > 0, per_step["z"] / per_step["x"], 1.0)
    psi = stack.volts(here["x"])
    e_i = stack.phi_f - psi
    return {
        "depth": depth,
        "psi": psi,
        "field": field,
        "n": minority if stack.sign > 0 else majority,
        "p": majority if stack.sign > 0 else minority,
        "rho": stack.sign * Q * (majority - minority - ionised),
        "e_c": e_i + stack.band_gap / 2,
        "e_i": e_i,
        "e_v": e_i - stack.band_gap / 2,
        "e_f": 0 * psi,
    }


def gate_stack(p: Values, vg: Real) -> dict[str, Real]:
    """The bands above the silicon, at negative depths, with the body's Fermi level as zero.

    A dielectric's edge is given as if it were silicon's conduction band; its barrier adds to that.
    """
    p = _unconfined(p)
    stack = capacitor_stack(p)
    z = steady_state(p, vg)
    v_gb = steady_voltage(stack, vg, z)
    settled, layers = at_potential(stack, z)[0], dielectric.layers_of(p)
    # Fields point into the silicon. Oxide charge is drawn as a sheet at its centroid.
    below_charge, centroid = stack.c_ox * settled.v_ox, 0.0 if p.dqox is None else p.dqox
    surface_edge = stack.phi_f - stack.volts(settled.surface.x) + stack.band_gap / 2

    def edge(height: Real) -> Real:
        def elastance(height: Real) -> Real:
            return 1 / stack.c_ox - dielectric.elastance_above(layers, height)

        above = jnp.maximum(elastance(height) - elastance(centroid), 0.0)
        band_edge: Real = surface_edge - below_charge * elastance(height) + p.qox * above
        return band_edge

    total = sum(layer.thickness for layer in layers)
    tops = total - jnp.cumsum(jnp.array([0.0, *(layer.thickness for layer in layers)]))
    heights = jnp.linspace(tops[:-1], tops[1:], 41, axis=1)
    bands = {"oxide_depth": -heights, "oxide_edge": jax.vmap(jax.vmap(edge))(heights), "gate_fermi": -v_gb}
    if p.gate_material in ("n+ poly", "p+ poly"):
        depth, bend = _poly_bending(stack, settled.q_gate)
        gap = stack.band_gap if p.material == SILICON else band_gap(p.temperature)
        e_c = -v_gb + (0.0 if p.gate_material == "n+ poly" else gap) + bend
        bands |= {"gate_depth": depth - total, "gate_e_c": e_c, "gate_e_v": e_c - gap}
    return bands


def with_oxide_bands(bands: Mapping[str, Real], values: Mapping[str, Any]) -> dict[str, Real]:
    """Adds each dielectric's two edges to `gate_stack`, from the spec's materials and barriers."""
    sections = dielectric_sections(values)
    heights, gaps = zip(*(OXIDE_BANDS[values[f"{section}.material"]] for section in sections), strict=True)
    barriers = [values.get(f"{section}.barrier", height) for section, height in zip(sections, heights, strict=True)]
    e_c = bands["oxide_edge"] + jnp.array(barriers)[:, None]
    return {**bands, "oxide_e_c": e_c, "oxide_e_v": e_c - jnp.array(gaps)[:, None]}


def _poly_bending(stack: Stack, q_gate: Real) -> tuple[Real, Real]:
    """The depth into a poly gate, in m and negative, and the potential there, in V.

    It runs from the oxide to where the charge that is still to come falls to nothing.
    """
    if stack.p.ngate is None:
        return jnp.zeros(1), jnp.zeros(1)
    charges = jnp.where(q_gate == 0, 1e-30, q_gate) * jnp.geomspace(1, 1e-2, 80)
    drop, ddrop_dq = jax.vmap(lambda q: value_and_slope(lambda q: poly.drop(stack, q), q))(charges)
    thickness = poly.GATE_PERMITTIVITY / stack.c_ox * ddrop_dq * jnp.log(charges[0] / charges[1])
    return thickness[0] - jnp.cumsum(thickness), stack.volts(drop)
