"""The commands that evaluate the Python model: `info` and `sweep`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .._registry import TABLES
from .._writing import write_files
from .shared import add_command, as_json, load_devices, print_csv, print_table, say

_BIASES = tuple(dict.fromkeys(bias for table in TABLES.values() for bias in table.biases))


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "info", _info, 1)
    parser.add_argument("--json", action="store_true", help="print JSON, in SI units")

    parser = add_command(commands, "sweep", _sweep, 1)
    for bias in _BIASES:
        parser.add_argument(f"--{bias}", metavar="V", help="one voltage, or START:STOP:STEP (default: 0)")
    parser.add_argument("--per-area", action="store_true", help="give results per m², not for the whole device")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the sweep: .png, .svg or .pdf")


def _info(arguments: argparse.Namespace) -> None:
    """print the device's figures, per area"""
    [device] = load_devices(arguments)
    from .._tables import figure_rows

    if arguments.json:
        print(as_json({name: float(value) for name, value in device.info().as_dict().items()}), end="")
    else:
        print_table(figure_rows(device))


def _sweep(arguments: argparse.Namespace) -> None:
    """print charges and capacitances against bias, as CSV in SI units"""
    from .._biases import bias_grid

    sweeps = {bias: text for bias in _BIASES if (text := getattr(arguments, bias)) is not None}
    grid = bias_grid(sweeps or {_BIASES[0]: "0"})
    [device] = load_devices(arguments)
    columns = device.evaluate(per_area=arguments.per_area, **grid).as_dict()
    if arguments.plot:
        from .._report.drawing import plot_format, render, style
        from .._report.plots import sweep_figure

        with style():
            image = render(sweep_figure(device, columns, arguments.per_area), plot_format(arguments.plot))
        say(f"Wrote {write_files(arguments.plot.parent, {arguments.plot.name: image})[0]}")
    print_csv(columns)
