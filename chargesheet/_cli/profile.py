"""Print potential, field, carriers and bands against depth, as CSV in SI units."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._base.progress import say
from .arguments import add_biases, add_plot, add_specs, given_biases, load_devices
from .printing import print_csv, say_written


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_biases(parser, "one voltage (default: 0)")
    add_plot(parser, "also draw it, with any band diagram")


def main(arguments: Namespace) -> None:
    [device] = load_devices(arguments)
    from .._api.grids import one_bias
    from .._api.load import caution_past_range
    from .._device.device import spec_of
    from .._device.process import has_profile, only_one

    device = only_one(device, has_profile, "a profile against depth")
    biases = one_bias(given_biases(arguments), "A profile is for one voltage.")
    caution_past_range(device, biases)
    columns = device.profile(**biases).as_dict()
    if spec_of(device).values.get("effects.quantum"):
        say("The profile leaves out quantum confinement.")
    if arguments.plot:
        from .._report.profiles import plot_profile

        plot_profile(device, biases, arguments.plot)
        say_written([arguments.plot])
    print_csv(columns)
