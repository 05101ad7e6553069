"""Reverse-mode derivatives of the IR in NumPy, which cost no compilation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .evaluation import TEMPERATURE, Leaves, evaluate, partials
from .ir import ASKED, Node, Stage, reachable


def gradients(weights: Mapping[Node, Any], leaves: Leaves) -> dict[str, Any]:
    """The derivative of the sum of weight × node by each leaf that it depends on, element by element.

    The last axis counts bias points. It is summed over wherever a value is the same at all of them.
    """
    values, pending, found = evaluate(weights, leaves).values, dict[Node, Any](), dict[str, Any]()

    def add(node: Node, weight: Any) -> None:
        if node.stage != Stage.BIAS and np.shape(values[node])[-1:] in ((), (1,)) and weight.shape[-1] > 1:
            weight = weight.sum(axis=-1, keepdims=True)
        pending[node] = pending[node] + weight if node in pending else weight

    with np.errstate(all="ignore"):
        for node, weight in weights.items():
            add(node, weight)
        for node in reversed(values):
            if node not in pending:
                continue
            weight = pending.pop(node)
            for name, sign in _leaves_of(node):
                found[name] = found.get(name, 0.0) + sign * weight
            for operand, slope in _slopes(node, values, leaves):
                if operand.stage == Stage.CONSTANT:
                    continue
                product = weight if type(slope) is not np.ndarray and slope == 1 else weight * slope
                # The side of a choice that is not taken may be NaN.
                add(operand, product if np.isfinite(np.sum(slope)) else np.where(weight == 0, 0.0, product))
    return found


def _leaves_of(node: Node) -> list[tuple[str, float]]:
    if node.op == "voltage":
        return [(end, sign) for end, sign in zip(node.value, (1.0, -1.0), strict=True) if end]
    return [(node.value or TEMPERATURE, 1.0)] if node.op in ("parameter", "temperature") else []


def _slopes(node: Node, values: Mapping[Node, Any], leaves: Leaves) -> Iterator[tuple[Node, Any]]:
    if node.op == "result":
        yield from _through_a_loop(node, values, leaves)
    elif node.args and node.op != "unknown" and (node.op != "detach" or node.value == ASKED):
        pairs = zip(node.args, partials(node, values), strict=False)
        yield from ((operand, slope) for operand, slope in pairs if np.ndim(slope) or slope)


def _through_a_loop(result: Node, values: Mapping[Node, Any], leaves: Leaves) -> Iterator[tuple[Node, Any]]:
    """Forwards, from each value that the loop reads."""
    [loop] = result.args
    inside = reachable(loop.args, lambda node: () if node in values else node.args)
    read = [node for node in inside if node in values]
    for operand in (node for node in read if node.stage != Stage.CONSTANT and node.op != "loop"):
        given = {node: (values[node], 1.0 * (node is operand)) for node in read if node.op != "loop"}
        yield operand, evaluate([result], leaves, {}, given=given).slopes[result]
