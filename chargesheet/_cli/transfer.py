"""Print a CCD's transfer efficiency against clock frequency, as CSV."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .arguments import add_specs, load_devices
from .printing import print_csv


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    parser.add_argument("--freq", required=True, metavar="HZ", help="the clock's frequency, or START:STOP:PER_DECADE")


def main(arguments: Namespace) -> None:
    from .._api.grids import bias_grid

    hertz = bias_grid({"freq": arguments.freq})["freq"]
    [device] = load_devices(arguments)
    print_csv({"freq": hertz, "efficiency": device.transfer_efficiency(hertz)})
