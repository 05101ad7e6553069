"""The gate stack: all that follows from the process and the temperature, before any bias."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named, shared

from .. import silicon
from ..constants import EPSILON_0, Q
from ..materials import MATERIALS, SILICON
from ..model import Values
from . import dielectric
from .surface import Body, charge, exponent_limit


class Stack(NamedTuple):
    """`sign` is +1 on p-type and −1 on n-type: it mirrors a device onto the p-type equations."""

    p: Values
    sign: float
    area: Array
    phi_t: Array
    band_gap: Array
    n_i: Array
    x_f: Array  # ln(p0/n_i)
    phi_f: Array
    phi_ms: Array
    c_ox: Array
    v_fb: Array
    gamma: Array
    body: Body
    fill: Any  # p0 over the band's density of states; None under Boltzmann statistics
    has_traps: bool
    # The depletion charge that a non-uniform doping adds, against the band bending.
    profile: Callable[[Any], Any] | None = None
    # Or, more exactly: how much further a uniform doping's bands would have to bend to hold the same charge.
    step: Callable[[Any], Any] | None = None

    def as_if_uniform(self, bending: Any) -> Any:
        return bending + shared(self.step(bending), "x_step") if self.step else bending

    def depletion_charge(self, bending: Any) -> Any:
        return charge(self.body.depleted(), self.as_if_uniform(bending))

    def drive(self, v_gb: Any) -> Array:
        """x_g = (V_GB − V_FB)/φt, positive towards inversion."""
        return named(self.sign * (v_gb - self.v_fb) / self.phi_t, "x_g")

    def volts(self, normalised: Any) -> Any:
        return self.sign * self.phi_t * normalised

    def charge(self, normalised: Any) -> Any:
        """A charge in units of C_ox·φt, as that of the whole device."""
        return self.area * self.c_ox * self.volts(normalised)

    def depleted(self) -> Stack:
        """The same stack with no minority carriers."""
        return self._replace(body=self.body.depleted())

    def minority_mobility(self, temperature: Any = None) -> Any:
        kelvin = self.p.temperature if temperature is None else temperature
        return silicon.mobility("electrons" if self.sign > 0 else "holes", self.p.nsub, kelvin, self.p.material)


def build_stack(p: Values) -> Stack:
    sign = 1.0 if p.substrate_type == "p" else -1.0
    phi_t = silicon.thermal_voltage(p.temperature)
    gap = named(silicon.band_gap(p.temperature, p.eg, p.material), "e_g")
    n_i = silicon.intrinsic_density(p.temperature, p.ni0, p.tni, p.eg, p.material)
    x_f = silicon.neutral_level(p.nsub, n_i)
    layers = dielectric.layers_of(p)
    c_ox = named(dielectric.capacitance(layers), "c_ox")
    gamma = named(jnp.sqrt(2 * Q * EPSILON_0 * p.epsrsub * p.nsub) / c_ox, "gamma")

    fill, x_bulk, x_inv = None, x_f, 2 * x_f
    if p.statistics == "fermi-dirac":
        fill = jnp.exp(named(x_f - 0.5 * gap / phi_t, "log_fill"))
        x_bulk = x_f + silicon.fermi_excess(fill)
        x_inv = x_f + x_bulk - fill * silicon.pressure_excess_ratio(fill)
    phi_f = named(sign * phi_t * x_bulk, "phi_f")

    charge_shift = p.qox / c_ox if p.dqox is None else p.qox * dielectric.elastance_above(layers, p.dqox)
    if p.vfb is None:
        phi_ms = named(gate_level(p, gap) - phi_f, "phi_ms")
        v_fb = named(phi_ms - charge_shift, "v_fb")
    else:
        phi_ms, v_fb = p.vfb + charge_shift, p.vfb
    if p.numbers.get("vt_shift") is not None:
        v_fb = named(v_fb + p.vt_shift, "v_fb_local")

    majority = silicon.majority_density(1.0, n_i / p.nsub)  # p0/N
    body = Body(named(gamma * jnp.sqrt(majority / phi_t), "body_factor"), named(x_inv, "x_inv"), exponent_limit(gamma))
    area, has_traps = named(p.area, "area"), p.numbers.get("dit") is not None
    return Stack(p, sign, area, phi_t, gap, n_i, x_f, phi_f, phi_ms, c_ox, v_fb, gamma, body, fill, has_traps)


def gate_level(p: Values, gap: Array) -> Any:
    """The gate's work function less that of the intrinsic semiconductor."""
    if p.material != SILICON and p.gate_material in ("n+ poly", "p+ poly"):
        below_edge = silicon.band_gap(p.temperature) if p.gate_material == "p+ poly" else 0.0
        return MATERIALS[SILICON].affinity + below_edge - p.chi - 0.5 * gap
    if p.gate_material == "n+ poly":
        return -0.5 * gap
    if p.gate_material == "p+ poly":
        return 0.5 * gap
    return p.phim - p.chi - 0.5 * gap
