"""The arguments that several commands take, and the specs that they name."""

from __future__ import annotations

import argparse
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chargesheet_models.catalogue import DEFAULT_DEVICE

from .._api.options import split_settings
from .._base.errors import InputError
from .._base.progress import say, task
from .._spec.members import PROCESS, chosen_member
from .._spec.process import read_any
from .._spec.spec import Spec
from .._spec.tables import TABLES

if TYPE_CHECKING:
    from .._device.device import Device

REPEATED: dict[str, Any] = {"action": "append", "default": []}


def add_model(parser: ArgumentParser) -> None:
    parser.add_argument("--model", action="append", metavar="FILE.py", help="run this file, which declares a device")


def add_specs(parser: ArgumentParser, count: int | str = 1) -> None:
    add_model(parser)
    parser.add_argument("specs", nargs=count, metavar="SPEC", help="the YAML file of a device or a process")
    help_text = "override a key, as in oxide.thickness=5nm; may be repeated"
    parser.add_argument("--set", **REPEATED, metavar="KEY=VALUE", help=help_text)
    parser.add_argument("--device", metavar="NAME", help="take just this device of a process")


def add_decks(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--deck",
        **REPEATED,
        metavar="FILE",
        help="an ngspice deck, whose measurements become quantities and whose parameters become keys",
    )
    parser.add_argument("--card", action="store_true", help="run decks with the fitted cards")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def deck_options(arguments: Namespace) -> dict[str, Any]:
    options = {name: getattr(arguments, name) for name in ("deck", "card", "scheduler")}
    return options | {"set": split_settings(arguments.set, arguments.deck)[1] or ()}


def spec_settings(arguments: Namespace) -> list[str]:
    """Those that are not for a deck's parameters."""
    return list(split_settings(arguments.set, getattr(arguments, "deck", ()))[0])


def add_kind(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "device",
        nargs="?",
        default=DEFAULT_DEVICE,
        choices=[*TABLES, PROCESS],
        help=f"the kind of device (default: {DEFAULT_DEVICE})",
    )


def add_biases(parser: ArgumentParser, help_text: str) -> None:
    group = parser.add_argument_group("biases, each for the devices that have that pin", help_text)
    for bias in _all_biases():
        group.add_argument(f"--{bias}", metavar="V", help=f"the voltage of the pin {bias[1:]}")


def add_json(parser: ArgumentParser, help_text: str = "print JSON, in SI units") -> None:
    parser.add_argument("--json", action="store_true", help=help_text)


def add_verbose(parser: ArgumentParser) -> None:
    parser.add_argument("--verbose", action="store_true", help="show how each column of each file was read")


def add_plot(parser: ArgumentParser, what: str = "also draw it") -> None:
    parser.add_argument("--plot", type=_plot, metavar="FILE", help=f"{what}: .png, .svg or .pdf")


def add_quantities(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--of", **REPEATED, metavar="NAME", help="a quantity, such as v_t; may be repeated (default: every figure)"
    )


def add_tolerances(parser: ArgumentParser) -> None:
    help_text = "how far a result may move, as in v_t=1mV or c_lf=0.1%%; a size alone sets the default"
    parser.add_argument("--tolerance", **REPEATED, metavar="NAME=SIZE", help=help_text)


def add_folder(parser: ArgumentParser, *flags: str, help_text: str) -> None:
    parser.add_argument(
        *flags, type=_folder, default=Path("build"), metavar="DIR", help=f"{help_text} (default: build)"
    )


def add_exporting(parser: ArgumentParser) -> None:
    add_specs(parser, "+")
    add_folder(parser, "-o", "--output", help_text="where to write")
    parser.add_argument(
        "--frozen", action="store_true", help="build in the process values and the temperature, for speed"
    )
    parser.add_argument("--outputs", action="store_true", help="make the operating-point values nodes, as in v(x1.g_m)")
    parser.add_argument(
        "--osdi", action="store_true", help="also write NAME.osdi.lib, which is exact and fast, for ngspice 44 or newer"
    )
    parser.add_argument(
        "--card",
        action="store_true",
        help="also fit a standard SPICE model, and write NAME.card.lib and NAME.model.lib",
    )
    parser.add_argument("--supply", metavar="V", help="the voltage up to which the card holds")
    parser.add_argument("--symbols", action="store_true", help="also write NAME.sym, a symbol for Xschem")


