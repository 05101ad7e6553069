"""Each form's subcircuits, and its library of sections. A process has all its devices in each file."""

from __future__ import annotations

import re
from collections.abc import Mapping

from chargesheet_codegen.spice.library import draw_lines, emit_library

from .._device.device import Device, spec_of
from .._spec.study import NOMINAL
from .headers import library_header
from .parameters import draw_parameters, is_sampled, library_of

ENDINGS = (".lib", ".corners.lib")
# What stands between the name and those.
EXACT, OSDI, CARD, PLAIN = "", ".osdi", ".card", ".model"

_RULE = "=" * 8
_PART = re.compile(rf"(?ms)^(?:\*|//) {_RULE} device (\w+) {_RULE}.*?^(?:\*|//) {_RULE} end of \1 {_RULE}[ \t\r]*$\n?")


def sections_in(device: Device, form: str) -> list[str]:
    """A `.model` line draws no random numbers."""
    study = spec_of(device).study
    return [name for name in study.library_sections if not (form == PLAIN and is_sampled(study, name))]


def library_names(device: Device, form: str) -> list[str]:
    return [f"{device.name}{form}{end}" for end in ENDINGS[: len(sections_in(device, form))]]


def libraries(device: Device, form: str, texts: Mapping[str, Mapping[str, str]], last: str = "") -> dict[str, str]:
    """`texts` has each device's subcircuit by section. Where a section leaves it alone, it is the nominal one."""
    study, (single, *corners) = spec_of(device).study, library_names(device, form)

    def section(name: str) -> str:
        sources = dict.fromkeys(p.source or "" for p in draw_parameters(device, name))
        first = draw_lines(library_of(device), sources) if is_sampled(study, name) else ""
        return first + together({member: own.get(name, own[NOMINAL]) for member, own in texts.items()}, "*") + last

    sections = {name: section(name) for name in sections_in(device, form)}
    whole = {name: emit_library(library_header(device, name, sections), sections) for name in corners}
    return {single: sections[NOMINAL], **whole}


def together(texts: Mapping[str, str], comment: str) -> str:
    """The devices of a process each stand between two marks, by which `parts_of` finds them again."""
    return "".join(
        f"{comment} {_RULE} device {name} {_RULE}\n{text}{comment} {_RULE} end of {name} {_RULE}\n\n" if name else text
        for name, text in texts.items()
    )


def parts_of(text: str) -> dict[str, str]:
    """For each device of a process, the file without the others."""
    parts, common, position = dict[str, list[str]](), list[str](), 0
    for found in _PART.finditer(text):
        if between := text[position : found.start()].lstrip("\n"):
            for pieces in (common, *parts.values()):
                pieces.append(between)
        parts.setdefault(found[1], [*common]).append(found[0])
        position = found.end()
    return {name: "".join(pieces) + text[position:] for name, pieces in parts.items()}
