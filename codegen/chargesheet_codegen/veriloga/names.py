"""What a value is called in the Python source, and what the source says about it there."""

from __future__ import annotations

import ast
import itertools
import linecache
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from types import CodeType
from typing import Any, NamedTuple

from ..derivatives import Slope
from ..ir import Graph, Node, Returned
from ..markers import named, shared
from ..origins import Frame, Origin, own_frames, span_of

# These only pass a value on.
_MARKERS = tuple(marker.__code__ for marker in (named, shared))


class Place(NamedTuple):
    """An expression in the source. `name` is that of the variable which its statement sets."""

    name: str = ""
    is_whole: bool = False  # it is all that is assigned to the variable
    is_returned: bool = False
    remark: str = ""  # the comment above the statement
    purpose: str = ""  # the first line of the function's docstring


class Names:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._statements: dict[int, tuple[Place, tuple[Frame, ...]] | None] = {}
        self._partial: set[Node] = set()

    def among(self, nodes: Iterable[Node]) -> None:
        """One expression may take several steps, as a series or a library's function does. The last has the name."""
        users = defaultdict(list)
        for node in (nodes := list(nodes)):
            for arg in node.args:
                users[arg].append(node)
        for node in nodes:
            if own := self._statement(node):
                nameless = (user for user in users[node] if not self._statement(user))
                near = itertools.chain(users[node], *(users[user] for user in nameless))
                if any((other := self._statement(user)) and other[1] == own[1] for user in near):
                    self._partial.add(node)

    def of(self, node: Node) -> str | None:
        if node.op == "input":
            first = self.graph.aliases[node][0]
            return first if isinstance(first, str) else self.of(first) or self.described(first)
        if node.op == "voltage":
            return "v_" + "".join(filter(None, node.value))
        if node.op == "parameter":
            return str(node.value)
        if node.op == "output" and (case := node.args[0].value.case):
            return f"{self.of_result(node.value)}_{case}"
        if name := self.graph.names.get(node):
            return name
        if node not in self._partial and (statement := self._statement(node)):
            return _identifier(statement[0].name)
        for alias in self.graph.aliases.get(node, ()):
            if isinstance(alias, Slope) and (value := self.of(alias.of) or self._returned(alias.of)):
                return f"d{value}_d{self.of(alias.by) or 'x'}"
            if isinstance(alias, str):
                return alias
            if isinstance(alias, Node) and (name := self.of(alias)):
                return name
        return None

    def of_result(self, node: Node) -> str:
        return self.of(node) or self._returned(node) or self.described(node)

    def _returned(self, node: Node) -> str | None:
        return next((alias.name for alias in self.graph.aliases.get(node, ()) if isinstance(alias, Returned)), None)

    def place_among_results(self, node: Node) -> float:
        """That in the source. A slope follows its value."""
        for alias in self.graph.aliases.get(node, ()):
            if isinstance(alias, Returned | Slope):
                return alias.place if isinstance(alias, Returned) else self.place_among_results(alias.of) + 0.5
        return math.inf

    def described(self, node: Node) -> str:
        """For a value that needs a variable, and has no name in the source."""
        if node.op == "output":
            name = self.of_result(node.value)
            return f"{name}_value" if name == node.args[0].value.function.name else name
        operands = [self.of(arg) for arg in node.args if arg.op != "const"]
        if len(operands) == 1 and operands[0]:
            if node.op == "div" and node.args[0].equals(1):
                return f"inverse_{operands[0]}"
            if node.op in ("exp", "log", "sqrt", "abs", "tanh"):
                return f"{node.op}_{operands[0]}"
        return f"{self.stem(node)}_{'factor' if node.op in ('mul', 'div') else 'term'}"

    def stem(self, node: Node) -> str:
        """The name of what it is computed for."""
        places = [(frame[0].co_name, _place(*frame)) for frame in self._frames(node)]
        names = (place.name or name * (not place.is_returned) for name, place in places if name[0] != "<" or place.name)
        return _identifier(next(filter(None, names), places[0][0] if places else "value"))

    def comments(self, node: Node) -> tuple[str, str]:
        """What its function is for, and the remark on its statement."""
        if any(isinstance(alias, Slope) for alias in self.graph.aliases.get(node, ())):
            return "", ""
        if node.op == "call":
            return node.value.function.description.partition("\n")[0], self._comments_around(node)[1]
        return self._comments_around(node)

    def _comments_around(self, node: Node) -> tuple[str, str]:
        places = [_place(*frame) for frame in self._frames(node)]
        own = next((place for place in places if place.name or not place.is_returned), Place())
        is_named = node in self.graph.names or self._statement(node)
        within = places[: places.index(own) + 1] if is_named and own in places else [own]
        if not is_named and not node.varies:
            return "", ""  # it has been moved away from its statement
        return next((place.purpose for place in within if place.purpose), ""), own.remark

    def _frames(self, node: Node) -> list[Frame]:
        """A call may be wrapped in JAX's own, so its statement can be further out."""
        origin, found = self.graph.origins[node], list[Frame]()
        for call in reversed(origin.calls if origin else ()):
            found += [frame for frame in own_frames(call) if frame[0] not in _MARKERS]
            if found and (node.op not in ("call", "output") or not all(_place(*frame).is_returned for frame in found)):
                break
        return found

    def _statement(self, node: Node) -> tuple[Place, tuple[Frame, ...]] | None:
        calls = (alias.calls[-1] for alias in self.graph.aliases.get(node, ()) if isinstance(alias, Origin))
        return next(filter(None, map(self._assignment, calls)), None)

    def _assignment(self, call: Any) -> tuple[Place, tuple[Frame, ...]] | None:
        """A function's result takes the name that its caller gives it."""
        if id(call) not in self._statements:
            frames = tuple(own_frames(call))
            place = next((place for place in itertools.starmap(_place, frames) if not place.is_returned), Place())
            self._statements[id(call)] = (place, frames) if place.is_whole and place.name else None
        return self._statements[id(call)]


