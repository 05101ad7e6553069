"""The commands that evaluate the Python model: `info`, `sweep`, `regions` and `profile`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .._errors import InputError
from .shared import (
    add_biases,
    add_command,
    as_json,
    load_devices,
    print_csv,
    print_table,
    read_biases,
    read_one_bias,
    say,
    write_plot,
)


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "info", _info, 1)
    add_biases(parser, "add the operating point at this voltage, with the hand estimates")
    parser.add_argument("--json", action="store_true", help="print JSON, in SI units")

    parser = add_command(commands, "sweep", _sweep, 1)
    add_biases(parser, "one voltage, or START:STOP:STEP (default: 0)")
    parser.add_argument("--freq", metavar="HZ", help="add c and g at one frequency, or START:STOP:PER_DECADE")
    parser.add_argument("--rate", metavar="V/S", help="add c_ramp, as a ramp at this rate measures it")
    parser.add_argument("--regional", action="store_true", help="add the textbook's approximations")
    parser.add_argument("--per-area", action="store_true", help="give results per m², not for the whole device")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the sweep: .png, .svg or .pdf")

    add_command(commands, "regions", _regions, 1)

    parser = add_command(commands, "profile", _profile, 1)
    add_biases(parser, "one voltage (default: 0)")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw it, with the band diagram")


def _info(arguments: argparse.Namespace) -> None:
    """print the device's figures, per area; with a bias, the whole device's operating point too"""
    biases = read_one_bias(arguments, "For several, use sweep.")
    [device] = load_devices(arguments, biases)
    from .._tables import figure_rows, operating_rows

    point = device.evaluate(regional=True, **biases).as_dict() if biases else {}
    if arguments.json:
        print(as_json({name: float(value) for name, value in (device.info().as_dict() | point).items()}), end="")
    else:
        print_table([*figure_rows(device), *operating_rows(device, point)])


def _sweep(arguments: argparse.Namespace) -> None:
    """print currents, charges and capacitances against bias, as CSV in SI units"""
    import numpy as np

    from .grids import read_flag

    grid = read_biases(arguments)
    rate = None if arguments.rate is None else read_flag("rate", arguments.rate, "V/s", "Try --rate 0.1V/s.")
    if rate is not None and len(set(grid.get("freq", ()))) > 1:
        raise InputError("--rate: a ramp has no frequency to sweep. Give --freq one value, or leave it out.")
    [device] = load_devices(arguments, grid)
    if arguments.regional and not device._model.approximations:
        raise InputError(f"--regional: a {device._spec.table.device} has no approximations. Leave the flag out.")
    if arguments.per_area and "geometry.width" not in device._spec.table.by_path:
        raise InputError(f"--per-area: a {device._spec.table.device} has no geometry. Leave the flag out.")
    columns = device.evaluate(per_area=arguments.per_area, regional=arguments.regional, **grid).as_dict()
    columns = dict(zip(columns, np.broadcast_arrays(*map(np.atleast_1d, columns.values())), strict=True))
    if rate is not None:
        area = device._values.area if arguments.per_area else 1.0
        columns["c_ramp"] = device.ramp_capacitance(columns.get("vg", 0.0), rate) / area
    if arguments.plot:
        from .._report.plots import sweep_figure

        write_plot(arguments.plot, lambda: sweep_figure(device, columns, arguments.per_area))
    print_csv(columns)


def _regions(arguments: argparse.Namespace) -> None:
    """print the error of the textbook's approximation in each region"""
    [device] = load_devices(arguments)
    from .._regional import compare_regions, error_rows

    print_table(error_rows(compare_regions(device)))


def _profile(arguments: argparse.Namespace) -> None:
    """print potential, field, carriers and bands against depth, as CSV in SI units"""
    biases = read_one_bias(arguments, "A profile is for one voltage.")
    [device] = load_devices(arguments, biases)
    columns = device.profile(**biases).as_dict()
    if device._spec.values.get("effects.quantum"):
        say("The profile leaves out quantum confinement.")
    if arguments.plot:
        from .._report.profiles import profile_figure

        write_plot(arguments.plot, lambda: profile_figure(device, biases))
    print_csv(columns)
