"""Find the process behind measured C-V and I-V curves, and write it as a spec."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .arguments import REPEATED, add_json, add_model, add_reading, add_verbose, reading_options
from .printing import print_result, say_reading, say_written


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="measurements of one process, or folders of them"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT.yaml", help="write the spec here, and OUT.html beside it"
    )
    parser.add_argument(
        "--area", **REPEATED, metavar="A", help='the area, as in "1e4 um^2"; once, or once for each file'
    )
    parser.add_argument("--width", metavar="W", help="the width, as in 10um, where the files do not give it")
    parser.add_argument("--length", metavar="L", help="the length, where the files do not give it")
    parser.add_argument(
        "--spec", metavar="START", help="a spec with what is known of the process; it may be incomplete"
    )
    parser.add_argument("--device", metavar="NAME", help="which device, if START is a process")
    parser.add_argument(
        "--set", **REPEATED, metavar="KEY=VALUE", help="one value that is known, as in gate.material=Al"
    )
    parser.add_argument("--fix", **REPEATED, metavar="KEY[=VALUE]", help="hold a parameter, or keep an effect off")
    parser.add_argument("--free", **REPEATED, metavar="KEY[=LOW:HIGH]", help="fit this parameter too")
    parser.add_argument("--bound", **REPEATED, metavar="KEY=LOW:HIGH", help="keep a parameter in this range")
    parser.add_argument(
        "--regime", choices=("lf", "hf", "dd"), help="the C-V is low- or high-frequency, or in deep depletion"
    )
    add_verbose(parser)
    add_model(parser)
    add_json(parser)
    add_reading(parser)


def main(arguments: Namespace) -> int:
    from .._api.fit import check_output, fit

    if arguments.output:
        check_output(arguments.output, arguments.files)
    names = ("area", "width", "length", "spec", "set", "fix", "free", "bound", "regime", "device")
    options = {name: getattr(arguments, name) for name in names}
    found = fit(arguments.files, model=arguments.model or (), **options, **reading_options(arguments))
    say_reading(found.reading, arguments.verbose)
    if arguments.output:
        say_written(found.save(arguments.output))
    print_result(found, arguments)
    return int(found.poor)
