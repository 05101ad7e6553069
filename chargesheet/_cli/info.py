"""Print the device's figures, per area; with a bias, the whole device's operating point too."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from .arguments import add_biases, add_json, add_specs, given_biases, load_devices
from .printing import print_json, print_table


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_biases(parser, "add the operating point at this voltage, with the hand estimates")
    add_json(parser)


def main(arguments: Namespace) -> None:
    [device] = load_devices(arguments)
    from .._api.grids import one_bias
    from .._api.load import caution_past_range
    from .._device.rows import figure_rows, operating_rows

    biases: dict[str, Any] = one_bias(given_biases(arguments), "For several, use sweep.")
    caution_past_range(device, biases)
    point = device.evaluate(regional=True, **biases).as_dict() if biases else {}
    if arguments.json:
        print_json({name: float(value) for name, value in (device.info().as_dict() | point).items()})
    else:
        print_table([*figure_rows(device), *operating_rows(device, point)])
