"""Runs every check in every simulator that is at hand."""

from __future__ import annotations

import dataclasses
import hashlib
from functools import cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._base.errors import InputError, MissingProgramError, quoted
from .._base.progress import task
from .._base.reading import read_bytes
from .._base.writing import scratch_folder
from .._cards.scope import has_card
from .._checks.check import findings_of
from .._checks.findings import KINK
from .._device.device import Device, is_built_in, spec_of
from .._device.noise import missing_noise
from .._device.process import devices_of
from .._export.files import why_no_subcircuit
from .._export.libraries import CARD, EXACT, OSDI, PLAIN, library_names, parts_of
from .._export.placing import FAILED, LARGEST_EXPORT, LIBRARY_FORMS, VERILOGA, files_by_form
from .._simulators.bench import Simulator
from .._simulators.ngspice import (
    LOADING_LINE,
    NAME_CLASH,
    NgspiceOsdi,
    NgspiceOsdiLibrary,
    NgspiceSubcircuit,
    loads_osdi,
)
from .._simulators.programs import find_compiler, ngspice_version
from .._simulators.vacask import VacaskOsdi
from .cards import verify_cards, verify_plain
from .headers import read_header
from .plans import corner_plan, plan
from .running import Plan, run_plans
from .verdict import Check, Verdict, merged

_FIRST_FORMAT = (
    "{} is of export format 1, which has no mult, temp, nf, ad, as, pd, ps, delvto, v_th or v_dsat, no outputs that "
    "follow m, and no start under uic in the subcircuit. Export again to get them."
)


def verify_files(device: Device, folder: Path, destination: Path | None = None) -> Verdict:
    """Simulates each form in `folder`, as it is, against the Python model. The files are bound for `destination`."""
    return merged(device.name, verdicts_by_device(device, folder, destination))


def verdicts_by_device(device: Device, folder: Path, destination: Path | None = None) -> dict[str, Verdict]:
    """Each device of a process is simulated from its own part of the files, or the time would grow as a square."""
    forms = {form: [folder / name for name in library_names(device, form)] for form in LIBRARY_FORMS}
    forms = {form: paths for form, paths in forms.items() if form == EXACT or any(path.exists() for path in paths)}
    veriloga, module = folder / f"{device.name}.va", folder / f"{device.name}{OSDI}"
    paths = [forms[EXACT][0], veriloga, *chain(*forms.values()), *[module] * (OSDI in forms)]
    members, sections = devices_of(device), spec_of(device).study.library_sections
    reason = cache(lambda name: why_no_subcircuit(members[name]))
    apart = _set_apart(device, folder) if any(path.exists() for path in paths) else {}
    if not paths[0].exists() and (paths[0].name in apart or all(map(reason, members))):
        exact = forms.pop(EXACT)
        paths = [path for path in paths if path not in exact]
    paths = [path for path in paths if path.name not in apart]
    if missing := [path for path in paths if not path.is_file()]:
        raise InputError(*(f"{path}: no such file. Write it with `chargesheet export`." for path in missing))
    contents = {path: read_bytes(path, LARGEST_EXPORT * len(members)) for path in dict.fromkeys(paths)}
    digests = {path.name: hashlib.sha256(content).hexdigest() for path, content in contents.items()}
    notes = [f"{name} was not checked, since a run put it in {other}." for name, other in apart.items()]
    files = _Files(forms, veriloga, module, contents, (destination or folder) / module.name, notes)
    if "" in members:
        return {"": _verify_device(device, files, sections, digests, None if EXACT in forms else reason(""))}
    parts = {path: parts_of(text.decode(errors="replace")) for path, text in contents.items() if path != module}
    if lost := [
        (path, name)
        for path in parts
        for name in members
        if name not in parts[path] and not (path in forms.get(EXACT, ()) and reason(name))
    ]:
        raise InputError(*(f"{path}: has no part for {name}. Export the process again." for path, name in lost))
    verdicts = {}
    with task("devices", len(members)) as progress, scratch_folder() as scratch:
        if OSDI in forms:
            (scratch / module.name).write_bytes(contents[module])
        for name, member in members.items():
            own = {scratch / path.name: found[name].encode() for path, found in parts.items() if name in found}
            for path, content in own.items():
                path.write_bytes(content)
            moved = {
                form: [scratch / path.name for path in paths]
                for form, paths in forms.items()
                if name in parts[paths[0]]
            }
            cut = _Files(moved, scratch / veriloga.name, scratch / module.name, own, files.loaded, notes)
            verdicts[name] = _verify_device(member, cut, sections, digests, None if EXACT in moved else reason(name))
            progress.advance()
    return verdicts


def _set_apart(device: Device, folder: Path) -> dict[str, Path]:
    """A run parts the forms that pass from those that fail. These are the ones that lie in the other folder."""
    others = [folder / FAILED, *[folder.resolve().parent] * (folder.resolve().name == FAILED)]
    absent = [name for name, *_ in files_by_form(device.name).values() if not (folder / name).exists()]
    return {name: other for other in others for name in absent if (other / name).is_file()}


class _Files(NamedTuple):
    forms: dict[str, list[Path]]
    veriloga: Path
    module: Path
    contents: dict[Path, bytes]
    loaded: Path  # where the libraries must say that the module is
    notes: list[str]  # on the forms that are elsewhere


