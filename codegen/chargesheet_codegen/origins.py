"""Where in the Python source a traced value was made: what it is called there, and what that function is for."""

from __future__ import annotations

import ast
import itertools
import linecache
import re
import sysconfig
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import jax

_JAX_FOLDER = str(Path(jax.__file__).parent)
_LIBRARIES = ("<frozen", _JAX_FOLDER, *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")))
_OUR_FILE = re.compile(r"/chargesheet(_models/|_codegen/|/_\w+/|/modelling\.py|/silicon\.py)")
# A name this short says nothing outside its own function.
_LONGEST_LOCAL_NAME = 2
_PLUMBING = (
    "value_and_slope",
    "in_each_case",
    "named",
    "shared",
    "evaluated",
    "_values",
    "flat",
    "<lambda>",
    "plain_slope",
)


class Origin(NamedTuple):
    """`calls` are JAX's equations, from the outermost call to the primitive."""

    calls: tuple[Any, ...]
    case: str


class Source(NamedTuple):
    name: str
    function: str
    purpose: str


def source_of(origin: Origin) -> Source | None:
    """A function's result takes the name that its caller gives it."""
    places = [_place(*frame) for frame in _frames(origin.calls) if frame[0].co_name not in _PLUMBING]
    if not places:
        return None
    depth = next((depth for depth, place in enumerate(places) if place.name), None)
    name, function, _ = places[depth or 0]
    if not name or len(name) <= _LONGEST_LOCAL_NAME:
        name = f"{function}_{name}"
    described = next((place for place in places[depth or 0 :] if place.purpose), places[0])
    name = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    return Source(name if name[:1].isalpha() else f"value_{name}", described.function, described.purpose)


def line_of(origin: Origin | None) -> str:
    """In the author's own file, rather than in a library that it calls."""
    calls = origin.calls if origin else ()
    own = (frame for call in reversed(calls) for frame in _since_tracing(call) if not _is_library(frame[0]))
    for code, instruction in itertools.chain(own, _frames(calls)):
        return f"{code.co_filename}:{_position(code, instruction)[0]}"
    return "unknown line"


def is_built_in(origin: Origin | None) -> bool:
    frames = _frames(origin.calls) if origin else []
    return bool(frames) and "/chargesheet_models/" in frames[0][0].co_filename


def _since_tracing(call: Any) -> Iterator[tuple[CodeType, int]]:
    frames = zip(*traceback.raw_frames(), strict=True) if (traceback := call.source_info.traceback) else ()
    return itertools.takewhile(lambda frame: not frame[0].co_name.startswith("trace_to_jaxpr"), frames)


def _is_library(code: CodeType) -> bool:
    return code.co_filename.startswith(_LIBRARIES) or bool(_OUR_FILE.search(code.co_filename))


def _frames(calls: Sequence[Any]) -> list[tuple[CodeType, int]]:
    """The innermost run of frames outside JAX.

    A derivative's equations all bear the frames of the call that first asked for it, so the outermost like them counts.
    """
    found: list[tuple[CodeType, int]] = []
    for run in filter(None, map(_own_frames, reversed(calls))):
        if found and run[0][0] is not found[0][0]:
            break
        found = run
    return found


def _own_frames(call: Any) -> list[tuple[CodeType, int]]:
    """None for an equation inside one of JAX's functions, whose cached trace would show its first caller."""
    frames = zip(*traceback.raw_frames(), strict=True) if (traceback := call.source_info.traceback) else ()
    for is_jax, run in itertools.groupby(frames, lambda frame: frame[0].co_filename.startswith(_JAX_FOLDER)):
        if not is_jax:
            return list(run)
        if any(code.co_name.startswith("trace_to_jaxpr") for code, _ in run):
            break
    return []


def _position(code: CodeType, instruction: int) -> tuple[int, int]:
    line, _, column, _ = next(itertools.islice(code.co_positions(), instruction // 2, None), (0, 0, 0, 0))
    return line or code.co_firstlineno, column or 0


@cache
def _place(code: CodeType, instruction: int) -> Source:
    position, node = _position(code, instruction), _parsed(code.co_filename)
    name, function, purpose = "", code.co_name, ""

    def around(parts: Any) -> Any:
        spans = ((p, (p.lineno, p.col_offset), (p.end_lineno, p.end_col_offset)) for p in parts if hasattr(p, "lineno"))
        return next((part for part, start, end in spans if start <= position < end), None)

    while node := around(ast.iter_child_nodes(node)):
        if isinstance(node, ast.FunctionDef):
            name, function = "", node.name
            purpose = (ast.get_docstring(node) or purpose).partition("\n")[0]
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple):
                pairs = dict(zip(node.value.elts, target.elts, strict=False))
                target = pairs.get(around(pairs), target)
            name = getattr(target, "id", "")
    return Source(name, function, purpose)


@cache
def _parsed(file: str) -> Any:
    try:
        return ast.parse("".join(linecache.getlines(file)))
    except SyntaxError:
        return ast.parse("")
