"""Print measurements as they were understood, as CSV in SI units."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .arguments import add_plot, add_reading, reading_options
from .printing import print_csv, say_notes, write_plot


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="measurements, or folders of them")
    parser.add_argument("--area", metavar="A", help='the area, for a current density, as in "1e4 um^2"')
    add_plot(parser, "also draw what was understood")
    add_reading(parser)


def main(arguments: Namespace) -> None:
    from .._api.read import read

    data = read(arguments.files, area=arguments.area, **reading_options(arguments))
    say_notes(data.notes)
    write_plot(data, arguments)
    print_csv(data.columns)
