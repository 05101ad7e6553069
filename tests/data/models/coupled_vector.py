"""The same diode as coupled_nodes.py, by a root of two unknowns."""

import jax.numpy as jnp

from chargesheet.modelling import Branch, Model, Number, Table, limited_exp, register, root

KEYS = (
    Number(path="resistance", name="rs", unit="ohm", low=1, high=1e6, default=50.0),
    Number(path="rth", name="rth", unit="K/W", low=0, high=1e6, default=500.0),
)


def diode(p, x, heat):
    T = p.temperature + 10 * heat
    return 1e-12 * jnp.exp(0.05 * (T - 300)) * (limited_exp(x / (8.617e-5 * T), 30.0) - 1)


def circuit(p, v):
    u = v["a"] - v["c"]

    def residual(y):
        i = (u - y[0]) / p.rs
        return jnp.stack([p.rs * (diode(p, y[0], y[1]) - i), y[1] - p.rth * u * i / 10])

    y = root("y", residual, guess=jnp.zeros(2))
    return [Branch("a", "c", current=(u - y[0]) / p.rs)]


register(
    Model(
        table=Table(device="coupled_vector", summary="coupled_vector", terminals=("a", "c"), keys=KEYS), circuit=circuit
    )
)
