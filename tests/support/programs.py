"""Functions of one voltage, as people write them in JAX, and a bench that runs many of them at once."""

import equinox as eqx
import jax
import jax.numpy as jnp
import jax.scipy.special as sp
import numpy as np
from jax import lax

from chargesheet._simulators import ngspice, vacask
from chargesheet._simulators.bench import Bench
from chargesheet.modelling import root, smooth_table
from chargesheet_codegen.circuit import Branch, Interface, Parameter
from chargesheet_codegen.spice.library import emit_spice
from chargesheet_codegen.trace import trace
from chargesheet_codegen.veriloga.module import emit_veriloga

_RANDOM = np.random.default_rng(0)
X, Y = jnp.array([-1.0, 0.0, 0.1, 0.3, 0.5, 1.0]), jnp.array([-5.0, 0.0, 1.0, 0.2, 0.8, 6.0])
W, GRID = jnp.array(_RANDOM.normal(size=(3, 3))), jnp.array(_RANDOM.normal(size=(6, 6)))
NET = eqx.nn.MLP(2, "scalar", 8, 2, activation=jax.nn.silu, key=jax.random.key(0))
FILTERS = eqx.nn.Conv1d(4, 2, 3, stride=2, padding=1, groups=2, key=jax.random.key(1))
CURVE, SURFACE = smooth_table(X, Y), smooth_table((X, X), GRID)
LARGE = smooth_table((np.linspace(-1, 1, 12), np.linspace(-1, 2, 11)), _RANDOM.normal(size=(12, 11)))


def newton(w, z):
    return w - (w * jnp.exp(w) - z) / (jnp.exp(w) * (w + 1))


def unrolled(u):
    w = jnp.log1p(jnp.exp(u))
    for _ in range(6):
        w = newton(w, jnp.exp(u))
    return w


@jax.custom_jvp
def with_its_own_slope(x):
    return jnp.tanh(x)


with_its_own_slope.defjvp(
    lambda primals, tangents: (with_its_own_slope(*primals), 0.7 * jnp.cos(*primals) * tangents[0])
)


def bilinear(u):
    i = jnp.clip(jnp.floor(2 * u + 2.3).astype(int), 0, 4)
    j, share = jnp.searchsorted(X, u / 2), 2 * u + 2.3 - i
    return (1 - share) * GRID[i, j] + share * GRID[i + 1, j]


def coupled(u):
    y = root("y", lambda y: jnp.stack([y[0] + 0.3 * jnp.tanh(y[1]) - u, y[1] ** 3 + y[1] - 0.5 * y[0]]), jnp.zeros(2))
    return y[0] * y[1]


def until_settled(u):
    def body(state):
        following = newton(state[0][0], jnp.exp(u))
        return jnp.stack([following, state[0][1] + 1]), jnp.abs(following - state[0][0]) > 1e-14

    return lax.while_loop(lambda state: state[1], body, (jnp.stack([jnp.log1p(jnp.exp(u)), 0.0]), True))[0][0]


