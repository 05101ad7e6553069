"""The commands that evaluate the Python model: `info`, `sweep`, `regions` and `profile`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .._errors import InputError
from .shared import (
    BIASES,
    add_biases,
    add_command,
    as_json,
    load_devices,
    print_csv,
    print_table,
    read_biases,
    say,
    write_plot,
)


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "info", _info, 1)
    parser.add_argument("--json", action="store_true", help="print JSON, in SI units")

    parser = add_command(commands, "sweep", _sweep, 1)
    add_biases(parser, "one voltage, or START:STOP:STEP (default: 0)")
    parser.add_argument("--freq", metavar="HZ", help="add c and g at one frequency, or START:STOP:PER_DECADE")
    parser.add_argument("--rate", metavar="V/S", help="add c_ramp, as a ramp at this rate measures it")
    parser.add_argument("--regional", action="store_true", help="add the approximations and the sheet conductance")
    parser.add_argument("--per-area", action="store_true", help="give results per m², not for the whole device")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw the sweep: .png, .svg or .pdf")

    add_command(commands, "regions", _regions, 1)

    parser = add_command(commands, "profile", _profile, 1)
    parser.add_argument("--vg", default="0", metavar="V", help="the gate voltage (default: 0)")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also draw it, with the band diagram")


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
    from .._biases import read_flag

    grid = read_biases(arguments, default={BIASES[0]: "0"})
    rate = None if arguments.rate is None else read_flag("rate", arguments.rate, "V/s", "Try --rate 0.1V/s.")
    if rate is not None and len(set(grid.get("freq", ()))) > 1:
        raise InputError("--rate: a ramp has no frequency to sweep. Give --freq one value, or leave it out.")
    [device] = load_devices(arguments)
    columns = device.evaluate(per_area=arguments.per_area, regional=arguments.regional, **grid).as_dict()
    if rate is not None:
        area = device._values.w * device._values.l if arguments.per_area else 1.0
        columns["c_ramp"] = device.ramp_capacitance(grid["vg"], rate) / area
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
    from .._biases import read_flag

    vg = read_flag("vg", arguments.vg, "V", "Give one voltage.")
    [device] = load_devices(arguments)
    columns = device.profile(vg=vg).as_dict()
    if device._values.quantum:
        say("The profile leaves out quantum confinement.")
    if arguments.plot:
        from .._report.bands import profile_figure

        write_plot(arguments.plot, lambda: profile_figure(device, vg))
    print_csv(columns)
