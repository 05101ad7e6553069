"""The commands `read` and `fit`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._writing import write_files
from .shared import add_command, as_json, print_csv, print_table, read_bounds, say

if TYPE_CHECKING:
    from .._measurements.measurement import Measurement


def add_commands(commands: Any) -> None:
    read, fit = add_command(commands, "read", _read), add_command(commands, "fit", _fit)
    repeated: dict[str, Any] = {"action": "append", "default": []}
    read.add_argument("files", nargs=1, type=Path, metavar="FILE", help="a measurement")
    fit.add_argument("files", nargs="+", type=Path, metavar="FILE", help="C-V and I-V measurements of one process")
    fit.add_argument(
        "-o", "--output", type=Path, metavar="OUT.yaml", help="write the spec here, and OUT.html beside it"
    )
    fit.add_argument("--area", **repeated, metavar="A", help='as in "1e4 um^2"; once, or once for each file')
    fit.add_argument("--spec", metavar="START", help="what is known of the process; may be partial")
    fit.add_argument("--set", **repeated, metavar="KEY=VALUE", help="the same, as in gate.material=Al")
    fit.add_argument("--fix", **repeated, metavar="KEY[=VALUE]", help="hold a parameter, or keep an effect off")
    fit.add_argument("--free", **repeated, metavar="KEY[=LOW:HIGH]", help="fit this parameter too")
    fit.add_argument("--bound", **repeated, metavar="KEY=LOW:HIGH", help="keep a parameter in this range")
    fit.add_argument("--json", action="store_true", help="print JSON, in SI units")
    for parser in (read, fit):
        parser.add_argument("--v", metavar="COLUMN", help="the voltage's column, by name or number")
        parser.add_argument("--c", **repeated, metavar="COLUMN", help="the capacitance's column; may be repeated")
        parser.add_argument("--v-unit", metavar="UNIT", help="the voltage's unit, such as mV")
        parser.add_argument("--c-unit", metavar="UNIT", help="the capacitance's unit, such as pF")
        parser.add_argument("--freq", metavar="HZ", help="the frequency, where the file gives none")
        parser.add_argument("--driven", choices=("gate", "body"), help="the terminal that the voltage was on")
        parser.add_argument("--sheet", help="the sheet of a workbook")


def _measurements(arguments: argparse.Namespace) -> tuple[list[Measurement], list[str]]:
    from .._biases import check_frequencies
    from .._measurements.measurement import Choices, read_measurement
    from .grids import read_flag

    hertz = None if arguments.freq is None else read_flag("freq", arguments.freq, "Hz", "Try --freq 1MHz.")
    if hertz is not None:
        check_frequencies(hertz)
    choices = Choices(
        arguments.v, arguments.c, arguments.v_unit, arguments.c_unit, hertz, arguments.driven, arguments.sheet
    )
    found = [read_measurement(path, choices) for path in arguments.files]
    notes = [f"{measurement.path.name}: {note}" for measurement in found for note in dict.fromkeys(measurement.notes)]
    say("\n".join(notes))
    return found, notes


def _read(arguments: argparse.Namespace) -> None:
    """print a measurement as it was understood, as CSV in SI units"""
    print_csv(_measurements(arguments)[0][0].columns)


def _fit(arguments: argparse.Namespace) -> int:
    """find the process behind measured C-V and I-V curves, and write it as a spec"""
    from .._fitting.start import read_start

    output = arguments.output
    if output and (
        output.suffix.lower() not in (".yaml", ".yml") or output.resolve() in map(Path.resolve, arguments.files)
    ):
        raise InputError(f"{output}: the spec's name must end in .yaml, and must not be a measurement's.")
    if len(arguments.area) not in (0, 1, len(arguments.files)):
        raise InputError("--area: give it once, or once for each file.")
    found, reading = _measurements(arguments)
    fixed = {text.partition("=")[0].strip() for text in arguments.fix}
    settings = [*arguments.set, *(text for text in arguments.fix if "=" in text)]
    start = read_start(arguments.spec, settings, found, arguments.area, fixed)
    table = start.spec.table
    freed, bounds = read_bounds(table, "--free", arguments.free), read_bounds(table, "--bound", arguments.bound)
    read_bounds(table, "--fix", sorted(fixed - {"effects.quantum"}))
    if both := fixed & freed.keys():
        raise InputError(f"{min(both)}: cannot be both fixed and free.")

    from .._fitting.dispatch import fit
    from .._spec.writing import spec_text

    say("Fitting ...")
    outcome = fit(start, found, fixed, set(freed), {path: span for path, span in (freed | bounds).items() if span})
    if output:
        from .._report.fitting import fit_page

        heading = [f"Fitted to {', '.join(path.name for path in arguments.files)}.", outcome.verdict, *outcome.notes]
        remarks = {path: f"fitted, {outcome.spread(path)}" for path in outcome.parameters}
        text = spec_text(outcome.device._spec, heading, remarks)
        files = {output.name: text, output.with_suffix(".html").name: fit_page(output.stem, outcome, reading, text)}
        # A poor fit never takes the place of an earlier good one.
        folder = output.parent / "failed" if outcome.faults and output.exists() else output.parent
        say("\n".join(f"Wrote {path}" for path in write_files(folder, files)))
    if arguments.json:
        print(as_json(outcome.as_dict()), end="")
    else:
        print(outcome.verdict)
        print_table(outcome.rows())
        print(*outcome.notes, sep="\n")
    return int(bool(outcome.faults))
