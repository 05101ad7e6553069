"""Least squares where a Jacobian costs as much as dozens of residuals.

SciPy's solvers take a new Jacobian after each step, and decompose it whole. This one takes several steps on each.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import sparse

from .recipe import Array

_STEPS_ON_A_JACOBIAN, _SMALLEST_GAIN = 8, 0.02
_FIRST_DAMPING, _LEAST_DAMPING = 1e-3, 1e-5


def levenberg_marquardt(
    residuals: Callable[[Array], Array],
    jacobian: Callable[[Array], Array],
    low: Array,
    high: Array,
    most_jacobians: int,
) -> Array:
    """From zero, inside the bounds. It ends when a Jacobian lowers the residuals' norm by under 2%."""
    x, damping = np.zeros(len(low)), 0.0
    now = residuals(x)
    for _ in range(most_jacobians):
        matrix, before, has_moved = sparse.csr_array(jacobian(x)), np.linalg.norm(now), False
        normal = (matrix.T @ matrix).toarray()
        damping = damping or _FIRST_DAMPING * (1 + before**2)
        for _ in range(_STEPS_ON_A_JACOBIAN):
            gradient, step = matrix.T @ now, np.zeros_like(x)
            free = ~(((x <= low) & (gradient > 0)) | ((x >= high) & (gradient < 0)))
            step[free] = np.linalg.solve(normal[np.ix_(free, free)] + damping * np.eye(free.sum()), -gradient[free])
            trial = np.clip(x + step / max(np.abs(step).max(), 1.0), low, high)
            found = residuals(trial)
            share = float(np.linalg.norm(found) / (np.linalg.norm(now) + 1e-300))
            if share < 1:
                x, now = trial, found
            if has_moved and not share < 1 - 0.5 * _SMALLEST_GAIN:
                break
            damping = max(damping / 2, _LEAST_DAMPING) if share < 1 else 5 * damping
            has_moved |= bool(share < 1)
        if not np.linalg.norm(now) < (1 - _SMALLEST_GAIN) * before:
            break
    return x
