"""Print a measurement as it was understood, as CSV in SI units."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._base.progress import say
from .arguments import add_reading, reading_options
from .printing import print_csv


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a measurement")
    add_reading(parser)


def main(arguments: Namespace) -> None:
    from .._api.read import read

    data = read(arguments.file, **reading_options(arguments))
    say("\n".join(data.notes))
    print_csv(data.columns)
