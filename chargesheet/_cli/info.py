"""Print the device's figures, per area; with a bias, the whole device's operating point too."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import Any

from .._spec.members import prefixed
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
    from .._device.process import biases_for, devices_of
    from .._device.rows import figure_rows, operating_rows

    biases: dict[str, Any] = one_bias(given_biases(arguments), "For several, use sweep.")
    caution_past_range(device, biases)
    if arguments.json:
        point = device.evaluate(regional=True, **biases).as_dict() if biases else {}
        print_json({name: float(value) for name, value in (device.info().as_dict() | point).items()})
    else:
        rows = []
        for owner, member in devices_of(device).items():
            own = member.evaluate(regional=True, **biases_for(member, biases)).as_dict() if biases else {}
            rows += [
                (prefixed(owner, name), *rest) for name, *rest in (*figure_rows(member), *operating_rows(member, own))
            ]
        print_table(rows)
