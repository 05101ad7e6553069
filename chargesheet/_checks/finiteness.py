"""NaN and overflow, at the voltages that Newton's method visits on its way."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chargesheet_codegen.evaluation import Evaluated
from chargesheet_codegen.ir import Node

from .._base.ranges import LARGEST_BIAS
from .findings import Finding
from .subject import Subject

_REMEDIES = {
    "exp": "Use limited_exp",
    "div": "Keep the divisor from zero",
    "root": "Its residual must pass through zero at every voltage",
    "result": "The loop must end at every voltage",
    **dict.fromkeys(("sinh", "cosh"), "Build it from limited_exp"),
    **dict.fromkeys(("log", "sqrt", "pow"), "Keep its argument above zero, as softplus does"),
}
_NAMES = {
    "div": "a quotient",
    "mul": "a product",
    "pow": "a power",
    "add": "a sum",
    "sub": "a difference",
    "result": "a loop",
}


def non_finite_values(subject: Subject) -> Iterator[Finding]:
    points, targets = (
        _visited(subject),
        {**subject.flows, **{f"the noise {n.name}": n.power for n in subject.circuit.noises}},
    )
    found = subject.evaluate(targets.values(), points, np.sqrt(np.arange(2.0, len(subject.nodes) + 2)))
    for name, target in targets.items():
        for part, what in ((found.values, name), (found.slopes, f"the slope of {name}"))[: 1 + (name in subject.flows)]:
            is_bad = ~np.isfinite(np.broadcast_to(part[target], len(points)))
            for place in np.flatnonzero(is_bad & (part is found.values or np.isfinite(found.values[target])))[:50]:
                node = _first_at_fault(found, part, target, place, len(points))
                is_nan = np.isnan(np.broadcast_to(part[node], len(points))[place])
                cause = "the slope of " * (part is found.slopes) + _NAMES.get(node.op, node.op)
                remedy = _REMEDIES.get(node.op, "Simulators start at 0 V and overshoot, so bound it")
                message = f"{cause} is {'NaN' if is_nan else 'infinite'}, which spoils {what}. {remedy}"
                yield subject.finding("NaN" if is_nan else "overflow", True, node, points[place], message)


def _visited(subject: Subject) -> Any:
    """The start, the sweeps, and each node alone and all at random, further and further out."""
    count, pins = len(subject.nodes), len(subject.pins)
    swept = np.nan_to_num(subject.along_the_lines["voltages"].reshape(-1, count), posinf=0, neginf=0)
    # An inner node overshoots by about as much as it moves.
    widest = np.append(np.full(pins, LARGEST_BIAS), np.maximum(2.0, 2 * np.abs(swept[:, pins:]).max(axis=0)))
    units = np.concatenate([np.eye(count), -np.eye(count), np.random.default_rng(0).uniform(-1, 1, (16, count))])
    further = (np.clip(volts * units, -widest, widest) for volts in (0.3, 1, 3, 10, 30, LARGEST_BIAS))
    return np.concatenate([np.zeros((1, count)), swept, *further])


def _first_at_fault(found: Evaluated, part: dict[Node, Any], node: Node, place: int, count: int) -> Node:
    def at(values: Any) -> Any:
        return np.broadcast_to(values, count)[place]

    while node.op not in ("root", "result"):
        operands = [node.args[1 if at(found.values[node.args[0]]) else 2]] if node.op == "select" else node.args
        if not (spoilt := [arg for arg in operands if not np.isfinite(at(part[arg]))]):
            break
        node = spoilt[0]
    return node
