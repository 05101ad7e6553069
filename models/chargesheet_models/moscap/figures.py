"""The figures that `info` gives, per area."""

from __future__ import annotations

from typing import Any

import jax.numpy as jnp

from chargesheet_codegen.markers import root, value_and_slope

from ..constants import EPSILON_0, Q
from ..model import Field, Group, Values
from . import surface
from .stack import build_stack


def _closed_forms(p: Values) -> dict[str, Any]:
    stack = build_stack(p)
    x_f = 0.5 * stack.body.x_inv
    phi_f, permittivity = stack.phi_t * x_f, EPSILON_0 * p.epsrsub
    debye_length = jnp.sqrt(permittivity * stack.phi_t / (Q * 2 * stack.n_i * jnp.cosh(x_f)))
    widest = jnp.sqrt(4 * permittivity * phi_f / (Q * p.nsub))

    def gate_voltage(psi: Any) -> Any:
        return stack.v_fb + stack.sign * (psi + stack.gamma * jnp.sqrt(psi))

    def in_series_with(depth: Any) -> Any:
        return 1 / (1 / stack.c_ox + depth / permittivity)

    return {
        "phi_t": stack.phi_t,
        "band_gap": stack.band_gap,
        "n_i": stack.n_i,
        "phi_f": stack.sign * phi_f,
        "phi_ms": stack.phi_ms,
        "c_ox": stack.c_ox,
        "v_fb": stack.v_fb,
        "gamma": stack.gamma,
        "v_l0": gate_voltage(phi_f),
        "v_m0": gate_voltage(2 * phi_f),
        "v_t": gate_voltage(2 * phi_f),
        "v_t0": gate_voltage(2 * phi_f + 6 * stack.phi_t),
        "n0": 1 + stack.gamma / (2 * jnp.sqrt(2 * phi_f)),
        "debye_length": debye_length,
        "c_fb": in_series_with(debye_length),
        "depletion_width_max": widest,
        "c_min": in_series_with(widest),
    }


def _strong_inversion(p: Values) -> dict[str, Any]:
    stack = build_stack(p)
    body = stack.body

    def residual(x: Any) -> Any:
        _, c_i = value_and_slope(lambda x: surface.inversion_charge(body, x), x)
        _, c_b = value_and_slope(lambda x: surface.charge(body.depleted(), x), x)
        return jnp.log(c_i / (10 * (1 + c_b)))

    x = root("x_h", residual, body.x_inv + 6, bracket=(body.x_inv, body.x_inv + 40))
    return {"v_h0": stack.v_fb + stack.sign * stack.phi_t * (x + surface.charge(body, x))}


FIGURES = (
    Group(
        _closed_forms,
        (
            Field("phi_t", "thermal voltage", "V", "mV"),
            Field("band_gap", "band gap", "eV"),
            Field("n_i", "intrinsic carrier density", "m^-3", "cm⁻³"),
            Field("phi_f", "Fermi potential", "V"),
            Field("phi_ms", "work-function difference", "V"),
            Field("c_ox", "oxide capacitance", "F/m^2", "fF/µm²"),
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
        ),
    ),
    Group(_strong_inversion, (Field("v_h0", "onset of strong inversion", "V"),)),
)
