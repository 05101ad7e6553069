"""The diode's symbol."""

from __future__ import annotations

from ..._device.device import Device
from ..._export.symbols import Drawing, Point, Symbol


def drawing(device: Device) -> Drawing:
    strokes: list[list[Point]] = [
        [(0, -30), (0, -7), (-10, -7), (0, 7), (10, -7), (0, -7)],
        [(-10, 7), (10, 7)],
        [(0, 7), (0, 30)],
    ]
    return Drawing({"a": (0, -30), "c": (0, 30)}, strokes)


SYMBOL = Symbol(drawing)
