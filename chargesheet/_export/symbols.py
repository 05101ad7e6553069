"""A schematic symbol for Xschem, with the export's pins in the export's order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from chargesheet_models.model import Symbol

from .._device.device import Device, model_of, table_of, values_of
from .parameters import Form, exported_parameters

SUFFIX = ".sym"
_FINGERS = "nf"
# In metres. A fitted family's own size is that of a test structure, so its symbol starts from this width.
_USUAL_WIDTH = 1e-6


def symbol_of(device: Device) -> Symbol:
    symbol = model_of(device).symbol
    return (symbol(values_of(device)) if callable(symbol) else symbol) or _box(table_of(device).terminals)


def instance_defaults(device: Device, size_unit: str) -> dict[str, str]:
    """What a newly placed symbol passes, as SPICE reads it."""
    defaults, fitted = {p.name: p.default for p in exported_parameters(device, Form())}, device.parameters
    if "fitted.shortest" in fitted:
        width = min(max(_USUAL_WIDTH, fitted.get("fitted.narrowest", 0.0)), fitted.get("fitted.widest", defaults["w"]))
        defaults |= {"w": width, "l": fitted["fitted.shortest"]}
    sizes = {name: f"{1e6 * defaults[name]:.12g}{'u' * (size_unit == 'm')}" for name in "wl" if name in defaults}
    return sizes | ({_FINGERS: f"{defaults[_FINGERS]:g}"} if _FINGERS in defaults else {}) | {"m": "1"}


def xschem_symbol(device: Device, size_unit: str) -> str:
    symbol, given = symbol_of(device), instance_defaults(device, size_unit)
    passed = " ".join(f"{name}=@{name}" for name in given)
    defaults = " ".join(f"{name}={value}" for name, value in given.items())
    lines = [
        # A primitive has no schematic under it: the deck's own .include supplies the subcircuit.
        f'G {{type=primitive\nformat="@name @pinlist {device.name} {passed}"\ntemplate="name=X1 {defaults}"}}',
        "V {}",
        "S {}",
        "E {}",
    ]
    for points in symbol.lines:
        lines += [f"L 4 {x:g} {y:g} {to_x:g} {to_y:g} {{}}" for (x, y), (to_x, to_y) in pairwise(points)]
    for pin in table_of(device).terminals:
        x, y = symbol.pins[pin]
        lines.append(f"B 5 {x - 2.5:g} {y - 2.5:g} {x + 2.5:g} {y + 2.5:g} {{name={pin} dir=inout}}")
        lines += [f"T {{{pin}}} {x + 24:g} {y - 6:g} 0 0 0.2 0.2 {{}}"] * (model_of(device).symbol is None)
    right = max(x for points in (*symbol.lines, symbol.pins.values()) for x, _ in points) + 10
    for row, text in enumerate(["@name", device.name, *(f"{name}=@{name}" for name in given)]):
        lines.append(f"T {{{text}}} {right:g} {12 * row - 30} 0 0 0.2 0.2 {{}}")
    return "\n".join(lines) + "\n"


def _box(pins: Sequence[str]) -> Symbol:
    right, bottom = 8 * max(map(len, pins)), 20 * len(pins)
    places = {pin: (-40.0, 20.0 * row - 20) for row, pin in enumerate(pins)}
    outline = [(-20, -30), (right, -30), (right, bottom - 30), (-20, bottom - 30), (-20, -30)]
    return Symbol(places, [outline, *([(x, y), (-20, y)] for x, y in places.values())])
