"""The arithmetic of ngspice's measurements and `let` commands."""

from __future__ import annotations

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.errors import quoted
from .._simulators.decks import spice_number
from .dual import Dual, NoAdjointError, atan, chained, cos, dual, exp, log, magnitude, phase, sin, tanh

# Gives a vector by its name, such as `out` or `v1#branch`. It is told whether that stood in v() or i().
Lookup = Callable[[str, bool], Dual]

CONSTANTS = {"pi": math.pi, "e": math.e, "boltz": 1.380649e-23, "echarge": 1.602176634e-19, "kelvin": -273.15}
_OPERAND = re.compile(
    r"(?P<plot>[a-z]\w*\.)?\b(?P<probe>v(?:db|[mpri])?|i)\s*\((?P<of>[^()]*)\)"
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?[a-z]*)"
    r"|(?P<name>[a-z_][\w.#]*)(?P<call>\s*\()?"
)
_OPERATORS: dict[type, Callable[..., Dual]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: dual,
}
_PARTS = {"vdb": "db", "vm": "mag", "vp": "ph", "vr": "real", "vi": "imag"}


def _either(is_first: Any, a: Dual, b: Dual) -> Dual:
    return chained(np.where(is_first, a.value, b.value), (1.0 * is_first, a), (1.0 - is_first, b))


def _functions(angle_unit: float) -> dict[str, Callable[..., Dual]]:
    return {
        **dict.fromkeys(("abs", "mag", "magnitude"), magnitude),
        **dict.fromkeys(("ph", "phase"), lambda z: phase(z) / angle_unit),
        **dict.fromkeys(("cph", "cphase"), lambda z: (phase(z).change + np.unwrap(np.angle(z.value))) / angle_unit),
        **dict.fromkeys(("real", "re"), lambda z: z.real),
        **dict.fromkeys(("imag", "im"), lambda z: (z * -1j).real),
        **dict.fromkeys(("ln", "log"), log),
        **dict.fromkeys(("vecmax", "maximum"), lambda x: x[np.argmax(x.value.real)]),
        **dict.fromkeys(("vecmin", "minimum"), lambda x: x[np.argmin(x.value.real)]),
        "db": lambda z: log(magnitude(z)) * (20 / math.log(10)),
        "log10": lambda x: log(x) / math.log(10),
        "exp": exp,
        "sqrt": lambda x: x**0.5,
        "pow": operator.pow,
        "sin": lambda x: sin(x * angle_unit),
        "cos": lambda x: cos(x * angle_unit),
        "atan": lambda x: atan(x) / angle_unit,
        "tanh": tanh,
        "min": lambda a, b: _either(a.value < b.value, a, b),
        "max": lambda a, b: _either(a.value > b.value, a, b),
        "mean": lambda x: np.full(len(x), 1 / len(x)) @ x,
        "length": lambda x: dual(len(x)),
    }


def evaluate(text: str, lookup: Lookup, in_degrees: bool = False) -> Dual:
    functions, operands = _functions(math.radians(1) if in_degrees else 1.0), dict[str, Dual]()

    def named(found: re.Match[str]) -> str:
        if found["call"]:
            return found[0]
        if found["probe"]:
            value = _probed(found, lookup)
            value = functions[_PARTS[found["probe"]]](value) if found["probe"] in _PARTS else value
        else:
            value = dual(spice_number(found["number"])) if found["number"] else lookup(found["name"], False)
        operands[name := f"_{len(operands)}"] = value
        return name

    try:
        python = _OPERAND.sub(named, re.sub(r"\$&|['\"]", "", text)).translate({123: "(", 125: ")", 94: "**"})
        return _value(ast.parse(python.strip(), mode="eval").body, operands, functions)
    except (SyntaxError, LookupError, TypeError, ValueError, RecursionError):
        raise NoAdjointError(f"the expression {quoted(text)} is not one that is differentiated") from None


def _probed(found: re.Match[str], lookup: Lookup) -> Dual:
    plot, names = found["plot"] or "", [name.strip() for name in found["of"].split(",")]
    if found["probe"] == "i":
        return lookup(f"{plot}{names[0]}#branch", True)
    plus, minus = (dual(0) if name in ("0", "gnd") else lookup(plot + name, True) for name in (*names, "0")[:2])
    return plus - minus


def _value(node: ast.expr, operands: Mapping[str, Dual], functions: Mapping[str, Callable[..., Dual]]) -> Dual:
    def of(part: ast.expr) -> Dual:
        return _value(part, operands, functions)

    match node:
        case ast.Name(name):
            return operands[name]
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](of(left), of(right))
        case ast.UnaryOp(unary, operand):
            return _OPERATORS[type(unary)](of(operand))
        case ast.Call(ast.Name(name), arguments):
            return functions[name](*map(of, arguments))
        case ast.Subscript(vector, place):
            return of(vector)[round(of(place).number)]
    raise SyntaxError
