"""Print what moved between two specs, and which change moved it; --set applies to the second."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .arguments import (
    add_decks,
    add_json,
    add_plot,
    add_specs,
    add_tolerances,
    deck_options,
    load_devices,
    spec_settings,
)
from .printing import print_result


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser, 2)
    add_decks(parser)
    add_plot(parser, "overlay the curves")
    add_tolerances(parser)
    add_json(parser)


def main(arguments: Namespace) -> None:
    [old] = load_devices(Namespace(specs=arguments.specs[:1], set=[], device=arguments.device))
    [new] = load_devices(Namespace(specs=arguments.specs[1:], set=spec_settings(arguments), device=arguments.device))
    from .._api.diff import diff

    print_result(diff(old, new, tolerance=arguments.tolerance, **deck_options(arguments)), arguments)
