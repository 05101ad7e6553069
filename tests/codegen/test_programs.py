"""Ordinary JAX, in both simulators against JAX itself."""

import inspect

import jax
import jax.numpy as jnp
import jax.scipy.special as sp
import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax import lax

from chargesheet.modelling import root, smooth_table
from chargesheet_codegen.circuit import Branch, ExportError, Interface, NoSubcircuitError, Parameter
from chargesheet_codegen.evaluation import at_defaults, evaluate
from chargesheet_codegen.spice.library import emit_spice
from chargesheet_codegen.trace import trace
from chargesheet_codegen.veriloga.module import emit_veriloga
from devices import assert_close
from programs import LOOPS, OPERATIONS, circuit_of, exact, random_program, simulated

pytestmark = [pytest.mark.ngspice, pytest.mark.vacask]

VOLTS = [-1.37, -0.43, 0.02, 0.41, 1.19]


def assert_exported(function, folder, volts=VOLTS, forms=("va", "lib")):
    circuit, wanted = circuit_of(function), exact(function, volts)
    for form in forms:
        errors = np.abs(simulated(form, circuit, folder, volts) - wanted)
        assert np.all(errors <= 1e-8 * np.maximum(np.abs(wanted), 1e-4 * np.abs(wanted).max())), (form, errors)


@pytest.mark.slow
@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation(name, tmp_path):
    assert_exported(OPERATIONS[name], tmp_path)


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.slow
def test_random_programs(seed, tmp_path):
    assert_exported(random_program(seed), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_a_loop_of_unknown_length_is_for_verilog_a(name, tmp_path):
    assert_exported(LOOPS[name], tmp_path, forms=["va"])
    with pytest.raises(NoSubcircuitError, match=r"programs.py:\d+: .*root\(\)"):
        emit_spice(circuit_of(LOOPS[name]))


@pytest.mark.parametrize(
    "function", [jax.nn.softplus, lambda u: jnp.logaddexp(u, 2 * u), jax.nn.log_sigmoid, sp.erf, sp.erfc]
)
def test_the_slope_exactly_at_zero(function, tmp_path):
    assert_exported(function, tmp_path, [0.0])


@pytest.mark.parametrize(
    ("function", "slope"),
    [
        (lambda u: jnp.hypot(u + 1, 1.0), 0.5**0.5),
        (lambda u: jnp.hypot(u - 1, 2 * u + 1), 0.5**0.5),
        (lambda u: jnp.maximum(u, 0) + jnp.log1p(jnp.exp(-jnp.abs(u))), 0.5),
        (lambda u: jnp.maximum(0, -u) + jnp.log1p(jnp.exp(-jnp.abs(u))), -0.5),
        (lambda u: jnp.maximum(u, 3 * u) + jnp.log1p(jnp.exp(-jnp.abs(3 * u - u))), 2.0),
        (lambda u: jnp.maximum(u, 3 * u) + jnp.minimum(3 * u, u), 4.0),
    ],
)
def test_a_smooth_function_of_choices_has_its_slope_at_their_tie(function, slope, tmp_path):
    for form in ("va", "lib"):
        assert_close(simulated(form, circuit_of(function), tmp_path, [0.0])[1], [slope], 1e-12)


@pytest.mark.slow
def test_coupled_roots_with_zeros_and_parameters_in_the_jacobian(tmp_path):
    def current(u, ohms):
        def residual(y):
            padded = jnp.concatenate([u[None], y, y[-1:]])
            return (padded[:-2] - 2 * y + padded[2:]) / ohms - 1e-3 * jnp.sinh(y)

        return (u - root("y", residual, jnp.zeros(3))[0]) / ohms

    circuit = trace(
        lambda p, kelvin, v: [Branch("a", "c", current(v["a"] - v["c"], p["ohms"]))],
        Interface("thing", ("a", "c"), (), (Parameter("ohms", 200.0, "", ""),), 300.15),
    )
    for form in ("va", "lib"):
        assert_close(simulated(form, circuit, tmp_path, VOLTS), exact(lambda u: current(u, 200.0), VOLTS), 1e-8)


def test_a_root_whose_residual_needs_a_node_of_its_own(tmp_path):
    energies = jnp.linspace(0.3, 1.1, 41)

    def top(u, kelvin):
        def filled(level):
            return sp.expit((level - energies) / (8.617e-5 * kelvin))

        return root("top", lambda x: x - 0.9 * u + 0.5 * jnp.trapezoid(filled(x) + filled(x - 0.3 * u), energies))

    circuit = trace(
        lambda p, kelvin, v: [Branch("a", "c", 1e-3 * top(v["a"] - v["c"], kelvin))],
        Interface("thing", ("a", "c"), (), (), 300.15),
    )
    assert_close(simulated("lib", circuit, tmp_path, VOLTS), exact(lambda u: 1e-3 * top(u, 300.15), VOLTS), 1e-8)


def test_a_root_that_is_added_to_a_voltage_and_taken_off_again(tmp_path):
    def current(u):
        x = root("x", lambda x: x + jnp.sinh((u + x) - u) - u - 0.2)
        return (u + x) - u

    assert_exported(current, tmp_path)


def test_a_whole_power_of_a_negative_base(tmp_path):
    power = Parameter("power", 3.0, "", "", 1.0, 5.0)
    circuit = trace(
        lambda p, kelvin, v: [Branch("a", "c", (v["a"] - v["c"]) ** p["power"])],
        Interface("thing", ("a", "c"), (), (power,), 300.15),
    )
    for form in ("va", "lib"):
        assert_close(simulated(form, circuit, tmp_path, [-2.0, 0.5]), [[-8, 0.125], [12, 0.75]], 1e-12)


@pytest.mark.parametrize(
    ("function", "truth", "low", "high"),
    [
        (sp.erf, mpmath.erf, -6, 6),
        (sp.erfc, mpmath.erfc, -3, 20),
        (sp.erfinv, mpmath.erfinv, -0.999, 0.999),
        (sp.gammaln, mpmath.loggamma, 2.5, 300),
        (sp.digamma, mpmath.digamma, 2, 300),
        (sp.i0e, lambda x: mpmath.besseli(0, x) * mpmath.exp(-x), 0.01, 60),
    ],
)
def test_special_functions_to_full_precision(function, truth, low, high):
    circuit, x = circuit_of(function), np.linspace(low, high, 60)
    found = evaluate([current := circuit.branches[0].current], at_defaults(circuit.interface) | {"a": x}, {"a": 1.0})
    with mpmath.workdps(250):
        assert_close(found.values[current], [float(truth(mpmath.mpf(at))) for at in x], 1e-13)
        assert_close(found.slopes[current][::9], [float(mpmath.diff(truth, at)) for at in x[::9]], 1e-11)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda u: u * lax.stop_gradient(u), "stop_gradient hides a slope"),
        (lambda u: jnp.tanh(u.astype(jnp.float32)), "rounded to float32"),
        (lambda u: jnp.real(1 / (u + 1j)), "complex numbers"),
        (lambda u: sp.betainc(1.0, 2.0, u), "smooth_table"),
        (lambda u: jnp.zeros(3).at[u.astype(int)].set(u).sum(), "index that varies"),
        (lambda u: jnp.sum(jnp.ones((900, 900)) @ (u * jnp.ones(900))), "limit of 400,000 values"),
        (lambda u: lax.fori_loop(0, 300_000, lambda i, x: jnp.sin(x + u), u), "limit of 400,000 values"),
        (lambda u: lax.fori_loop(0, 1000, lambda i, x: x * jnp.sin(x + u), u), "a subcircuit of this would pass"),
    ],
)
def test_a_refusal_names_the_line_and_the_remedy(function, message):
    with pytest.raises(ExportError, match=rf"test_programs.py:{inspect.getsourcelines(function)[1]}: .*{message}"):
        emit_spice(circuit_of(function))


