"""Print the error of the textbook's approximation in each region."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .arguments import add_specs, load_devices
from .printing import print_table


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)


def main(arguments: Namespace) -> None:
    [device] = load_devices(arguments)
    from .._device.device import experiment
    from .._device.process import has_experiment, only_one

    device = only_one(device, has_experiment("region_errors"), "a table of regions")
    print_table(experiment(device, "region_errors", "the table of regions"))
