"""A circuit's contributions and their Jacobian, traced once however many results are built on them.

Tracing takes longer than all the arithmetic of a usual job, and JAX keeps the trace of a jitted function.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_codegen.circuit import VALUE_FIELDS, Contribution

from .model import Equations, Values
from .real import Real


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Layout:
    """The contributions, with None for each value that is not a plain float."""

    parts: tuple[Contribution, ...]

    def filled(self, values: Sequence[Any], constant: Callable[[float], Any] = float) -> list[Contribution]:
        remaining = iter(values)

        def value(known: float | None) -> Any:
            return next(remaining) if known is None else constant(known)

        return [with_values(part, value) for part in self.parts]


def evaluated(circuit: Equations, p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """`circuit(p, v)`. A value that is not there at all stays the float 0."""
    values, layout = _values(circuit, *as_reals((p, dict(v))))
    parts: list[Contribution] = layout.filled(values)
    return parts


def linearised(circuit: Equations, p: Values, v: Mapping[str, Real]) -> tuple[list[Contribution], list[Contribution]]:
    """The contributions, and the same with each value's derivatives by the nodes, in the order of `v`."""
    jacobian, (values, layout) = _jacobian(circuit, tuple(v), *as_reals((p, list(v.values()))))
    return layout.filled(values), layout.filled(jacobian, lambda _: 0.0)


def outline(circuit: Equations, p: Values, nodes: Sequence[str]) -> tuple[Contribution, ...]:
    """Which contributions there are, with None for each value that varies."""
    return _outline(circuit, jax.tree.structure(p), tuple(nodes))


def as_reals(values: Any) -> Any:
    """A Python float is weakly typed, and would be traced apart from an array."""

    def real(leaf: Any) -> Any:
        if not isinstance(leaf, jax.Array):
            return np.asarray(leaf, dtype=float)
        return leaf if leaf.dtype == float and not leaf.weak_type else jax.lax.convert_element_type(leaf, np.float64)

    return jax.tree.map(real, values)


def with_values(part: Contribution, change: Callable[[Any], Any]) -> Contribution:
    return dataclasses.replace(part, **{name: change(getattr(part, name)) for name in VALUE_FIELDS[type(part)]})


@partial(jax.jit, static_argnums=0)
def _values(circuit: Equations, p: Values, v: Mapping[str, Real]) -> tuple[list[Any], _Layout]:
    values = []

    def taken_out(value: Real) -> float | None:
        if isinstance(value, float):
            return value
        values.append(jnp.asarray(value, dtype=float))
        return None

    layout = _Layout(tuple(with_values(part, taken_out) for part in circuit(p, v)))
    return values, layout


@partial(jax.jit, static_argnums=(0, 1))
def _jacobian(circuit: Equations, nodes: tuple[str, ...], p: Values, volts: list[Real]) -> Any:
    def values(*volts: Real) -> Any:
        found = _values(circuit, p, dict(zip(nodes, volts, strict=True)))
        return found[0], found

    def along(*direction: Real) -> Any:
        return jax.jvp(values, tuple(volts), direction, has_aux=True)[1:]

    return jax.vmap(along, out_axes=(-1, None))(*np.eye(len(nodes)))


@cache
def _outline(circuit: Equations, structure: Any, nodes: tuple[str, ...]) -> tuple[Contribution, ...]:
    p = jax.tree.unflatten(structure, [0.0] * structure.num_leaves)
    layout: _Layout = jax.eval_shape(partial(_values, circuit), *as_reals((p, dict.fromkeys(nodes, 0.0))))[1]
    return layout.parts
