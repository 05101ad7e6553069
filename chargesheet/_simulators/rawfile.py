"""SPICE binary rawfiles, as ngspice and VACASK write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .bench import Array, SimulationError

_END_OF_HEADER = b"Binary:\n"

Plot = dict[str, Array]


def read_rawfile(path: Path, aborted: bool = False, is_finite: bool = True) -> list[Plot]:
    """Each plot in the file, as its vectors by lower-case name. An `aborted` run has not counted its points."""
    try:
        data = path.read_bytes()
    except OSError:
        raise SimulationError("The simulator wrote no results.") from None
    plots: list[Plot] = []
    start = 0
    while start < len(data) or not plots:
        try:
            plot, start = _read_plot(data, start, aborted)
        except (ValueError, TypeError, IndexError, OverflowError):
            raise SimulationError("The simulator's results are damaged or cut short.") from None
        if is_finite and not all(np.isfinite(vector).all() for vector in plot.values()):
            raise SimulationError("The simulator's results hold NaN or infinity.")
        plots.append(plot)
    return plots


def vector(plot: Plot, name: str) -> Array:
    if name not in plot or not len(plot[name]):
        raise SimulationError(f"The simulator's results lack {name}.")
    return plot[name]


def vectors(plot: Plot, names: Sequence[str]) -> Array:
    """A column for each name."""
    return np.column_stack([vector(plot, name) for name in names])


def _read_plot(data: bytes, start: int, aborted: bool) -> tuple[Plot, int]:
    end = data.index(_END_OF_HEADER, start)
    header, variables = data[start:end].decode(errors="replace").split("\nVariables:")
    fields = dict(re.findall(r"(?m)^([^:\n]+):(.*)$", header))
    names = [line.split()[1].lower() for line in variables.strip().splitlines()]
    dtype = complex if "complex" in fields.get("Flags", "") else float
    start, row = end + len(_END_OF_HEADER), np.dtype(dtype).itemsize * len(names)
    points = (len(data) - start) // row if aborted and names else int(fields.get("No. Points", ""))
    if points < 0 or not names:
        raise ValueError(points)
    table = np.frombuffer(data, dtype, points * len(names), start).reshape(points, len(names))
    return dict(zip(names, table.T, strict=True)), start + table.nbytes
