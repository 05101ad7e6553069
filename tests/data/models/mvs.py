"""A virtual-source transistor, made symmetric by abs and sign."""

import jax
import jax.numpy as jnp

from chargesheet.modelling import GEOMETRY, Branch, Model, Number, Table, register

KEYS = (
    Number(path="threshold", name="vth", unit="V", low=-2, high=2, default=0.4),
    Number(path="slope", name="nslope", unit="", low=1, high=3, default=1.4),
    Number(path="dibl", name="delta", unit="", low=0, high=0.5, default=0.1),
    Number(path="velocity", name="vxo", unit="m/s", shown="cm/s", low=1e3, high=1e6, default=1e5),
    Number(path="mobility", name="mu", unit="m^2/V/s", low=1e-4, high=1, default=0.025),
    Number(path="cinv", name="cinv", unit="F/m^2", low=1e-4, high=1, default=0.02),
    Number(path="beta", name="bsat", unit="", low=1, high=4, default=1.8),
    *GEOMETRY,
)


def circuit(p, v):
    ut = 8.617333e-5 * p.temperature
    vds = jnp.abs(v["d"] - v["s"])
    sign = jnp.sign(v["d"] - v["s"])
    vgs = jnp.maximum(v["g"] - v["s"], v["g"] - v["d"])
    vt = p.vth - p.delta * vds
    ff = jax.nn.sigmoid(-(vgs - (vt - 1.75 * ut)) / (3.5 * ut))
    q = p.cinv * p.nslope * ut * jnp.logaddexp(0.0, (vgs - (vt - 3.5 * ut * ff)) / (p.nslope * ut))
    vdsat = p.vxo * p.l / p.mu * (1 - ff) + ut * ff
    x = vds / vdsat
    fsat = x / (1 + x**p.bsat) ** (1 / p.bsat)
    return [
        Branch("d", "s", current=sign * p.w * q * p.vxo * fsat),
        Branch("g", "s", charge=q * p.area / 2),
        Branch("g", "d", charge=q * p.area / 2),
    ]


register(Model(table=Table(device="mvs", summary="MVS", terminals=("d", "g", "s"), keys=KEYS), circuit=circuit))
