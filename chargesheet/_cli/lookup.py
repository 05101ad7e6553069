"""Write a transistor's g_m/I_D tables, for pygmid or MATLAB."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .arguments import add_plot, add_specs, load_devices
from .printing import say_written, write_plot


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="the file to write: .mat, .pkl or .npz (default: NAME.mat)"
    )
    parser.add_argument(
        "--length", metavar="L", help="the lengths, as a list or START:STOP:STEP (default: twelve lengths)"
    )
    for name, default in (("vgs", "to the supply"), ("vds", "to the supply"), ("vsb", "to half the supply")):
        parser.add_argument(
            f"--{name}",
            metavar="V",
            help=f"the voltages, as a list or a range, and positive for a PMOS too (default: 0 {default})",
        )
    parser.add_argument("--corner", metavar="NAME", help="one of the spec's corners")
    add_plot(parser, "also draw g_m/I_D, gain and f_T against the current's density")


def main(arguments: Namespace) -> None:
    [device] = load_devices(arguments)
    from .._api.lookup import lookup

    output = arguments.output or Path(f"{device.name}.mat")
    options = {name: getattr(arguments, name) for name in ("length", "vgs", "vds", "vsb", "corner")}
    tables = lookup(device, output, **options)
    say_written([output])
    write_plot(tables, arguments)
    print(tables)
