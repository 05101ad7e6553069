"""A self-heated diode behind a resistor, with two internal nodes."""

import jax.numpy as jnp

from chargesheet.modelling import Branch, Model, Number, Table, limited_exp, register

KEYS = (
    Number(path="resistance", name="rs", unit="ohm", low=1, high=1e6, default=50.0),
    Number(path="rth", name="rth", unit="K/W", low=0, high=1e6, default=500.0),
)


def diode(p, x, heat):
    T = p.temperature + 10 * heat
    return 1e-12 * jnp.exp(0.05 * (T - 300)) * (limited_exp(x / (8.617e-5 * T), 30.0) - 1)


def circuit(p, v):
    u = v["a"] - v["c"]
    i = (v["a"] - v["j"]) / p.rs
    return [
        Branch("a", "j", current=i),
        Branch("j", "c", current=diode(p, v["j"] - v["c"], v["heat"])),
        Branch("heat", None, current=10 * v["heat"] / p.rth - u * i),
    ]


register(
    Model(
        table=Table(device="coupled_nodes", summary="coupled_nodes", terminals=("a", "c"), keys=KEYS),
        circuit=circuit,
        internal_nodes=lambda p: ("j", "heat"),
    )
)
