"""The bipolar transistor's symbol. A pnp has its emitter on top."""

from __future__ import annotations

from ..model import Point, Symbol, Values


def symbol(p: Values) -> Symbol:
    is_npn = p.polarity == "npn"
    up = 1 if is_npn else -1
    lines: list[list[Point]] = [
        [(20, -30), (20, -20), (0, -7)],
        [(20, 30), (20, 20), (0, 7)],
        [(0, -15), (0, 15)],
        [(-20, 0), (0, 0)],
        [(15, 12), (19, 19), (11, 19)] if is_npn else [(5, -15), (1, -8), (9, -8)],
    ]
    return Symbol({"c": (20, -30 * up), "b": (-20, 0), "e": (20, 30 * up)}, lines)
