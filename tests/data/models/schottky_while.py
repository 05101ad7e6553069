"""A Schottky diode, by a while_loop."""

import jax.numpy as jnp
from jax import lax

from chargesheet.modelling import Branch, Model, Number, Table, register

KEYS = (
    Number(path="saturation", name="isat", unit="A", low=1e-20, high=1e-3, default=1e-9),
    Number(path="ideality", name="nid", unit="", low=1, high=3, default=1.1),
    Number(path="resistance", name="rs", unit="ohm", low=1e-3, high=1e6, default=20.0),
)


def omega(z):  # W(e^z)
    def body(s):
        y, _ = s
        d = (y + jnp.exp(y) - z) / (1 + jnp.exp(y))
        return y - d, d

    return jnp.exp(
        lax.while_loop(lambda s: jnp.abs(s[1]) > 1e-13, body, (jnp.minimum(z, jnp.log1p(jnp.abs(z))), 1.0))[0]
    )


def circuit(p, v):
    u, nvt = v["a"] - v["c"], p.nid * 8.617333e-5 * p.temperature
    z = jnp.log(p.isat * p.rs / nvt) + (u + p.isat * p.rs) / nvt
    return [Branch("a", "c", current=nvt / p.rs * omega(z) - p.isat)]


register(Model(table=Table(device="schottky_while", summary="Diode", terminals=("a", "c"), keys=KEYS), circuit=circuit))
