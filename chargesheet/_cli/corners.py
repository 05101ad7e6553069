"""Print quantities at each corner, and check them against the limits."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .arguments import (
    add_biases,
    add_decks,
    add_json,
    add_plot,
    add_quantities,
    add_specs,
    deck_options,
    given_biases,
    load_devices,
)
from .printing import print_result


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_decks(parser)
    add_quantities(parser)
    add_biases(parser, "one voltage, for columns")
    add_json(parser)
    add_plot(parser)


def main(arguments: Namespace) -> int:
    [device] = load_devices(arguments)
    from .._api.corners import corners

    found = corners(device, of=arguments.of, **deck_options(arguments), **given_biases(arguments))
    print_result(found, arguments)
    return 0 if found.passed else 1
