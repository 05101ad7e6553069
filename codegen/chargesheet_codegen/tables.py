"""Smooth interpolation in a table of one or two axes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np


def smooth_table(axes: Any, values: Any) -> Callable[..., Any]:
    """Makes a function that interpolates a table with a continuous slope.

    Along each axis it is a monotone cubic, which never overshoots the entries. Past the ends it is a straight line.

    Args:
        axes: One rising array, or a pair of them, in any unit.
        values: The value at each point of the axes.

    Returns:
        A function with one argument for each axis, which can be differentiated and exported.

    Raises:
        ValueError: If an axis does not rise, or the values are not finite or have the wrong shape.

    Examples:
        >>> float(smooth_table([0.0, 1.0, 2.0], [0.0, 1.0, 4.0])(1.0))
        1.0
    """
    table = np.asarray(values, dtype=float)
    knots = [np.asarray(axis, dtype=float) for axis in (axes if np.ndim(axes[0]) else [axes])]
    if table.shape != tuple(map(len, knots)) or table.ndim > 2 or min(table.shape) < 2:
        raise ValueError(f"smooth_table: needs one or two axes, and a value for each point of them, not {table.shape}")
    if not all((np.diff(axis) > 0).all() for axis in knots) or not np.isfinite(table).all():
        raise ValueError("smooth_table: each axis must rise, and each value be finite")
    coefficients = _cubics(knots, table)
    origins = [np.append(axis[0], axis) for axis in knots]

    def function(*point: Any) -> Any:
        if len(point) != len(knots):
            raise ValueError(f"smooth_table: this one takes {len(knots)} coordinates")
        cells = tuple(jnp.searchsorted(axis, x, side="right") for axis, x in zip(knots, point, strict=True))
        found = jnp.asarray(coefficients)[cells]
        for place in reversed(range(len(knots))):
            offset = jnp.asarray(point[place] - jnp.asarray(origins[place])[cells[place]])[(..., *[None] * place)]
            found = ((found[..., 3] * offset + found[..., 2]) * offset + found[..., 1]) * offset + found[..., 0]
        return found

    return function


def _cubics(knots: list[Any], table: Any) -> Any:
    """By cell, with one more past each end, and then by the power of the offset along each axis."""
    from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

    # The entries, and their slopes by each combination of axes.
    known: dict[tuple[int, ...], Any] = {(): table}
    for axis, x in enumerate(knots):
        known |= {(*by, axis): PchipInterpolator(x, entries, axis).derivative()(x) for by, entries in known.items()}

    def along(axis: int, entries: Any, slopes: Any) -> Any:
        inner = CubicHermiteSpline(knots[axis], entries, slopes, axis).c[::-1]
        first, last = (
            np.stack([entries.take(end, axis), slopes.take(end, axis), *np.zeros_like(inner[:2, 0])]) for end in (0, -1)
        )
        return np.moveaxis(np.concatenate([first[:, None], inner, last[:, None]], axis=1), (0, 1), (-1, axis))

    for axis in range(len(knots)):
        known = {
            by: along(axis, entries, known[tuple(sorted((*by, axis)))])
            for by, entries in known.items()
            if axis not in by
        }
    return known[()]
