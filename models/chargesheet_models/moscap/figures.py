"""The figures that `info` gives, per area."""

from __future__ import annotations

from functools import partial

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import root, value_and_slope

from ..constants import EPSILON_0, Q
from ..model import Field, Group, Values
from ..real import Real
from ..silicon import thermal_voltage
from . import edge_traps, poly, surface, traps
from .balance import at_potential
from .carriers import surface_at
from .inversion_layer import supply_rate
from .stack import Stack, carrier_temperature
from .substrate import stepped_stack


def textbook_voltage(stack: Stack, z: Real) -> Real:
    """The gate voltage for a surface potential in the depletion approximation, in V.

    This is V_FB + ψ + γ·√ψ with its true sign, and what the spec's effects add at that potential.
    """
    at_surface = surface_at(stack, z)
    x_uniform = stack.past_freezing(stack.as_if_uniform(at_surface.bending))
    if stack.step or stack.body.x_frozen is not None:
        # In a substrate so hot that it is intrinsic, the step's term outweighs the bending.
        x_uniform = jnp.maximum(x_uniform, 1e-30)
    q_textbook = stack.gamma * jnp.sqrt(x_uniform / stack.phi_t)
    if stack.profile:
        q_textbook += stack.profile(at_surface.bending)
    if stack.has_traps:
        q_textbook += traps.capacitance_ratio(stack) * traps.filled(stack, at_surface.x)
    if edge_traps.has_edge_traps(stack):
        q_textbook += edge_traps.capacity(stack) * edge_traps.occupancy(stack, z - stack.body.x_inv)
    return stack.v_fb + stack.volts(at_surface.x + q_textbook + poly.drop(stack, q_textbook))


def closed_forms(stack: Stack) -> dict[str, Real]:
    """The textbook's figures, per area and in SI units.

    V_T = V_FB + 2φF + γ·√(2φF)
    L_D = √(ε_s·φt/(q·(p0 + n0)))
    W_max = √(4·ε_s·φF/(q·N))
    """
    p, gate_voltage = stack.p, partial(textbook_voltage, stack)
    x_inv, phi_f, permittivity = stack.body.x_inv, stack.sign * stack.phi_f, EPSILON_0 * p.epsrsub
    carriers = jnp.exp(stack.log_n_i + stack.x_f) + jnp.exp(stack.log_n_i - stack.x_f)
    if stack.body.x_frozen is not None:
        # Frozen dopants screen too, by changing their charge.
        carriers *= 2 - jnp.exp(-stack.body.x_frozen)
    debye_length = jnp.sqrt(permittivity * thermal_voltage(carrier_temperature(p)) / Q) / jnp.sqrt(carriers)
    w_max = jnp.sqrt(4 * permittivity * phi_f / (Q * p.nsub))
    if stack.step:
        past_step = jnp.maximum(w_max * w_max - p.dstep * p.dstep, 0.0)
        w_max = jnp.sqrt(w_max * w_max + past_step * (p.nsub / p.ndeep - 1))

    def in_series_with(depth: Real) -> Real:
        c_series: Real = 1 / (1 / stack.c_ox + depth / permittivity)
        return c_series

    threshold = gate_voltage(x_inv)
    return {
        "phi_t": thermal_voltage(p.temperature),
        "band_gap": stack.band_gap,
        "n_i": jnp.exp(stack.log_n_i),
        "phi_f": stack.phi_f,
        "phi_ms": stack.phi_ms,
        "c_ox": stack.c_ox,
        "eot": 3.9 * EPSILON_0 / stack.c_ox,
        "v_fb": stack.v_fb,
        "gamma": stack.gamma,
        "v_l0": gate_voltage(0.5 * x_inv),
        "v_m0": threshold,
        "v_t": threshold,
        "v_t0": gate_voltage(x_inv + 6),
        "n0": 1 + stack.gamma / (2 * jnp.sqrt(2 * phi_f)),
        "debye_length": debye_length,
        "c_fb": in_series_with(debye_length),
        "depletion_width_max": w_max,
        "c_min": in_series_with(w_max),
    }


def strong_inversion(stack: Stack) -> dict[str, Real]:
    """The gate voltage, in V, at which C_i = 10·(C_ox + C_b).

    It is found for classical carriers, since degenerate ones may never reach that capacitance.
    """
    body = stack.body

    def residual(x: Array) -> Array:
        (_, c_total), (_, c_b) = (value_and_slope(partial(surface.charge, b), x) for b in (body, body.depleted()))
        return jnp.log(c_total / (10 + 11 * c_b))

    z = root("x_h", residual, body.x_inv + 6, bracket=(body.x_inv, body.x_inv + 40))
    return {"v_h0": stack.v_fb + stack.volts(at_potential(stack, z)[1])}


def _generation_time(p: Values) -> dict[str, Real]:
    """A depletion layer's charge over its supply, at twice the threshold's band bending."""
    stack = stepped_stack(p)
    bending = stack.body.x_inv + 10
    return {"generation_time": stack.depletion_charge(bending) / supply_rate(stack, bending, 0.0, 0.0)}


def _trap_time(p: Values) -> dict[str, Real]:
    """The time constant of the traps when the Fermi level is at mid-gap, in s."""
    stack = stepped_stack(p)
    return {"trap_time": 1 / traps.settling_rate(stack, stack.x_f, stack.x_f)}


def _rc_time(p: Values) -> dict[str, Real]:
    """The time constant R_s·A·C_ox, in s."""
    stack = stepped_stack(p)
    return {"rc_time": p.rs * stack.area * stack.c_ox}


CLOSED_FORMS = (
    Field("phi_t", "thermal voltage", "V", "mV"),
    Field("band_gap", "band gap", "eV"),
    Field("n_i", "intrinsic carrier density", "m^-3", "cm⁻³"),
    Field("phi_f", "Fermi potential", "V"),
    Field("phi_ms", "work-function difference", "V"),
    Field("c_ox", "oxide capacitance", "F/m^2", "fF/µm²"),
    Field("eot", "equivalent thickness of SiO2", "m", "nm"),
    Field("v_fb", "flat-band voltage", "V"),
    Field("gamma", "body-effect coefficient", "√V"),
    Field("n0", "slope factor", ""),
    Field("debye_length", "Debye length", "m", "nm"),
    Field("c_fb", "flat-band capacitance", "F/m^2", "fF/µm²"),
    Field("depletion_width_max", "widest depletion layer", "m", "nm"),
    Field("c_min", "capacitance at that width", "F/m^2", "fF/µm²"),
    Field("v_l0", "onset of weak inversion", "V"),
    Field("v_m0", "onset of moderate inversion", "V"),
    Field("v_t", "threshold voltage, the same as v_m0", "V"),
    Field("v_t0", "extrapolated threshold voltage", "V"),
)
STRONG_INVERSION = (Field("v_h0", "onset of strong inversion", "V"),)

FIGURES = (
    Group(lambda p: closed_forms(stepped_stack(p)), CLOSED_FORMS),
    Group(lambda p: strong_inversion(stepped_stack(p)), STRONG_INVERSION),
    Group(
        _generation_time,
        (Field("generation_time", "time scale of recovery from deep depletion", "s"),),
        lambda p: p.tau is not None,
    ),
    Group(_trap_time, (Field("trap_time", "time constant of traps at mid-gap", "s"),), lambda p: p.dit is not None),
    Group(_rc_time, (Field("rc_time", "series resistance times C_ox", "s"),), lambda p: p.rs is not None),
)
