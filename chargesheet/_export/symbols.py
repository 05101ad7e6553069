"""A schematic symbol for Xschem, with the export's pins in the export's order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._device.device import Device, table_of
from .._device.kinds import hooks_of
from .parameters import Form, exported_parameters

SUFFIX = ".sym"
Point = tuple[float, float]


class Drawing(NamedTuple):
    """In Xschem's units, whose y points down. Pins lie on its grid of 10."""

    pins: Mapping[str, Point]
    strokes: Sequence[Sequence[Point]]
    labelled: bool = False


class Symbol(NamedTuple):
    """How a kind of device is drawn, in place of a box."""

    drawing: Callable[[Device], Drawing]


def xschem_symbol(device: Device, size_unit: str) -> str:
    table = table_of(device)
    symbol = hooks_of(table.device).symbol.load(Symbol)
    drawing = symbol.drawing(device) if symbol else _box(table.terminals)
    sizes = {p.name: f"{p.default:.12g}" for p in exported_parameters(device, Form(size_unit)) if p.name in ("w", "l")}
    sizes["m"] = "1"
    passed, defaults = (
        " ".join(f"{name}={value or '@' + name}" for name, value in one.items())
        for one in (dict.fromkeys(sizes), sizes)
    )
    lines = [
        # A primitive has no schematic under it: the deck's own .include supplies the subcircuit.
        f'G {{type=primitive\nformat="@name @pinlist {device.name} {passed}"\ntemplate="name=X1 {defaults}"}}',
        "V {}",
        "S {}",
        "E {}",
    ]
    for stroke in drawing.strokes:
        lines += [f"L 4 {x:g} {y:g} {to_x:g} {to_y:g} {{}}" for (x, y), (to_x, to_y) in pairwise(stroke)]
    for pin in table.terminals:
        x, y = drawing.pins[pin]
        lines.append(f"B 5 {x - 2.5:g} {y - 2.5:g} {x + 2.5:g} {y + 2.5:g} {{name={pin} dir=inout}}")
        lines += [f"T {{{pin}}} {x + 24:g} {y - 6:g} 0 0 0.2 0.2 {{}}"] * drawing.labelled
    right = max(x for stroke in drawing.strokes for x, _ in stroke) + 10
    for row, text in enumerate(["@name", device.name, *(f"{name}=@{name}" for name in sizes)]):
        lines.append(f"T {{{text}}} {right:g} {12 * row - 30} 0 0 0.2 0.2 {{}}")
    return "\n".join(lines) + "\n"


def _box(pins: Sequence[str]) -> Drawing:
    right, bottom = 8 * max(map(len, pins)), 20 * len(pins)
    places = {pin: (-40.0, 20.0 * row - 20) for row, pin in enumerate(pins)}
    outline = [(-20, -30), (right, -30), (right, bottom - 30), (-20, bottom - 30), (-20, -30)]
    return Drawing(places, [outline, *([(x, y), (-20, y)] for x, y in places.values())], labelled=True)
