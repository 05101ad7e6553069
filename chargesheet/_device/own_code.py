"""Runs a user's own code, and turns its faults into messages."""

from __future__ import annotations

import contextlib
import os
import re
import runpy
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path

from .._base.errors import ChargesheetError, InputError
from .._spec.tables import TABLES

_OURS = ("chargesheet", "chargesheet_models", "chargesheet_codegen")


def run_model_file(path: str) -> list[str]:
    """Returns the kinds of device that it declared."""
    if not Path(path).is_file():
        raise InputError(f"--model {path}: no such file.")
    before = dict(TABLES)
    with blaming(path), _beside(Path(path).resolve().parent), _output_as_messages():
        runpy.run_path(path, run_name="chargesheet_model")
    return [kind for kind, table in TABLES.items() if before.get(kind) is not table]


@contextlib.contextmanager
def _beside(folder: Path) -> Iterator[None]:
    """The file imports its neighbours, as under `python FILE`.

    They are then forgotten: the next model gets its own, read afresh, and a cluster is sent their code.
    """
    loaded = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            sys.path.remove(str(folder))
        # A function may import one later. From the end of the path, they hide no library.
        sys.path += [str(folder)] * (str(folder) not in sys.path)
        for name in sys.modules.keys() - loaded:
            top, module = name.partition(".")[0], sys.modules[name]
            places = [file] if (file := getattr(module, "__file__", None)) else list(getattr(module, "__path__", ()))
            is_near = any(p == folder / f"{top}.py" or p.is_relative_to(folder / top) for p in map(Path, places))
            if is_near and top not in loaded and top not in _OURS and (not file or file.endswith(".py")):
                del sys.modules[name]


@contextlib.contextmanager
def _output_as_messages() -> Iterator[None]:
    """Standard output is for results. A compiled library, or a program that is started, writes to it by its number."""
    sys.stdout.flush()
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # either may be closed
            stack.callback(os.close, saved := os.dup(1))
            stack.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        stack.callback(sys.stdout.flush)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    """An exception in the user's code becomes a message with its file and line."""
    try:
        yield
    except ChargesheetError:
        raise
    except (Exception, SystemExit) as error:
        libraries = ("<", *sysconfig.get_paths().values(), str(Path(__file__).parent.parent))
        # Not extract_tb: it looks for the source too, which Python 3.15 warns of in a file run by path.
        lines = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        own = [
            f"{file}:{line}" for file, line in lines if not file.startswith(libraries) and "chargesheet_" not in file
        ]
        if isinstance(error, SyntaxError) and error.lineno:
            place = f"{error.filename}:{error.lineno}"
        elif own:
            place = own[-1]
        reason = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
        if isinstance(error, KeyError) and not own:
            reason = f"a Group's function gives no {error}, which one of its fields names"
        if isinstance(error, SystemExit):
            reason = (
                f"the model's code exits with {error.code!r}, so nothing was done. "
                'Remove that, or put it under `if __name__ == "__main__":`'
            )
        if re.match("Tracer|Concretization", type(error).__name__):
            reason = "a voltage or a parameter has no value here. Use jnp.where for `if`, and jax.numpy for math"
        if "custom_vjp" in reason:
            reason = "custom_vjp gives no forward slopes, which conductances need. State its rule with custom_jvp"
        raise InputError(f"{place}: {reason.rstrip('.')}.") from error
