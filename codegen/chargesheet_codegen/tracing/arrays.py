"""Primitives that move, add up or index the elements of arrays."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import jaxpr_as_fun

from ..ir import Node
from ..jaxprs import called
from ..simplify import make
from .scalars import Nodes, RefusalError, Scalars, each, held, is_constant, numbers_of

Rule = Callable[[Scalars, Any, list[Nodes]], list[Nodes]]

# A larger table of several axes is one operation, which ngspice reads far faster than as many choices.
_MOST_CHOICES = 100
_COMBINED = {
    "sum": ("add", 0),
    "prod": ("mul", 1),
    "max": ("max", -np.inf),
    "min": ("min", np.inf),
    "and": ("and", 1),
    "or": ("or", 0),
}
_SCATTERED = {
    "scatter": None,
    "scatter-add": "add",
    "scatter-sub": "sub",
    "scatter-mul": "mul",
    "scatter-min": "min",
    "scatter-max": "max",
}


def _rearranged(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    """The primitive itself says where each element goes, when it is given their positions."""
    name, params, shape = equation.primitive.name, equation.params, equation.outvars[0].aval.shape
    # The commonest need not wait for JAX to compile them.
    if name == "slice":
        steps = params["strides"] or [1] * args[0].ndim
        return [held(args[0][tuple(map(slice, params["start_indices"], params["limit_indices"], steps))])]
    if name == "squeeze" or (name == "reshape" and params["dimensions"] is None):
        return [args[0].reshape(shape)]
    pool, starts = np.concatenate([arg.ravel() for arg in args]), np.cumsum([0, *(arg.size for arg in args)])
    if pool.size == 1 and len(equation.outvars) == 1:
        return [np.full(shape, pool[0], dtype=object)]
    positions = [start + np.arange(arg.size).reshape(arg.shape) for start, arg in zip(starts, args, strict=False)]
    moved = equation.primitive.bind(*positions, **params)
    return [held(pool[np.asarray(part)]) for part in (moved if equation.primitive.multiple_results else [moved])]


def _rows(array: Nodes, axes: Sequence[int]) -> Nodes:
    """With those axes as one, at the end."""
    moved = np.moveaxis(array, list(axes), range(-len(axes), 0))
    kept = moved.shape[: moved.ndim - len(axes)]
    return moved.reshape(*kept, int(np.prod(moved.shape[len(kept) :])))


def _by_row(function: Callable[[Nodes], Node], rows: Nodes) -> Nodes:
    results = np.empty(rows.shape[:-1], dtype=object)
    for place in np.ndindex(results.shape):
        results[place] = function(rows[place])
    return results


def _reduced(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    name, empty = _COMBINED[equation.primitive.name.removeprefix("reduce_")]
    return [
        _by_row(
            lambda row: op.combined(name, [*row] or [op.graph.const(empty)]), _rows(args[0], equation.params["axes"])
        )
    ]


def _accumulated(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    name, order = _COMBINED[equation.primitive.name.removeprefix("cum")][0], -1 if equation.params["reverse"] else 1
    layers = np.moveaxis(args[0], equation.params["axis"], 0)[::order, None]
    totals = itertools.accumulate(layers, lambda total, layer: each(lambda a, b: op(name, a, b), total, layer))
    return [np.moveaxis(np.concatenate(list(totals))[::order], 0, equation.params["axis"])]


def position_of_largest(op: Scalars, row: Sequence[Node]) -> Node:
    best, position = row[0], op.graph.const(0)
    for place, node in enumerate(row[1:], start=1):
        best, position = op("max", best, node), op("select", op("lt", best, node), place, position)
    return position


def _extreme_position(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    values = args[0] if equation.primitive.name == "argmax" else each(lambda node: op("neg", node), args[0])
    return [_by_row(lambda row: position_of_largest(op, row), _rows(values, equation.params["axes"]))]


def _sorted(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    """By exchanges of neighbours, which keeps equal keys in order."""
    if equation.params["num_keys"] != 1:
        raise RefusalError("sorting by several keys cannot be exported. Sort by one")
    axis = equation.params["dimension"]
    table = np.stack([np.moveaxis(arg, axis, 0) for arg in args], axis=1)
    for sweep in range(len(table)):
        for place in range(sweep % 2, len(table) - 1, 2):
            first, second = table[place].copy(), table[place + 1].copy()
            is_swapped = each(lambda a, b: op("lt", b, a), first[:1], second[:1])
            table[place], table[place + 1] = (
                each(lambda *n: op("select", *n), is_swapped, *pair) for pair in ((second, first), (first, second))
            )
    return [np.moveaxis(table[:, place], 0, axis) for place in range(len(args))]


def _dot(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    summed, batched = equation.params["dimension_numbers"]
    sides = []
    for array, own_summed, own_batched in zip(args, summed, batched, strict=True):
        free = [axis for axis in range(array.ndim) if axis not in (*own_summed, *own_batched)]
        sizes = (int(np.prod([array.shape[axis] for axis in axes])) for axes in (own_batched, free, own_summed))
        sides.append(array.transpose(*own_batched, *free, *own_summed).reshape(*sizes))
    products = each(lambda a, b: op("mul", a, b), sides[0][:, :, None], sides[1][:, None])
    return [
        _by_row(lambda row: op.combined("add", [*row] or [op.graph.const(0)]), products).reshape(
            equation.outvars[0].aval.shape
        )
    ]


def _convolved(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    """A kernel of a single 1, slid over the positions, shows which element each output takes with that weight."""
    (signal, kernel), shape = args, equation.outvars[0].aval.shape
    positions, terms = np.arange(1.0, signal.size + 1).reshape(signal.shape), [list[Node]() for _ in np.ndindex(shape)]
    for place, weight in enumerate(kernel.flat):
        single = np.eye(1, kernel.size, place).reshape(kernel.shape)
        taken = equation.primitive.bind(positions, single, **equation.params | {"preferred_element_type": None})
        for row, position in zip(terms, np.rint(taken).astype(int).flat, strict=True):
            if position:
                row.append(op("mul", weight, signal.flat[position - 1]))
    return [held([op.combined("add", row or [op.graph.const(0)]) for row in terms]).reshape(shape)]


def _looked_up(op: Scalars, table: Nodes, first: int, starts: Sequence[tuple[int, Node]], sizes: Sequence[int]) -> Node:
    """The element at the flat position `first`, moved along each axis by its start."""
    if not starts:
        found: Node = table.flat[first]
        return found
    starts = sorted(starts, key=lambda start: start[1].op != "const")
    counts, strides = (
        [table.shape[axis] - sizes[axis] + 1 for axis, _ in starts],
        [math.prod(table.shape[axis + 1 :]) for axis, _ in starts],
    )
    if starts[1:] and starts[0][1].op != "const" and math.prod(counts) > _MOST_CHOICES:
        entries, flat = table.ravel()[first + np.tensordot(strides, np.indices(counts), 1).ravel()], op.graph.const(0)
        if is_constant(entries):
            for (_, index), count in zip(starts, counts, strict=True):
                flat = make(
                    op.graph, "add", make(op.graph, "mul", count, flat), op("min", op("max", index, 0), count - 1)
                )
            return op.graph.intern("lookup", (flat,), tuple(numbers_of(entries).tolist()))
    return op.pick(
        starts[0][1], counts[0], lambda step: _looked_up(op, table, first + step * strides[0], starts[1:], sizes)
    )


def _dynamic_slice(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    table, sizes, starts = args[0], equation.params["slice_sizes"], [*enumerate(arg.item() for arg in args[1:])]
    firsts = np.arange(table.size).reshape(table.shape)[tuple(map(slice, sizes))]
    return [each(lambda first: _looked_up(op, table, first, starts, sizes), firsts)]


def _gather(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    (table, indices), params = args, equation.params
    numbers, positions = params["dimension_numbers"], np.arange(table.size).reshape(table.shape)
    firsts = np.asarray(
        equation.primitive.bind(positions, np.zeros(indices.shape, np.int32), **params | {"fill_value": None})
    )
    results = np.empty(firsts.shape, dtype=object)
    for place in np.ndindex(results.shape):
        own = indices[tuple(at for axis, at in enumerate(place) if axis not in numbers.offset_dims)]
        results[place] = _looked_up(
            op, table, int(firsts[place]), [*zip(numbers.start_index_map, own, strict=True)], params["slice_sizes"]
        )
    return [results]


def _dynamic_update(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    whole, part, starts = args[0], args[1], [arg.item() for arg in args[2:]]

    def element(place: tuple[int, ...], chosen: tuple[int, ...] = ()) -> Node:
        if (axis := len(chosen)) < whole.ndim:
            count = whole.shape[axis] - part.shape[axis] + 1
            return op.pick(starts[axis], count, lambda start: element(place, (*chosen, start)))
        inside = np.subtract(place, chosen)
        found: Node = part[tuple(inside)] if ((inside >= 0) & (inside < part.shape)).all() else whole[place]
        return found

    return [held([element(place) for place in np.ndindex(whole.shape)]).reshape(whole.shape)]


def _scatter(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    whole, indices, updates = args
    if not is_constant(indices):
        raise RefusalError(".at[...] with an index that varies cannot be exported. Use jnp.where on jnp.arange")

    def adding(values: Any) -> Any:
        where, params = numbers_of(indices, np.int32), equation.params
        return jax.lax.scatter_add(
            np.zeros(whole.shape), where, values, params["dimension_numbers"], mode=params["mode"]
        )

    # The transpose of adding says where each update goes, and gives 0 for one that is dropped.
    [targets] = jax.vjp(adding, np.zeros(updates.shape))[1](np.arange(1.0, whole.size + 1).reshape(whole.shape))
    results, name = whole.copy(), _SCATTERED[equation.primitive.name.replace("_", "-")]
    for target, update in zip(np.asarray(targets, int).flat, updates.flat, strict=True):
        if target:
            results.flat[target - 1] = op(name, results.flat[target - 1], update) if name else update
    return [results]


def searched(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    """`jnp.searchsorted` as a whole, so that what is looked up by its result stays a table."""
    knots, queries = args
    zeros = [np.arange(v.aval.size, dtype=v.aval.dtype).reshape(v.aval.shape) for v in equation.invars]
    is_right = bool(np.ravel(jaxpr_as_fun(called(equation))(*zeros)[0])[0])
    places = list(op.constant(np.arange(len(knots) + 1)))
    return [
        each(lambda x: op.staircase(tuple(op("lt" if is_right else "le", x, knot) for knot in knots), places), queries)
    ]


_MOVING = "broadcast_in_dim concatenate pad reshape rev slice split squeeze stack tile transpose unstack"
SHAPING: dict[str, Rule] = {
    **dict.fromkeys(_MOVING.split(), _rearranged),
    **dict.fromkeys(("device_put", "optimization_barrier"), lambda op, equation, args: args),
    "iota": lambda op, equation, args: [
        op.constant(np.indices(equation.params["shape"])[equation.params["dimension"]])
    ],
}
SUMMING: dict[str, Rule] = {
    "dot_general": _dot,
    "conv_general_dilated": _convolved,
    **{f"reduce_{name}": _reduced for name in _COMBINED},
    **dict.fromkeys(("cumsum", "cumprod", "cummax", "cummin"), _accumulated),
    **dict.fromkeys(("argmax", "argmin"), _extreme_position),
    "sort": _sorted,
}
INDEXING: dict[str, Rule] = {
    "gather": _gather,
    "dynamic_slice": _dynamic_slice,
    "dynamic_update_slice": _dynamic_update,
    **{spelling: _scatter for name in _SCATTERED for spelling in (name, name.replace("-", "_"))},
}
