"""The gate stack: all that follows from the process and the temperature, before any bias."""

from __future__ import annotations

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.markers import named

from .. import silicon
from ..constants import EPSILON_0, Q
from ..model import Values
from .surface import Body, exponent_limit


class Stack(NamedTuple):
    """`sign` is +1 on p-type and −1 on n-type: it mirrors a device onto the p-type equations."""

    sign: float
    area: Array
    phi_t: Array
    band_gap: Array
    n_i: Array
    phi_ms: Array
    c_ox: Array
    v_fb: Array
    gamma: Array
    body: Body

    def drive(self, v_gb: Any) -> Array:
        """x_g = (V_GB − V_FB)/φt, positive towards inversion."""
        return named(self.sign * (v_gb - self.v_fb) / self.phi_t, "x_g")

    def charge(self, normalised: Any) -> Array:
        """A charge in units of C_ox·φt, as that of the whole device."""
        total: Array = self.sign * self.area * self.c_ox * self.phi_t * normalised
        return total


def build_stack(p: Values) -> Stack:
    sign = 1.0 if p.substrate_type == "p" else -1.0
    phi_t = silicon.thermal_voltage(p.temperature)
    gap = named(silicon.band_gap(p.temperature, p.eg), "e_g")
    n_i = silicon.intrinsic_density(p.temperature, p.ni0, p.tni, p.eg)
    x_f = silicon.fermi_level(p.nsub, n_i)
    c_ox = named(EPSILON_0 * p.epsrox / p.tox, "c_ox")
    gamma = named(jnp.sqrt(2 * Q * EPSILON_0 * p.epsrsub * p.nsub) / c_ox, "gamma")

    charge_shift = p.qox / c_ox if p.dqox is None else p.qox * (1 - p.dqox / p.tox) / c_ox
    if p.vfb is None:
        phi_ms = named(_gate_level(p, gap) - named(sign * phi_t * x_f, "phi_f"), "phi_ms")
        v_fb = named(phi_ms - charge_shift, "v_fb")
    else:
        phi_ms, v_fb = p.vfb + charge_shift, p.vfb

    majority = 0.5 + jnp.sqrt(0.25 + (n_i / p.nsub) ** 2)  # p0/N, which exceeds 1 when hot
    factor = named(gamma * jnp.sqrt(majority / phi_t), "body_factor")
    body = Body(factor, named(2 * x_f, "x_inv"), exponent_limit(gamma))
    return Stack(sign, named(p.w * p.l, "area"), phi_t, gap, n_i, phi_ms, c_ox, v_fb, gamma, body)


def _gate_level(p: Values, gap: Array) -> Any:
    """The gate's work function less that of intrinsic silicon."""
    if p.gate_material == "n+ poly":
        return -0.5 * gap
    if p.gate_material == "p+ poly":
        return 0.5 * gap
    return p.phim - p.chi - 0.5 * gap
