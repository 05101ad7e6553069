"""Writes results so that a failure leaves the earlier files as they were."""

from __future__ import annotations

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from .errors import InputError
from .signals import stop_signals_held


def write_files(folder: Path, files: Mapping[str, str | bytes], removed: Iterable[str] = ()) -> list[Path]:
    """Every file is written in full beside its target before the first one is moved into place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name}: is a folder. Move it, or write somewhere else.")
        with scratch_folder(inside=folder) as staging:
            for name, content in files.items():
                for place in (staging, folder):
                    (place / name).parent.mkdir(parents=True, exist_ok=True)
                with (staging / name).open("wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
            # Neither another run nor Ctrl-C may leave some files new and some old.
            with _locked(folder), stop_signals_held():
                for name in files:
                    (staging / name).replace(folder / name)
                for name in removed:
                    (folder / name).unlink(missing_ok=True)
    except OSError as error:
        reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be written to ({reason}). Choose another place.") from None
    return [folder / name for name in files]


@contextlib.contextmanager
def scratch_folder(inside: Path | None = None) -> Iterator[Path]:
    """A temporary folder that Ctrl-C cannot leave half made or half removed."""
    with contextlib.ExitStack() as cleanup:
        with stop_signals_held():
            scratch = tempfile.TemporaryDirectory(dir=inside, prefix=".chargesheet-" if inside else "chargesheet-")
            cleanup.callback(stop_signals_held()(scratch.cleanup))
        yield Path(scratch.name)


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # some network drives have no locks
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
