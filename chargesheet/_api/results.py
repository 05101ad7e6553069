"""What all results share: they print as their command does, and some draw themselves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .options import FilePath, as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ABC):
    @abstractmethod
    def as_dict(self) -> dict[str, Any]:
        """Plain values in SI units: what the command prints with --json."""

    @abstractmethod
    def _lines(self) -> Iterable[str]: ...

    def __repr__(self) -> str:
        return "\n".join(self._lines())


class Drawn(ABC):
    def plot(self, path: FilePath | None = None) -> Figure:
        """Draws the result, as the command's `--plot` does.

        Args:
            path: A file to write the plot to, whose name ends in .png, .svg or .pdf. By default nothing is written.

        Returns:
            The matplotlib figure.

        Raises:
            InputError: If the name has another ending, or the result has nothing to draw.

        Examples:
            >>> figure = chargesheet.read("examples/wafer.csv").plot("wafer.png")
        """
        from .._report.drawing import finished_figure

        return finished_figure(self._figure, None if path is None else as_path("plot", path))

    @abstractmethod
    def _figure(self) -> Figure: ...
