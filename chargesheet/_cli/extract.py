"""Print the threshold, swing and other figures of each curve in measurements, folders or specs."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .arguments import REPEATED, add_model, add_plot, add_reading, add_verbose, reading_options
from .printing import print_result, print_rows, say_reading, write_plot


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="measurements, folders of them, or specs")
    parser.add_argument("--current", metavar="A", help="the current of v_t_cc (default: 100 nA times W/L)")
    parser.add_argument("--width", metavar="W", help="the width, as in 10um, where the files do not give it")
    parser.add_argument("--length", metavar="L", help="the length, where the files do not give it")
    parser.add_argument("--area", metavar="A", help='the area, for a C-V or a current density, as in "1e4 um^2"')
    help_text = "override a spec's key, or say what is known of the device, as in oxide.thickness=100nm"
    parser.add_argument("--set", **REPEATED, metavar="KEY=VALUE", help=help_text)
    forms = parser.add_mutually_exclusive_group()
    forms.add_argument("--json", action="store_true", help="print JSON, in SI units")
    forms.add_argument("--csv", action="store_true", help="print CSV, in SI units")
    add_plot(parser, "also draw the tangents")
    add_verbose(parser)
    add_model(parser)
    add_reading(parser)


def main(arguments: Namespace) -> None:
    from .._api.extract import column_names, extract

    options = {name: getattr(arguments, name) for name in ("current", "width", "length", "area", "set")}
    found = extract(arguments.files, **options, **reading_options(arguments))
    say_reading(found.notes, arguments.verbose)
    if not arguments.csv:
        return print_result(found, arguments)
    write_plot(found, arguments)
    names = column_names(found.curves)
    rows = [[*map(row.get, names), "; ".join(map(": ".join, row["reasons"].items()))] for row in found.curves]
    return print_rows([[*names, "reasons"], *rows])
