"""Names for values that the model's source left unnamed."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ..ir import FUNCTIONS, Node
from .dialects import value_name

_LONGEST, _DEEPEST = 32, 2
_WORDS = {"add": "plus", "sub": "minus", "mul": "times", "div": "over", "pow": "to_the"}


def described(node: Node, names: Mapping[Node, str], depth: int = _DEEPEST) -> str | None:
    """Its name, or else its formula in words, as in `x_g_minus_x_source`. None, if that would be long."""
    if node in names:
        return names[node]
    if node.op == "parameter":
        return value_name(node.value)
    if node.op == "voltage":
        return "_minus_".join(filter(None, node.value))
    if node.op == "const":
        return _number(node.value)
    if not depth or not node.args:
        return None
    first, *others = (described(arg, names, depth - 1) for arg in node.args)
    if node.op in _WORDS and node.args[0].equals(1) and others[0]:
        text = f"per_{others[0]}" if node.op == "div" else f"one_{_WORDS[node.op]}_{others[0]}"
    elif node.op in ("mul", "add") and node.args[0].op == "const" and others[0]:
        text = f"{'scaled' if node.op == 'mul' else 'shifted'}_{others[0]}"
    elif node.op in _WORDS and first and others[0]:
        text = (
            f"{first}_squared" if node.op == "mul" and first == others[0] else f"{first}_{_WORDS[node.op]}_{others[0]}"
        )
    elif node.op in (*FUNCTIONS, "neg") and first:
        text = f"{'minus' if node.op == 'neg' else node.op}_{first}"
    else:
        return None
    return text if len(text) <= _LONGEST else None


def _number(value: float) -> str | None:
    if value == math.e:
        return "euler"
    return f"one_over_{round(1 / value)}" if 1e-12 < value < 1 and 1 / round(1 / value) == value else None
