"""Keeps what a model's functions print, whenever they are traced, out of a command's results."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from .._device.own_code import blaming


class _Parted:
    """Stands for standard output. What any code but ours writes goes to standard error."""

    def __init__(self, results: TextIO) -> None:
        self._results = results

    def write(self, text: str) -> int:
        writer = sys._getframe(1).f_globals.get("__name__", "")  # noqa: SLF001
        return (self._results if writer.startswith("chargesheet.") else sys.stderr).write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._results, name)


@contextlib.contextmanager
def model_kept_apart() -> Iterator[None]:
    """Nor may its `sys.exit` give the command's status."""
    parted: Any = _Parted(sys.stdout)
    try:
        with contextlib.redirect_stdout(parted):
            yield
    except SystemExit:
        with blaming("--model"):
            raise
