"""Slopes through a simulator, by finite differences, for what the adjoint method cannot do.

ngspice settles to `reltol`, so a difference over a relative step h is off by about reltol/h, and by h² for the curve's
bend. The two meet near the cube root of `reltol`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import caution
from .._simulators.deck_runs import Run
from .circuits import Circuits

_SMALLEST_STEP, _LARGEST_STEP = 0.005, 0.05
# A value of zero has no size of its own, so it takes this share of its range for one.
_SHARE_OF_THE_RANGE = 2e-3
# With no range either, its step grows from a femtofarad to a millivolt.
_FIRST_STEP, _LEAP = 1e-15, 1e3
_MOST_TRIES, _RESIZE = 5, 4.0
_MOST_BEND = 0.1  # the second difference over the first


class Variable(NamedTuple):
    """`run_at` gives the run with another value."""

    name: str
    value: float
    low: float
    high: float
    run_at: Callable[[float], Run]


def central_differences(circuits: Circuits, run: Run, names: Sequence[str], variables: Sequence[Variable]) -> Any:
    """By name and variable. A step shrinks while runs fail or the result bends. From zero, it grows until it shows."""

    def measured(runs: Sequence[Run]) -> Any:
        return np.array([[reading.values.get(name, math.nan) for name in names] for reading in circuits.read(runs)])

    [middle], found = measured([run]), np.full((len(names), len(variables)), math.nan)
    noise, steps = (
        run.deck.reltol * np.abs(middle),
        {n: _first_step(v, run.deck.reltol) for n, v in enumerate(variables)},
    )
    for left in reversed(range(_MOST_TRIES)):
        offsets = {place: _offsets(variables[place], step) for place, step in steps.items()}
        runs = [variables[place].run_at(variables[place].value + h) for place, pair in offsets.items() for h in pair]
        rises = measured(runs).reshape(len(offsets), 2, len(names)) - middle
        for (place, (first, second)), (one, other) in zip(offsets.items(), rises, strict=True):
            variable, span = variables[place], np.abs(other - one)
            # From the parabola through the three points.
            curvature = (other / second - one / first) / (second - first)
            found[:, place], bend = one / first - curvature * first, 2 * np.abs(curvature * first * second)
            if not (bend <= _MOST_BEND * span + 4 * noise).all():
                steps[place] /= _RESIZE
                if not left and np.isfinite(bend).all():
                    message = f"is not smooth in {variable.name}, so that slope is rough. Try a finer time step."
                    caution(f"{run.deck.name}: {message}")
            elif not variable.value and (span.max() > 0 or math.isinf(variable.high)) and (span <= 3 * noise).all():
                steps[place] *= _LEAP if math.isinf(variable.high) and not span.any() else _RESIZE
            else:
                del steps[place]
        if not steps:
            break
    return found


def _first_step(variable: Variable, reltol: float) -> float:
    size = abs(variable.value) or _SHARE_OF_THE_RANGE * (variable.high - variable.low)
    share = float(np.clip(0.5 * reltol ** (1 / 3), _SMALLEST_STEP, _LARGEST_STEP))
    return share * size if math.isfinite(size) else _FIRST_STEP


def _offsets(variable: Variable, step: float) -> tuple[float, float]:
    """One to each side, or near an end of the range, both to the other."""
    step = min(step, (variable.high - variable.low) / 4)
    if variable.value + step >= variable.high:
        return -step, -step / 2
    return (step / 2, step) if variable.value - step <= variable.low else (-step, step)
