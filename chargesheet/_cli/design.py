"""Find the process, or a circuit's sizes, that meet the targets, and write them out."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._base.errors import InputError
from .arguments import REPEATED, add_decks, add_json, add_specs, deck_options, load_devices
from .printing import print_json, say_written


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_decks(parser)
    parser.add_argument(
        "--target", **REPEATED, metavar="NAME=VALUE", help="a target, as in v_t=0.45V or 'ota.gain>=45'"
    )
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY[=LOW:HIGH]",
        help="a key that may move, as in oxide.thickness=2nm:20nm",
    )
    for word in ("minimi", "maximi"):
        parser.add_argument(
            f"--{word}se", f"--{word}ze", **REPEATED, metavar="NAME", help=f"the quantity or varied key to {word}se"
        )
    parser.add_argument("--across-corners", action="store_true", help="each inequality must hold at every corner")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="where to write the spec (default: print it)")
    parser.add_argument("--deck-output", type=Path, metavar="DIR", help="write each deck there, with its new values")
    add_json(parser)


def main(arguments: Namespace) -> int:
    if not (arguments.target or arguments.minimise or arguments.maximise):
        raise InputError("A design needs --target, --minimise or --maximise, as in --target v_t=0.45V.")
    [device] = load_devices(arguments)
    from .._api.design import design

    names = ("target", "vary", "minimise", "maximise", "across_corners")
    options = {name: getattr(arguments, name) for name in names} | deck_options(arguments)
    found = design(device, **options, deck_output=arguments.deck_output)
    is_spec = found.met and not arguments.output and found.parameters.keys() & found.device.parameters.keys()
    if arguments.json:
        print_json(found.as_dict())
    else:
        print(found.as_yaml().rstrip() if is_spec else found)
    if found.met:
        decks = [arguments.deck_output / Path(deck).name for deck in arguments.deck if arguments.deck_output]
        say_written([*([found.save(arguments.output)] if arguments.output else []), *decks])
    return 0 if found.met else 1
