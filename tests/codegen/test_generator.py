"""The generator on equations that have nothing to do with MOS."""

import math
import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chargesheet._simulators import ngspice, vacask
from chargesheet._simulators.programs import compile_veriloga
from chargesheet_codegen.circuit import Branch, ExportError, Interface, Noise, Parameter
from chargesheet_codegen.markers import named, root
from chargesheet_codegen.printer import literal
from chargesheet_codegen.spice.library import emit_spice
from chargesheet_codegen.trace import trace
from chargesheet_codegen.veriloga.module import emit_veriloga
from devices import assert_close

GAIN = Parameter("gain", 1.5, "", "gain")
FORMS = [pytest.param("lib", marks=pytest.mark.ngspice), pytest.param("va", marks=pytest.mark.vacask)]


def traced(equations, terminals=("a", "c"), internal=()):
    return trace(equations, Interface("thing", terminals, internal, (GAIN,), 300.0))


def simulate(form, circuit, folder, volts, frequency=1 / (2 * math.pi)):
    """The current into each pin at DC, and in AC with the first pin driven."""
    pins = circuit.interface.terminals
    drives = [(pin, volt, int(pin == pins[0])) for pin, volt in zip(pins, volts, strict=True)]
    path = folder / f"thing.{form}"
    if form == "lib":
        path.write_text(emit_spice(circuit))
        deck = [f"t\n.include thing.lib\nx1 {' '.join(pins)} thing\n.options reltol=1e-9"]
        deck += [f"v{pin} {pin} 0 dc {volt} ac {ac}" for pin, volt, ac in drives]
        write = f"write {ngspice.RESULTS}"
        deck += [ngspice.control("op", write, f"ac lin 1 {frequency} {frequency}", write)]
        plots = ngspice.run_deck("\n".join(deck), {path.name: path})
        return [np.array([-plot[f"i(v{pin})"][0] for pin in pins]) for plot in plots]
    path.write_text(emit_veriloga(circuit))
    deck = [f't\nground 0\nload "m.osdi"\nmodel vsource vsource\nmodel m thing\nx1 ({" ".join(pins)}) m']
    deck += [f"v{pin} ({pin} 0) vsource dc={volt} mag={ac}" for pin, volt, ac in drives]
    deck += [f"control\noptions reltol=1e-9\nanalysis op1 op\nanalysis ac1 ac values=[{frequency}]\nendc\n"]
    plots, _ = vacask.run_deck("\n".join(deck), {"m.osdi": compile_veriloga(path, folder / "osdi")})
    return [np.array([-plots[name][f"v{pin}:flow(br)"][0] for pin in pins]) for name in ("op1", "ac1")]


UNARY = [
    *(jnp.sin, jnp.cos, jnp.tanh, jnp.arctan, jnp.arcsinh, jnp.abs, jnp.negative, jax.nn.sigmoid),
    *(lambda x, n=n: (1.1 * jnp.tanh(x) - 1.5) ** n for n in (2, 3, -1, -2)),
    lambda x: jnp.expm1(jnp.sin(x)),
    lambda x: jnp.log1p(x * x),
    lambda x: 1e5 * jnp.log1p(jnp.expm1(1e-5 * jnp.sin(x))),
    lambda x: jnp.cosh(jnp.sin(x)) * jnp.sinh(jnp.cos(x)) * jnp.sign(x),
    lambda x: jax.lax.rsqrt(1 + x * x) + (2 + jnp.sin(x)) ** 0.3,
    lambda x: jnp.where(x > 0, jnp.sqrt(jnp.where(x > 0, x, 1.0)), x / 2),
    lambda x: jax.lax.cond(x < 0.3, jnp.cos, jnp.sin, x),
    jax.grad(lambda x: jnp.sin(x) * x),
]
BINARY = [
    *(jnp.add, jnp.subtract, jnp.multiply),
    lambda x, y: x / (2 + jnp.cos(y)),
    lambda x, y: jnp.maximum(x, y - 0.01) - jnp.minimum(x, 0.37 - y),
    lambda x, y: jnp.where((x > 0.1) & ~(y >= 0.9) | (x < -1.1), x + 1, y),
    lambda x, y: jnp.where(x > 0, jnp.sin(y), y * x),
]


def random_expression(seed, *leaves):
    random, pool = np.random.default_rng(seed), list(leaves)
    for _ in range(9):
        choices = UNARY if random.random() < 0.5 else BINARY
        operands = random.integers(len(pool), size=1 if choices is UNARY else 2)
        pool.append(choices[random.integers(len(choices))](*(pool[i] for i in operands)))
    return sum(pool[len(leaves) :]) + leaves[0]


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(15))
def test_random_expressions_have_the_same_value_and_slope(form, seed, tmp_path):
    def current(volts, gain, kelvin):
        return random_expression(seed, volts, gain, named(kelvin / 400, "warmth"), volts * gain - 1)

    circuit = traced(lambda p, kelvin, v: [Branch("a", "c", current(v["a"] - v["c"], p["gain"], kelvin))])
    for volts in (-0.83, 0.47):
        dc, ac = simulate(form, circuit, tmp_path, (volts, 0))
        assert_close([dc[0], ac[0]], jax.value_and_grad(current)(volts, 1.5, 300.15), 1e-7)


