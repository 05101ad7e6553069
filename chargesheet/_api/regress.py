"""Specs against their stored baselines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

from .._base.errors import InputError, caution
from .._base.progress import task
from .._base.writing import write_files
from .._device.device import Device
from .._device.process import devices_of
from .._spec.spec import Spec
from .._studies.baseline import Baseline, baseline_path, baseline_text, read_baseline, take_baseline
from .._studies.circuits import placed_in
from .._studies.regression import RegressionOutcome, judge
from .._studies.tolerances import read_tolerances
from .decks import Decks, circuits_for, read_decks
from .load import Described, as_device, checked_device
from .options import Changes, FilePath, as_path, split_settings


def assert_no_regression(
    spec: Described, baseline: FilePath, *, deck: Decks = (), card: bool = False, scheduler: str | None = None
) -> None:
    """Asserts that a device still gives the results in its stored baseline. It is meant for pytest.

    Args:
        spec: A device or process, or the path or dict of its spec.
        baseline: The folder in which `chargesheet regress --update` stored the baseline.
        deck: The path of an ngspice deck, or a list of them. Their measurements become quantities, such as "ota.gain".
        card: Whether the decks use the fitted standard cards in place of the exact model.
        scheduler: The address of a Dask scheduler to run on, such as "tcp://HOST:8786". The default is this machine.

    Raises:
        AssertionError: If a result has moved, a limit is broken, or the baseline is missing. The message says what
            moved.
        InputError: If the spec is invalid.

    Examples:
        >>> chargesheet.assert_no_regression("yaml_specs/textbook_nmos_cap.yaml", "tests/baselines")
    """
    __tracebackhide__ = True
    device = as_device(spec)
    with circuits_for(read_decks(deck, [device]), [device], card, scheduler) as circuits:
        outcome = judge(device, as_path("baseline", baseline), (), circuits)
    if not outcome.passed:
        raise AssertionError(str(outcome))
    for note in outcome.not_checked:
        caution(note)


def regress(
    specs: Mapping[str, Spec | InputError],
    folder: Path,
    tolerances: Sequence[str],
    update: bool,
    deck: Decks = (),
    card: bool = False,
    scheduler: str | None = None,
    set: Changes = (),
) -> tuple[list[RegressionOutcome], list[Path]]:
    """An outcome for each path, and the baselines stored. An invalid spec is an error, and then none is stored.

    Each deck goes with the specs whose devices it places. `set` is for the decks' parameters.
    """
    loaded = {path: _loaded(spec) for path, spec in specs.items()}
    devices, written = [device for device in loaded.values() if isinstance(device, Device)], []
    outcomes, decks = [], read_decks(deck, devices, split_settings(set, deck)[1])
    if len(devices) < len(loaded):  # the deck of an invalid spec is not at fault
        decks = [one for one in decks if any(placed_in(one, devices_of(device)) for device in devices)]
        card, scheduler = (card, scheduler) if decks else (False, None)
    with (
        task("regression", len(loaded) * (1 + update)) as progress,
        circuits_for(decks, devices, card, scheduler) as runner,
    ):
        circuits = {
            device.name: runner
            and runner.around(device, [one for one in runner.decks.values() if placed_in(one, devices_of(device))])
            for device in devices
        }
        if update and len(devices) == len(loaded):
            stored = {}
            for device in devices:
                read_tolerances(device, tolerances, circuits[device.name])  # a bad flag must not cost the baselines
                baseline = take_baseline(device, circuits[device.name])
                _keep_the_decks(baseline, baseline_path(folder, device))
                stored[baseline_path(Path(), device).name] = baseline_text(baseline)
                progress.advance()
            written = write_files(folder, stored)
        for path, found in loaded.items():
            if isinstance(found, Device):
                outcomes.append(judge(found, folder, tolerances, circuits[found.name]))
            else:
                taken = {*(device.name for device in devices), *(outcome.name for outcome in outcomes)}
                outcomes.append(
                    RegressionOutcome(path if (stem := Path(path).stem) in taken else stem, None, list(found.args))
                )
            progress.advance()
    return outcomes, written


def _keep_the_decks(new: Baseline, path: Path) -> None:
    try:
        lost = [name for name in read_baseline(path, new.device.name).decks if name not in new.decks]
    except InputError:
        return  # one that is missing or damaged is simply written
    if lost:
        raise InputError(f"{path}: --update would drop the results of {lost[0]}. Give its --deck, or delete this file.")


def _loaded(spec: Spec | InputError) -> Device | InputError:
    try:
        return spec if isinstance(spec, InputError) else checked_device(spec)
    except InputError as error:
        return error
