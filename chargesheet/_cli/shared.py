"""What the commands have in common: their spec arguments, and their forms of output."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chargesheet_models.table import Number, Table

from .._errors import InputError
from .._layout import aligned
from .._registry import TABLES
from .._spec.spec import read_spec
from .._spec.values import BadValueError, read_value, unknown_key
from .._writing import write_files

if TYPE_CHECKING:
    from .._device import Device

Command = Callable[[argparse.Namespace], int | None]

_ROWS_AT_ONCE = 50_000


def add_command(commands: Any, name: str, command: Command, specs: int | str | None = None) -> argparse.ArgumentParser:
    """The function's docstring is the help. `specs` is how many specs it takes."""
    parser: argparse.ArgumentParser = commands.add_parser(
        name, help=command.__doc__, description=command.__doc__, allow_abbrev=False
    )
    parser.set_defaults(command=command)
    if specs or name in ("init", "schema"):
        parser.add_argument(
            "--model", action="append", metavar="FILE.py", help="run this file, which declares a device"
        )
    if specs:
        parser.add_argument("specs", nargs=specs, metavar="SPEC", help="a YAML process")
        parser.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="override a key, as in oxide.thickness=5nm; may be repeated",
        )
    return parser


def load_devices(
    arguments: argparse.Namespace, biases: Mapping[str, Any] | None = None, waveform: Any = None
) -> list[Device]:
    """Reads all the specs, and reports all their problems, before the slow import. `waveform` drives the first bias."""
    specs, problems, owners = [], list[str](), dict[str, str]()
    for path in dict.fromkeys(arguments.specs):
        try:
            specs.append(read_spec(path, arguments.set))
        except InputError as error:
            problems += error.args
            continue
        if (owner := owners.setdefault(specs[-1].name.lower(), path)) != path:
            problems.append(f"{path}: name: '{specs[-1].name}' is also the name of {owner}. Give one another name.")
    if problems:
        raise InputError(*problems)
    for spec in specs:
        for bias in sorted(set(biases or ()) - {"freq", *spec.table.biases}):
            raise InputError(f"--{bias}: a {spec.table.device} has only --{', --'.join(spec.table.biases)}.")
        for caution in spec.cautions():
            say(f"warning: {caution}")
        moved = any(setting.partition("=")[0].strip() == "temperature" for setting in arguments.set)
        references = [kelvin for path, kelvin in spec.values.items() if path.endswith(".intrinsic_temperature")]
        if moved and references == [spec.values["temperature"]] != [300]:
            say("Note: intrinsic_density holds at the new temperature, unless intrinsic_temperature is set.")
    from .._loading import checked_device

    devices = [checked_device(spec) for spec in specs]
    for device in devices:
        driven = {} if waveform is None else {device._spec.table.biases[0]: waveform}
        for caution in device._cautions_at({**(biases or {}), **driven}):
            say(f"warning: {caution}")
    return devices


def _all_biases() -> list[str]:
    return list(dict.fromkeys(bias for table in TABLES.values() for bias in table.biases))


def add_biases(parser: argparse.ArgumentParser, help_text: str) -> None:
    group = parser.add_argument_group("biases, each for the devices that have that pin", help_text)
    for bias in _all_biases():
        group.add_argument(f"--{bias}", metavar="V")


def read_biases(arguments: argparse.Namespace) -> dict[str, Any]:
    """The grid of the biases that were given, and of the frequencies where the command has them."""
    sweeps = {bias: text for bias in _all_biases() if (text := getattr(arguments, bias)) is not None}
    frequencies = getattr(arguments, "freq", None)
    if not sweeps and frequencies is None:
        return {}
    from .grids import bias_grid

    return bias_grid(sweeps, frequencies)


def read_one_bias(arguments: argparse.Namespace, remedy: str) -> dict[str, Any]:
    biases = read_biases(arguments)
    if any(len(volts) > 1 for volts in biases.values()):
        raise InputError(f"This command takes one bias. {remedy}")
    return {name: float(volts[0]) for name, volts in biases.items()}


def read_bounds(table: Table, flag: str, texts: Sequence[str]) -> dict[str, tuple[float, float] | None]:
    """Each KEY or KEY=LOW:HIGH."""
    bounds: dict[str, tuple[float, float] | None] = {}
    numbers = {key.path: key for key in table.keys if isinstance(key, Number)}
    for text in texts:
        path, _, span = (part.strip() for part in text.partition("="))
        if path in table.by_path and path not in numbers:
            raise InputError(f"{flag} {path}: is a choice, which no search can move. Give it with --set.")
        if path not in numbers:
            raise InputError(f"{flag}: {unknown_key(path, numbers)}")
        try:
            ends = [read_value(numbers[path], end) for end in span.split(":")] if span else []
        except BadValueError as error:
            raise InputError(f"{flag} {path}: {error}.") from None
        if span and (len(ends) != 2 or ends[0] >= ends[1]):
            raise InputError(f"{flag} {path}: give LOW:HIGH, the low end first.")
        bounds[path] = (max(ends[0], numbers[path].low), ends[1]) if span else None
    return bounds


def say(message: str) -> None:
    print(message, file=sys.stderr)


def write_plot(path: Path, draw: Callable[[], Any]) -> None:
    from .._report.drawing import plot_format, render, style

    file_format = plot_format(path)
    with style():
        image = render(draw(), file_format)
    say(f"Wrote {write_files(path.parent, {path.name: image})[0]}")


def as_json(content: Any) -> str:
    return json.dumps(content, indent=2, allow_nan=False) + "\n"


def print_table(rows: Sequence[Sequence[str]]) -> None:
    print("\n".join(aligned(rows)))


def print_csv(columns: Mapping[str, Any]) -> None:
    import numpy as np

    table = np.column_stack([np.asarray(column) for column in columns.values()]) + 0.0  # no -0.0
    print(",".join(columns))
    for start in range(0, len(table), _ROWS_AT_ONCE):
        print("\n".join(",".join(map(repr, row)) for row in table[start : start + _ROWS_AT_ONCE].tolist()))
