"""Writes results so that a failure leaves the earlier files as they were."""

from __future__ import annotations

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from ._errors import InputError
from ._signals import stop_signals_held


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> list[Path]:
    """Every file is written in full beside its target before the first one is moved into place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (folder / name).is_dir():
                raise InputError(f"{folder / name}: is a folder. Move it, or write somewhere else.")
        with tempfile.TemporaryDirectory(dir=folder, prefix=".chargesheet-") as staging:
            for name, content in files.items():
                with Path(staging, name).open("wb") as file:
                    file.write(content.encode() if isinstance(content, str) else content)
                    file.flush()
                    os.fsync(file.fileno())
            # Neither another run nor Ctrl-C may leave some files new and some old.
            with _locked(folder), stop_signals_held():
                for name in files:
                    Path(staging, name).replace(folder / name)
    except OSError as error:
        reason = "a file is in the way" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot be written to ({reason}). Choose another place.") from None
    return [folder / name for name in files]


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # some network drives have no locks
            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield
