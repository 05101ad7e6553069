"""An EKV transistor, by jax.nn.softplus."""

import jax

from chargesheet.modelling import GEOMETRY, Branch, Model, Number, Table, register

KEYS = (
    Number(path="threshold", name="vth", unit="V", low=-2, high=2, default=0.45),
    Number(path="slope", name="nslope", unit="", low=1, high=3, default=1.3),
    Number(path="mobility", name="mu", unit="m^2/V/s", shown="cm^2/V/s", low=1e-4, high=1, default=0.04),
    Number(path="cox", name="cox", unit="F/m^2", low=1e-4, high=1, default=5e-3),
    *GEOMETRY,
)


def circuit(p, v):
    ut = 8.617333e-5 * p.temperature
    vp = (v["g"] - v["b"] - p.vth) / p.nslope
    qs = jax.nn.softplus((vp - (v["s"] - v["b"])) / (2 * ut))
    qd = jax.nn.softplus((vp - (v["d"] - v["b"])) / (2 * ut))
    i = 2 * p.nslope * p.mu * p.cox * p.w / p.l * ut**2 * (qs**2 - qd**2)
    q0 = p.area * p.cox * p.nslope * ut
    return [Branch("d", "s", current=i), Branch("g", "s", charge=q0 * qs), Branch("g", "d", charge=q0 * qd)]


register(Model(table=Table(device="ekv", summary="EKV", terminals=("d", "g", "s", "b"), keys=KEYS), circuit=circuit))
