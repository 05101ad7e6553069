"""A lab's file, as it was understood. No JAX."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError, quoted
from .._base.progress import task
from .._base.ranges import check_frequencies
from .._base.text import aligned
from .._measurements.measurement import Choices, Measurement, read_measurement
from .options import Amount, FilePath, as_path, listed, read_flag
from .results import Result


@dataclass(frozen=True, repr=False, eq=False)
class Data(Result):
    """`columns` are in SI units, and named as in a sweep. `notes` say what was chosen, and what was left out."""

    columns: dict[str, NDArray[np.float64]]
    notes: list[str]

    def as_dict(self) -> dict[str, Any]:
        return {"columns": {name: values.tolist() for name, values in self.columns.items()}, "notes": list(self.notes)}

    def _lines(self) -> list[str]:
        rows = [(f"  {name}", f"{values.min():.6g} to {values.max():.6g}") for name, values in self.columns.items()]
        return [f"{len(next(iter(self.columns.values()))):,} rows, in SI units:", *aligned(rows), *self.notes]


Columns: TypeAlias = str | int | Sequence[str | int]


def read(
    file: FilePath,
    *,
    v: str | int | None = None,
    c: Columns = (),
    v_unit: str | None = None,
    c_unit: str | None = None,
    freq: Amount | None = None,
    driven: str | None = None,
    sheet: str | None = None,
) -> Data:
    """A measurement. The options settle what the file leaves open; a column is a name, or a number from 1."""
    [found] = measurements([file], read_choices(v, c, v_unit, c_unit, freq, driven, sheet))
    return Data(found.columns, notes_of([found]))


def read_choices(v: Any, c: Any, v_unit: Any, c_unit: Any, freq: Any, driven: Any, sheet: Any) -> Choices:
    hertz = None if freq is None else read_flag("freq", freq, "Hz", "Try --freq 1MHz.")
    if hertz is not None:
        check_frequencies(hertz)
    if driven not in (None, "gate", "body"):
        raise InputError(f"--driven: {quoted(driven)} is neither 'gate' nor 'body'.")
    v, v_unit, c_unit, sheet = (None if word is None else str(word) for word in (v, v_unit, c_unit, sheet))
    return Choices(v, [str(column) for column in listed(c)], v_unit, c_unit, hertz, driven, sheet)


def measurements(files: Sequence[Any], choices: Choices) -> list[Measurement]:
    found = []
    with task("reading", len(files)) as progress:
        for file in files:
            found.append(read_measurement(as_path("A measurement", file), choices))
            progress.advance()
    return found


def notes_of(found: Sequence[Measurement]) -> list[str]:
    return [f"{measurement.path.name}: {note}" for measurement in found for note in dict.fromkeys(measurement.notes)]
