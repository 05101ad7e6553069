"""Refuses equations whose results hang on a NaN or an infinity, which simulators cannot compute with.

The tracer takes every value to be finite, since libraries are full of guards that never act. Where that proves untrue
at a sampled point, the traced results must still be those of Python.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .circuit import ExportError, Interface
from .evaluation import TEMPERATURE, Evaluated, at_defaults, evaluate
from .interpreter import Program
from .ir import Node
from .origins import line_of
from .tracing.scalars import Assumption

_COUNT = 256
_FARTHEST = 100.0  # volts


def refuse_guards_that_act(
    jaxpr: Any, interface: Interface, outputs: Sequence[Node], assumptions: Sequence[Assumption]
) -> None:
    if not assumptions:
        return
    order = [*(p.name for p in interface.parameters), TEMPERATURE, *interface.terminals, *interface.internal_nodes]
    for is_far in (False, True):
        leaves = _samples(interface, is_far)
        found = evaluate([assumption.node for assumption in assumptions], leaves)
        broken = [_is_broken(assumption, found) for assumption in assumptions]
        # Far past the sweeps any exponential overflows, and a guard against that is no fault.
        counted = ~np.any([_each(np.isinf(value)) for value in found.values.values() if np.ndim(value) < 2], axis=0)
        broken = [where & (counted | (not is_far)) for where in broken]
        if not np.any(broken):
            continue
        traced = evaluate(outputs, leaves).values
        wrong = np.zeros(_COUNT, bool)
        for output, true in zip(outputs, Program(jaxpr)(*(_each(leaves[name]) for name in order)), strict=True):
            true = np.ravel(true)
            wrong |= np.isfinite(true) & ~np.isclose(traced[output], true, rtol=1e-6, atol=0)
        for assumption, where in zip(assumptions, broken, strict=True):
            if (points := np.flatnonzero(where & wrong)).size:
                volts = ", ".join(f"{pin} = {leaves[pin][points[0]]:.3g} V" for pin in interface.terminals)
                place = "within the ranges of the biases and the keys" if is_far else f"at {volts}"
                raise ExportError(
                    f"{line_of(assumption.origin)}: a result depends on a value that is NaN or infinite {place}, "
                    "and simulators cannot test for that. Test the argument instead, as in jnp.where(x > 0, ...)."
                )


def _each(value: Any) -> Any:
    return np.broadcast_to(value, _COUNT)


def _is_broken(assumption: Assumption, found: Evaluated) -> Any:
    value = _each(found.values[assumption.node])
    return ~np.isfinite(value) if assumption.truth is None else (value != 0) != assumption.truth


def _samples(interface: Interface, is_far: bool) -> dict[str, Any]:
    """Half are at round voltages, where 0/0 is met. Far ones are also at other temperatures and values."""
    random, leaves = np.random.default_rng(0), at_defaults(interface)
    for node in (*interface.terminals[:-1], *interface.internal_nodes):
        reach = _FARTHEST ** random.uniform(0, 1, _COUNT) if is_far else interface.reach
        volts = random.uniform(-1, 1, _COUNT) * (reach if node in interface.terminals else 1.0)
        volts[::2] = volts[::2].round(1)
        volts[::4] = volts[::4].round()
        leaves[node] = volts
    leaves[interface.terminals[-1]] = np.zeros(_COUNT)
    if is_far:
        coldest, hottest = interface.temperatures or [leaves[TEMPERATURE]] * 2
        leaves[TEMPERATURE] = random.uniform(coldest, hottest, _COUNT)
        for p in interface.parameters:
            if not p.is_standard and np.isfinite(p.high - p.low):
                moved = random.random(_COUNT) < 0.25
                leaves[p.name] = np.where(moved, random.choice([p.low, p.high], _COUNT), p.default)
    return leaves
