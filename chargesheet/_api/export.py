"""Exports, their verification, and both together with a report."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from .._base.progress import task
from .._base.text import as_json
from .._base.writing import scratch_folder, write_files
from .._device.device import Device
from .._export.files import generate
from .._simulators.programs import find_ngspice
from .._verification.verdict import Verdict
from .._verification.verify import verify_files
from .load import Described, as_device
from .options import Changes, FilePath, as_path


def export(
    device: Described,
    folder: FilePath,
    *,
    size_unit: str = "m",
    frozen: bool = False,
    outputs: bool = False,
    set: Changes = (),
) -> list[Path]:
    """Writes NAME.va, NAME.lib and any corners, and returns their paths.

    `size_unit="um"` takes sizes in µm. `frozen` folds in the spec's values and temperature, for speed.
    `outputs` gives the subcircuit a node for each operating-point value.
    """
    return export_all([as_device(device, set)], as_path("folder", folder), size_unit, frozen, outputs)


def export_all(devices: Sequence[Device], folder: Path, size_unit: str, frozen: bool, outputs: bool) -> list[Path]:
    files: dict[str, str] = {}
    with task("specs", len(devices)) as progress:
        for device in devices:
            files |= generate(device, size_unit, frozen, outputs)
            progress.advance()
    return write_files(folder, files)


def verify(device: Described, folder: FilePath, *, set: Changes = ()) -> Verdict:
    """Simulates NAME.lib and NAME.va in `folder`, as they are, against the Python model."""
    return verify_files(as_device(device, set), as_path("folder", folder))


def run(
    device: Described, output: FilePath = "build", *, frozen: bool = False, outputs: bool = False, set: Changes = ()
) -> Verdict:
    """Exports, verifies and writes a report. Files that fail go into the folder `failed` inside `output`."""
    return run_into(as_device(device, set), as_path("output", output), frozen, outputs)[0]


def run_into(device: Device, output: Path, frozen: bool, outputs: bool) -> tuple[Verdict, list[Path]]:
    find_ngspice()
    write_files(output, {})  # an unusable folder should not wait for the simulations
    with task(device.name, 3) as progress:
        files = generate(device, frozen=frozen, outputs=outputs)
        progress.advance()
        with scratch_folder() as scratch:
            write_files(scratch, files)
            verdict = verify_files(device, scratch)
        progress.advance()
        with task("drawing the report"):
            from .._report.page import report_page

            files[f"{device.name}.html"] = report_page(device, verdict, frozen)
    files[f"{device.name}.verification.json"] = as_json(verdict.as_dict())
    # Files that failed never take the place of ones that passed.
    return verdict, write_files(output if verdict.passed else output / "failed", files)
