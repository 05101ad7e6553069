"""Print how long the inversion layer takes to form after a step from flat band."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._api.options import read_flag
from .._base.units import format_quantity
from .arguments import add_json, add_specs, load_devices
from .printing import print_json, print_table

_FRACTIONS = {"t_50": 0.5, "t_90": 0.9}


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    parser.add_argument("--vg", dest="volts", required=True, metavar="V", help="the gate voltage after the step")
    add_json(parser, "print JSON, in seconds")


def main(arguments: Namespace) -> None:
    vg = read_flag("vg", arguments.volts, "V", "Give one voltage.")
    [device] = load_devices(arguments)
    times = dict(zip(_FRACTIONS, map(float, device.retention_time(vg, list(_FRACTIONS.values()))), strict=True))
    if arguments.json:
        print_json(times)
    else:
        print_table(
            [(n, format_quantity(t, "s", digits=4), f"to {_FRACTIONS[n]:.0%} of the charge") for n, t in times.items()]
        )
