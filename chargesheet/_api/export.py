"""Exports, their verification, and both together with a report."""

from __future__ import annotations

import dataclasses
import hashlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._base.errors import CautionWarning, InputError, caution
from .._base.progress import task
from .._base.text import as_json
from .._base.writing import scratch_folder, write_files
from .._cards.files import card_files
from .._cards.scope import has_card, recipe_for
from .._checks.check import findings_added
from .._device.device import Device, with_changes
from .._device.process import devices_of
from .._export import symbols as schematic
from .._export.files import generate
from .._export.libraries import ENDINGS
from .._export.osdi import loading_path
from .._export.placing import FAILED, LIBRARY_FORMS, failing_names, moved, report_names, write_apart
from .._export.reports import EARLIER_REPORTS, outdated_reports
from .._kit.files import check_place, kit_files
from .._kit.manifest import changes, is_kit
from .._simulators.programs import find_compiler, find_ngspice
from .._studies.fitted import caution_at_corners
from .._verification.verdict import Check, Verdict, merged
from .._verification.verify import verdicts_by_device, verify_files
from .load import Described, as_device
from .options import Amount, Changes, FilePath, as_path

_KIT_LABEL = "The kit's files"


class Forms(NamedTuple):
    """The options of `export` and `run`."""

    size_unit: str = "m"
    frozen: bool = False
    outputs: bool = False
    osdi: bool = False
    card: bool = False
    symbols: bool = False
    supply: Amount | None = None
    kit: bool = False

    def of(self, device: Device) -> Forms:
        """A kit has every form that its devices can have."""
        if not self.kit:
            return self
        return self._replace(osdi=True, symbols=True, card=self.card or any(map(has_card, devices_of(device).values())))


def export(
    device: Described,
    folder: FilePath,
    *,
    size_unit: str = "m",
    frozen: bool = False,
    outputs: bool = False,
    osdi: bool = False,
    card: bool = False,
    symbols: bool = False,
    supply: Amount | None = None,
    set: Changes = (),
) -> list[Path]:
    """Writes a device as Verilog-A and as a SPICE subcircuit, without verifying them.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        folder: The folder to write to. It is made if it does not exist.
        size_unit: The unit of `w` and `l` on an instance, "m" or "um".
        frozen: Whether to build the spec's values and temperature into the files. They run faster, but only the sizes
            can be set.
        outputs: Whether the subcircuit gets a node for each operating-point value, such as `v(x1.g_m)`.
        osdi: Whether to compile the Verilog-A too, and write NAME.osdi.lib for ngspice 44 or newer.
        card: Whether to fit a standard SPICE model too, and write NAME.card.lib and NAME.model.lib.
        symbols: Whether to write a symbol for Xschem.
        supply: The largest voltage that the card is fitted for, in V. The default comes from the spec.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.

    Returns:
        The paths of NAME.va, NAME.lib, any library of corners, and the other forms that were asked for.

    Raises:
        InputError: If the spec is invalid, the model cannot be exported, or the folder cannot be written to.
        MissingProgramError: If `osdi` is asked for without OpenVAF, or `card` without ngspice.

    Examples:
        >>> sorted(path.name for path in chargesheet.export("yaml_specs/textbook_nmos_cap.yaml", "models"))
        ['textbook_nmos_cap.lib', 'textbook_nmos_cap.va']
    """
    forms = Forms(size_unit, frozen, outputs, osdi, card, symbols, supply)
    return export_all([as_device(device, set)], as_path("folder", folder), forms)


def export_all(devices: Sequence[Device], folder: Path, forms: Forms) -> list[Path]:
    files: dict[str, Any] = {}
    devices = prepared(devices, forms)
    with task("specs", len(devices)) as progress:
        for device in devices:
            files |= _files(device, folder, forms)
            progress.advance()
    outdated = {name: page for one in devices for name, page in outdated_reports(one.name, folder, files).items()}
    if outdated:
        write_files(folder / EARLIER_REPORTS, outdated)
    written = write_files(folder, files, outdated)
    if outdated:
        caution(
            f"{folder}: {', '.join(outdated)}: moved to {folder / EARLIER_REPORTS}. What an earlier run found "
            "describes other files, and the new ones are not verified. `chargesheet run` verifies them."
        )
    _warn_of_leftovers(devices, folder, files)
    return written


def verify(device: Described, folder: FilePath, *, set: Changes = ()) -> Verdict:
    """Simulates existing exports, and compares them with the Python model.

    In a design kit, it first checks that no file has changed.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        folder: The folder that holds the exports.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.

    Returns:
        The result of each check. A failed check raises nothing, so test its `passed`.

    Raises:
        InputError: If the spec is invalid, or the folder has no export of it.
        MissingProgramError: If ngspice is missing.

    Examples:
        >>> paths = chargesheet.export("yaml_specs/textbook_nmos_cap.yaml", "models")
        >>> chargesheet.verify("yaml_specs/textbook_nmos_cap.yaml", "models").passed
        True
    """
    device, folder = as_device(device, set), as_path("folder", folder)
    if not is_kit(device.name, folder):
        verdict = verify_files(device, folder)
    elif faults := _kit_faults(device, folder):
        advice = "Nothing was simulated. Restore those files, or build the kit again with `chargesheet run --kit`."
        return Verdict(device.name, faults, (advice,), {}, {})
    else:
        verdict = verify_files(device, folder)
        unchanged = Check(_KIT_LABEL, "checksums", device.parameters["temperature"], 0.0, 0.0)
        verdict = dataclasses.replace(verdict, checks=(*verdict.checks, *[unchanged] * bool(verdict.checks)))
    if outdated := outdated_reports(device.name, folder, {}):
        caution(
            f"{folder}: {', '.join(outdated)}: from an earlier run, and for other files than these. "
            "Remove, or write again with `chargesheet run`."
        )
    return verdict


