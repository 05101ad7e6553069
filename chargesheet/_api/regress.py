"""Specs against their stored baselines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from .._base.errors import InputError
from .._base.progress import task
from .._base.writing import write_files
from .._device.device import Device
from .._spec.spec import Spec
from .._studies.baseline import baseline_path, baseline_text, take_snapshot
from .._studies.comparison import read_tolerances
from .._studies.regression import Outcome, judge
from .load import Described, as_device, checked_device
from .options import FilePath, as_path


def assert_no_regression(spec: Described, baseline: FilePath) -> None:
    """For pytest: fails with the table of what moved, as `chargesheet regress` would."""
    __tracebackhide__ = True
    outcome = judge(as_device(spec), as_path("baseline", baseline))
    if not outcome.passed:
        raise AssertionError(str(outcome))


def regress(
    specs: Mapping[str, Spec | InputError], folder: Path, tolerances: Sequence[str], update: bool
) -> tuple[list[Outcome], list[Path]]:
    """An outcome for each path, and the baselines stored. An invalid spec is an error, and then none is stored."""
    loaded = {path: _loaded(spec, tolerances if update else ()) for path, spec in specs.items()}
    devices, written = [device for device in loaded.values() if isinstance(device, Device)], []
    outcomes = []
    with task("regression", len(loaded) * (1 + update)) as progress:
        if update and len(devices) == len(loaded):
            stored = {}
            for device in devices:
                stored[baseline_path(Path(), device).name] = baseline_text(take_snapshot(device))
                progress.advance()
            written = write_files(folder, stored)
        for path, found in loaded.items():
            if isinstance(found, Device):
                outcomes.append(judge(found, folder, tolerances))
            else:
                taken = {*(device.name for device in devices), *(outcome.name for outcome in outcomes)}
                outcomes.append(Outcome(path if (stem := Path(path).stem) in taken else stem, None, list(found.args)))
            progress.advance()
    return outcomes, written


def _loaded(spec: Spec | InputError, tolerances: Sequence[str]) -> Device | InputError:
    if isinstance(spec, InputError):
        return spec
    try:
        device = checked_device(spec)
        read_tolerances(device, tolerances)  # a bad flag must not cost the stored baselines
    except InputError as error:
        return error
    return device
