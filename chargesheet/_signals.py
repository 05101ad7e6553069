"""The signals that stop a run, and a way to put them off."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextlib.contextmanager
def stop_signals_held() -> Iterator[None]:
    """A signal that arrives inside takes effect on the way out."""
    with contextlib.ExitStack() as stack:
        caught: list[int] = []
        stack.callback(lambda: signal.raise_signal(caught[0]) if caught else None)
        for number in STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                signal.signal(number, lambda number, _: caught.append(number))
                stack.callback(signal.signal, number, handler)
        yield
