"""Roots and states with no solution, or with several. Newton's method is started from many places to find out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from chargesheet_codegen.ir import Node

from .findings import Finding
from .subject import Subject

_KIND = "no unique solution"
_BIASES, _STARTS, _STEPS = 9, 12, 60
# From the unknowns and a step of them, the residuals and their changes. The last axis counts the unknowns.
System = Callable[[Any, Any], tuple[Any, Any]]


def _some_biases(subject: Subject) -> Any:
    voltages = subject.along_the_lines["voltages"]
    chosen = voltages[:, :: (voltages.shape[1] - 1) // (_BIASES - 1)].reshape(-1, voltages.shape[2])
    return chosen[np.argsort(np.abs(chosen[:, : len(subject.pins)]).sum(axis=1), kind="stable")]


def ambiguous_roots(subject: Subject) -> Iterator[Finding]:
    roots = {
        frozenset(n.args[1::2]): n for n in subject.live if n.op == "root" and n.args[1].args[1:] and not n.open_loops
    }
    voltages = np.nan_to_num(_some_biases(subject))
    for node in roots.values():
        unknowns, residuals = node.args[1::2], node.args[2::2]

        def system(x: Any, step: Any, unknowns: Any = unknowns, residuals: Any = residuals) -> tuple[Any, Any]:
            given = {unknown: (x[..., place], step[..., place]) for place, unknown in enumerate(unknowns)}
            values, slopes = subject.evaluate(residuals, voltages, np.zeros(len(subject.nodes)), given)
            return _stacked([values[r] for r in residuals], x), _stacked([slopes[r] for r in residuals], step + 0 * x)

        found = subject.evaluate(unknowns, voltages).values
        known = _stacked([found[unknown] for unknown in unknowns], np.zeros((len(voltages), 1)))
        yield from _judged(subject, system, known, voltages, node, f"the root '{unknowns[0].value}'")


def ambiguous_states(subject: Subject) -> Iterator[Finding]:
    pins, branches = len(subject.pins), subject.circuit.branches
    if not (inner := subject.nodes[pins:]):
        return
    voltages = _some_biases(subject)
    incidence = np.array([[(b.plus == node) - (b.minus == node) for node in inner] for b in branches], float)

    def system(x: Any, step: Any) -> tuple[Any, Any]:
        whole = np.concatenate([np.broadcast_to(np.nan_to_num(voltages[:, :pins]), (*x.shape[:-1], pins)), x], axis=-1)
        direction = np.concatenate([np.zeros((*step.shape[:-1], pins)), step], axis=-1)
        values, slopes = subject.evaluate([b.current for b in branches], whole, direction)
        return tuple(
            _stacked([part[b.current] for b in branches], like) @ incidence
            for part, like in ((values, x), (slopes, step + 0 * x))
        )

    ours = [value for b in branches if {b.plus, b.minus} & {*inner} for value in (b.charge, b.current)]
    yield from _judged(
        subject,
        system,
        voltages[:, pins:],
        voltages[:, :pins],
        max(ours, key=lambda n: n.index),
        f"the state of {', '.join(inner)}",
    )


def _stacked(parts: list[Any], like: Any) -> Any:
    return np.stack([np.broadcast_to(part, like.shape[:-1]) for part in parts], axis=-1)


def _judged(subject: Subject, system: System, known: Any, biases: Any, node: Node, what: str) -> Iterator[Finding]:
    solutions = _solutions(system, known)
    for bias, found in zip(biases, np.moveaxis(solutions, 1, 0), strict=True):
        found = found[np.isfinite(found).all(axis=1)]
        if not len(found):
            remedy = "A residual must pass through zero, and a state needs a leak, so that it settles at DC"
            yield subject.finding(_KIND, True, node, bias, f"{what} has no solution, or no single one. {remedy}")
            return
        gaps = (np.abs(found - found[0]) / (1 + np.abs(found[0]))).max(axis=1)
        if gaps.max() > 1e-4:
            both = " and at ".join(", ".join(f"{x:.4g}" for x in row) for row in (found[0], found[gaps.argmax()]))
            message = f"{what} has solutions at {both}. Simulators may each settle on another"
            yield subject.finding(_KIND, True, node, bias, message)
            return


def _solutions(system: System, known: Any) -> Any:
    """By start and bias, NaN where none was reached. One far outside the range of the `known` ones does not count."""
    count, centre = known.shape[-1], np.nan_to_num(known, posinf=0, neginf=0)
    reach = 1 + np.minimum(np.abs(centre).max(axis=0), 1e3)
    x = np.concatenate([centre[None], reach * np.random.default_rng(0).uniform(-1.5, 1.5, (_STARTS, *centre.shape))])
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            errors, changes = system(x, np.eye(count)[:, None, None])
            matrices = np.moveaxis(changes, 0, -1)
            scales = np.abs(matrices).max(axis=-1, keepdims=True)
            is_regular = np.abs(np.linalg.det(matrices / scales)) > 1e-30
            steps = np.linalg.solve(
                np.where(is_regular[..., None, None], matrices / scales, np.eye(count)), errors[..., None] / scales
            )[..., 0]
            sizes = np.where(is_regular, (np.abs(steps) / (1 + np.abs(x))).max(axis=-1), np.nan)[..., None]
            x = x - steps / np.maximum(1.0, 2 * sizes)
            if not (sizes > 1e-9).any():
                break
        return np.where((sizes < 1e-7) & (np.abs(x) <= np.maximum(3 * reach, 1.01 * np.abs(centre))), x, np.nan)
