"""Jobs on a Dask cluster. Dask itself waits for ever on a frozen scheduler, so every call to it has a deadline here."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from .._base.errors import ChargesheetError, InputError, MissingProgramError, quoted
from .._base.version import __version__

T = TypeVar("T")

_ANSWER_SECONDS, _WORKER_SECONDS, _POLL_SECONDS = 15.0, 30.0, 1.0
_TASKS_IN_FLIGHT = 64
# Text, since a machine that lacks the package could not unpickle a function of it.
_RELEASE = "__import__('importlib.util').util.find_spec('chargesheet') and __import__('chargesheet').__version__"


class _SilenceError(Exception):
    pass


def on_cluster(
    address: str,
    function: Callable[..., T],
    jobs: Iterable[tuple[Any, ...]],
    unfitness: Callable[[], str] | None = None,
) -> Iterator[T]:
    """`function(*job)` for each job, in order. Each worker first runs `unfitness`, which says what it lacks."""
    try:
        import distributed
    except ImportError:
        raise MissingProgramError(
            '--scheduler needs Dask. In the project\'s folder: pip install ".[cluster]"'
        ) from None
    for name in ("distributed", "distributed.client", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = _in_time(lambda: distributed.Client(address, timeout=0.7 * _ANSWER_SECONDS, set_as_default=False))
    except (OSError, ValueError, _SilenceError):
        raise InputError(f"--scheduler: no Dask scheduler answers at {quoted(address)}. Check the address.") from None
    watch, pending = _Watch(client, address, unfitness), deque[Any]()
    try:
        _check_release(f"The scheduler at {address}", _in_time(lambda: client.run_on_scheduler(eval, _RELEASE, {})))
        watch.until(lambda: bool(watch.checked))
        for job in jobs:
            pending.append(_in_time(partial(client.submit, function, *job, pure=False)))
            if len(pending) >= _TASKS_IN_FLIGHT:
                yield watch.result(pending.popleft())
        while pending:
            yield watch.result(pending.popleft())
    except ChargesheetError:
        raise
    except _SilenceError:
        raise ChargesheetError(
            f"The cluster at {address} was silent for {_ANSWER_SECONDS:g} s. Restart it, or leave out --scheduler."
        ) from None
    except Exception as error:  # a worker can raise anything, and Dask adds its own kinds
        is_closed = isinstance(error, OSError) or client.status != "running" or "Cancelled" in type(error).__name__
        reason = "closed" if is_closed else f"failed ({type(error).__name__}: {' '.join(str(error).split())[:200]})"
        raise ChargesheetError(f"The cluster at {address} {reason}. Restart it, or leave out --scheduler.") from None
    finally:
        with contextlib.suppress(Exception):
            _in_time(lambda: client.close(timeout=2), 3)
        client.status = "closed"  # or it would try again as Python exits


class _Watch:
    """Waits, and meanwhile makes sure that there is a worker which can do the job."""

    def __init__(self, client: Any, address: str, unfitness: Callable[[], str] | None) -> None:
        self.client, self.address, self.unfitness, self.checked = client, address, unfitness, set[str]()
        self.last_staffed, self.last_look = time.monotonic(), 0.0
        self.heartbeats: dict[str, tuple[float, float]] = {}  # each worker's last, and when that was new here

    def result(self, future: Any) -> Any:
        self.until(future.done)
        if self.unfitness:
            self._look()  # one that has only just joined may have done the job
        return _in_time(future.result, 4 * _ANSWER_SECONDS)

    def until(self, is_done: Callable[[], bool]) -> None:
        while not is_done():
            if time.monotonic() - self.last_look > _POLL_SECONDS:
                self._look()
            time.sleep(0.01)

    def _look(self) -> None:
        seen: dict[str, float] = _in_time(lambda: self.client.run_on_scheduler(_heartbeats))
        now = self.last_look = time.monotonic()
        for worker, beat in seen.items():
            if self.heartbeats.get(worker, (None,))[0] != beat:
                self.heartbeats[worker] = beat, now
            elif now - self.heartbeats[worker][1] > 2 * _WORKER_SECONDS:
                raise ChargesheetError(f"The worker at {worker} has frozen. Stop it, and run again.")
        if new := [worker for worker in seen if worker not in self.checked]:
            found = _in_time(lambda: self.client.run(eval, _RELEASE, {}, workers=new, on_error="ignore"))
            for worker, release in found.items():
                _check_release(f"The worker at {worker}", release)
            faults = _in_time(lambda: self.client.run(_fault, self.unfitness, workers=[*found], on_error="ignore"))
            for worker, fault in faults.items():
                if fault:
                    raise ChargesheetError(f"The worker at {worker} {fault}")
                self.checked.add(worker)
        if self.checked & seen.keys():
            self.last_staffed = now
        elif now - self.last_staffed > _WORKER_SECONDS:
            raise ChargesheetError(
                f"The cluster at {self.address} has had no worker for {_WORKER_SECONDS:g} s. Start one, and run again."
            )


def _fault(unfitness: Callable[[], str] | None) -> str:
    return unfitness() if unfitness else ""


def _heartbeats(dask_scheduler: Any) -> dict[str, float]:
    return {address: worker.last_seen for address, worker in dask_scheduler.workers.items()}


def _check_release(who: str, release: str | None) -> None:
    if release != __version__:
        has = f"has chargesheet {release}" if release else "lacks chargesheet"
        raise ChargesheetError(f"{who} {has}. Install {__version__} on the scheduler and on each worker.")


def _in_time(call: Callable[[], T], seconds: float | None = None) -> T:
    """On a thread that can be left behind."""
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:  # Dask's cancellation is no Exception
            outcome.set_exception(error if isinstance(error, Exception) else ConnectionError())

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    thread.join(seconds or _ANSWER_SECONDS)
    if not outcome.done():
        raise _SilenceError
    return outcome.result()
