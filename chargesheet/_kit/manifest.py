"""A kit's list of its files, by which a change to any of them is found."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._base.errors import InputError
from .._base.reading import read_bytes
from .._base.text import as_json

FORMAT_VERSION = 1
ENVIRONMENT = "env.sh"
_LARGEST = 2_000_000_000


def manifest_name(name: str) -> str:
    return f"{name}.kit.json"


def mark_of(name: str) -> str:
    """It stands in each file whose name another kit, or a user's project, could have too."""
    return f"Part of the kit {name}, written by chargesheet"


def manifest(name: str, files: Mapping[str, str | bytes]) -> dict[str, str]:
    return {manifest_name(name): _text(name, {file: _digest(content) for file, content in sorted(files.items())})}


def _text(name: str, digests: Mapping[str, str]) -> str:
    return as_json({"format_version": FORMAT_VERSION, "name": name, "sha256": dict(digests)})


def _digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def is_ours(name: str, path: Path) -> bool:
    return path.is_file() and mark_of(name).encode() in read_bytes(path, _LARGEST)


def is_kit(name: str, folder: Path) -> bool:
    return (folder / manifest_name(name)).exists() or is_ours(name, folder / ENVIRONMENT)


def changes(name: str, folder: Path) -> Iterator[tuple[str, str]]:
    """Each file that is not as the kit was written, and what is wrong with it."""
    own = folder / manifest_name(name)
    if not own.is_file():
        yield own.name, "is missing"
        return
    content = read_bytes(own, _LARGEST)
    try:
        stated = json.loads(content)
        if (version := stated["format_version"]) > FORMAT_VERSION:
            raise InputError(f"{own}: is of format {version}, which a newer chargesheet wrote. Upgrade to verify it.")
        digests = dict(stated["sha256"])
    except (KeyError, ValueError, TypeError, RecursionError):
        digests = {}
    if not digests or content != _text(name, digests).encode():
        yield own.name, "has changed"
    for file, digest in digests.items():
        if ".." in Path(file).parts or Path(file).is_absolute() or not (folder / file).is_file():
            yield file, "is missing"
        elif _digest(found := read_bytes(folder / file, _LARGEST)) != digest:
            is_windows = _digest(found.replace(b"\r\n", b"\n")) == digest
            yield file, "has changed" + ": it now has Windows line endings" * is_windows
