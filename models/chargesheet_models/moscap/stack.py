"""The gate stack: all that follows from the process and the temperature, before any bias."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named, shared

from .. import silicon
from ..constants import EPSILON_0, Q
from ..freezing import DEGENERACY, frozen_level
from ..materials import MATERIALS, SILICON
from ..model import Values
from ..real import Real
from . import dielectric
from .surface import Body, charge, exponent_limit

# Under the n_i of any band gap at 200 K.
_LOG_LEAST_N_I = math.log(1e-60)


class Stack(NamedTuple):
    """`sign` is +1 on p-type and −1 on n-type: it mirrors a device onto the p-type equations."""

    p: Values
    sign: float
    area: Array
    phi_t: Array
    band_gap: Array
    log_n_i: Array
    x_f: Array  # ln(p0/n_i)
    phi_f: Array
    phi_ms: Array
    c_ox: Array
    v_fb: Array
    gamma: Array
    body: Body
    fill: Any  # p0 over the band's density of states; None under Boltzmann statistics
    has_traps: bool
    x_edge: Array  # ln(N_band/N): how far the minority carriers' band lies past the threshold
    # The depletion charge that a non-uniform doping adds, against the band bending.
    profile: Callable[[Real], Any] | None = None
    # Or, more exactly: how much further a uniform doping's bands would have to bend to hold the same charge.
    step: Callable[[Real], Real] | None = None

    def past_freezing(self, bending: Real) -> Real:
        """The band bending less what it takes to ionise the dopants, in units of φt."""
        return bending if self.body.x_frozen is None else bending - self.body.x_frozen

    def log_kinetic_n_i(self) -> Real:
        """ln n_i for rates of generation and capture. It has a floor, so that in the cold no rate is exactly zero."""
        return named(jnp.maximum(self.log_n_i, _LOG_LEAST_N_I), "log_n_i_kinetic")

    def as_if_uniform(self, bending: Real) -> Real:
        """The band bending at which a uniform doping would hold the same charge, in units of φt."""
        return bending + shared(self.step(bending), "x_step") if self.step else bending

    def depletion_charge(self, bending: Real) -> Real:
        """The semiconductor's charge without its minority carriers, in units of C_ox·φt.

        It has the gate's sign, and is positive in depletion.
        """
        return charge(self.body.depleted(), self.as_if_uniform(bending))

    def drive(self, v_gb: Real) -> Array:
        """The gate drive x_g = (V_GB − V_FB)/φt, positive towards inversion."""
        return named(self.sign * (v_gb - self.v_fb) / self.phi_t, "x_g")

    def volts(self, normalised: Real) -> Real:
        """A potential in units of φt, as volts with their true sign."""
        return self.sign * self.phi_t * normalised

    def charge(self, normalised: Real) -> Real:
        """A charge in units of C_ox·φt, as the whole device's in coulombs with their true sign."""
        return self.area * self.c_ox * self.volts(normalised)

    def depleted(self) -> Stack:
        """The same stack with no minority carriers."""
        return self._replace(body=self.body.depleted())

    def minority_mobility(self, temperature: Real | None = None) -> Real:
        """The minority carriers' mobility in the bulk, in m²/Vs."""
        kelvin = self.p.temperature if temperature is None else temperature
        return silicon.mobility("electrons" if self.sign > 0 else "holes", self.p.nsub, kelvin, self.p.material)


def carrier_temperature(p: Values) -> Real:
    """The temperature of the carriers' statistics, in K."""
    t_lattice: Real = p.temperature
    if p.numbers.get("t_tail") is None:
        return t_lattice
    # A band tail spreads the carriers as a higher temperature would: √(T² + t_tail²).
    return named(jnp.sqrt(p.temperature * p.temperature + p.t_tail * p.t_tail), "t_carriers")


