"""A field-effect transistor's symbol. A p-channel one has its source on top."""

from __future__ import annotations

from ..model import Point, Symbol


def transistor_symbol(is_n: bool) -> Symbol:
    up = 1 if is_n else -1
    lines: list[list[Point]] = [
        [(20, -30), (20, -15), (5, -15)],
        [(20, 30), (20, 15), (5, 15)],
        [(5, -20), (5, 20)],
        [(0, -15), (0, 15)],
        [(-20, 0), (0, 0)],
        [(5, 0), (20, 0)],
        [(13, 12), (19, 15), (13, 18)] if is_n else [(12, -12), (6, -15), (12, -18)],
    ]
    return Symbol({"d": (20, -30 * up), "g": (-20, 0), "s": (20, 30 * up), "b": (20, 0)}, lines)
