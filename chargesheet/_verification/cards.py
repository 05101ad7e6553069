"""Measures the cards in a folder again, as they are."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.progress import task
from .._cards.files import STATED_SUPPLY
from .._cards.judging import CardDeviation, judge, judge_plain, ranges_of
from .._cards.plain import REASON_LEFT_OUT
from .._cards.scope import recipe_for
from .._device.device import Device
from .._export.libraries import CARD, PLAIN, sections_in
from .._simulators.bench import SimulationError
from .._spec.study import NOMINAL
from .headers import read_header
from .verdict import CARD_LABEL, PLAIN_LABEL, Check


def verify_cards(device: Device, contents: Mapping[Path, bytes]) -> tuple[list[Check], dict[str, Any]]:
    """The checks, and what the verdict says of the card. Its library of corners, if any, comes second."""
    checks, unjudged, supply = list[Check](), list[CardDeviation](), _supply(device, contents)
    with task("verifying the card"):
        for path, name in _places(device, CARD, contents):
            try:
                form = read_header(path, contents[path]).form
                findings = judge(device, name or NOMINAL, _section(contents[path], name), supply, form)
            except SimulationError as error:
                checks.append(_failure(device, CARD_LABEL, name, error))
                continue
            checks += _checks(CARD_LABEL, findings, name)
            unjudged += [finding for finding in findings if not name and not finding.criterion.is_judged]
    return checks, {
        "standard": recipe_for(device).standard,
        "supply": supply,
        "ranges": ranges_of(device, supply),
        "errors_with_no_limit": {finding.name: finding.error for finding in unjudged},
    }


def verify_plain(device: Device, contents: Mapping[Path, bytes]) -> tuple[list[Check], list[str]]:
    """The checks of the plain models, and the reason for each that the export left out."""
    checks, reasons = list[Check](), list[str]()
    for path, name in _places(device, PLAIN, contents):
        try:
            text = _section(contents[path], name)
            if (reason := REASON_LEFT_OUT.search(text)) and not re.search(r"(?im)^\s*\.model", text):
                reasons.append(reason[1])
                continue
            findings = judge_plain(device, name or NOMINAL, text, _supply(device, {path: text.encode()}))
            checks += _checks(PLAIN_LABEL, findings, name)
        except SimulationError as error:
            checks.append(_failure(device, PLAIN_LABEL, name, error))
    return checks, list(dict.fromkeys(reasons))


def _places(device: Device, form: str, contents: Mapping[Path, bytes]) -> list[tuple[Path, str]]:
    single, *others = contents
    return [(single, ""), *((path, name) for path in others for name in sections_in(device, form))]


def _supply(device: Device, contents: Mapping[Path, bytes]) -> float:
    (path, content), *_ = contents.items()
    if not (stated := STATED_SUPPLY.search(content.decode(errors="replace"))):
        raise InputError(f"{path}: its header states no supply. Export again with --card.")
    return float(device.parameters.get("supply") or stated[1])


def _failure(device: Device, label: str, section: str, error: SimulationError) -> Check:
    return Check(label, section or "simulation", device.parameters["temperature"], 0.0, None, str(error))


def _section(content: bytes, name: str) -> str:
    text = content.decode(errors="replace")
    if not name:
        return text
    _, opening, rest = text.partition(f"\n.lib {name}\n")
    if not opening:
        raise SimulationError(f"The library has no section {name}.")
    return rest.partition("\n.endl")[0]


def _checks(label: str, findings: list[CardDeviation], section: str) -> Iterator[Check]:
    for finding in (finding for finding in findings if finding.criterion.is_judged):
        name = (
            f"{section}: " * bool(section)
            + finding.name
            + f" ({finding.criterion.unit}s)" * bool(finding.criterion.unit)
        )
        yield Check(
            label, name, finding.kelvin, finding.criterion.limit, finding.error, finding.worst * finding.is_over
        )