def build_stack(p: Values) -> Stack:
    """The oxide capacitance, the body effect and the flat-band voltage.

        C_ox = 1/Σ(t/ε), in F/m²
        γ = √(2·q·ε_s·N)/C_ox, in √V
        V_FB = φ_ms − Q_ox/C_ox, in V

    φ_F is positive on a p-type substrate, and negative on an n-type one.
    """
    sign = 1.0 if p.substrate_type == "p" else -1.0
    t_carriers = carrier_temperature(p)
    phi_t = silicon.thermal_voltage(t_carriers)
    e_g = named(silicon.band_gap(t_carriers, p.eg, p.material), "e_g")
    log_n_i = silicon.log_intrinsic_density(t_carriers, p.ni0, p.tni, p.eg, p.material)
    log_ionised = log_doping = named(jnp.log(p.nsub), "log_doping")
    x_edge, x_frozen = named(log_n_i + 0.5 * e_g / phi_t - log_doping, "x_edge"), None
    if p.numbers.get("e_dopant") is not None:
        # In the neutral body, only a share exp(−x_frozen) of the dopants is ionised.
        x_frozen = frozen_level(-x_edge, p.e_dopant / phi_t, DEGENERACY[p.substrate_type])
        log_ionised = log_doping - x_frozen
    x_f = silicon.neutral_level(log_ionised, log_n_i)
    layers = dielectric.layers_of(p)
    c_ox = named(dielectric.capacitance(layers), "c_ox")
    gamma = named(jnp.sqrt(2 * Q * EPSILON_0 * p.epsrsub * p.nsub) / c_ox, "gamma")

    bulk_occupancy, x_bulk = None, x_f
    x_inv = 2 * x_f
    if p.statistics == "fermi-dirac":
        # Fermi–Dirac statistics move the Fermi level by the bulk's carriers over the band's density of states.
        bulk_occupancy = jnp.exp(named(x_f - 0.5 * e_g / phi_t, "log_occupancy"))
        x_bulk = x_f + silicon.fermi_excess(bulk_occupancy)
        x_inv = x_f + x_bulk - bulk_occupancy * silicon.pressure_excess_ratio(bulk_occupancy)
    if x_frozen is not None:
        x_inv = x_inv + x_frozen
    phi_f = named(sign * phi_t * x_bulk, "phi_f")

    v_oxide_charge = p.qox / c_ox if p.dqox is None else p.qox * dielectric.elastance_above(layers, p.dqox)
    if p.vfb is None:
        phi_ms = named(gate_level(p, e_g) - phi_f, "phi_ms")
        v_fb = named(phi_ms - v_oxide_charge, "v_fb")
    else:
        phi_ms, v_fb = p.vfb + v_oxide_charge, p.vfb
    if p.numbers.get("vt_shift") is not None:
        # Mismatch shifts this instance's flat-band voltage.
        v_fb = named(v_fb + p.vt_shift, "v_fb_local")

    majority_ratio = silicon.majority_density(1.0, jnp.exp(log_n_i - log_ionised))
    # The body effect in units of √φt, for the majority density p0 in place of the doping.
    body_factor = named(gamma * jnp.sqrt(majority_ratio / phi_t), "body_factor")
    body = Body(body_factor, named(x_inv, "x_inv_bulk"), exponent_limit(gamma), x_frozen=x_frozen)
    area, has_traps = named(p.area, "area"), p.numbers.get("dit") is not None
    return Stack(
        p,
        sign,
        area,
        phi_t,
        e_g,
        log_n_i,
        x_f,
        phi_f,
        phi_ms,
        c_ox,
        v_fb,
        gamma,
        body,
        bulk_occupancy,
        has_traps,
        x_edge,
    )


def gate_level(p: Values, e_g: Array) -> Real:
    """The gate's work function less that of the intrinsic semiconductor, in V.

    This is φ_m − χ − E_g/2. A poly gate's Fermi level lies at one of silicon's band edges.
    """
    if p.material != SILICON and p.gate_material in ("n+ poly", "p+ poly"):
        below_band_edge = silicon.band_gap(p.temperature) if p.gate_material == "p+ poly" else 0.0
        phi_poly_gate: Real = MATERIALS[SILICON].affinity + below_band_edge - p.chi - 0.5 * e_g
        return phi_poly_gate
    if p.gate_material == "n+ poly":
        return -0.5 * e_g
    if p.gate_material == "p+ poly":
        return 0.5 * e_g
    phi_metal_gate: Real = p.phim - p.chi - 0.5 * e_g
    return phi_metal_gate
