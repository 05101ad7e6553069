"""A lab's files, as they were understood. No JAX."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._base.text import aligned, few_of
from .._measurements.folders import read_all
from .._measurements.labels import by_label, label_question
from .._measurements.measurement import Choices, Measurement
from .._measurements.physics import doubt_about
from .._measurements.reading import read_measurements
from .choices import Biases, Columns, Named, Where, Windows, read_choices, read_size
from .options import Amount, FilePath, as_path, listed
from .results import Drawn, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_TOLD_APART = 12


@dataclass(frozen=True, repr=False, eq=False)
class Data(Result, Drawn):
    """Measurements as `read` understood them.

    Attributes:
        columns: Arrays in SI units, named as in a sweep. Several files add `file`, `width`, `length` and `temperature`,
            and a column is masked where a file lacks it.
        notes: What each column was taken for, and what was left out.

    Examples:
        >>> chargesheet.read("examples/wafer.csv").columns["vg"].shape
        (141,)
    """

    columns: dict[str, NDArray[Any]]
    notes: list[str]
    _found: Sequence[Measurement] = ()

    def as_dict(self) -> dict[str, Any]:
        """Gives the columns and the notes.

        Returns:
            A dict with `columns`, as lists in SI units, and `notes`.
        """
        return {"columns": {name: values.tolist() for name, values in self.columns.items()}, "notes": list(self.notes)}

    def _figure(self) -> Figure:
        from .._report.measurements import reading_figure

        return reading_figure(self._found)

    def _lines(self) -> list[str]:
        rows = [(f"  {name}", f"{v.min():.6g} to {v.max():.6g}") for name, v in self.columns.items() if name != "file"]
        return [f"{len(next(iter(self.columns.values()))):,} rows, in SI units:", *aligned(rows), *self.notes]


def read(
    file: FilePath | Iterable[FilePath],
    *,
    area: Amount | None = None,
    v: str | int | None = None,
    c: Columns = (),
    v_unit: str | None = None,
    c_unit: str | None = None,
    i_unit: str | None = None,
    freq: Amount | None = None,
    driven: str | None = None,
    sheet: str | None = None,
    column: Named = (),
    bias: Biases = (),
    table: int | Sequence[int] = (),
    window: Windows = (),
    where: Where = (),
    t_unit: str | None = None,
) -> Data:
    """Reads a laboratory's files into columns in SI units.

    The options are needed only where a file is ambiguous, and the error then names the one to add.

    Args:
        file: The path of a measurement or of a folder of them, or a list of paths.
        area: The device's area in m², or text such as "1e4 um^2", for a file of current densities.
        v: The voltage's column, by its name or by its number from 1.
        c: The capacitance's column, or a list of them.
        v_unit: The unit of the file's voltages, such as "mV".
        c_unit: The unit of its capacitances, such as "pF".
        i_unit: The unit of its currents, such as "uA" or "A/cm^2".
        freq: The frequency of a C–V in Hz, where the file gives none.
        driven: The terminal that a C–V's voltage was applied to, "gate" or "body".
        sheet: The name of the one sheet to read from a workbook.
        column: Which column holds which quantity, as in {"vg": "V2"}.
        bias: Voltages in V, or the temperature in K, that the file does not state, as in {"vd": 0.1}.
        table: Which of the file's tables or runs to read, counted from 1.
        window: The range of readings to keep, in SI units, as in {"vg": (-1, 2)}.
        where: The label that a row must have to be kept, as in {"Lamp": "off"}.
        t_unit: The unit of the file's temperatures, "K" or "degC".

    Returns:
        The columns, and notes on how they were chosen.

    Raises:
        InputError: If a file cannot be read, or it is unclear what a column holds.

    Examples:
        >>> sorted(chargesheet.read("examples/wafer.csv").columns)
        ['c', 'freq', 'vg']
    """
    choices, paths = dataclasses.replace(read_choices(locals()), area=read_size("area", area, "m^2")), paths_of(file)
    found, notes = measurements(paths, [choices] * len(paths))
    for one in found:
        one.notes += [label_question(one.labels)] if one.labels else []
        one.notes += [doubt.text for part in by_label(one) if (doubt := doubt_about(part))]
    is_several = [one.path for one in found] != paths[:1]
    return Data(_stacked(found) if is_several else found[0].columns, [*notes_of(found), *notes], found)


def paths_of(files: Any) -> list[Path]:
    if not (paths := [as_path("A measurement", file) for file in listed(files)]):
        raise InputError("A file of measurements is needed, and none was given.")
    return paths


def measurements(paths: Sequence[Path], choices: Sequence[Choices]) -> tuple[list[Measurement], list[str]]:
    """One for each file, and the notes that are about no one of them."""
    return read_all(paths, choices, read_measurements)


def notes_of(found: Sequence[Measurement]) -> list[str]:
    """In a large set, files that have the same note share its line."""
    pairs = dict.fromkeys((one.path.name, note) for one in found for note in one.notes)
    if len(found) <= _MOST_TOLD_APART:
        return [f"{name}: {note}" for name, note in pairs]
    files: dict[str, list[str]] = {}
    for name, note in pairs:
        files.setdefault(note, []).append(name)
    return [f"{few_of(names, 1)}: {note}" for note, names in files.items()]


def _stacked(found: Sequence[Measurement]) -> dict[str, Any]:
    sizes = [
        {name: value for name in ("width", "length", "temperature") if (value := getattr(one, name))} for one in found
    ]
    parts = [own | one.columns for own, one in zip(sizes, found, strict=True)]
    columns: dict[str, Any] = {"file": np.repeat([one.path.name for one in found], [len(one.sweeps) for one in found])}
    for name in dict.fromkeys(name for part in parts for name in part):
        values = np.concatenate(
            [np.full(len(m.sweeps), part.get(name, np.nan)) for part, m in zip(parts, found, strict=True)]
        )
        columns[name] = np.ma.masked_invalid(values) if np.isnan(values).any() else values
    return columns
