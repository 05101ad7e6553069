"""Print the derivatives of figures or columns with respect to every process parameter."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._base.errors import InputError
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
from .printing import print_csv, print_json, write_plot


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_decks(parser)
    add_quantities(parser)
    add_biases(parser, "for columns: one voltage, or START:STOP:STEP for CSV against bias")
    parser.add_argument("--freq", metavar="HZ", help="one frequency, for the columns c and g")
    parser.add_argument("--per", choices=("unit", "percent", "sigma"), help="the step in JSON, CSV and plots")
    parser.add_argument("--second", action="store_true", help="print second derivatives, as JSON")
    parser.add_argument(
        "--by-instance", action="store_true", help="also differentiate by the sizes of each instance in a deck"
    )
    add_json(parser)
    add_plot(parser, "draw a tornado chart, or sensitivity against bias")


def main(arguments: Namespace) -> None:
    if arguments.second and arguments.plot:
        raise InputError("--second: has no plot.")
    [device] = load_devices(arguments)
    from .._api.sensitivity import sensitivity

    options = {name: getattr(arguments, name) for name in ("of", "per", "second", "freq", "by_instance")}
    found = sensitivity(device, **options, **deck_options(arguments), **given_biases(arguments))
    write_plot(found, arguments)
    if arguments.json or arguments.second:
        print_json(found.as_dict())
    elif any(len(volts) > 1 for volts in found.biases.values()):
        slopes = {f"d({name})/d({path})": slope for name, row in found.slopes.items() for path, slope in row.items()}
        print_csv(found.biases | slopes)
    else:
        print(found)
