"""The factorisations behind `solve`, `inv` and `det`, for one small matrix."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .arrays import Rule, position_of_largest
from .scalars import Nodes, Scalars, each, held


def _less(op: Scalars, row: Any, factor: Any, other: Any) -> Nodes:
    return each(lambda a, f, b: op("sub", a, op("mul", f, b)), row, factor, other)


def _lu(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    """With partial pivoting, by choices where the entries vary."""
    count = len(args[0])
    rows, pivots = np.column_stack([args[0], op.constant(np.arange(count))]), []
    for k in range(min(args[0].shape)):
        best = position_of_largest(op, [op("abs", entry) for entry in rows[k:, k]])
        pivots.append(op("add", best, k))
        top = rows[k].copy()
        rows[k] = [op.pick(best, count - k, list(column).__getitem__) for column in rows[k:].T]
        for below in range(k + 1, count):
            rows[below] = each(partial(op, "select"), op("eq", best, below - k), top, rows[below])
            rows[below, k] = op("div", rows[below, k], rows[k, k])
            rows[below, k + 1 : -1] = _less(op, rows[below, k + 1 : -1], rows[below, k], rows[k, k + 1 : -1])
    return [rows[:, :-1], held(pivots), rows[:, -1]]


def _cholesky(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    rest, lower = args[0].copy(), op.constant(np.zeros(args[0].shape))
    for k in range(len(rest)):
        lower[k:, k] = each(partial(op, "div"), rest[k:, k], op("sqrt", rest[k, k]))
        rest = _less(op, rest, lower[:, k, None], lower[:, k])
    return [lower]


def _triangular_solve(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    params = equation.params
    is_flipped = params["transpose_a"] == params["left_side"]
    matrix, found = args[0].T if is_flipped else args[0], (args[1] if params["left_side"] else args[1].T).copy()
    order = list(range(len(matrix)))[:: 1 if params["lower"] != is_flipped else -1]
    for place, k in enumerate(order):
        for known in order[:place]:
            found[k] = _less(op, found[k], matrix[k, known], found[known])
        if not params["unit_diagonal"]:
            found[k] = each(partial(op, "div"), found[k], matrix[k, k])
    return [found if params["left_side"] else found.T]


def _for_each_matrix(rule: Rule) -> Rule:
    def batched(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
        if args[0].ndim == 2:
            return rule(op, equation, args)
        results = (batched(op, equation, list(parts)) for parts in zip(*args, strict=True))
        return [np.stack(parts) for parts in zip(*results, strict=True)]

    return batched


MATRICES: dict[str, Rule] = {
    "lu": _for_each_matrix(_lu),
    "cholesky": _for_each_matrix(_cholesky),
    "triangular_solve": _for_each_matrix(_triangular_solve),
}
