"""Gives the values of a scope their variables. As in the source, a name is used again once its value is spent."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ..printer import Namespace

_PLACEHOLDER = re.compile("\0(\\d+)(\\??) [^\0]*\0")
_UNPRINTED = "\1"


def placeholders(text: str) -> list[str]:
    return [match[0] for match in _PLACEHOLDER.finditer(text)]


def kept_alive(texts: Iterable[str]) -> str:
    """A line that is never printed. No variable in it is used for another value before it."""
    return _UNPRINTED + "".join(texts)


def not_counted(placeholder: str) -> str:
    """For an assignment on the first side of an `if`, after which the second side may still read the older value."""
    return placeholder.replace(" ", "? ", 1)


def printed_length(text: str) -> int:
    return len(_PLACEHOLDER.sub(lambda match: match[0].partition(" ")[2][1:], text))


class Variables:
    """Statements are written with placeholders, since only the whole scope shows how long each value is needed."""

    def __init__(self, namespace: Namespace) -> None:
        self.namespace = namespace
        self.declared: list[str] = []
        self.flags: list[str] = []  # those that hold a condition, and are integers
        self._wishes: list[tuple[str, bool]] = []

    def new(self, wish: str, is_flag: bool = False) -> str:
        self._wishes.append((wish, is_flag))
        return f"\0{len(self._wishes) - 1} {wish}\0"

    def rename(self, placeholder: str, wish: str) -> None:
        self._wishes[int(placeholder[1:].partition(" ")[0])] = wish, False

    def filled_in(self, lines: Sequence[str]) -> list[str]:
        first, last = dict[int, int](), dict[int, int]()
        for place, line in enumerate(lines):
            for match in (match for match in _PLACEHOLDER.finditer(line) if not match[2]):
                first.setdefault(int(match[1]), place)
                last[int(match[1])] = place
        names: dict[int, str] = {}
        needed_until: dict[tuple[str, bool], dict[str, int]] = {}
        for number, start in first.items():
            alike = needed_until.setdefault(self._wishes[number], {})
            if not (name := next((name for name, end in alike.items() if end <= start), "")):
                wish, is_flag = self._wishes[number]
                (self.flags if is_flag else self.declared).append(name := self.namespace.claim(wish))
            names[number], alike[name] = name, max(last[number], start + 1)
        filled = (_PLACEHOLDER.sub(lambda match: names[int(match[1])], line) for line in lines)
        return [line for line in filled if _UNPRINTED not in line and not re.fullmatch(r" *(\w+) = \1;", line)]
