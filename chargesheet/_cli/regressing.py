"""The commands `regress` and `diff`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .._layout import aligned
from .._writing import write_files
from .shared import add_command, as_json, load_devices, say, write_plot


def add_commands(commands: Any) -> None:
    regress, diff = add_command(commands, "regress", _regress, "+"), add_command(commands, "diff", _diff, 2)
    regress.add_argument("--baseline", type=Path, required=True, metavar="DIR", help="where the baselines are kept")
    regress.add_argument("--update", action="store_true", help="store the baselines instead of comparing")
    regress.add_argument("--junit", type=Path, metavar="FILE", help="also write JUnit XML")
    diff.add_argument("--plot", type=Path, metavar="FILE", help="overlay the curves: .png, .svg or .pdf")
    for parser in (regress, diff):
        help_text = "as in v_t=1mV or c_lf=0.1%%; with no name, the default"
        parser.add_argument("--tolerance", action="append", default=[], metavar="NAME=SIZE", help=help_text)
        parser.add_argument("--json", action="store_true", help="print JSON, in SI units")


def _regress(arguments: argparse.Namespace) -> int:
    """compare specs with their stored baselines, and check their limits"""
    devices = load_devices(arguments)
    from .._studies.baseline import baseline_path, baseline_text, take_snapshot
    from .._studies.comparison import read_tolerances
    from .._studies.regression import junit_xml, regress

    if arguments.update:
        for device in devices:  # a bad flag must not cost the stored baselines
            read_tolerances(device, arguments.tolerance)
        texts = {baseline_path(Path(), device).name: baseline_text(take_snapshot(device)) for device in devices}
        say("\n".join(f"Wrote {path}" for path in write_files(arguments.baseline, texts)))
    outcomes = [regress(device, arguments.baseline, arguments.tolerance) for device in devices]
    if arguments.junit:
        write_files(arguments.junit.parent, {arguments.junit.name: junit_xml(outcomes)})
    if arguments.json:
        print(as_json({outcome.name: outcome.as_dict() for outcome in outcomes}), end="")
    else:
        print(*(outcome if outcome.comparison else f"{outcome.name}: ERROR" for outcome in outcomes), sep="\n")
    if errors := [problem for outcome in outcomes if not outcome.comparison for problem in outcome.problems]:
        say("\n".join(f"error: {problem}" for problem in dict.fromkeys(errors)))
        return 2
    return 0 if arguments.update or all(outcome.passed for outcome in outcomes) else 1


def _diff(arguments: argparse.Namespace) -> None:
    """print what moved between two specs, and which change moved it; --set applies to the second"""
    [old] = load_devices(argparse.Namespace(specs=arguments.specs[:1], set=[]))
    [new] = load_devices(argparse.Namespace(specs=arguments.specs[1:], set=arguments.set))
    from .._studies.baseline import take_snapshot
    from .._studies.comparison import compare, read_tolerances

    comparison = compare(take_snapshot(old), new, read_tolerances(new, arguments.tolerance))
    if arguments.plot:
        from .._report.studies import overlay_figure

        write_plot(arguments.plot, lambda: overlay_figure({f"old: {old.name}": old, f"new: {new.name}": new}))
    if arguments.json:
        print(as_json(comparison.as_dict()), end="")
    else:
        print(*comparison.lines(), *(aligned(comparison.rows()) or ["Nothing moved."]), sep="\n")
