"""Least squares on JAX's Jacobian, for one choice of free parameters, with their uncertainties."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from .._device.device import Device, with_numbers

_CONFOUNDED = 0.9


@dataclass(frozen=True)
class Free:
    """`scale` is a typical step. With none, the parameter is positive and moves by factors."""

    low: float
    high: float
    scale: float | None

    def forward(self, value: float) -> float:
        return float(np.log(value) if self.scale is None else value / self.scale)

    def back(self, place: float) -> float:
        return float(np.clip(np.exp(place) if self.scale is None else place * self.scale, self.low, self.high))


@dataclass(frozen=True)
class Solved:
    device: Device
    free: Mapping[str, Free]
    misses: Any
    covariance: Any  # of the free parameters, in SI

    @property
    def sigmas(self) -> dict[str, float]:
        return dict(zip(self.free, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def confounded(self) -> list[tuple[str, str, float]]:
        paths, sigma = list(self.free), np.sqrt(np.diag(self.covariance))
        correlation = self.covariance / np.maximum(np.outer(sigma, sigma), np.finfo(float).tiny)
        pairs = zip(*np.nonzero(np.triu(np.abs(correlation) > _CONFOUNDED, 1)), strict=True)
        return [(paths[i], paths[j], float(correlation[i, j])) for i, j in pairs]


def solve(
    device: Device,
    linearise: Callable[[Device], tuple[Any, Any]],
    free: Mapping[str, Free],
    movable: Sequence[str],
    tolerance: float = 1e-8,
) -> Solved:
    """`linearise` gives the misses, and their slopes by each path of `movable`.

    That holds every path that any trial frees, so that the trials share one trace of the model.
    """
    paths, columns = list(free), [list(movable).index(path) for path in free]

    def moved(places: Any) -> Device:
        return with_numbers(device, {path: free[path].back(place) for path, place in zip(paths, places, strict=True)})

    def chain(places: Any) -> Any:
        return np.array([free[path].scale or free[path].back(place) for path, place in zip(paths, places, strict=True)])

    @cache
    def linearised(places: tuple[float, ...]) -> tuple[Any, Any]:
        misses, slopes = linearise(moved(places))
        return np.nan_to_num(misses, nan=1e3), np.nan_to_num(slopes[:, columns]) * chain(places)

    low, high = ([free[path].forward(getattr(free[path], end)) for path in paths] for end in ("low", "high"))
    places = np.array([free[p].forward(np.clip(device.parameters[p], free[p].low, free[p].high)) for p in paths])
    if paths:
        places = least_squares(
            lambda x: linearised(tuple(x))[0],
            places,
            lambda x: linearised(tuple(x))[1],
            (low, high),
            ftol=tolerance,
            gtol=1e-12,
            max_nfev=60,
        ).x
    misses, jacobian = linearised(tuple(places))
    covariance = _covariance(misses, jacobian) * np.outer(chain(places), chain(places))
    return Solved(moved(places), free, misses, covariance)


def _covariance(misses: Any, jacobian: Any) -> Any:
    if not jacobian.size:
        return np.zeros((0, 0))
    left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
    # A direction that the data do not see gets a huge uncertainty, not none.
    inverse = right.T / np.maximum(singular, 1e-10 * max(singular[0], 1e-10))
    count, leverage = len(misses), np.minimum((left**2).sum(axis=1), 0.9)
    even = inverse @ inverse.T * (misses @ misses / max(count - len(singular), 1))
    # Noise that grows with the reading needs each point's own residual.
    weighted = inverse @ (left * (misses / (1 - leverage))[:, None]).T
    uneven = weighted @ weighted.T
    widening = np.sqrt(np.maximum(1.0, np.diag(uneven) / np.maximum(np.diag(even), np.finfo(float).tiny)))
    # Residuals that run in waves carry less information than their number suggests.
    waviness = np.clip(misses[1:] @ misses[:-1] / max(misses @ misses, np.finfo(float).tiny), 0, 1 - 4 / count)
    return even * np.outer(widening, widening) * (1 + waviness) / (1 - waviness)
