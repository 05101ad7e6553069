"""How far a simulator is from the model, and where it is furthest."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._simulators.bench import Bench, SimulationError, conditions
from .verdict import CheckedCurve

# Of several results at one bias, one under this share of the largest is judged against that share.
# Rounding leaves a result that passes through zero no closer than that.
SMALLEST_SHARE = 1e-4


class CheckOutcome(NamedTuple):
    error: float
    worst: str
    curve: CheckedCurve | None = None


def errors(simulated: Any, expected: Any, floor: Any = 1e-300, share: float = SMALLEST_SHARE) -> Any:
    """Relative, with the results at one bias along the last axis."""
    sizes = np.abs(expected)
    with np.errstate(over="ignore"):
        return np.abs(simulated - expected) / np.maximum(np.maximum(sizes, share * sizes.max(-1, keepdims=True)), floor)


def compare(
    bench: Bench,
    biases: Any,
    labels: Sequence[str],
    simulated: Any,
    expected: Any,
    sizes: Any,
    steps: Sequence[str] = (),
) -> CheckOutcome:
    """The arrays are by point, then by one of `steps` if there are any, and then by label. `sizes` are the errors."""
    if not math.isfinite(error := float(np.max(sizes))):
        raise SimulationError("The comparison gave NaN or infinity.")
    place = tuple(map(int, np.unravel_index(np.argmax(sizes), sizes.shape)))
    where = conditions(bench, biases[place[0]], *([steps[place[1]]] if steps else []))
    values = f"{simulated[place]:.9g} in the simulator and {expected[place]:.9g} in Python"
    return CheckOutcome(error, f"{labels[place[-1]]} is {values}, at {where}")
