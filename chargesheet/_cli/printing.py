"""The forms in which commands print their results."""

from __future__ import annotations

import contextlib
import csv
import re
import sys
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._base.progress import Task, say, task
from .._base.text import aligned, as_json

_ROWS_AT_ONCE = 50_000
_MOST_COLUMN_NOTES = 5
# A note that names a flag may need the user's answer, so it is never summarised.
_ABOUT_A_COLUMN = re.compile(
    r"(?!.*--)[^:]+: "
    r"(?:(?P<quantity>[\w, ]+): (?:column \d|the header's|from the col|from sizes|.*as stated)|left out column \d).*"
)


def print_json(content: Any) -> None:
    print(as_json(content), end="")


def print_table(rows: Sequence[Sequence[str]]) -> None:
    print("\n".join(aligned(rows)))


def print_result(result: Any, arguments: Namespace) -> None:
    """As the flags --plot and --json ask."""
    write_plot(result, arguments)
    print_json(result.as_dict()) if arguments.json else print(result)


def write_plot(result: Any, arguments: Namespace) -> None:
    if path := getattr(arguments, "plot", None):
        result.plot(path)
        say_written([path])


def say_written(paths: Iterable[Path]) -> None:
    for path in paths:
        say(f"Wrote {path}")


def say_notes(notes: Sequence[str]) -> None:
    """Each is `FILE: what`. One that many files share is said once."""
    files: dict[str, list[str]] = {}
    for name, _, what in (note.partition(": ") for note in notes):
        files.setdefault(what, []).append(name)
    lines = [
        f"{name}: {what}" if len(names) < 4 else f"{name} and {len(names) - 1} more: {what}"
        for what, names in files.items()
        for name in names[: 1 if len(names) > 3 else None]
    ]
    if lines:
        say("\n".join(lines))


def say_reading(notes: Sequence[str], is_verbose: bool) -> None:
    """How the files were read. Where there are many plain notes on columns, they become one line."""
    plain = [found for note in notes if (found := _ABOUT_A_COLUMN.fullmatch(note))]
    if is_verbose or len(plain) <= _MOST_COLUMN_NOTES:
        return say_notes(notes)
    quantities = ", ".join(dict.fromkeys(found["quantity"] for found in plain if found["quantity"]))
    say(
        f"Read {quantities} from the files."
        + " Columns with no unit were taken to be in SI units." * any("(assumed)" in found[0] for found in plain)
        + " Some other columns were left out." * any(not found["quantity"] for found in plain)
        + " --verbose shows how each column was read."
    )
    return say_notes([note for note in notes if not _ABOUT_A_COLUMN.fullmatch(note)])


def print_rows(rows: Iterable[Sequence[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerows([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def _as_text(cell: str) -> str:
    """A spreadsheet would run a file's name that starts as a formula does."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def print_csv(columns: Mapping[str, Any]) -> None:
    import numpy as np

    def cells(values: Any) -> Any:
        if values.dtype.kind in "bU":
            return (
                np.where(values, "true", "false").tolist()
                if values.dtype.kind == "b"
                else list(map(_as_text, values.tolist()))
            )
        return (values + 0.0).tolist()  # no -0.0

    arrays, writer = [np.atleast_1d(column) for column in columns.values()], csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    # On a terminal, the rows themselves show how far it is.
    with contextlib.nullcontext(Task("", None)) if sys.stdout.isatty() else task("writing", len(arrays[0])) as progress:
        for start in range(0, len(arrays[0]), _ROWS_AT_ONCE):
            writer.writerows(zip(*(cells(values[start : start + _ROWS_AT_ONCE]) for values in arrays), strict=True))
            progress.advance(_ROWS_AT_ONCE)
