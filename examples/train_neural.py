"""Trains the network of neural.py on cmos_n's current and charges, and saves its weights beside this file."""

from pathlib import Path

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from neural import AMPERES, COULOMBS, WEIGHTS, features, new_network

import chargesheet

STEPS, BATCH = 40_000, 256

nmos = chargesheet.load(Path(__file__).parents[1] / "yaml_specs" / "cmos_n.yaml")
vg, vd, vs = np.random.default_rng(0).uniform(-0.5, 3.8, (3, 20_000))
vs[::2] = np.random.default_rng(1).uniform(-0.3, 0.3, 10_000)  # as in most circuits
exact = nmos.evaluate(vg=vg, vd=vd, vs=vs)
# The logarithm keeps the current's sign right, and gives each decade its due.
conductance = jnp.log(exact.i_d / (vd - vs) / AMPERES + 1e-6) / 4
charges = jnp.stack([exact.q_g, exact.q_d + exact.q_s, exact.q_d - exact.q_s], axis=1) / COULOMBS
data = jax.tree.map(jnp.float32, (jax.vmap(features)(vg, vd, vs), vd - vs, conductance, charges))
weights, layout = eqx.partition(new_network(), eqx.is_array)


def loss(weights, inputs, across, conductance, charges):
    found = jax.vmap(eqx.combine(weights, layout))(inputs)
    stress = 1 + 5 * jax.nn.sigmoid(8 * (conductance + 1))  # on the transistor when it is on
    of_charges = found[:, 1:].at[:, 2].multiply(across) - charges
    return jnp.mean((stress * (found[:, 0] - conductance)) ** 2) + 10 * jnp.mean(of_charges**2)


def adam_step(state, step):
    weights, mean, square = state
    rows = jax.random.randint(jax.random.key(step), (BATCH,), 0, len(vg))
    slopes = jax.grad(loss)(weights, *(column[rows] for column in data))
    mean = jax.tree.map(lambda old, slope: 0.9 * old + 0.1 * slope, mean, slopes)
    square = jax.tree.map(lambda old, slope: 0.99 * old + 0.01 * slope**2, square, slopes)
    rate = jnp.float32(4e-3 * (1 + jnp.cos(jnp.pi * step / STEPS)))
    return (
        jax.tree.map(lambda w, m, s: w - rate * m / (jnp.sqrt(s) + 1e-8), weights, mean, square),
        mean,
        square,
    ), None


weights = jax.tree.map(jnp.float32, weights)  # training is quicker so; the model itself must be in float64
zeros = jax.tree.map(jnp.zeros_like, weights)
(weights, _, _), _ = jax.lax.scan(adam_step, (weights, zeros, zeros), jnp.arange(STEPS))
eqx.tree_serialise_leaves(WEIGHTS, eqx.combine(jax.tree.map(jnp.float64, weights), layout))
print(f"Wrote {WEIGHTS}, with a loss of {loss(weights, *data):.1e}")
