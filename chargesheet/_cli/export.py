"""Write NAME.va and NAME.lib, and NAME.corners.lib if the spec has corners or variation."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .arguments import add_exporting, load_devices
from .printing import say_written


def add_arguments(parser: ArgumentParser) -> None:
    add_exporting(parser)
    parser.add_argument("--size-unit", choices=("m", "um"), default="m", help="the unit of w and l (default: m)")


def main(arguments: Namespace) -> None:
    devices = load_devices(arguments)
    from .._api.export import export_all

    say_written(export_all(devices, arguments.output, arguments.size_unit, arguments.frozen, arguments.outputs))
