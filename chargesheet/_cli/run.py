"""Export, verify in the simulators, and write a report."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from .._base.progress import say
from .arguments import add_exporting, load_devices
from .printing import say_written


def add_arguments(parser: ArgumentParser) -> None:
    add_exporting(parser)


def main(arguments: Namespace) -> int:
    devices = load_devices(arguments)
    from .._api.export import run_into

    all_passed = True
    for device in devices:
        say(f"Exporting and simulating {device.name} ...")
        verdict, written = run_into(device, arguments.output, arguments.frozen, arguments.outputs)
        print(verdict, flush=True)
        say_written(written)
        all_passed &= verdict.passed
    return 0 if all_passed else 1