def _kit_faults(device: Device, folder: Path) -> tuple[Check, ...]:
    kelvin = device.parameters["temperature"]
    return tuple(Check(_KIT_LABEL, file, kelvin, 0.0, None, fault) for file, fault in changes(device.name, folder))


def run(
    device: Described,
    output: FilePath = "build",
    *,
    frozen: bool = False,
    outputs: bool = False,
    osdi: bool = False,
    card: bool = False,
    symbols: bool = False,
    supply: Amount | None = None,
    kit: bool = False,
    set: Changes = (),
) -> Verdict:
    """Exports a device, verifies the exports in the simulators, and writes an HTML report.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        output: The folder to write to. A form that fails goes into the folder `failed` inside it.
        frozen: Whether to build the spec's values and temperature into the files. They run faster, but only the sizes
            can be set.
        outputs: Whether the subcircuit gets a node for each operating-point value, such as `v(x1.g_m)`.
        osdi: Whether to compile the Verilog-A too, and write NAME.osdi.lib for ngspice 44 or newer.
        card: Whether to fit a standard SPICE model too, and write NAME.card.lib and NAME.model.lib.
        symbols: Whether to write a symbol for Xschem.
        supply: The largest voltage that the card is fitted for, in V. The default comes from the spec.
        kit: Whether to write a design kit, which has every form, symbols, tables and test benches, and can be moved.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.

    Returns:
        The result of each check. A failed check raises nothing, so test its `passed`.

    Raises:
        InputError: If the spec is invalid, or the folder cannot be written to.
        MissingProgramError: If ngspice is missing, or OpenVAF is missing for `osdi` or `kit`.

    Examples:
        >>> chargesheet.run("yaml_specs/textbook_nmos_cap.yaml", "build").passed
        True
    """
    forms = Forms("m", frozen, outputs, osdi, card, symbols, supply, kit)
    [ready] = prepared([as_device(device, set)], forms)
    return run_into(ready, as_path("output", output), forms)[0]


def run_into(device: Device, output: Path, forms: Forms) -> tuple[Verdict, list[Path]]:
    find_ngspice()
    if forms.kit:
        check_place(device, output)
    write_files(output, {})  # an unusable folder should not wait for the simulations
    with task(device.name, 3) as progress, findings_added(device):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CautionWarning)  # the verdict says where a card is over a limit
            files = _files(device, output, forms.of(device))
        progress.advance()
        with scratch_folder() as scratch:
            write_files(scratch, files)
            verdicts = verdicts_by_device(device, scratch, output)
        verdict = merged(device.name, verdicts)
        progress.advance()
        failing, is_usable = failing_names(device.name, verdict.forms), any(verdict.forms.values())
        failed = {name: content for name, content in files.items() if name in failing or not is_usable}
        failed = moved(device, failed, output, output / FAILED)
        digests = {name: hashlib.sha256(content).hexdigest() for name, content in failed.items()}
        verdict = dataclasses.replace(verdict, sha256={n: digests.get(n, old) for n, old in verdict.sha256.items()})
        with task("drawing the report"):
            from .._report.page import report_page

            page = report_page(device, verdict, verdicts, forms.frozen)
    # Each folder that gets a file gets the verdict and the page too.
    reports = dict(zip(report_names(device.name), (page, as_json(verdict.as_dict())), strict=True))
    usable = {name: content for name, content in files.items() if name not in failed}
    if usable and forms.kit:
        usable |= kit_files(device, verdict, usable | reports)
    written = write_apart(device, output, usable and usable | reports, failed and failed | reports, failing)
    if usable:
        _warn_of_leftovers([device], output, usable)
    return verdict, written


def prepared(devices: Sequence[Device], forms: Forms) -> list[Device]:
    """With the supply laid on. Whatever would refuse a form does so before the slow work."""
    if forms.kit and len(devices) > 1:
        raise InputError("--kit: takes one spec. List the devices under `devices:` in one process, and give that.")
    forms = forms.of(devices[0])
    if forms.supply is not None and not forms.card:
        raise InputError("--supply: is the voltage up to which a card is fitted. Add --card.")
    for device in devices if forms.card else ():
        members = list(devices_of(device).values())
        recipe_for(max(members, key=has_card))
        find_ngspice()
    for device in devices:
        caution_at_corners(device)
    if forms.osdi:
        find_compiler()
    return [
        device if forms.supply is None else with_changes(device, {"supply": str(forms.supply)}, "--supply")
        for device in devices
    ]


def _files(device: Device, folder: Path, forms: Forms) -> dict[str, Any]:
    osdi_path = loading_path(device, None if forms.kit else folder) if forms.osdi else ""
    files = generate(device, forms.size_unit, forms.frozen, forms.outputs, osdi_path)
    if forms.card:
        files |= card_files(device, forms.size_unit)
    for member in devices_of(device).values() if forms.symbols else ():
        files[member.name + schematic.SUFFIX] = schematic.xschem_symbol(member, forms.size_unit)
    return files


def _warn_of_leftovers(devices: Sequence[Device], folder: Path, files: dict[str, Any]) -> None:
    for device in devices:
        names = [f"{device.name}{form}{end}" for form in LIBRARY_FORMS for end in ENDINGS]
        if left := [name for name in names if name not in files and (folder / name).exists()]:
            caution(
                f"{folder}: {', '.join(left)}: from an earlier export, and not written again. "
                "Remove, or export again with the same flags."
            )
