"""Runs a user's own code, and turns its faults into messages."""

from __future__ import annotations

import contextlib
import re
import runpy
import sysconfig
import traceback
from collections.abc import Iterator
from pathlib import Path

from chargesheet_models.catalogue import BUILT_IN

from .._base.errors import ChargesheetError, InputError
from .._spec.tables import TABLES


def run_model_file(path: str) -> list[str]:
    """Returns the kinds of device that it declared."""
    if not Path(path).is_file():
        raise InputError(f"--model {path}: no such file.")
    before = dict(TABLES)
    with blaming(path):
        runpy.run_path(path, run_name="chargesheet_model")
    return [kind for kind, table in TABLES.items() if kind not in BUILT_IN and before.get(kind) is not table]


@contextlib.contextmanager
def blaming(place: str) -> Iterator[None]:
    """An exception in the user's code becomes a message with its file and line."""
    try:
        yield
    except ChargesheetError:
        raise
    except Exception as error:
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
        if re.match("Tracer|Concretization", type(error).__name__):
            reason = "a voltage or a parameter has no value here. Use jnp.where for `if`, and jax.numpy for math"
        if "custom_vjp" in reason:
            reason = "custom_vjp gives no forward slopes, which conductances need. State its rule with custom_jvp"
        raise InputError(f"{place}: {reason.rstrip('.')}.") from error
