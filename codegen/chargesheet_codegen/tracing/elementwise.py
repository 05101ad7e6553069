"""JAX's elementwise primitives, in terms of the IR's operations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..ir import ASKED, FUNCTIONS, Node
from ..simplify import make
from .scalars import Nodes, RefusalError, Scalars, each

Rule = Callable[..., Node]

# Below this, three terms of a series beat the cancellation in the direct form: both give 1e-12.
_SERIES_LIMIT = 1e-4


def apply_elementwise(op: Scalars, equation: Any, args: list[Nodes]) -> list[Nodes]:
    name, params = equation.primitive.name, equation.params
    before, after = (np.dtype(variable.aval.dtype) for variable in (equation.invars[0], equation.outvars[0]))

    def one(*nodes: Node) -> Node:
        if name == "integer_pow":
            return op("pow", nodes[0], params["y"])
        if name == "convert_element_type":
            return _converted(op, nodes[0], before, after)
        if name == "round":
            return _rounded(op, nodes[0], to_even=bool(params["rounding_method"]))
        if name == "select_n" and before.kind == "b":
            return op("select", nodes[0], nodes[2], nodes[1])
        if name in _LOGIC and after.kind != "b":
            raise RefusalError("bitwise operations on integers cannot be exported. Use comparisons and arithmetic")
        return _quotient(op, *nodes) if name == "div" and after.kind in "iu" else ELEMENTWISE[name](op, *nodes)

    return [each(one, *args)]


def _operation(name: str) -> Rule:
    return lambda op, *args: op(name, *args)


def _near_zero(op: Scalars, x: Node, square: float, cube: float, direct: Node) -> Node:
    series = op("mul", x, op("add", 1, op("mul", x, op("add", square, op("mul", cube, x)))))
    return op("select", op("lt", op("abs", x), _SERIES_LIMIT), series, direct)


def _logistic(op: Scalars, x: Node) -> Node:
    rising, falling = op("exp", x), op("exp", op("neg", x))
    return op("select", op("lt", x, 0), op("div", rising, op("add", 1, rising)), op("div", 1, op("add", 1, falling)))


def _ceiling(op: Scalars, x: Node) -> Node:
    return op("neg", op("floor", op("neg", x)))


def _truncated(op: Scalars, x: Node) -> Node:
    return x if x.is_whole else op("select", op("lt", x, 0), _ceiling(op, x), op("floor", x))


def _quotient(op: Scalars, a: Node, b: Node) -> Node:
    """Towards zero. That of whole numbers is kept clear of the step, where rounding would tip it."""
    if not (a.is_whole and b.is_whole):
        return _truncated(op, op("div", a, b))
    size = op("floor", op("div", op("add", op("abs", a), 0.5), op("abs", b)))
    return op("select", op("lt", op("mul", a, b), 0), op("neg", size), size)


def _rounded(op: Scalars, x: Node, to_even: bool) -> Node:
    up = op("floor", op("add", x, 0.5))
    at_a_tie = (
        op("mul", 2, op("floor", op("mul", 0.5, up))) if to_even else op("select", op("lt", x, 0), op("sub", up, 1), up)
    )
    return op("select", op("eq", op("sub", up, x), 0.5), at_a_tie, up)


def _converted(op: Scalars, x: Node, before: Any, after: Any) -> Node:
    if before.kind == "b" and after.kind != "b":
        return op("select", x, 1, 0)
    if after.kind == "b" and before.kind != "b":
        return op("not", op("eq", x, 0))
    if after.kind in "iu":
        return _truncated(op, x) if before.kind == "f" else x
    if after.itemsize < 8 and before.kind == "f" and x.op == "const":
        return op.graph.const(float(np.asarray(x.value).astype(after)))
    if after.itemsize < 8 and before.kind == "f":
        raise RefusalError(f"a value is rounded to {after}, and simulators work in float64. Remove the cast")
    return x


_LOGIC = ("and", "or", "not", "xor")
ELEMENTWISE: dict[str, Rule] = {
    **{name: _operation(name) for name in FUNCTIONS},
    **{name: _operation(name) for name in ("add", "sub", "mul", "div", "neg", "pow", "min", "max")},
    **{name: _operation(name) for name in ("lt", "le", "eq", "and", "or", "not")},
    **{name: _operation(name.partition("_")[0]) for name in ("add_any", "lt_to", "le_to", "eq_to")},
    **dict.fromkeys(("ne", "xor"), lambda op, a, b: op("not", op("eq", a, b))),
    **dict.fromkeys(("copy", "copy_p", "real", "conj"), lambda op, x: x),
    "stop_gradient": lambda op, x: make(op.graph, "detach", x, value=ASKED),
    "gt": lambda op, a, b: op("lt", b, a),
    "ge": lambda op, a, b: op("le", b, a),
    "is_finite": Scalars.is_finite,
    "square": lambda op, x: op("mul", x, x),
    "rsqrt": lambda op, x: op("div", 1, op("sqrt", x)),
    "clamp": lambda op, low, x, high: op("min", op("max", x, low), high),
    "ceil": _ceiling,
    "rem": lambda op, a, b: op("sub", a, op("mul", b, _quotient(op, a, b))),
    "expm1": lambda op, x: _near_zero(op, x, 1 / 2, 1 / 6, op("sub", op("exp", x), 1)),
    "log1p": lambda op, x: _near_zero(op, x, -1 / 2, 1 / 3, op("log", op("add", x, 1))),
    "logistic": _logistic,
    "select_n": lambda op, which, *cases: op.pick(which, len(cases), cases.__getitem__),
}
ELEMENTWISE_NAMES = (*ELEMENTWISE, "integer_pow", "convert_element_type", "round")
