"""Least squares on JAX's Jacobian, for one choice of free parameters, with their uncertainties."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from .._device.device import Device, spec_of, with_numbers
from .problem import Problem

_CONFOUNDED = 0.9
# The largest sigma of a voltage that counts as determined. For any other value it is the value itself.
_LARGEST_VOLTS = 0.5


@dataclass(frozen=True)
class Free:
    """`scale` is a typical step. With none, the parameter is positive and moves by factors."""

    low: float
    high: float
    scale: float | None
    is_voltage: bool = False
    prior: tuple[float, float] | None = None  # what is believed without the data: a value, and a sigma in steps

    def forward(self, value: float) -> float:
        return float(np.log(value) if self.scale is None else value / self.scale)

    def back(self, place: float) -> float:
        return float(np.clip(np.exp(place) if self.scale is None else place * self.scale, self.low, self.high))


@dataclass(frozen=True)
class Solved:
    device: Device
    free: Mapping[str, Free]
    values: Mapping[str, float]  # of the free parameters
    model: list[Any]  # its values, for each series
    residuals: Any
    covariance: Any  # of the free parameters, in SI
    slack: Any  # the same form, for which a step of one sigma doubles the sum of the squares

    def of(self, device: Device) -> Solved:
        return dataclasses.replace(self, device=device)

    @property
    def sigmas(self) -> dict[str, float]:
        return dict(zip(self.free, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    @property
    def confounded(self) -> list[tuple[str, str, float]]:
        paths, sigma = list(self.free), np.sqrt(np.diag(self.covariance))
        correlation = self.covariance / np.maximum(np.outer(sigma, sigma), np.finfo(float).tiny)
        pairs = zip(*np.nonzero(np.triu(np.abs(correlation) > _CONFOUNDED, 1)), strict=True)
        return [(paths[i], paths[j], float(correlation[i, j])) for i, j in pairs]


def is_at_a_bound(solved: Solved, path: str, within: float = 1e-3) -> bool:
    free = solved.free[path]
    place = free.forward(solved.values[path])
    return min(abs(place - free.forward(end)) for end in (free.low, free.high)) < within


def is_determined(value: float, sigma: float, is_voltage: bool) -> bool:
    return sigma <= (_LARGEST_VOLTS if is_voltage else abs(value))


def is_settled(solved: Solved, path: str) -> bool:
    value, sigma = solved.values[path], solved.sigmas[path]
    return is_determined(value, sigma, solved.free[path].is_voltage) and not is_at_a_bound(solved, path)


def solve(
    device: Device,
    problem: Problem,
    free: Mapping[str, Free],
    movable: tuple[str, ...],
    tolerance: float | None,
    prior_weight: float = 1.0,
) -> Solved:
    """`movable` holds every path that any trial frees, so that the trials share one trace of the model.

    With no `tolerance`, nothing moves, and only the covariance is found.
    """
    paths, columns = list(free), [movable.index(path) for path in free]

    def moved(places: Any) -> Device:
        return with_numbers(device, {path: free[path].back(place) for path, place in zip(paths, places, strict=True)})

    def chain(places: Any) -> Any:
        return np.array([free[path].scale or free[path].back(place) for path, place in zip(paths, places, strict=True)])

    @cache
    def linearised(places: tuple[float, ...]) -> tuple[Any, Any, list[Any]]:
        residuals, jacobian, model = problem.linearise(moved(places), movable)
        return residuals, jacobian[:, columns] * chain(places), model

    low, high = ([free[path].forward(getattr(free[path], end)) for path in paths] for end in ("low", "high"))
    given = spec_of(device).values
    places = np.array([free[path].forward(np.clip(given[path], free[path].low, free[path].high)) for path in paths])
    priors = [(place, one, one.prior) for place, one in enumerate(free.values()) if one.prior]
    centres = np.array([one.forward(prior[0]) for _, one, prior in priors])
    chosen = np.eye(len(paths))[[place for place, *_ in priors]]
    # A prior counts as one more reading, with the scatter that the readings have at the start.
    unit = float(np.sqrt(np.mean(linearised(tuple(places))[0] ** 2))) * prior_weight + 1e-12 if priors else 0.0
    prior_weights = unit / np.array([prior[1] for *_, prior in priors])

    def robust(places: Any) -> tuple[Any, Any]:
        """Past the usual error, a residual costs in proportion to its size, and not to its square."""
        residuals, jacobian, _ = linearised(tuple(places))
        if prior_weight == 1:
            return residuals, jacobian
        root = np.sqrt(1 + (residuals / problem.usual) ** 2)
        share = np.sqrt(2 / (1 + root))
        return residuals * share, jacobian / (root * share)[:, None]

    def residuals_with_priors(places: Any) -> Any:
        return np.append(robust(places)[0], prior_weights * (chosen @ places - centres))

    def jacobian_with_priors(places: Any) -> Any:
        return np.vstack([robust(places)[1], prior_weights[:, None] * chosen])

    if paths and tolerance:
        places = least_squares(
            residuals_with_priors, places, jacobian_with_priors, (low, high), ftol=tolerance, gtol=1e-12, max_nfev=60
        ).x
    residuals, _, model = linearised(tuple(places))
    covariance = _covariance(problem, robust(places)[0], jacobian_with_priors(places), unit) * np.outer(
        chain(places), chain(places)
    )
    inverse = np.linalg.pinv(jacobian_with_priors(places)) * chain(places)[:, None]
    slack = np.sum(residuals_with_priors(places) ** 2) * inverse @ inverse.T
    values = {path: free[path].back(place) for path, place in zip(paths, places, strict=True)}
    return Solved(moved(places), free, values, model, residuals, covariance, slack)


def _covariance(problem: Problem, residuals: Any, jacobian: Any, unit: float) -> Any:
    """The Jacobian's last rows are the priors', each with the scatter `unit`."""
    if not jacobian.size:
        return np.zeros((0, 0))
    count, (height, size) = len(residuals), jacobian.shape
    left, singular, right = np.linalg.svd(np.pad(jacobian, ((0, max(size - height, 0)), (0, 0))), full_matrices=False)
    # A direction that the data do not see gets a huge uncertainty, not none.
    inverse = right.T / np.maximum(singular, 1e-10 * max(singular[0], 1e-10))
    prior_influence = unit * inverse @ left[count:height].T
    left, variance, variance_inflation = left[:count], np.zeros(count), np.ones(count)
    leverage, following = (
        (left**2).sum(axis=1),
        np.concatenate([[rows[:-1], rows[1:]] for rows in problem.lines], axis=1),
    )
    for group in np.unique(problem.groups):
        rows = problem.groups == group
        square, number = residuals[rows] @ residuals[rows] + np.finfo(float).tiny, rows.sum()
        # With no readings to spare, the residuals say nothing of the noise, and the usual error stands in.
        degrees_of_freedom = number - leverage[rows].sum()
        variance[rows] = square / degrees_of_freedom if degrees_of_freedom > 1 else max(square, 1 / number)
        # Residuals that run in waves carry less information than their number suggests.
        before, after = following[:, rows[following].all(axis=0)]
        autocorrelation = np.clip(residuals[before] @ residuals[after] / square, 0, max(1 - 4 / number, 0))
        variance_inflation[rows] = (1 + autocorrelation) / (1 - autocorrelation)

    def sandwich(variance: Any) -> Any:
        influence = inverse @ (left * np.sqrt(variance * variance_inflation)[:, None]).T
        return influence @ influence.T + prior_influence @ prior_influence.T

    # Noise that grows with the reading needs each point's own residual.
    homoscedastic, heteroscedastic = sandwich(variance), sandwich((residuals / (1 - np.minimum(leverage, 0.9))) ** 2)
    null_space = inverse[:, singular < 1e-10 * singular[0]]
    widening = np.sqrt(
        np.maximum(1.0, np.diag(heteroscedastic) / np.maximum(np.diag(homoscedastic), np.finfo(float).tiny))
    )
    return homoscedastic * np.outer(widening, widening) + 1e-6 * null_space @ null_space.T
