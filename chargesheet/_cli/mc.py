"""Sample the variation: distributions, yield, and each parameter's share of the variance."""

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
    parser.add_argument("-n", "--samples", default="10000", metavar="N", help="how many samples (default: 10000)")
    parser.add_argument("--seed", type=int, default=0, help="one seed gives one result (default: 0)")
    parser.add_argument(
        "--linear", action="store_true", help="draw no samples, and take each sigma from the derivatives"
    )
    parser.add_argument("--keep", metavar="DIR", help="write the netlist of each run that fails into this folder")
    add_specs(parser)
    add_decks(parser)
    add_quantities(parser)
    add_biases(parser, "one voltage, for columns")
    add_json(parser)
    add_plot(parser)


def main(arguments: Namespace) -> None:
    [device] = load_devices(arguments)
    from .._api.monte_carlo import monte_carlo

    options = {name: getattr(arguments, name) for name in ("samples", "seed", "of", "keep", "linear")}
    print_result(monte_carlo(device, **options, **deck_options(arguments), **given_biases(arguments)), arguments)
