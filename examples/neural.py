"""A transistor that is a neural network: two layers of 32. train_neural.py makes its weights."""

from pathlib import Path

import equinox as eqx
import jax
import jax.numpy as jnp

from chargesheet.modelling import Branch, Model, Number, Sweep, Table, register

WEIGHTS = Path(__file__).with_name("neural.eqx")
AMPERES, COULOMBS = 1e-3, 2e-14


def new_network():
    return eqx.nn.MLP(3, 4, 32, 2, activation=jnp.tanh, key=jax.random.key(0))


def features(vg, vd, vs):
    """The same when drain and source trade places, so that the transistor is symmetric whatever it learns."""
    gap = jnp.sqrt((vd - vs) ** 2 + 0.01)
    source = 0.5 * (vd + vs - gap)
    return jnp.stack([vg - source - 0.7, gap - 1, 0.5 * source])


NETWORK = eqx.tree_deserialise_leaves(WEIGHTS, new_network()) if WEIGHTS.exists() else None


def circuit(p, v):
    if NETWORK is None:
        raise FileNotFoundError(f"{WEIGHTS} is not there. Run train_neural.py first")
    across = v["d"] - v["s"]
    level, gate, ends, tilt = NETWORK(features(*(v[pin] - v["b"] for pin in "gds")))
    unit = COULOMBS * p.scale
    return [
        Branch("d", "s", current=AMPERES * p.scale * across * jnp.exp(4 * level), conductance=2e-4 * p.scale),
        Branch("g", "b", charge=unit * gate, capacitance=0.5 * unit),
        Branch("d", "b", charge=0.5 * unit * (ends + across * tilt), capacitance=0.5 * unit),
        Branch("s", "b", charge=0.5 * unit * (ends - across * tilt), capacitance=0.5 * unit),
    ]


KEYS = (
    Number(path="scale", name="scale", meaning="width over that of cmos_n", unit="", low=0.01, high=1e4, default=1.0),
)
register(
    Model(
        table=Table(
            device="neural", summary="Neural NMOS", terminals=("d", "g", "s", "b"), biases=("vg", "vd", "vs"), keys=KEYS
        ),
        circuit=circuit,
        sweeps=lambda figures: [Sweep("vg", 0, 3.3, {"vd": 1.65}), Sweep("vd", 0, 3.3, {"vg": 3.3})],
    )
)
