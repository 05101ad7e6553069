"""Parses the command line, and turns errors into messages and exit statuses."""

from __future__ import annotations

import argparse
import contextlib
import errno
import gc
import importlib
import io
import os
import re
import sys
import tempfile
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from .._base.errors import CautionWarning, ChargesheetError, InputError, MissingProgramError
from .._base.progress import say, task
from .._base.signals import stop_signals_raised
from .._base.version import __version__
from .._device.own_code import run_model_file
from .own_output import model_kept_apart

COMMANDS_BY_JOB = {
    "Start": ("init", "doctor", "schema"),
    "From measurements to a spec": ("read", "extract", "fit"),
    "From a spec to models": ("run", "export", "verify", "lookup", "check"),
    "Look at a device": ("info", "sweep", "transient", "profile", "regions", "retention", "transfer"),
    "Study a process or a circuit": ("sens", "design", "corners", "mc"),
    "Guard a process": ("regress", "diff"),
}
_STATUSES = ((InputError, 2), (MissingProgramError, 3), (ChargesheetError, 1))
_INTERRUPTED = 130
_HELP_WIDTH = 100


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="chargesheet",
        usage="chargesheet [--version] COMMAND ...",
        epilog="`chargesheet COMMAND --help` lists a command's options.\n"
        "Exit status: 0 success, 1 a check failed, 2 bad input, 3 a needed program is missing.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"chargesheet {__version__}")
    # argparse cannot group commands, so they are listed in the description.
    commands = parser.add_subparsers(prog="chargesheet", metavar="COMMAND", required=True, help=argparse.SUPPRESS)
    lines = ["Turns a YAML process into Verilog-A and SPICE models, and proves them in real simulators."]
    for job, names in COMMANDS_BY_JOB.items():
        lines += ["", f"{job}:"]
        for name in names:
            module = importlib.import_module(f".{name}", __package__)
            command = commands.add_parser(name, description=module.__doc__, allow_abbrev=False)
            command.set_defaults(command=module.main)
            module.add_arguments(command)
            lines += textwrap.wrap(f"  {name:<11}{module.__doc__}", _HELP_WIDTH, subsequent_indent=" " * 13)
    parser.description = "\n".join(lines)
    return parser


def run_as_process() -> NoReturn:
    # Tracing makes millions of objects that all stay alive, and looking through them takes a fifth of the time.
    gc.set_threshold(200_000, 20, 100)
    status = main()
    gc.freeze()
    if status == _INTERRUPTED:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
        os._exit(status)  # Python's own shutdown can crash once JAX was interrupted
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        # Unwinding stops the simulators and removes the scratch files.
        with stop_signals_raised(), _cautions_printed():
            return _run_command(_joined(sys.argv[1:] if argv is None else argv))
    except ChargesheetError as error:
        print("\n".join(f"error: {line}" for line in str(error).splitlines()), file=sys.stderr)
        return next(status for kind, status in _STATUSES if isinstance(error, kind))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return 141
    except OSError as error:
        print(f"error: {error.filename or 'output'}: {error.strerror}.", file=sys.stderr)
        if error.errno == errno.ENOSPC:
            print(f"error: free some space there, or in {tempfile.gettempdir()}.", file=sys.stderr)
            _discard_output()
        return 2


def _run_command(words: list[str]) -> int:
    # A model brings its own bias flags, so its file runs before the rest is parsed.
    models = argparse.ArgumentParser(prog="chargesheet", add_help=False, allow_abbrev=False)
    models.add_argument("--model", action="append", default=[])
    # `fit` runs the file itself, to learn which device is meant.
    for path in models.parse_known_args(words)[0].model * (words[:1] != ["fit"]):
        with task(f"running {path}"):
            run_model_file(path)
    arguments = build_parser().parse_args(words)
    with model_kept_apart() if getattr(arguments, "model", None) else contextlib.nullcontext():
        status: int = arguments.command(arguments) or 0
    sys.stdout.flush()
    return status


@contextlib.contextmanager
def _cautions_printed() -> Iterator[None]:
    with warnings.catch_warnings():
        usual, seen = warnings.showwarning, set[str]()

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if category is not CautionWarning:
                usual(message, category, *place, **more)
            elif str(message) not in seen:
                seen.add(str(message))
                say(f"warning: {message}")

        warnings.simplefilter("always", CautionWarning)
        warnings.showwarning = show
        yield


def _discard_output() -> None:
    """What is still buffered would fail again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _joined(argv: Sequence[str]) -> list[str]:
    """`--vg -3:3:0.1` as `--vg=-3:3:0.1`, which argparse would take for two options."""
    joined: list[str] = []
    for word in argv:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-[\d.]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
