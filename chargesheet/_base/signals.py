"""The signals that stop a run: making sure that they do, and putting them off."""

from __future__ import annotations

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_REPEAT_SECONDS = 0.05


@contextlib.contextmanager
def stop_signals_raised() -> Iterator[None]:
    """A signal that arrives inside ends the block with KeyboardInterrupt, whatever code it lands in.

    Python drops an exception raised in one of JAX's garbage-collection callbacks, and NumPy may swap it for a
    TypeError. So the signal repeats until the stack unwinds, and any error that follows it counts as the signal.
    """
    caught: list[int] = []

    def repeat(*_: object) -> None:
        if sys.exception() is None:  # clean-up is left to finish
            signal.raise_signal(caught[0])

    def stop(number: int, _: object) -> None:
        caught.append(number)
        if len(caught) == 1:
            stack.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
            sys.unraisablehook = lambda _: None
            stack.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, repeat))
            stack.callback(signal.setitimer, signal.ITIMER_REAL, 0)
            signal.setitimer(signal.ITIMER_REAL, _REPEAT_SECONDS, _REPEAT_SECONDS)
        raise KeyboardInterrupt

    with contextlib.ExitStack() as stack:
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler):
                stack.callback(signal.signal, number, signal.signal(number, stop))
        try:
            yield
        finally:
            if caught:
                raise KeyboardInterrupt


@contextlib.contextmanager
def stop_signals_held() -> Iterator[None]:
    """A signal that arrives inside takes effect on the way out."""
    with contextlib.ExitStack() as stack:
        caught: list[int] = []
        stack.callback(lambda: signal.raise_signal(caught[0]) if caught else None)
        for number in _STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                signal.signal(number, lambda number, _: caught.append(number))
                stack.callback(signal.signal, number, handler)
        yield
