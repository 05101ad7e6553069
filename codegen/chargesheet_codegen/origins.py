"""Where in the Python source a traced value was made."""

from __future__ import annotations

import itertools
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import jax

from .markers import TUNED

_JAX_FOLDER = str(Path(jax.__file__).parent)
_LIBRARIES = ("<frozen", _JAX_FOLDER, *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")))
_PACKAGES = ("chargesheet", "chargesheet_models", "chargesheet_codegen")

Frame = tuple[CodeType, int]


class Origin(NamedTuple):
    """`calls` are JAX's equations, from the outermost call to the primitive. `order` rises through a trace."""

    calls: tuple[Any, ...]
    order: int = 0


def line_of(origin: Origin | None) -> str:
    """In the author's own file, rather than in a library that it calls."""
    calls = origin.calls if origin else ()
    own = (frame for call in reversed(calls) for frame in _since_tracing(call) if not _is_library(frame[0]))
    for code, instruction in itertools.chain(own, _frames(calls)):
        return f"{code.co_filename}:{span_of(code, instruction)[0]}"
    return "unknown line"


def is_tuned(origin: Origin | None) -> bool:
    """Whether it is part of a circuit that is `tuned_for_spice`."""
    return any(TUNED in str(call.source_info.name_stack) for call in (origin.calls if origin else ()))


def _since_tracing(call: Any) -> Iterator[Frame]:
    frames = zip(*traceback.raw_frames(), strict=True) if (traceback := call.source_info.traceback) else ()
    return itertools.takewhile(lambda frame: not frame[0].co_name.startswith("trace_to_jaxpr"), frames)


def _is_library(code: CodeType) -> bool:
    ours = (f"{folder}/" for name in _PACKAGES for folder in getattr(sys.modules.get(name), "__path__", ()))
    return code.co_filename.startswith((*_LIBRARIES, *ours))


def _frames(calls: Sequence[Any]) -> list[Frame]:
    """The innermost run of frames outside JAX.

    A derivative's equations all bear the frames of the call that first asked for it, so the outermost like them counts.
    """
    found: list[Frame] = []
    for run in filter(None, map(own_frames, reversed(calls))):
        if found and run[0][0] is not found[0][0]:
            break
        found = run
    return found


def own_frames(call: Any) -> list[Frame]:
    """None for an equation inside one of JAX's functions, whose cached trace would show its first caller."""
    frames = zip(*traceback.raw_frames(), strict=True) if (traceback := call.source_info.traceback) else ()
    for is_jax, run in itertools.groupby(frames, lambda frame: frame[0].co_filename.startswith(_JAX_FOLDER)):
        if not is_jax:
            return list(run)
        if any(code.co_name.startswith("trace_to_jaxpr") for code, _ in run):
            break
    return []


def span_of(code: CodeType, instruction: int) -> tuple[int, int, int, int]:
    """The first line and column of the expression that a frame is evaluating, and the last."""
    first, last, start, end = next(itertools.islice(code.co_positions(), instruction // 2, None), (0, 0, 0, 0))
    return first or code.co_firstlineno, start or 0, last or 0, end or 0