def test_what_no_result_needs_is_not_refused():
    assert "module thing" in emit_veriloga(circuit_of(lambda u: (u * 1j, sp.betainc(1.0, 2.0, u), u * u)[2]))


@pytest.mark.slow
@settings(max_examples=15)
@given(st.lists(st.floats(0, 10), min_size=5, max_size=5))
def test_a_smooth_table_meets_its_entries_and_keeps_their_order(rises):
    knots, values = np.array([0.0, 0.1, 0.5, 2.0, 2.2]), np.cumsum(rises)
    table, slack = smooth_table(knots, values), 1e-12 * (1 + values[-1])
    assert np.abs(table(knots) - values).max() <= slack and np.diff(table(np.linspace(-1, 3, 200))).min() >= -slack
    below, above = (jax.vmap(jax.grad(table))(knots + side) for side in (-1e-9, 1e-9))
    assert np.abs(above - below).max() <= 1e7 * slack


def test_a_smooth_surface_follows_a_smooth_function():
    x, y = np.linspace(0, 1, 21), np.linspace(1, 3, 31)
    surface, (a, b) = (
        smooth_table((x, y), np.exp(x)[:, None] * y**2),
        np.random.default_rng(0).uniform((0, 1), (1, 3), (50, 2)).T,
    )
    assert_close(surface(a, b), np.exp(a) * b**2, 1e-4)
    with pytest.raises(ValueError, match="must rise"):
        smooth_table(x[::-1], x)
