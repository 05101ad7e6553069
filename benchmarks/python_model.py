"""A million-point C–V, against SciPy's vectorised root finder on the same equation."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy.optimize.elementwise import find_root

import chargesheet

from .timing import TEXTBOOK, cpu_seconds_in_turns


def scipy_capacitance(figures, biases):
    factor, ratio = figures["gamma"] / np.sqrt(figures["phi_t"]), np.exp(-2 * figures["phi_f"] / figures["phi_t"])

    def charge(x):
        return np.sign(x) * factor * np.sqrt(np.expm1(-x) + x + ratio * (np.expm1(x) - x))

    drive = (biases - figures["v_fb"]) / figures["phi_t"]
    x = find_root(lambda x, drive: x + charge(x) - drive, (-15.0, 45.0), args=(drive,)).x
    slope = factor**2 * (ratio * np.expm1(x) - np.expm1(-x)) / (2 * charge(x))
    return figures["c_ox"] * slope / (1 + slope)


def measure():
    device, biases = chargesheet.load(TEXTBOOK), np.linspace(-3, 3, 1_000_000)
    figures = {name: float(value) for name, value in device.info().as_dict().items()}

    def ours():
        return np.asarray(device.evaluate(vg=biases, per_area=True).c_lf)

    np.testing.assert_allclose(ours(), scipy_capacitance(figures, biases), rtol=1e-8)
    least = jax.jit(lambda x: jnp.sqrt(jnp.log(2 + jnp.exp(x))))
    points = jnp.asarray(biases)
    gradient = jax.jit(jax.grad(lambda device: device.evaluate(vg=points, per_area=True).c_lf.sum()))
    works = [
        ours,
        lambda: scipy_capacitance(figures, biases),
        lambda: np.asarray(least(biases)),
        lambda: jax.block_until_ready(gradient(device)),
    ]
    mine, theirs, floor, sloped = cpu_seconds_in_turns(works, repeats=7)
    yield "million-point C-V: its rate / that of SciPy's find_root", theirs / mine, f"{mine:.3f} s and {theirs:.3f} s"
    yield "  its time / one exp, log and sqrt per point", mine / floor, f"{floor:.4f} s"
    yield f"  its gradient by all {len(device.parameters)} parameters / its value", sloped / mine, f"{sloped:.3f} s"
