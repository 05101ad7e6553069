"""Print the response to a waveform, as CSV in SI units."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._base.errors import InputError
from .arguments import add_biases, add_specs, given_biases, load_devices
from .printing import print_csv


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    parser.add_argument(
        "--pwl",
        required=True,
        metavar="T:V,...",
        help="the waveform of the first bias, as times and voltages, as in 0:0,0:3,10s:3",
    )
    add_biases(parser, "hold another pin at this voltage (default: 0)")
    parser.add_argument("--points", type=int, default=100, help="samples from each corner to the next (default: 100)")


def main(arguments: Namespace) -> None:
    from .._api.grids import one_bias, waveform

    time, volts = waveform(arguments.pwl, arguments.points)
    held = one_bias(given_biases(arguments), "The waveform is given by --pwl.")
    [device] = load_devices(arguments)
    from .._api.load import caution_past_range
    from .._device.device import table_of

    if (driven := table_of(device).biases[0]) in held:
        raise InputError(f"--{driven}: is the pin that --pwl drives. Leave it out.")
    biases = {**held, driven: volts}
    caution_past_range(device, biases)
    print_csv(device.transient(time, **biases).as_dict())