def _identifier(name: str) -> str:
    name = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    return name if name[:1].isalpha() else f"value_{name}"


@cache
def _place(code: CodeType, instruction: int) -> Place:
    span, lines = span_of(code, instruction), linecache.getlines(code.co_filename)
    node, place = _parsed("".join(lines)), Place()

    def around(parts: Iterable[Any]) -> Any:
        placed = (part for part in parts if hasattr(part, "lineno"))
        return next((part for part in placed if _span(part)[:2] <= span[:2] and span[2:] <= _span(part)[2:]), None)

    def is_all_of(value: Any) -> bool:
        return span in map(_span, _choices(value))

    while node := around(ast.iter_child_nodes(parent := node)):
        if isinstance(node, ast.FunctionDef):
            place = Place(purpose=(ast.get_docstring(node) or "").partition("\n")[0])
        elif isinstance(node, ast.Lambda):
            place = place._replace(is_whole=False, is_returned=is_all_of(node.body), purpose="")
        elif isinstance(node, ast.Return):
            place = place._replace(is_returned=is_all_of(node.value))
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
            target: Any = node.targets[0] if isinstance(node, ast.Assign) else node.target
            value = node if isinstance(node, ast.AugAssign) else node.value
            if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
                pairs = dict(zip(value.elts, target.elts, strict=False))
                target = pairs.get(value := around(pairs))
            place = place._replace(name=getattr(target, "id", ""), is_whole=is_all_of(value))
        if isinstance(node, ast.stmt) and not isinstance(node, ast.FunctionDef):
            is_first_within = isinstance(parent, ast.If) and node is parent.body[0]
            place = place._replace(remark=_remark(lines[: node.lineno - 1]) or place.remark * is_first_within)
    return place


def _span(node: Any) -> tuple[int, int, int, int]:
    return node.lineno, node.col_offset, node.end_lineno, node.end_col_offset


def _choices(value: Any) -> Iterator[Any]:
    """The expressions whose value this one may be."""
    if isinstance(value, ast.IfExp):
        yield from itertools.chain(_choices(value.body), _choices(value.orelse))
    elif isinstance(value, ast.Call) and getattr(value.func, "id", "") == "cast":
        yield value.args[1]
    elif value is not None:
        yield value


def _remark(above: list[str]) -> str:
    found = itertools.takewhile(lambda line: line.startswith("# "), map(str.strip, reversed(above)))
    return " ".join(line[2:] for line in reversed(list(found)))


@cache
def _parsed(source: str) -> Any:
    try:
        return ast.parse(source)
    except SyntaxError:
        return ast.parse("")
