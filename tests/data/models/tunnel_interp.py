"""A tunnel diode, as a table."""

import jax.numpy as jnp

from chargesheet.modelling import Branch, Model, Table, register

V = jnp.array([-1.0, 0.0, 0.07, 0.35, 0.5, 1.0])
CURRENTS = jnp.array([-15.0, 0.0, 1.0, 0.12, 0.8, 9.0]) * 1e-3


def circuit(p, v):
    u = v["a"] - v["c"]
    return [Branch("a", "c", current=jnp.interp(u, V, CURRENTS))]


register(Model(table=Table(device="tunnel_interp", summary="Diode", terminals=("a", "c"), keys=()), circuit=circuit))
