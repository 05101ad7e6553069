"""The commands `run`, `export` and `verify`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

from .._writing import scratch_folder, write_files
from .shared import add_command, as_json, load_devices, say


def add_commands(commands: Any) -> None:
    output: dict[str, Any] = {"type": _folder, "default": Path("build"), "metavar": "DIR"}
    for name, command in (("run", _run), ("export", _export)):
        parser = add_command(commands, name, command, "+")
        parser.add_argument("-o", "--output", **output, help="where to write (default: build)")
        parser.add_argument("--frozen", action="store_true", help="fold in the values and the temperature, for speed")
    parser.add_argument("--size-unit", choices=("m", "um"), default="m", help="the unit of w and l (default: m)")

    parser = add_command(commands, "verify", _verify, 1)
    parser.add_argument("--dir", **output, help="where the exports are (default: build)")
    parser.add_argument("--json", action="store_true", help="print the whole verdict as JSON")


def _folder(text: str) -> Path:
    if (path := Path(text)).suffix in (".va", ".lib") and not path.exists():
        raise argparse.ArgumentTypeError("takes a folder. The files are named after the spec, or by --set name=NAME")
    return path


def _run(arguments: argparse.Namespace) -> int:
    """export, verify in the simulators, and write a report"""
    devices = load_devices(arguments)
    from .._export import generate
    from .._report.page import report_page
    from .._simulators.programs import find_ngspice
    from .._verification.verify import verify

    find_ngspice()
    write_files(arguments.output, {})  # an unusable folder should not wait for the simulations
    all_passed = True
    for device in devices:
        say(f"Exporting and simulating {device.name} ...")
        files = generate(device, frozen=arguments.frozen)
        with scratch_folder() as scratch:
            write_files(scratch, files)
            verdict = verify(device, scratch)
        files[f"{device.name}.verification.json"] = as_json(verdict.as_dict())
        files[f"{device.name}.html"] = report_page(device, verdict, arguments.frozen)
        # Files that failed never take the place of ones that passed.
        folder = arguments.output if verdict.passed else arguments.output / "failed"
        written = write_files(folder, files)
        print(verdict, flush=True)
        say("\n".join(f"Wrote {path}" for path in written))
        all_passed &= verdict.passed
    return 0 if all_passed else 1


def _export(arguments: argparse.Namespace) -> None:
    """write NAME.va and NAME.lib, and NAME.corners.lib if the spec has corners or variation"""
    devices = load_devices(arguments)
    from .._export import generate

    files = {
        name: text
        for device in devices
        for name, text in generate(device, arguments.size_unit, arguments.frozen).items()
    }
    say("\n".join(f"Wrote {path}" for path in write_files(arguments.output, files)))


def _verify(arguments: argparse.Namespace) -> int:
    """simulate existing exports, as they are, against the Python model"""
    [device] = load_devices(arguments)
    from .._verification.verify import verify

    verdict = verify(device, arguments.dir)
    print(as_json(verdict.as_dict()).rstrip() if arguments.json else verdict)
    return 0 if verdict.passed else 1
