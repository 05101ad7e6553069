"""One line on a terminal that says what is being done, and how far it is."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

_QUIET_SECONDS, _REFRESH_SECONDS = 1.0, 0.2


@dataclass(eq=False)
class Task:
    label: str
    total: int | None
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    def advance(self, steps: int = 1) -> None:
        self.done += int(steps)


class _Line:
    """A thread draws it, since tracing, compiling and waiting for a simulator never come back to do so."""

    def __init__(self) -> None:
        self.tasks: list[Task] = []
        self.owner = threading.current_thread()
        self.lock, self.finished, self.is_shown = threading.RLock(), threading.Event(), False
        threading.Thread(target=self._keep_drawing, daemon=True).start()

    def clear(self) -> None:
        if self.is_shown:
            self._write("")

    def _keep_drawing(self) -> None:
        self.finished.wait(_QUIET_SECONDS)
        while not self.finished.wait(_REFRESH_SECONDS):
            with self.lock, contextlib.suppress(OSError, ValueError):  # the terminal may be gone
                if tasks := list(self.tasks):
                    self._write(_described(tasks, os.get_terminal_size(sys.stderr.fileno()).columns or 80))

    def _write(self, text: str) -> None:
        self.is_shown = bool(text)
        print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)


_line: _Line | None = None


@contextlib.contextmanager
def task(label: str, total: int | None = None) -> Iterator[Task]:
    """Tasks nest. Nothing shows for the first second, nor where standard error is no terminal."""
    global _line
    begun, is_outermost = Task(label, total), _line is None
    if is_outermost and sys.stderr and sys.stderr.isatty():
        _line = _Line()
    line = _line
    if line is None or line.owner is not threading.current_thread():
        yield begun
        return
    try:
        line.tasks.append(begun)
        yield begun
    finally:
        line.tasks[:] = [other for other in line.tasks if other is not begun]
        if is_outermost:
            _line = None
            line.finished.set()
            with line.lock:
                line.clear()


def say(message: str) -> None:
    """A message on standard error, on a line of its own."""
    line = _line
    with line.lock if line else contextlib.nullcontext():
        if line:
            line.clear()
        print(message, file=sys.stderr)


def _described(tasks: list[Task], columns: int) -> str:
    """Every label, and a bar for the innermost task that counts its steps."""
    from tqdm import tqdm

    counted = next((task for task in reversed(tasks) if task.total and task.total > 1), None)
    labels = [
        task.label + f" ({task.done + 1} of {task.total})" * (task is not counted and (task.total or 0) > 1)
        for task in tasks
    ]
    text, seconds = "".join(filter(str.isprintable, ": ".join(labels))), time.monotonic() - tasks[0].started
    if counted is None or counted.total is None:
        return f"{text} [{tqdm.format_interval(seconds)}]"[: columns - 1]
    layout = "{desc} {n_fmt}/{total_fmt} |{bar}| [{elapsed}]"
    done, is_large = min(counted.done, counted.total), counted.total > 9999
    meter = tqdm.format_meter(
        done, counted.total, seconds, columns - 1, text[-max(columns - 32, 8) :], True, "", is_large, None, layout
    )
    return str(meter)
