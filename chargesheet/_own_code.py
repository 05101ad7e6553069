"""Runs a user's own code, and turns its faults into messages."""

from __future__ import annotations

import contextlib
import re
import runpy
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path

from ._errors import ChargesheetError, InputError


def run_model_file(path: str) -> None:
    if not Path(path).is_file():
        raise InputError(f"--model {path}: no such file.")
    with blaming(path):
        runpy.run_path(path, run_name="chargesheet_model")


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    """An exception in the user's code becomes a message with its file and line."""
    try:
        yield
    except ChargesheetError:
        raise
    except Exception as error:
        libraries = ("<", *sysconfig.get_paths().values(), str(Path(__file__).parent))
        frames = traceback.extract_tb(error.__traceback__)
        own = [f for f in frames if not f.filename.startswith(libraries) and "chargesheet_" not in f.filename]
        if isinstance(error, SyntaxError) and error.lineno:
            place = f"{error.filename}:{error.lineno}"
        elif own:
            place = f"{own[-1].filename}:{own[-1].lineno}"
        reason = f"{type(error).__name__}: {next(iter(str(error).splitlines()), '')}"
        if isinstance(error, KeyError) and not own:
            reason = f"a Group's function gives no {error}, which one of its fields names"
        if re.match("Tracer|Concretization", type(error).__name__):
            reason = "a voltage or a parameter has no value here. Use jnp.where for `if`, and jax.numpy for math"
        raise InputError(f"{place}: {reason.rstrip('.')}.") from error
