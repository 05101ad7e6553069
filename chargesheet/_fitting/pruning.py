"""Which keys of a fit the data do not support, so that the spec can do without them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from chargesheet_models.table import Number, Table

from .least_squares import Solved

# A voltage or a mobility so large that the effect which it limits is gone.
ENDLESS = 1e30
# A key must take this share off the sum of the squares.
_LEAST_GAIN = 4e-4
# One that lies within so many sigmas of doing nothing must gain so many times more, and one within half of that goes.
_LEAST_SIGMAS, _DOUBTED = 1.1, 4.0
# The first order does not hold for more keys at once, or for a step of over this share of a scale.
_MOST_AT_ONCE, _FURTHEST = 12, 0.5


def idle_value(key: Number) -> float | None:
    """The value at which a spec is the same without the key, for the keys whose table says that."""
    return key.default if key.default is not None else 0.0 if key.low <= 0 <= key.high else None


def unsupported(solved: Solved, idle: Mapping[str, float], shapers: Mapping[str, Collection[str]]) -> list[str]:
    """Backward elimination, to first order: the weakest key goes, and the others take over its work.

    `shapers` has, for each key, those that only shape its effect.
    """
    paths, dropped = list(solved.free), list[str]()
    values = np.array([solved.values[path] for path in paths])
    slack, covariance = _LEAST_GAIN * solved.slack, _LEAST_SIGMAS**2 * solved.covariance
    # The reciprocal of a value that may be endless goes to zero, as a step of the value's own size does.
    targets = {
        n: 2 * values[n] if idle[path] == ENDLESS else idle[path] for n, path in enumerate(paths) if path in idle
    }
    while targets and len(dropped) < _MOST_AT_ONCE:
        doubt, least = np.diag(covariance), np.maximum(np.diag(slack), 1e-300)
        widths = np.sqrt(np.maximum(np.clip(doubt, least, _DOUBTED * least), doubt / _DOUBTED))
        weakest = min(targets, key=lambda n: abs(targets[n] - values[n]) / widths[n])
        if abs(step := targets.pop(weakest) - values[weakest]) >= widths[weakest]:
            break
        # Each other value moves by its regression on this one.
        follow = slack[:, weakest] / max(slack[weakest, weakest], 1e-300)
        # In a product, a scale would have to go to zero to stand in for a strength. The first order does not see that.
        scales = [n for n, path in enumerate(paths) if path in shapers[paths[weakest]] and not solved.free[path].scale]
        if (np.abs(follow * step) > _FURTHEST * values)[scales].any():
            continue
        held = np.eye(len(paths)) - np.outer(follow, np.eye(len(paths))[weakest])
        values, slack, covariance = values + follow * step, held @ slack @ held.T, held @ covariance @ held.T
        dropped.append(paths[weakest])
    return dropped


def with_dependents(table: Table, dropped: set[str], among: Iterable[str]) -> set[str]:
    """An effect that goes takes its own keys along."""
    return dropped | {path for path in among if table.by_path[path].needs in dropped}
