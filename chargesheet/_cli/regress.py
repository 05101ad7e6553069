"""Compare specs with their stored baselines, and check their limits."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._base.errors import InputError
from .._base.writing import write_files
from .arguments import add_decks, add_json, add_specs, add_tolerances, deck_options, read_specs, spec_settings
from .printing import print_json, say_written


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser, "+")
    add_decks(parser)
    parser.add_argument("--baseline", type=Path, required=True, metavar="DIR", help="where the baselines are kept")
    parser.add_argument("--update", action="store_true", help="store the baselines instead of comparing")
    parser.add_argument("--junit", type=Path, metavar="FILE", help="also write JUnit XML")
    add_tolerances(parser)
    add_json(parser)


def main(arguments: Namespace) -> int:
    specs = read_specs(arguments.specs, spec_settings(arguments), arguments.device)
    from .._api.regress import regress
    from .._studies.regression import junit_xml

    outcomes, written = regress(
        specs, arguments.baseline, arguments.tolerance, arguments.update, **deck_options(arguments)
    )
    say_written(written)
    if arguments.junit:
        write_files(arguments.junit.parent, {arguments.junit.name: junit_xml(outcomes)})
    if arguments.json:
        print_json({outcome.name: outcome.as_dict() for outcome in outcomes})
    else:
        print(*(outcome if outcome.comparison else f"{outcome.name}: ERROR" for outcome in outcomes), sep="\n")
    if errors := [problem for outcome in outcomes if not outcome.comparison for problem in outcome.problems]:
        raise InputError(
            *errors, *["--update: stored nothing, since a spec is invalid."] * (arguments.update and not written)
        )
    return 0 if arguments.update or all(outcome.passed for outcome in outcomes) else 1
