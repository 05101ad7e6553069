"""Where the files of a run go, so that none lies where it would be taken for what it is not."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from .._base.errors import caution
from .._base.reading import read_bytes
from .._base.writing import write_files
from .._device.device import Device
from .._device.process import devices_of
from .libraries import CARD, ENDINGS, EXACT, OSDI, PLAIN
from .osdi import loading_path
from .symbols import SUFFIX

FAILED, EARLIER = "failed", "earlier"
# The names of the forms in a verdict.
VERILOGA = "va"
LIBRARY_FORMS = {EXACT: "lib", OSDI: "osdi", CARD: "card", PLAIN: "model"}
LARGEST_EXPORT = 50_000_000


def files_by_form(name: str) -> dict[str, list[str]]:
    """All that each form can have. The first is the one that a netlist names."""
    files = {form: [f"{name}{middle}{end}" for end in ENDINGS] for middle, form in LIBRARY_FORMS.items()}
    files[LIBRARY_FORMS[OSDI]].append(f"{name}{OSDI}")
    return {VERILOGA: [f"{name}.va"], **files}


def report_names(name: str) -> tuple[str, str]:
    return f"{name}.html", f"{name}.verification.json"


def failing_names(name: str, forms: Mapping[str, bool]) -> list[str]:
    return [file for form, passed in forms.items() if not passed for file in files_by_form(name)[form]]


def moved(device: Device, files: Mapping[str, Any], old: Path, new: Path) -> dict[str, bytes]:
    """Those files as they must be in another folder: a library loads the module that lies beside it."""
    contents = {name: text.encode() if isinstance(text, str) else text for name, text in files.items()}
    for name in contents.keys() & {f"{device.name}{OSDI}{end}" for end in ENDINGS}:
        if f"'{loading_path(device, None)}'".encode() not in contents[name]:
            before, after = (loading_path(device, folder).encode() for folder in (old, new))
            contents[name] = contents[name].replace(before, after)
    return contents


def write_apart(
    device: Device, output: Path, usable: Mapping[str, Any], failed: Mapping[str, Any], failing: Collection[str]
) -> list[Path]:
    """`failing` names every file that a form which failed can have.

    With nothing usable, an earlier run's files stay in `output`, where their own verdict still describes them.
    """
    written = _replace_failed(device, output / FAILED, failed) if failed else []
    if not usable:
        return written
    if older := [name for name in failing if (output / name).is_file()]:
        largest = LARGEST_EXPORT * len(devices_of(device))
        contents = {name: read_bytes(output / name, largest) for name in older}
        write_files(output / EARLIER, moved(device, contents, output, output / EARLIER))
    written = [*write_files(output, usable, older), *written]
    if older:
        caution(
            f"{output}: {', '.join(older)}: moved to {output / EARLIER}. "
            "That form failed this time, and what an earlier export wrote may not match the new files."
        )
    if not failed and (output / FAILED).is_dir():
        _replace_failed(device, output / FAILED, {})
    return written


def _replace_failed(device: Device, folder: Path, files: Mapping[str, Any]) -> list[Path]:
    """What failed in an earlier run of this device goes. Other files in the folder are not ours to remove."""
    own = [name for names in files_by_form(device.name).values() for name in names]
    own += [*report_names(device.name), *(member.name + SUFFIX for member in devices_of(device).values())]
    stale = [name for name in own if name not in files and (folder / name).is_file()]
    written = write_files(folder, files, stale) if files or stale else []
    with contextlib.suppress(OSError):
        folder.rmdir()  # only if that left it empty
    return written
