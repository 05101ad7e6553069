"""Print currents, charges and capacitances against bias, as CSV in SI units."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._api.options import read_flag
from .._base.errors import InputError
from .arguments import REPEATED, add_biases, add_plot, add_specs, given_biases, load_devices
from .printing import print_csv, write_plot


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_biases(parser, "one voltage, or START:STOP:STEP (default: 0)")
    help_text = "repeat the sweep for KEY=A,B,C or KEY=START:STOP:STEP, as in temperature=233K,398K; may be repeated"
    parser.add_argument("--vary", **REPEATED, metavar="KEY=VALUES", help=help_text)
    parser.add_argument("--freq", metavar="HZ", help="add c and g at one frequency, or START:STOP:PER_DECADE")
    parser.add_argument("--rate", metavar="V/S", help="add c_ramp, as a ramp at this rate measures it")
    parser.add_argument("--regional", action="store_true", help="add the textbook's approximations")
    parser.add_argument("--per-area", action="store_true", help="give results per m², not for the whole device")
    add_plot(parser, "also draw the sweep")


def main(arguments: Namespace) -> None:
    from .._api.grids import bias_grid

    grid = bias_grid({**given_biases(arguments), "freq": arguments.freq})
    rate = None if arguments.rate is None else read_flag("rate", arguments.rate, "V/s", "Try --rate 0.1V/s.")
    if rate is not None and len(set(grid.get("freq", ()))) > 1:
        raise InputError("--rate: a ramp has no frequency to sweep. Give --freq one value, or leave it out.")
    [device] = load_devices(arguments)
    from .._api.sweep import sweep

    swept = sweep(device, grid, arguments.vary, arguments.per_area, arguments.regional, rate)
    write_plot(swept, arguments)
    print_csv(swept.flat())
