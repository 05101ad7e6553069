"""A network whose current is the gradient of a co-content."""

import equinox as eqx
import jax
import jax.numpy as jnp

from chargesheet.modelling import Branch, Model, Number, Table, register

NET = eqx.nn.MLP(2, "scalar", 16, 2, activation=jnp.tanh, key=jax.random.key(0))
KEYS = (Number(path="scale", name="i0", unit="A", low=0, high=1, default=1e-3),)


def circuit(p, v):
    vgs, vds = v["g"] - v["s"], v["d"] - v["s"]
    f = jax.grad(lambda d: NET(jnp.stack([vgs, d])))
    return [Branch("d", "s", current=p.i0 * f(vds))]


register(Model(table=Table(device="nn_eqx", summary="MLP", terminals=("d", "g", "s"), keys=KEYS), circuit=circuit))
