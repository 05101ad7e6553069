import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import chargesheet
from devices import CORNER_PROCESSES, TEXTBOOK, assert_close, capacitor
from exact import ExactCapacitor, mp

BASE = {"oxide.charge": 1e-4, "oxide.charge_depth": 2e-10}
PATHS = tuple(capacitor(BASE).parameters)
EXACT = ("psi_s", "q_g", "q_i", "c_lf", "c_dd")


@jax.jit
def derivatives(device, vg, direction):
    """The gradient of each column by the relative change of each parameter and by the bias, in
    reverse mode, and the Hessian's product with `direction`."""

    def columns(change):
        moved = {path: device.parameters[path] * (1 + change[i]) for i, path in enumerate(PATHS)}
        result = device.replace(moved).evaluate(vg=vg + change[-1])
        return jnp.stack([getattr(result, name) for name in (*EXACT, "c_hf")])

    return jax.jvp(jax.jacrev(columns), (0 * direction,), (direction,))


def exact_columns(device, vg, change):
    values = {path: mp.mpf(device.parameters[path]) * (1 + change[i]) for i, path in enumerate(PATHS)}
    exact = ExactCapacitor("p", values)
    row = exact.at(mp.mpf(vg) + change[-1])
    return np.array([row[name] * (1 if name == "psi_s" else exact.area) for name in EXACT])


@pytest.mark.slow
def test_first_and_second_derivatives_against_high_precision():
    step, size = mp.mpf("1e-15"), len(PATHS) + 1
    random = np.random.default_rng(0)
    for process in ({}, *CORNER_PROCESSES):
        device = capacitor(BASE | process)
        for drive in (0.0, 1e-9, -0.004, 0.0061, -2.0, 0.7, 3.0, 95.0):
            vg = float(device.info().v_fb) + drive
            # Along a random direction, every entry of the gradient and of the Hessian counts.
            direction = random.uniform(-1, 1, size)
            gradient, curved = derivatives(device, vg, direction)
            assert np.isfinite(gradient).all() and np.isfinite(curved).all()
            up, centre, down = (exact_columns(device, vg, [s * step * d for d in direction]) for s in (1, 0, -1))
            assert_close(gradient[:-1] @ direction, ((up - down) / (2 * step)).astype(float), 1e-8)
            assert_close(curved[:-1] @ direction, ((up + down - 2 * centre) / step**2).astype(float), 1e-7)


@pytest.mark.slow
def test_hessian_exactly_at_flat_band():
    def charge(point):
        return capacitor({"flatband_voltage": point[0]}).evaluate(vg=point[1]).q_g

    c_lf = capacitor({"flatband_voltage": 0}).evaluate(vg=[-1e-6, 1e-6]).c_lf
    assert_close(jax.hessian(charge)(jnp.zeros(2)), np.diff(c_lf) / 2e-6 * np.array([[1, -1], [-1, 1]]), 1e-7)


@pytest.mark.slow
def test_roots_found_by_iteration_have_the_right_derivatives(textbook):
    def results(thickness):
        device = textbook.replace({"oxide.thickness": thickness})
        return jnp.stack([device.info().v_h0, *device.evaluate(vg=[-0.99, 0.3, 2.0]).c_hf])

    slope, step = jax.jit(jax.jacfwd(results)), 1e-13
    assert_close(slope(1e-8), (results(1e-8 + step) - results(1e-8 - step)) / (2 * step), 1e-7)
    assert_close(jax.jacfwd(slope)(1e-8), (slope(1e-8 + step) - slope(1e-8 - step)) / (2 * step), 1e-6)


@pytest.mark.slow
def test_device_and_results_are_pytrees(textbook):
    result = jax.jit(lambda device, vg: device.evaluate(vg=vg))(textbook, 1.0)
    assert_close(result.c_lf, textbook.evaluate(vg=1.0).c_lf, 1e-12)
    gradient = jax.grad(lambda device: device.info().v_t)(textbook)
    assert_close(gradient.parameters["oxide.charge"], -1 / textbook.info().c_ox, 1e-12)


def test_arrays_broadcast_as_vmap_does(textbook):
    thickness, biases = np.array([5e-9, 2e-8]), np.linspace(-1, 1, 3)
    mapped = jax.vmap(lambda t: textbook.replace({"oxide.thickness": t}).evaluate(vg=biases).c_lf)(thickness)
    broadcast = textbook.replace({"oxide.thickness": thickness[:, None]}).evaluate(vg=biases).c_lf
    assert mapped.shape == (2, 3)
    assert_close(broadcast, mapped, 1e-12)


def test_a_device_is_immutable(textbook):
    textbook.replace({"oxide.thickness": "5 nm"})
    textbook.parameters["oxide.thickness"] = 1.0
    assert textbook.parameters["oxide.thickness"] == 1e-8
    with pytest.raises(AttributeError):
        textbook.name = "other"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: d.evaluate(vg=[0, 101]), "±100 V"),
        (lambda d: d.evaluate(vg=np.nan), "nan V"),
        (lambda d: d.evaluate(vg="high"), "not a real number"),
        (lambda d: d.evaluate(vgs=1), "Did you mean 'vg'"),
        (lambda d: d.replace({"oxide.thickness": 10}), "numbers here are SI"),
        (lambda d: d.replace({"oxide.thickness": [1e-8, np.nan]}), "outside the model's range"),
        (lambda d: d.replace({"oxide.thikness": 1e-8}), "Did you mean 'oxide.thickness'"),
        (lambda d: chargesheet.export(d.replace({"temperature": [300, 400]}), "unused"), "holds an array"),
    ],
)
def test_bad_arguments(textbook, call, message):
    with pytest.raises(chargesheet.InputError, match=message):
        call(textbook)


@pytest.mark.slow
@pytest.mark.parametrize("imports", ["chargesheet, jax", "jax, chargesheet"])
def test_float64_in_a_fresh_process(imports):
    script = f"import {imports}; v = jax.numpy.ones(2); d = chargesheet.load({str(TEXTBOOK)!r})\n"
    script += "print(v.dtype, d.evaluate(vg=v).psi_s.dtype)"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env={}, check=True)
    assert output.stdout.split() == ["float64", "float64"]
