"""Finds the process that meets given targets, by least squares on the model's own Jacobian."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from .._base.errors import InputError
from .._base.progress import task
from .._device.device import Device, spec_of, table_of, with_numbers
from .quantities import Quantity
from .sensitivity import derivatives, finite

_MET = 1e-6
_RESTARTS, _MOST_SIMULATED_STEPS = 12, 25
_FORBIDDEN = 1e12


class Closest(NamedTuple):
    device: Device
    achieved: dict[Quantity, float]
    met: bool
    at_bound: list[str]


def search_process(
    device: Device, targets: Mapping[Quantity, float], bounds: Mapping[str, tuple[float, float]]
) -> Closest:
    """The search starts from the spec, so among many solutions it finds one nearby."""
    quantities, paths, wanted = tuple(targets), tuple(bounds), np.array(list(targets.values()))
    low, high = np.array(list(bounds.values())).T
    logarithmic = low > 0

    def warp(numbers: Any) -> Any:
        return np.where(logarithmic, np.log(np.where(logarithmic, numbers, 1.0)), numbers)

    origin, span = warp(low), warp(high) - warp(low)

    def numbers_at(place: Any) -> Any:
        """`place` runs from 0 to 1 between the bounds."""
        warped = origin + span * place
        return np.clip(np.where(logarithmic, np.exp(np.where(logarithmic, warped, 0.0)), warped), low, high)

    def moved(place: Any) -> Device:
        return with_numbers(device, dict(zip(paths, numbers_at(place), strict=True)))

    # A simulator is slow, and no more precise than its tolerance.
    slack = np.array([max(_MET, quantity.precision) for quantity in quantities])
    restarts, most_steps = (0, _MOST_SIMULATED_STEPS) if any(q.is_simulated for q in quantities) else (_RESTARTS, None)
    start = (warp(np.clip([device.parameters[path] for path in paths], low, high)) - origin) / span
    # A target of zero, or a voltage near it, has no size of its own to be judged against.
    fallback = np.abs(finite(derivatives(moved(start), quantities), quantities))
    scale = np.where([q.unit == "V" for q in quantities], np.maximum(np.abs(wanted), 0.1), np.abs(wanted))
    scale = np.where(scale > 0, scale, np.where(fallback > 0, fallback, 1.0))

    def residuals(place: Any) -> Any:
        # A step across a rule that spans keys is refused as one that makes things far worse.
        if not table_of(device).admits(spec_of(moved(place)).values):
            return np.full(len(quantities), _FORBIDDEN)
        found = np.nan_to_num(
            (derivatives(moved(place), quantities) - wanted) / scale, nan=1e9, posinf=1e9, neginf=-1e9
        )
        return 0 * found if most_steps and (np.abs(found) <= 0.1 * slack).all() else found

    def jacobian(place: Any) -> Any:
        chain = span * np.where(logarithmic, numbers_at(place), 1.0)
        return np.nan_to_num(derivatives(moved(place), quantities, paths, order=1) * chain / scale[:, None])

    best: Any = None
    with task("searching", 1 + restarts) as progress:
        for guess in (start, *np.random.default_rng(0).uniform(size=(restarts, len(paths)))):
            found = least_squares(
                residuals, guess, jacobian, bounds=(0, 1), xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=most_steps
            )
            best = found if best is None or found.cost < best.cost else best
            if (np.abs(best.fun) <= slack).all():
                break
            progress.advance()
    if best.fun.max() >= _FORBIDDEN:
        raise InputError("--vary: no process within these bounds is in the model's range. Widen them.")
    result = device.replace(dict(zip(paths, numbers_at(best.x), strict=True)))
    achieved = dict(zip(quantities, map(float, derivatives(result, quantities)), strict=True))
    at_bound = [path for path, place in zip(paths, best.x, strict=True) if min(place, 1 - place) < 1e-6]
    return Closest(result, achieved, bool((np.abs(best.fun) <= slack).all()), at_bound)
