"""A diode with a resistance, by five Halley steps on Lambert's W. A cold start sends them far astray."""

import jax.numpy as jnp
from jax import lax

from chargesheet.modelling import Branch, Model, Number, Table, limited_exp, register

SATURATION = 1e-9
KEYS = (
    Number(path="resistance", name="rs", unit="ohm", low=1, high=1e6, default=200.0),
    Number(path="ideality", name="nid", unit="", low=1, high=5, default=2.3),
)


def lambert(x):
    def step(_, w):
        growth = jnp.exp(w)
        error = w * growth - x
        return w - error / (growth * (w + 1) - (w + 2) * error / (2 * w + 2))

    return lax.fori_loop(0, 5, step, jnp.log1p(x))


def circuit(p, v):
    thermal, drop = p.nid * 8.617e-5 * p.temperature, SATURATION * p.rs
    drive = drop / thermal * limited_exp((v["a"] - v["c"] + drop) / thermal, 60.0)
    return [Branch("a", "c", thermal / p.rs * lambert(drive) - SATURATION)]


register(
    Model(table=Table(device="schottky_halley", summary="Diode", terminals=("a", "c"), keys=KEYS), circuit=circuit)
)
