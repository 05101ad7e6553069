"""Print a commented starting spec."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._spec.reference import STARTING_PROCESS, starting_spec
from .._spec.tables import TABLES
from .arguments import add_kind


def add_arguments(parser: ArgumentParser) -> None:
    add_kind(parser)


def main(arguments: Namespace) -> None:
    print(starting_spec(TABLES[arguments.device]) if arguments.device in TABLES else STARTING_PROCESS, end="")
