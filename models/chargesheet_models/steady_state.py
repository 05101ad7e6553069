"""The DC voltages of a circuit's internal nodes, by damped Newton steps from zero."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from chargesheet_codegen.circuit import Branch, Contribution, Noise
from chargesheet_codegen.roots import NewtonDamping, damped_newton, solve

from .linearised import as_reals, evaluated, linearised, with_values
from .model import Equations, Values
from .real import Real

# Each voltage is limited on its own, so that one node far from its solution does not hold the others back.
_DAMPING = NewtonDamping(
    limited=lambda step, x: jnp.clip(step, -1 - jnp.abs(x), 1 + jnp.abs(x)),
    norm=lambda step, _: jnp.abs(step).max(),
    undamped_steps=60,
    most_steps=400,
    least_share=1e-12,
    tolerance=1e-11,
)


def start_of(node: str) -> str:
    """The name under which `p` may hold a better start than zero."""
    return f"start of {node}"


def steady_state(circuit: Equations, p: Values, pins: Mapping[str, Real], nodes: Sequence[str]) -> dict[str, Real]:
    """The voltage of every node, differentiated implicitly. NaN where no solution is found."""
    if not nodes:
        return dict(pins)
    inner = _inner_voltages(circuit, tuple(pins), tuple(nodes), *as_reals((p, list(pins.values()))))
    return {**pins, **dict(zip(nodes, inner, strict=True))}


class DcPoint(NamedTuple):
    """The contributions at DC, and their derivatives by the pins as the internal nodes follow.

    `noise_gains` has, for each pin and each noise source, the share of that source's current that reaches the pin.
    """

    parts: list[Contribution]
    jacobian: list[Contribution]
    noise_gains: Any


def dc_point(circuit: Equations, p: Values, pins: Mapping[str, Real], nodes: Sequence[str]) -> DcPoint:
    (parts, jacobian), count = linearised(circuit, p, steady_state(circuit, p, pins, nodes)), len(pins)
    sources = [part for part in parts if isinstance(part, Noise)]
    incidence = np.array([[(s.plus == node) - (s.minus == node) for s in sources] for node in (*pins, *nodes)], float)
    if not nodes:
        return DcPoint(parts, jacobian, incidence)
    matrix = _residuals(jacobian, nodes, count + len(nodes))
    following = -solve(matrix[:, count:], matrix[:, :count])
    to_pins = _residuals(jacobian, pins, count + len(nodes))[:, count:]
    gains = incidence[:count] - to_pins @ solve(matrix[:, count:], incidence[count:]) if sources else incidence[:count]

    def total(row: Real) -> Real:
        return row if isinstance(row, float) else row[:count] + row[count:] @ following

    return DcPoint(parts, [with_values(part, total) for part in jacobian], gains)


def branches_of(parts: Sequence[Contribution]) -> list[Branch]:
    return [part for part in parts if isinstance(part, Branch)]


def outflows(parts: Sequence[Contribution], nodes: Iterable[str], quantity: str, *shape: int) -> Array:
    """`outflow` for each node, as an array. Rows of a Jacobian have a `shape`."""
    branches = branches_of(parts)
    flows = (outflow(branches, node, quantity) for node in nodes)
    return jnp.stack([np.full(shape, flow) if isinstance(flow, float) else flow for flow in flows])


def _residuals(parts: Sequence[Contribution], nodes: Iterable[str], *shape: int) -> Array:
    return outflows(parts, nodes, "current", *shape)


def _residuals_and_jacobian(
    circuit: Equations, pins: tuple[str, ...], nodes: tuple[str, ...], p: Values, *volts: Real
) -> tuple[Array, Array]:
    """The currents that leave the internal nodes, and their Jacobian by those nodes."""
    parts, jacobian = linearised(circuit, p, dict(zip((*pins, *nodes), volts, strict=True)))
    return _residuals(parts, nodes), _residuals(jacobian, nodes, len(volts))[:, len(pins) :]


@partial(jax.custom_jvp, nondiff_argnums=(0, 1, 2))
@partial(jax.jit, static_argnums=(0, 1, 2))
def _inner_voltages(
    circuit: Equations, pins: tuple[str, ...], nodes: tuple[str, ...], p: Values, volts: list[Real]
) -> Array:
    starts = [p.numbers.get(start_of(node), 0.0) for node in nodes]
    inner, step = damped_newton(
        lambda inner: _residuals_and_jacobian(circuit, pins, nodes, p, *volts, *inner), jnp.array(starts), _DAMPING
    )
    return jnp.where(jnp.all(jnp.abs(step) <= _DAMPING.tolerance * (1 + jnp.abs(inner))), inner - step, jnp.nan)


@_inner_voltages.defjvp
def _implicit(
    circuit: Equations, pins: tuple[str, ...], nodes: tuple[str, ...], primals: Any, tangents: Any
) -> tuple[Array, Array]:
    inner = _inner_voltages(circuit, pins, nodes, *primals)

    def residuals(p: Values, volts: list[Real]) -> Array:
        return _residuals(evaluated(circuit, p, dict(zip((*pins, *nodes), (*volts, *inner), strict=True))), nodes)

    jacobian = _residuals_and_jacobian(circuit, pins, nodes, primals[0], *primals[1], *inner)[1]
    return inner, -solve(jacobian, jax.jvp(residuals, primals, tangents)[1])


def outflow(branches: Sequence[Branch], node: str, quantity: str) -> Real:
    """The current that leaves a node through the branches, or the charge that they hold on it."""
    signs = [(branch.plus == node) - (branch.minus == node) for branch in branches]
    return sum((sign * getattr(branch, quantity) for sign, branch in zip(signs, branches, strict=True) if sign), 0.0)
