"""A fit's report on what an analog designer uses: g_m/I_D, g_ds, the intrinsic gain and the leakage, over sizes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._report.drawing import COLOURS, data_uri, sheet
from .conductances import output_slopes, transfer_slopes
from .devices import Measured, Readings, on_current
from .outcome import MosfetOutcome

_DENSITY = "|I_D|·L/W (A)"
_SLOPES = ("g_m/I_D (1/V)", "g_ds (S)", "Intrinsic gain g_m/g_ds")
_LEAKS = {"i_g": "|I_G| (A)", "i_b": "|I_B| (A)"}
_LEAST_DRAWN = 1e-11  # A


def analog_sheets(outcome: MosfetOutcome) -> list[tuple[str, str]]:
    """Along the widest devices, and along the longest, at the temperature that has the most."""
    kelvins = [one.size.temperature for one in outcome.devices]
    devices = [one for one in outcome.devices if one.size.temperature == max(kelvins, key=kelvins.count)]
    sheets: list[tuple[str, str]] = []
    for held, varied, name in ((0, 1, "lengths"), (1, 0, "widths")):
        sizes = [one.size[held] for one in devices]
        row = sorted(
            (one for one in devices if one.size[held] == max(sizes, key=lambda size: (sizes.count(size), size))),
            key=lambda one: one.size[varied],
        )
        if len(row) > 1 or not sheets:
            chosen = [
                row[place] for place in np.unique(np.linspace(0, len(row) - 1, len(COLOURS) - 1).round().astype(int))
            ]
            title = f"Gain and leakage{f' over {name}' * (len(row) > 1)}, in saturation with the least body bias"
            sheets += [(f"{title}: data as points, and the fit as lines", uri) for uri in _sheet(outcome, chosen)]
    return sheets


def _sheet(outcome: MosfetOutcome, devices: Sequence[Measured]) -> list[str]:
    """Of the plots that have data."""
    lines: dict[tuple[str, str], list[tuple[Measured, Any, Any, Any]]] = {}
    for one in devices:
        for axes, x, data, model in _curves(one, outcome.models[one.size]):
            lines.setdefault(axes, []).append((one, x, data, model))
    if not lines:
        return []
    figure, grid = sheet(len(lines))
    order = [*_SLOPES, *_LEAKS.values()]
    for axes, (x_name, y_name) in zip(grid, sorted(lines, key=lambda names: order.index(names[1])), strict=True):
        for one, x, data, model in lines[x_name, y_name]:
            colour = COLOURS[[device.size for device in devices].index(one.size)]
            axes.plot(x, data, "o", color=colour, markersize=4, label=str(one.size))
            axes.plot(x, model, color=colour)
        axes.set(xlabel=x_name, ylabel=y_name, xmargin=0.05, xscale="log" if x_name == _DENSITY else "linear")
        axes.set_yscale("linear" if y_name == _SLOPES[0] else "log")
        if y_name in _LEAKS.values():
            axes.set_ylim(_LEAST_DRAWN, 3 * max(data.max() for _, _, data, _ in lines[x_name, y_name]))
    grid[0].legend()
    return [data_uri(figure)]


def _curves(device: Measured, models: Sequence[Any]) -> Iterator[tuple[tuple[str, str], Any, Any, Any]]:
    squares = on_current(device.size.own) / 1e-6
    transfer, output = (_slopes(device.files, models, slopes) for slopes in (transfer_slopes, output_slopes))
    if transfer.size:
        yield (_DENSITY, _SLOPES[0]), transfer[0] / squares, transfer[2], transfer[3]
    if output.size:
        yield (_DENSITY, _SLOPES[1]), output[0] / squares, output[0] * output[2], output[1] * output[3]
    if transfer.size and output.size:
        # Each output curve takes g_m/I_D from the transfer curve at its own current.
        data, model = (
            np.interp(np.log(output[0]), np.log(transfer[0]), transfer[n], np.nan) / output[n] for n in (2, 3)
        )
        yield (_DENSITY, _SLOPES[2]), output[0] / squares, data, model
    for column, name in _LEAKS.items():
        curves = [
            (
                _rank(file, rows),
                file.whole.biases["vg"][rows],
                np.abs(file.found.columns[column][rows]),
                np.abs(model[column][rows]),
            )
            for file, model in zip(device.files, models, strict=True)
            for rows in file.curves["vg"] * (column in file.found.columns)
        ]
        if curves and (best := max(curves, key=lambda curve: curve[0]))[2].max() > 10 * _LEAST_DRAWN:
            yield ("Gate voltage (V)", name), *best[1:]


def _rank(file: Readings, rows: Any) -> tuple[float, float]:
    """The least body bias comes first, and then the largest drain voltage."""
    body, drain = (
        np.abs(file.whole.biases[pin] - file.whole.biases["vs"])[rows].mean().round(2) for pin in ("vb", "vd")
    )
    return -body, drain


def _slopes(files: Sequence[Readings], models: Sequence[Any], slopes: Any) -> Any:
    """Rows of the measured and the model's current, and then of their slopes of ln I_D, by rising current."""
    found = [
        (
            _rank(file, line.rows),
            *(np.exp(np.log(np.abs(each[line.rows]) + 1e-30).mean()) for each in pair),
            *map(line.of, pair),
        )
        for file, model in zip(files, models, strict=True)
        for pair in [(file.trusted, model["i_d"])]
        for line in slopes(file, pair[0])
    ]
    body, drain = max((rank for rank, *_ in found), default=(0, 0))
    return np.array(sorted(row for rank, *row in found if rank[0] == body and rank[1] > 0.8 * drain)).T