OPERATIONS = {
    "fori_loop": lambda u: lax.fori_loop(0, 6, lambda i, w: newton(w, jnp.exp(u)), jnp.log1p(jnp.exp(u))),
    "scan": lambda u: lax.scan(lambda w, x: (jnp.sin(w + x), w * x), u, X, reverse=True)[1][3],
    "counting while": lambda u: lax.while_loop(lambda s: s[0] < 3, lambda s: (s[0] + 1, jnp.cos(s[1])), (0, u))[1],
    "python for": unrolled,
    "cond": lambda u: lax.cond(u > 0, jnp.expm1, lambda x: x, u),
    "switch": lambda u: lax.switch(jnp.floor(u + 1.2).astype(int), [jnp.tanh, jnp.sinh, jnp.cos], u),
    "select": lambda u: jnp.select([u < 0, u < 0.5], [u, 2 * u], 3 * u - 0.5),
    "piecewise": lambda u: jnp.piecewise(u, [u < 0], [jnp.tanh, jnp.sinh]),
    "checkpoint": jax.checkpoint(jax.jit(lambda u: jax.jit(jnp.sin)(u) * u)),
    "root": lambda u: root("w", lambda w: w + jnp.exp(w) - 8 * u),
    "falling root": lambda u: root("w", lambda w: u - w - jnp.log(w), 0.4),
    "nested roots": lambda u: root("x", lambda x: x + root("x", lambda y: y**3 + y - x) - u),
    "mapped roots": lambda u: jnp.sum(jax.vmap(lambda a: root("x", lambda x: x + jnp.sinh(x) - a * u))(X[3:])),
    "coupled roots": coupled,
    **{f.__name__: f for f in (sp.erf, sp.erfc, sp.expit, sp.ndtr, sp.log_ndtr, sp.i0, sp.i1, jnp.exp2, jnp.sinc)},
    "far erfc": lambda u: sp.erfc(u + 6) * 1e16,
    "far bessel": lambda u: sp.i0e(30 * u) + sp.i1e(30 * u),
    "erfinv": lambda u: sp.erfinv(jnp.tanh(u)),
    "gammaln": lambda u: sp.gammaln(u * u + 3) + sp.gammaln(0.3 * jnp.tanh(u) - 1.5),
    "digamma": lambda u: sp.digamma(u * u + 2) + sp.digamma(0.3 * jnp.tanh(u) - 1.5),
    "spence": lambda u: sp.spence(1 + jnp.exp(u)),
    "logsumexp": lambda u: sp.logsumexp(u * X),
    "softmax": lambda u: jax.nn.softmax(u * X)[0],
    **{f.__name__: f for f in (jax.nn.relu, jax.nn.gelu, jax.nn.silu, jax.nn.elu, jax.nn.softplus, jax.nn.log_sigmoid)},
    "tan": lambda u: jnp.tan(jnp.tanh(u)),
    "inverses": lambda u: jnp.arcsin(jnp.tanh(u)) * jnp.arccos(jnp.sin(u) / 2) + jnp.arctanh(jnp.tanh(u) / 2),
    "arctan2": lambda u: jnp.arctan2(u, 0.6 - u) + jnp.arccosh(2 + u * u),
    "roots and logs": lambda u: jnp.hypot(u, 0.1) + jnp.cbrt(u - 0.01) + jnp.log10(u * u + 1),
    "root of a square": lambda u: u * jnp.sqrt(u**2) + jnp.linalg.norm(jnp.sin(u)[None]),
    "whole parts": lambda u: u * (jnp.floor(u + 0.03) + jnp.round(3 * u) + jnp.ceil(u - 0.03)) + (u + 0.02) % 0.7,
    "whole numbers": lambda u: u * Y[(jnp.clip(jnp.floor(5 * u + 0.03), -4, 4).astype(int) // 2 + 7) % 3],
    "heaviside": lambda u: u * jnp.heaviside(u, 0.5) + jnp.clip(u, -0.5, 0.5),
    "interp": lambda u: jnp.interp(u, X, Y),
    "interp of what varies": lambda u: jnp.interp(u, X + 0.1 * jnp.tanh(u), Y * u),
    "bilinear": bilinear,
    "map_coordinates": lambda u: jax.scipy.ndimage.map_coordinates(GRID, [u + 2.1, 2.9 - u], 1, mode="nearest"),
    "smooth table": CURVE,
    "smooth surface": lambda u: SURFACE(u, 0.3 - u),
    "large surface": lambda u: LARGE(u, 0.3 - u),
    "polyval": lambda u: jnp.polyval(Y, u),
    "products": lambda u: jnp.sum(W @ (u * X[:3])) + jnp.einsum("i,ij,j", X, GRID, jnp.tanh(u * Y)),
    "convolution": lambda u: jnp.convolve(u + X, jnp.sin(u * Y[2:]), "same") @ Y + FILTERS(u * GRID[:4] + 1)[1] @ X[3:],
    "solve": lambda u: jnp.linalg.solve(W + 5 * jnp.diag(2 + jnp.sin(u * X[3:])), u * Y[:3])[0],
    "pivoting": lambda u: jnp.linalg.inv(jnp.array([[u, 1.0], [-1.0, 2 * u]]))[0, 1] + jnp.linalg.det(GRID[:4, :4] + u),
    "cholesky": lambda u: jnp.linalg.cholesky(W @ W.T + jnp.eye(3) * (1 + u * u))[2, 1],
    "reductions": lambda u: jnp.linalg.norm(u + X) + jnp.prod(u + X) + jnp.max(u * X) + jnp.std(u * Y + X),
    "running": lambda u: jnp.cumsum(u * X)[3] + jnp.cumprod(u + X)[2] + jnp.trapezoid(sp.expit(u - X), X),
    "order": lambda u: jnp.sort(jnp.sin(3 * u + X))[2] + Y[jnp.argmin(jnp.abs(X - u))],
    "updates": lambda u: jnp.dot(X.at[0].set(u).at[jnp.array([1, 1, 3])].add(u * u), Y),
    "fancy": lambda u: jnp.sum((u * X)[jnp.array([0, 2])]) + (W * u).T[0, 1] + jnp.tile(u * Y, 2)[::-1][7],
    "network": lambda u: NET(jnp.stack([u, u * u])),
    "slope of a network": jax.grad(lambda u: NET(jnp.stack([u, 0.3]))),
    "custom_jvp": with_its_own_slope,
}
LOOPS = {"while": until_settled, "expi": lambda u: sp.exp1(1.5 + jnp.tanh(u))}


def random_program(seed, count=4):
    """A few of the operations, each on a bounded mix of the results before it."""
    random = np.random.default_rng(seed)
    chosen = [list(OPERATIONS.values())[place] for place in random.integers(len(OPERATIONS), size=count)]
    weights = random.uniform(-1, 1, (count, count + 1))

    def program(u):
        pool = [u]
        for function, row in zip(chosen, weights, strict=True):
            pool.append(function(1.5 * jnp.tanh(row[-1] + sum(w * x for w, x in zip(row, pool, strict=False)) / 2)))
        return sum(pool)

    return program


def circuit_of(function):
    def equations(p, kelvin, v):
        return [Branch("a", "c", function(p["gain"] * (v["a"] - v["c"])))]

    return trace(equations, Interface("thing", ("a", "c"), (), (Parameter("gain", 1.0, "", "gain"),), 300.15))


def simulated(form, circuit, folder, volts):
    """The current and its slope at each voltage, each from a cold start."""
    (path := folder / f"thing.{form}").write_text((emit_spice if form == "lib" else emit_veriloga)(circuit))
    simulator = (ngspice.NgspiceSubcircuit if form == "lib" else vacask.VacaskOsdi)(path, folder / "scratch")
    bench, points = Bench("thing", ("a", "c"), 300.15, tight=True), np.column_stack([volts, np.zeros(len(volts))])
    return np.array(
        [simulator.current(bench, points)[:, 0], simulator.admittance(bench, points, [1.0], 0)[:, 0, 0].real]
    )


def exact(function, volts):
    return np.array(jax.jit(jax.vmap(lambda u: jax.jvp(function, (u,), (1.0,))))(np.asarray(volts)))
