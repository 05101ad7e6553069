"""The capacitor's symbol. The thick plate is the body."""

from __future__ import annotations

from ..._device.device import Device
from ..._export.symbols import Drawing, Point, Symbol


def drawing(device: Device) -> Drawing:
    body: list[Point] = [(0, 30), (0, 9), (-12, 9), (-12, 3), (12, 3), (12, 9), (0, 9)]
    return Drawing({"g": (0, -30), "b": (0, 30)}, [[(0, -30), (0, -3)], [(-12, -3), (12, -3)], body])


SYMBOL = Symbol(drawing)
