"""Simulate existing exports, as they are, against the Python model."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .arguments import add_folder, add_json, add_specs, load_devices
from .printing import print_result


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_folder(parser, "--dir", help_text="where the exports are")
    add_json(parser, "print the whole verdict as JSON")


def main(arguments: Namespace) -> int:
    [device] = load_devices(arguments)
    from .._api.export import verify

    verdict = verify(device, arguments.dir)
    print_result(verdict, arguments)
    return 0 if verdict.passed else 1