@np.errstate(invalid="ignore")  # a model's NaN fails its check
def _verify_device(
    device: Device, files: _Files, sections: list[str], digests: dict[str, str], no_subcircuit: str | None
) -> Verdict:
    forms, veriloga, module, contents, loaded, notes = files
    headless = [module, *forms.get(PLAIN, ())]
    headers = {path: read_header(path, content) for path, content in contents.items() if path not in headless}
    paths = [path for path in (*forms.get(EXACT, ())[:1], veriloga) if path in headers]
    not_checked = [*(_FIRST_FORMAT.format(path.name) for path in paths if headers[path].version == 1), *notes]

    programs, has_osdi = {"ngspice": str(ngspice_version())}, False
    benches: list[tuple[type[Simulator], list[Path]]] = [(NgspiceSubcircuit, forms[EXACT])] if EXACT in forms else []
    not_checked += [no_subcircuit] if no_subcircuit else []
    try:
        programs["vacask-bin"] = find_compiler().version
    except MissingProgramError as error:
        not_checked.insert(0, f"The Verilog-A was not checked. {error}")
    else:
        has_osdi = loads_osdi()
        if veriloga in headers:
            benches += [(VacaskOsdi, [veriloga]), *[(NgspiceOsdi, [veriloga])] * has_osdi]
    if OSDI in forms and has_osdi:
        benches.append((NgspiceOsdiLibrary, forms[OSDI]))
    elif OSDI in forms:
        not_checked.append(
            f"{forms[OSDI][0].name} was not checked. That takes the veriloga extra, a linker, and ngspice 44 or newer "
            "with OSDI."
        )
    is_card = CARD in forms and (has_card(device) or not spec_of(device).study.owner)
    if CARD in forms and not is_card:
        benches.append((NgspiceSubcircuit, forms[CARD]))

    with task("planning the checks"):
        trials = {header: list(plan(device, header)) for header in {headers[paths[0]] for _, paths in benches}}
        plans: list[Plan] = [(kind, single, trials[headers[single]]) for kind, (single, *_) in benches]
        plans += [
            (kind, corners, list(corner_plan(device, headers[corners], sections)))
            for kind, paths in benches
            for corners in paths[1:]
        ]
    form_of = {veriloga: VERILOGA} | {path: LIBRARY_FORMS[form] for form, own in forms.items() for path in own}
    runs = zip(plans, run_plans(plans), strict=True)
    checks = [(form_of[path], check) for (_, path, _), own in runs for check in own]
    if any(NAME_CLASH in check.detail for _, check in checks if check.simulator == NgspiceOsdi.label):
        checks = [(form, check) for form, check in checks if check.simulator != NgspiceOsdi.label]
        not_checked.append(f"ngspice cannot load the Verilog-A, as it has its own '{device.name}'. Give another name.")
    for path in forms.get(OSDI, ()):
        checks += [(form_of[path], check) for check in _loading_faults(device, path, contents[path], loaded)]
    of_cards, card = verify_cards(device, {path: contents[path] for path in forms[CARD]}) if is_card else ([], None)
    checks += [(LIBRARY_FORMS[CARD], check) for check in of_cards]
    if PLAIN in forms:
        of_plain, reasons = verify_plain(device, {path: contents[path] for path in forms[PLAIN]})
        checks += [(LIBRARY_FORMS[PLAIN], check) for check in of_plain]
        not_checked += reasons
    verdict = Verdict(
        device.name,
        tuple(check for _, check in checks),
        tuple(not_checked),
        programs,
        digests,
        card,
        forms=_by_form(device, checks, OSDI in forms),
        missing_noise=tuple(missing_noise(device, is_card)),
    )
    if is_built_in(device):
        return verdict
    # Kinks explain why some biases were stepped around. The rest may explain a failure.
    found = [finding for finding in findings_of(device) if finding.kind == KINK or not verdict.passed]
    return dataclasses.replace(verdict, findings=tuple(map(str, found)))


def _by_form(device: Device, checks: list[tuple[str, Check]], has_module: bool) -> dict[str, bool]:
    outcomes = {form: [check.passed for own, check in checks if own == form] for form in files_by_form(device.name)}
    # A module that could not be run here is no better than the Verilog-A that it was compiled from.
    if has_module and not outcomes[LIBRARY_FORMS[OSDI]] and not all(outcomes[VERILOGA]):
        outcomes[LIBRARY_FORMS[OSDI]] = [False]
    return {form: all(passed) for form, passed in outcomes.items() if passed}


def _loading_faults(device: Device, library: Path, content: bytes, module: Path) -> list[Check]:
    """The checks ran on the module beside the library, so they say nothing if it loads another."""
    stated = LOADING_LINE.findall(content.decode(errors="replace"))
    others = [path for path in stated if (module.parent / path).resolve() != module.resolve()]
    loaded = quoted(others[0]) if others else "nothing"
    detail = f"{library.name} loads {loaded}, not the module beside it. Export again into this folder."
    check = Check(NgspiceOsdiLibrary.label, "path of the module", device.parameters["temperature"], 0.0, None, detail)
    return [check] if others or not stated else []
