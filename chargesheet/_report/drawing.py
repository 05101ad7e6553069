"""The look of every plot, and a figure as a file or as part of a page."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from .._base.errors import InputError
from .._base.progress import task
from .._base.writing import write_files

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
LINES = ("-", "--", ":", "-.")
MARKERS = ("o", "x", "+", "s")

_WIDTH, _HEIGHT, _MOST_STACKED = 5.6, 3.8, 12
_part: ContextVar[Any] = ContextVar("part", default=None)  # of a stacked figure, to draw in
_FORMATS = ("png", "svg", "pdf")
_STYLE: dict[str, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "legend.fontsize": 9,
    "svg.hashsalt": "chargesheet",
}


@contextmanager
def style() -> Iterator[None]:
    """Ours, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]):
        yield


class Sheet(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it without pyplot."""
        with style():
            return render(self, "png")


def finished_figure(draw: Callable[[], Figure], path: Path | None) -> Figure:
    file_format = _plot_format(path) if path else ""
    with task("drawing"), style():
        figure = draw()
        if path:
            write_files(path.parent, {path.name: render(figure, file_format)})
    return figure


def stacked(drawings: Sequence[Callable[[], Any]]) -> Figure:
    """One figure, with that of each drawing as a part of it."""
    if len(drawings) > _MOST_STACKED:
        raise InputError(f"--plot: draws {_MOST_STACKED} devices at most. Choose one with --device.")
    whole = Sheet(layout="constrained")
    grid, rows = whole.add_gridspec(len(drawings)), []
    for place, draw in enumerate(drawings):
        token = _part.set(whole.add_subfigure(grid[place]))
        try:
            rows.append(draw().axes[0].get_gridspec().nrows)
        finally:
            _part.reset(token)
    grid.set_height_ratios(rows)
    whole.set_size_inches(2 * _WIDTH, _HEIGHT * sum(rows))
    return whole


def new_figure(rows: int = 1, columns: int = 1) -> tuple[Figure, list[Any]]:
    figure = _part.get() or Sheet(figsize=(_WIDTH * columns, _HEIGHT * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def sheet(count: int) -> tuple[Figure, list[Any]]:
    """Axes in two columns, twelve at most."""
    count = min(count, 12)
    figure, grid = new_figure(-(-count // 2), min(count, 2))
    for axes in grid[count:]:
        axes.remove()
    return figure, grid[:count]


def colours_for(count: int) -> list[Any]:
    """Past the few that stay apart, a scale from dark to light."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    return [matplotlib.colormaps["viridis"](0.9 * place / (count - 1)) for place in range(count)]


def legend_above(axes: Any, *entries: Any, columns: int = 2) -> None:
    axes.legend(*entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, columnspacing=1)


def _plot_format(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    if suffix not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf.")
    return suffix


def render(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    figure.savefig(buffer, format=file_format, dpi=150, metadata=undated.get(file_format))
    return buffer.getvalue()


def data_uri(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(render(figure, "svg")).decode()
