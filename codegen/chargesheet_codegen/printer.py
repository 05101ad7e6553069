"""Infix expressions, with the parentheses that precedence needs and no others."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Mapping

from .ir import Node

CHOICE, _OR, _AND, COMPARE, SUM, PRODUCT, ATOM = range(7)
_INFIX = {
    "or": (" || ", _OR),
    "and": (" && ", _AND),
    "lt": (" < ", COMPARE),
    "le": (" <= ", COMPARE),
    "eq": (" == ", COMPARE),
    "add": (" + ", SUM),
    "sub": (" - ", SUM),
    "mul": ("*", PRODUCT),
    "div": ("/", PRODUCT),
}
_SPELLED = str.maketrans(
    {
        ";": ",",
        "µ": "u",
        "λ": "lambda",
        "·": "*",
        "−": "-",
        "–": "-",
        "Ω": "ohm",
        "√": "sqrt",
        "ε": "eps",
        "≈": "~",
        "≥": ">=",
        "≤": "<=",
        "±": "+-",
        "×": "x",
        "⁻": "-",
        "∫": "integral of ",
        "→": "->",
        "ħ": "hbar",
        "′": "'",
        "∝": "~",
        "∂": "d",
    }
)
# What symbols say by standing side by side, which their names in ASCII would not.
_SPACED = (
    (r"[⁻⁰¹²³⁴-⁹]+", r"^\g<0>"),
    (r"√([\w.]+)", r"√(\1)"),
    (r"(?<=[\w)])(?=√)|(?<=\d)(?=[α-ω])", "·"),
    (r"(?<=[α-ω])(?=[A-Za-z])", "_"),
)


def literal(number: float) -> str:
    """A real literal that reads back as the same double; never an integer, which would divide as one."""
    number = float(number)
    if 1e5 <= abs(number) < 1e16:
        mantissa, exponent = next(
            text for digits in range(17) if float(text := f"{number:.{digits}e}") == number
        ).split("e")
    else:
        mantissa, _, exponent = repr(number).partition("e")
    mantissa = mantissa if "." in mantissa else mantissa + ".0"
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _in_ascii(character: str) -> str:
    words = unicodedata.name(character, "").split()
    if words[:1] == ["GREEK"]:
        return words[-1].lower() if "SMALL" in words else words[-1].capitalize()
    plain = unicodedata.normalize("NFKD", character).replace("\u2044", "/")
    return f"({plain})" if "FRACTION" in words else plain


def comment(marker: str, lines: Iterable[str], width: int = 110) -> list[str]:
    """Comment lines that stay comments, whatever the text holds."""

    def harmless(line: str) -> str:
        for pattern, replacement in _SPACED:
            line = re.sub(pattern, replacement, line)
        line = line.replace("°C", "degC")
        line = re.sub(r"[^ -~]", lambda found: _in_ascii(found[0]), line.translate(_SPELLED))
        return re.sub(r'[^ -~]|[\\`$;{}"]', "?", line)

    wrapped = (part for line in lines for part in textwrap.wrap(harmless(line), width) or [""])
    return [f"{marker} {line}".rstrip() for line in wrapped]


class Namespace:
    """Hands out identifiers that differ from each other and from reserved words, ignoring case."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {name.lower() for name in taken}
        self._temporaries, self._counts = 0, dict[str, int]()

    def claim(self, wish: str | None) -> str:
        if wish is None:
            self._temporaries += 1
            wish = f"t{self._temporaries}"
        name = wish
        while name.lower() in self._taken:
            count = self._counts[wish] = self._counts.get(wish, 1) + 1
            name = f"{wish}_{count}"
        self._taken.add(name.lower())
        return name


class Printer:
    """Prints a node in terms of `symbols`. A language overrides `special` for its own spellings."""

    def __init__(self, symbols: Mapping[Node, str]) -> None:
        self.symbols = symbols

    def use(self, node: Node, at_least: int = CHOICE) -> str:
        """The node as an operand: its symbol if it has one."""
        text, precedence = (self.symbols[node], ATOM) if node in self.symbols else self._print(node)
        return text if precedence >= at_least else f"({text})"

    def define(self, node: Node) -> str:
        """The node's own formula."""
        return self._print(node)[0]

    def special(self, node: Node) -> str | None:
        """Text for this node that can stand as an operand, or None for the common spelling."""
        return None

    def _print(self, node: Node) -> tuple[str, int]:
        op, args = node.op, node.args
        if (text := self.special(node)) is not None:
            return text, ATOM
        if op == "const":
            return literal(node.value), ATOM if node.value >= 0 else SUM
        if op == "parameter":
            return node.value, ATOM
        if op == "voltage":
            return f"V({', '.join(filter(None, node.value))})", ATOM
        if op == "neg":
            # Ranked as a sum, so that no dialect ever meets `a*-b` or `a - -b`.
            return "-" + self.use(args[0], PRODUCT), SUM
        if op == "not":
            return f"{self.use(args[0], ATOM)} == 0.0", COMPARE
        if op in _INFIX:
            symbol, rank = _INFIX[op]
            left, right = (rank, rank + 1) if rank >= SUM else (SUM, SUM)
            return self.use(args[0], left) + symbol + self.use(args[1], right), rank
        return f"{'ln' if op == 'log' else op}({', '.join(self.use(arg) for arg in args)})", ATOM
