"""Look for what would trouble a simulator in a model's equations, and name the bias and the line."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .arguments import add_json, add_specs, load_devices
from .printing import print_result


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_json(parser)


def main(arguments: Namespace) -> int:
    [device] = load_devices(arguments)
    from .._api.check import check

    found = check(device)
    print_result(found, arguments)
    return 0 if found.passed else 1
