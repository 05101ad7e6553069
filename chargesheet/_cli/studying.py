"""The commands `sens` and `design`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chargesheet_models.table import Number

from .._errors import InputError
from .._spec.values import show_value
from .._units import UnitError
from .._writing import write_files
from .shared import (
    add_biases,
    add_command,
    as_json,
    load_devices,
    print_csv,
    print_table,
    read_biases,
    read_bounds,
    say,
    write_plot,
)

if TYPE_CHECKING:
    from .._device import Device
    from .._studies.quantities import Quantity

_MOST_BIASES = 10_000


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "sens", _sens, 1)
    parser.add_argument("--of", action="append", default=[], metavar="NAME", help="a quantity (default: every figure)")
    add_biases(parser, "for columns: one voltage, or START:STOP:STEP for CSV against bias")
    parser.add_argument("--freq", metavar="HZ", help="one frequency, for the columns c and g")
    parser.add_argument("--per", choices=("unit", "percent", "sigma"), help="the step in JSON, CSV and plots")
    parser.add_argument("--second", action="store_true", help="second derivatives, as JSON")
    parser.add_argument("--json", action="store_true", help="print JSON, in SI units")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw a tornado chart, or sensitivity against bias")

    parser = add_command(commands, "design", _design, 1)
    repeated: dict[str, Any] = {"action": "append", "required": True}
    parser.add_argument("--target", **repeated, metavar="NAME=VALUE", help="as in v_t=0.45V or c_ox/c_min=4")
    parser.add_argument("--vary", **repeated, metavar="KEY[=LOW:HIGH]", help="as in oxide.thickness=2nm:20nm")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="where to write the spec (default: print it)")


def _sens(arguments: argparse.Namespace) -> None:
    """print the derivatives of figures or columns with respect to every process parameter"""
    biases = read_biases(arguments)
    if len(set(biases.get("freq", ()))) > 1:
        raise InputError("--freq: a sensitivity is for one frequency.")
    [device] = load_devices(arguments, biases)
    import numpy as np

    from .._studies.quantities import choose
    from .._studies.sensitivity import derivatives, finite
    from .._variation import sigmas

    quantities, values, count = (
        choose(device, arguments.of, bool(biases), "freq" in biases),
        device.parameters,
        len(next(iter(biases.values()), [0])),
    )
    values = {path: v for path, v in values.items() if not getattr(device._spec.table.by_path[path], "is_reference", 0)}
    if count > _MOST_BIASES or (arguments.second and (count > 1 or arguments.plot)):
        raise InputError(f"A sensitivity takes {_MOST_BIASES:,} biases at most; --second takes one, and has no plot.")
    steps = {
        "unit": dict.fromkeys(values, 1.0),
        "percent": {path: 0.01 * value for path, value in values.items()},
        "sigma": {path: sigma for path, sigma in sigmas(device).items() if path in values},
    }
    if not steps[arguments.per or "unit"]:
        raise InputError(f"{arguments.specs[0]}: variation: is needed for --per sigma.")
    at = {name: volts if count > 1 else volts[0] for name, volts in biases.items()}
    found = derivatives(device, quantities, tuple(values), at, order=1 + arguments.second)
    found = np.moveaxis(found, 0, -1) if count > 1 else found
    rows = {
        q: dict(zip(values, row, strict=True)) for q, row in zip(quantities, finite(found, quantities), strict=True)
    }

    def scaled(per: str) -> dict[Quantity, dict[str, Any]]:
        return {q: {path: row[path] * step + 0.0 for path, step in steps[per].items()} for q, row in rows.items()}

    ranked_by = arguments.per if arguments.per in ("percent", "sigma") else "sigma" if steps["sigma"] else "percent"
    if arguments.plot:
        from .._report.studies import bias_figure, tornado_figure

        shifts, step, swept = (
            scaled(ranked_by),
            {"percent": "1%", "sigma": "1σ"}[ranked_by],
            max(biases.items(), key=lambda bias: len(set(bias[1])), default=None),
        )
        write_plot(
            arguments.plot,
            lambda: bias_figure(*swept, shifts, step) if swept and count > 1 else tornado_figure(shifts, step),
        )
    chosen = scaled(arguments.per or "unit")
    if arguments.second:
        step_of, place = steps[arguments.per or "unit"], list(values).index
        print(
            as_json(
                {
                    q.name: {p: {o: row[p][place(o)] * s for o, s in step_of.items()} for p in row}
                    for q, row in chosen.items()
                }
            ),
            end="",
        )
    elif arguments.json:
        print(as_json({q.name: {path: v.tolist() for path, v in row.items()} for q, row in chosen.items()}), end="")
    elif count > 1:
        print_csv(biases | {f"d({q.name})/d({path})": v for q, row in chosen.items() for path, v in row.items()})
    else:
        for quantity in quantities:
            _print_ranking(device, quantity, {per: scaled(per)[quantity] for per in steps if steps[per]}, ranked_by)


def _print_ranking(device: Device, quantity: Quantity, shifts: dict[str, dict[str, float]], ranked_by: str) -> None:
    raw, keys = shifts.pop("unit"), device._spec.table.by_path
    rows = [(quantity.name, "value", "derivative (SI)", *(f"per {per}" for per in shifts))]
    for path in sorted(raw, key=lambda p: (-abs(shifts[ranked_by].get(p, 0)), -abs(shifts["percent"][p]))):
        sized = (quantity.format(by_path[path], 4) if path in by_path else "" for by_path in shifts.values())
        rows.append((f"  {path}", show_value(keys[path], device.parameters[path]), f"{raw[path]:.6g}", *sized))
    print_table(rows)


def _design(arguments: argparse.Namespace) -> int:
    """find the process that meets the targets, and write it as a spec"""
    [device] = load_devices(arguments)
    from .._loading import checked_device
    from .._spec.writing import spec_text
    from .._studies.design import design

    targets = dict(_target(device, text) for text in arguments.target)
    bounds = _bounds(device, arguments.vary)
    found, keys = design(device, targets, bounds), device._spec.table.by_path
    lines = [f"{q.name} = {q.format(found.achieved[q], 7)}; the target is {q.format(v, 7)}" for q, v in targets.items()]
    moved = [
        f"{path} = {show_value(keys[path], found.device.parameters[path])}"
        + " (at its bound)" * (path in found.at_bound)
        for path in bounds
    ]
    if not found.met:
        print("\n  ".join(["The targets cannot be reached within these bounds. The closest result:", *lines, *moved]))
        return 1
    checked_device(found.device._spec)  # the corners must hold around the new process too
    remarks = {path: f"designed; was {show_value(keys[path], device.parameters[path])}" for path in bounds}
    text = spec_text(found.device._spec, [f"Designed from {device._spec.file_name}:", *lines], remarks)
    if arguments.output:
        print("\n".join([*lines, *moved]))
        say(f"Wrote {write_files(arguments.output.parent, {arguments.output.name: text})[0]}")
    else:
        print(text, end="")
    return 0


def _target(device: Device, text: str) -> tuple[Quantity, float]:
    from .._studies.quantities import parse

    name, _, value = text.rpartition("=") if "=" in text else (text, "", "")
    quantity = parse(device, name, "--target")
    try:
        return quantity, quantity.read(value)
    except UnitError as error:
        raise InputError(f"--target {name}: {error}. Write it as in --target v_t=0.45V.") from None


def _bounds(device: Device, texts: list[str]) -> dict[str, tuple[float, float]]:
    bounds, known = {}, device.parameters
    for path, span in read_bounds(device._spec.table, "--vary", texts).items():
        key = device._spec.table.by_path[path]
        if path not in known or not isinstance(key, Number):
            raise InputError(f"--vary: the spec has no value for {path}. Give one, or choose from: {', '.join(known)}.")
        bounds[path] = span or (key.low, key.high)
    return bounds
