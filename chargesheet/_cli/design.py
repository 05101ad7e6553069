"""Find the process that meets the targets, and write it as a spec."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from .arguments import add_decks, add_specs, deck_options, load_devices
from .printing import say_written


def add_arguments(parser: ArgumentParser) -> None:
    add_specs(parser)
    add_decks(parser)
    required: dict[str, Any] = {"action": "append", "required": True}
    parser.add_argument("--target", **required, metavar="NAME=VALUE", help="as in v_t=0.45V or c_ox/c_min=4")
    parser.add_argument("--vary", **required, metavar="KEY[=LOW:HIGH]", help="as in oxide.thickness=2nm:20nm")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="where to write the spec (default: print it)")


def main(arguments: Namespace) -> int:
    [device] = load_devices(arguments)
    from .._api.design import design

    found = design(device, target=arguments.target, vary=arguments.vary, **deck_options(arguments))
    print(found.as_yaml().rstrip() if found.met and not arguments.output else found)
    if found.met and arguments.output:
        say_written([found.save(arguments.output)])
    return 0 if found.met else 1