@pytest.mark.parametrize("form", FORMS)
def test_three_terminals_with_a_root_and_a_state(form, tmp_path):
    """The current follows the real root of y³ + y = V through a lag of two seconds."""

    def equations(p, kelvin, v):
        drive = v["a"] - v["c"]
        y = root("y", lambda y: y**3 + y - drive, 0.0, bracket=(-10.0, 10.0))
        return [
            Branch("lag", None, current=v["lag"] - y, charge=2 * v["lag"]),
            Branch("b", "c", current=p["gain"] * v["lag"]),
            Branch("a", "b", charge=y * y),
        ]

    dc, ac = simulate(form, traced(equations, ("a", "b", "c"), ("lag",)), tmp_path, (10, 0, 0))
    assert_close(dc[1:], [3, -3], 1e-9)
    lagged = 1.5 / 13 / (1 + 2j)
    assert_close(ac, [4j / 13, lagged - 4j / 13, -lagged], 1e-8)


@pytest.mark.vacask
def test_nested_loops_in_verilog_a(tmp_path):
    def doublings(volts):
        def outer(state):
            inner = jax.lax.while_loop(lambda x: x < state[0] * volts, lambda x: 2 * x, 1.0)
            return state[0] + 1, state[1] + inner

        return jax.lax.while_loop(lambda state: state[0] < 4, outer, (1.0, 0.0))[1]

    circuit = traced(lambda p, kelvin, v: [Branch("a", "c", doublings(v["a"]) * v["a"])])
    assert_close(simulate("va", circuit, tmp_path, (3, 0))[0][0], (4 + 8 + 16) * 3, 1e-12)
    with pytest.raises(ExportError, match=r"test_generator.py:\d+: .* State its equation with root"):
        emit_spice(circuit)


@pytest.mark.ngspice
def test_noise_density_follows_bias_and_multiplicity(tmp_path):
    circuit = traced(lambda p, kelvin, v: [Noise("shot", "a", "c", 1e-20 * v["a"] ** 2)])
    (tmp_path / "n.lib").write_text(emit_spice(circuit))
    deck = "t\n.include n.lib\nv1 a 0 dc 2 ac 1\nx1 a c thing m=3\nr1 c 0 1 noisy=0\n.temp 80\n"
    deck += ngspice.control("noise v(c) v1 lin 2 1 2", f"write {ngspice.RESULTS} noise1.onoise_spectrum")
    [plot] = ngspice.run_deck(deck, {"n.lib": tmp_path / "n.lib"})
    [density] = [values for name, values in plot.items() if "onoise" in name]
    assert_close(density**2, 3 * 4e-20, 1e-5)
    assert '"shot");' in emit_veriloga(circuit)


def test_unsupported_primitive_is_named_with_its_line():
    def equations(p, kelvin, v):
        return [Branch("a", "c", jax.scipy.special.gammainc(2.0, v["a"]))]

    line = equations.__code__.co_firstlineno + 1
    with pytest.raises(ExportError, match=rf"test_generator.py:{line}: .* the JAX primitive 'igamma'"):
        traced(equations)
    with pytest.raises(ExportError, match="one number, not an array"):
        traced(lambda p, kelvin, v: [Branch("a", "c", v["a"] * jnp.arange(3.0))])


def test_work_is_staged_shared_and_skipped():
    def equations(p, kelvin, v):
        scale = named(jnp.log(p["gain"] * kelvin), "scale")
        return [Branch("a", "c", jnp.where(v["a"] > 0, jnp.exp(v["a"]) * (jnp.exp(v["a"]) + scale), v["a"] * 1.0))]

    setup, evaluate = emit_veriloga(traced(equations)).split("begin : evaluate")
    assert "scale = ln(gain*$temperature);" in setup
    assert "ln(" not in evaluate
    assert evaluate.count("exp(") == 1
    assert re.search(r"if \(V\(a\) > 0.0\) begin\s+\w+ = exp", evaluate)


def test_an_unused_parameter_is_not_declared():
    circuit = traced(lambda p, kelvin, v: [Branch("a", "c", v["a"] + 0 * p["gain"])])
    assert "gain" not in emit_veriloga(circuit) + emit_spice(circuit)


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_literals_are_real_and_exact(number):
    assert re.fullmatch(r"-?\d+\.\d+(e-?\d+)?", literal(number))
    assert float(literal(number)) == number