def export_options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("frozen", "outputs", "osdi", "card", "symbols", "supply")}


def add_reading(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        **REPEATED,
        metavar="QUANTITY=COLUMN",
        help="which column holds a quantity, by its name or number, as in vg=V2",
    )
    parser.add_argument(
        "--bias", **REPEATED, metavar="QUANTITY=VALUE", help="a bias or temperature that the file lacks, as in vd=0.1"
    )
    parser.add_argument("--table", **REPEATED, metavar="N", help="read only this table or run, counted from 1")
    parser.add_argument(
        "--window", **REPEATED, metavar="QUANTITY=LOW:HIGH", help="keep only the readings in this range, as in vg=-1:2"
    )
    parser.add_argument(
        "--where", **REPEATED, metavar="COLUMN=LABEL", help="keep only the rows with this label, as in Lamp=off"
    )
    parser.add_argument("--v", metavar="COLUMN", help="the voltage's column, by name or number")
    parser.add_argument("--c", **REPEATED, metavar="COLUMN", help="the capacitance's column; may be repeated")
    parser.add_argument("--v-unit", metavar="UNIT", help="the voltage's unit, such as mV")
    parser.add_argument("--c-unit", metavar="UNIT", help="the capacitance's unit, such as pF")
    parser.add_argument("--i-unit", metavar="UNIT", help="the current's unit, such as uA or A/cm^2")
    parser.add_argument("--t-unit", metavar="UNIT", help="the temperature's unit, K or degC")
    parser.add_argument("--freq", metavar="HZ", help="the frequency, where the file gives none")
    parser.add_argument("--driven", choices=("gate", "body"), help="the terminal that the voltage was on")
    parser.add_argument("--sheet", help="read only this sheet of a workbook")


def reading_options(arguments: Namespace) -> dict[str, Any]:
    names = ("v", "c", "v_unit", "c_unit", "i_unit", "freq", "driven", "sheet", "column", "bias", "table", "window")
    return {name: getattr(arguments, name) for name in (*names, "where", "t_unit")}


def given_biases(arguments: Namespace) -> dict[str, Any]:
    return {bias: text for bias in _all_biases() if (text := getattr(arguments, bias, None)) is not None}


def read_specs(paths: Sequence[str], settings: Sequence[str], device: str | None) -> dict[str, Spec | InputError]:
    """Each spec, or what is wrong with it."""
    specs, owners = dict[str, Spec | InputError](), dict[str, str]()
    for path in dict.fromkeys(paths):
        try:
            spec = specs[path] = chosen_member(read_any(path, settings), device)
            if (owner := owners.setdefault(spec.name.lower(), path)) != path:
                raise InputError(f"{path}: name: '{spec.name}' is also the name of {owner}. Give one another name.")
        except InputError as error:
            specs[path] = error
            continue
        moved = any(setting.partition("=")[0].strip() == "temperature" for setting in settings)
        references = [kelvin for key, kelvin in spec.values.items() if key.endswith(".intrinsic_temperature")]
        if moved and references == [spec.values.get("temperature")] != [300]:
            say("Note: intrinsic_density holds at the new temperature, unless intrinsic_temperature is set.")
    return specs


def load_devices(arguments: Namespace) -> list[Device]:
    """Reads all the specs, and reports all their problems, before the slow import."""
    found = read_specs(arguments.specs, spec_settings(arguments), arguments.device).values()
    if problems := [problem for error in found if isinstance(error, InputError) for problem in error.args]:
        raise InputError(*problems)
    specs = [spec for spec in found if isinstance(spec, Spec)]
    for spec in specs:
        for bias in sorted(given_biases(arguments).keys() - {*spec.table.biases}):
            raise InputError(f"--{bias}: a {spec.table.device} has only --{', --'.join(spec.table.biases)}.")
    with task("loading"):
        from .._api.load import checked_device

        return [checked_device(spec) for spec in specs]


def _all_biases() -> list[str]:
    return list(dict.fromkeys(bias for table in TABLES.values() for bias in table.biases))


def _folder(text: str) -> Path:
    if (path := Path(text)).suffix in (".va", ".lib") and not path.exists():
        raise argparse.ArgumentTypeError("takes a folder. The files are named after the spec, or by --set name=NAME")
    return path


def _plot(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError("a plot's name must end in .png, .svg or .pdf")
    return Path(text)
