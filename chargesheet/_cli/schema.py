"""Print the spec's JSON Schema, for editors."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._spec.reference import json_schema, process_schema
from .._spec.tables import TABLES
from .arguments import add_kind
from .printing import print_json


def add_arguments(parser: ArgumentParser) -> None:
    add_kind(parser)


def main(arguments: Namespace) -> None:
    print_json(json_schema(TABLES[arguments.device]) if arguments.device in TABLES else process_schema(TABLES))
