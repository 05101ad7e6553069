"""Whole processes on the worked example, against the import that they cannot avoid."""

import sys
import tempfile

from .timing import TEXTBOOK, best_in_turns, command, process


def measure():
    with tempfile.TemporaryDirectory() as folder:
        jobs = (
            lambda: process(sys.executable, "-c", "import jax"),
            lambda: command("info", TEXTBOOK),
            lambda: command("run", TEXTBOOK, "-o", folder),
        )
        base, info, run = best_in_turns(lambda job: job()[0], jobs, repeats=3)
    yield "info / import jax", info / base, f"{info:.2f} s and {base:.2f} s"
    yield "run / import jax", run / base, f"{run:.1f} s"
