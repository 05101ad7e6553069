"""Print a commented starting spec."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._spec.reference import starting_spec
from .._spec.tables import TABLES
from .arguments import add_kind


def add_arguments(parser: ArgumentParser) -> None:
    add_kind(parser)


def main(arguments: Namespace) -> None:
    print(starting_spec(TABLES[arguments.device]), end="")
