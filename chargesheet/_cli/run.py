"""Export, verify in the simulators, and write a report."""

from __future__ import annotations

import shlex
from argparse import ArgumentParser, Namespace

from .._base.progress import say
from .arguments import add_exporting, export_options, load_devices
from .printing import say_written


def add_arguments(parser: ArgumentParser) -> None:
    add_exporting(parser)
    parser.add_argument(
        "--kit", action="store_true", help="write a design kit, with every form, in a folder that can be moved"
    )


def main(arguments: Namespace) -> int:
    devices = load_devices(arguments)
    from .._api.export import Forms, prepared, run_into
    from .._report.forms import advice

    all_passed, forms = True, Forms(**export_options(arguments), kit=arguments.kit)
    for device in prepared(devices, forms):
        say(f"Exporting and simulating {device.name} ...")
        verdict, written = run_into(device, arguments.output, forms)
        print(verdict, flush=True)
        say_written(written)
        if any(verdict.forms.values()):
            say(advice(device, verdict))
            if forms.kit:
                say(f"To use the kit, source {shlex.quote(str(arguments.output / 'env.sh'))}. Its README.md says more.")
        all_passed &= verdict.passed
    return 0 if all_passed else 1
