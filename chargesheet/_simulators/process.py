"""Runs a program with a time-out, cut off from the user's own start-up files."""

from __future__ import annotations

import contextlib
import math
import os
import signal
import subprocess
import threading
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from .._base.errors import InputError
from .._base.signals import stop_signals_held
from .bench import SimulationError

# A program may append to its own log, in lines that start with the mark, to show how far it has come.
MARK = "chargesheet_at"
_TIMEOUT_VARIABLE = "CHARGESHEET_TIMEOUT"
_DEFAULT_TIMEOUT = 120.0
_thread = threading.local()


class _Crew:
    """The programs that a pool's threads are running. A signal reaches only the main thread, which stops them."""

    def __init__(self) -> None:
        self._lock, self._is_stopped = threading.Lock(), False
        self._running: set[subprocess.Popen[bytes]] = set()

    @contextlib.contextmanager
    def starting(self) -> Iterator[set[subprocess.Popen[bytes]]]:
        with self._lock:
            if self._is_stopped:
                raise SimulationError("The run was stopped.")
            yield self._running

    def stop(self) -> None:
        with self._lock:
            self._is_stopped = True
            for process in list(self._running):
                _kill_group(process)


def _crew() -> _Crew:
    return getattr(_thread, "crew", None) or _Crew()


@contextlib.contextmanager
def on_all_cores() -> Iterator[ThreadPoolExecutor]:
    """A pool for jobs that run programs. However the block ends, none of them outlives it."""
    crew, cores = _Crew(), len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    pool = ThreadPoolExecutor(cores, initializer=setattr, initargs=(_thread, "crew", crew))
    try:
        yield pool
    finally:
        with stop_signals_held():
            pool.shutdown(wait=False, cancel_futures=True)
            crew.stop()
            pool.shutdown()


def run_program(
    command: Sequence[str],
    folder: Path,
    environment: Mapping[str, str] | None = None,
    *,
    jobs: int = 1,
    seconds: float | None = None,
    statuses: Collection[int] = (0,),
) -> str:
    """Runs in `folder`, which is also its home, and returns all that it printed. The time-out is for each of `jobs`."""
    program, seconds = Path(command[0]).name, seconds or jobs * time_limit()
    log_path = folder / f"{program}.log"
    log_path.unlink(missing_ok=True)
    with contextlib.ExitStack() as cleanup:
        try:
            # Ctrl-C between the start and the callback would leave the program running.
            with stop_signals_held(), log_path.open("ab") as log, _crew().starting() as running:
                process = subprocess.Popen(
                    command,
                    cwd=folder,
                    env={**os.environ, "HOME": str(folder), "LC_ALL": "C", **(environment or {})},
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=subprocess.STDOUT,
                    start_new_session=True,
                )
                cleanup.callback(_kill_group, process)
                cleanup.callback(running.discard, process)
                running.add(process)
        except OSError as error:
            raise SimulationError(f"{program} cannot be started ({error.strerror}).") from None
        try:
            status = process.wait(seconds)
        except subprocess.TimeoutExpired:
            raise SimulationTimeoutError(
                f"{program} was stopped after {seconds:g} s. Set {_TIMEOUT_VARIABLE} to allow more."
            ) from None
    text = log_path.read_text(errors="replace")
    if status < 0:
        raise SimulationError(f"{program} died: {signal.strsignal(-status)}. It last said: {excerpt(text)}")
    if status not in statuses:
        raise SimulationError(f"{program} exited with status {status}: {excerpt(text)}", text)
    return text


class SimulationTimeoutError(SimulationError):
    """A simulator hung, so it is not worth starting again."""


def excerpt(log: str, start: int | None = None, most: int = 4) -> str:
    """A few lines of a log on one line: from `start`, or else its first error, or else its end."""
    if start is None:
        start = log.lower().find("error")
    lines = [line.strip() for line in log[log.rfind("\n", 0, max(start, 0)) + 1 :].splitlines() if line.strip()]
    lines = [line for line in lines if not line.startswith(MARK)]
    return " | ".join(lines[:most] if start >= 0 else lines[-most:])[:400] or "it printed nothing"


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    """The whole group, so that nothing it started outlives a time-out or Ctrl-C."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def time_limit() -> float:
    try:
        seconds = float(os.environ.get(_TIMEOUT_VARIABLE, _DEFAULT_TIMEOUT))
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise InputError(f"{_TIMEOUT_VARIABLE} must be a positive number of seconds.")
    return seconds
