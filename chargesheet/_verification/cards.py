"""Measures the cards in a folder again, as they are."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from .._base.errors import InputError
from .._base.progress import task
from .._cards.files import STATED_SUPPLY
from .._cards.judging import CardDeviation, judge, ranges_of
from .._cards.scope import recipe_for
from .._device.device import Device, spec_of
from .._simulators.bench import SimulationError
from .._spec.study import NOMINAL
from .headers import read_header
from .verdict import CARD_LABEL, Check


def verify_cards(device: Device, contents: Mapping[Path, bytes]) -> tuple[list[Check], dict[str, Any]]:
    """The checks, and what the verdict says of the card. Its library of corners, if any, comes second."""
    (single, content), *others = contents.items()
    if not (stated := STATED_SUPPLY.search(content.decode(errors="replace"))):
        raise InputError(f"{single}: its header states no supply. Export again with --card.")
    supply, sections = float(device.parameters.get("supply") or stated[1]), [(single, "")]
    sections += [(path, name) for path, _ in others for name in spec_of(device).study.library_sections]
    checks, unjudged = list[Check](), list[CardDeviation]()
    with task("verifying the card"):
        for path, name in sections:
            try:
                text, form = (
                    _section(contents[path].decode(errors="replace"), name),
                    read_header(path, contents[path]).form,
                )
                findings = judge(device, name or NOMINAL, text, supply, form)
            except SimulationError as error:
                checks.append(
                    Check(CARD_LABEL, name or "simulation", device.parameters["temperature"], 0.0, None, str(error))
                )
                continue
            checks += _checks(findings, name)
            unjudged += [finding for finding in findings if not name and not finding.criterion.is_judged]
    return checks, {
        "standard": recipe_for(device).standard,
        "supply": supply,
        "ranges": ranges_of(device, supply),
        "errors_with_no_limit": {finding.name: finding.error for finding in unjudged},
    }


def _section(text: str, name: str) -> str:
    if not name:
        return text
    _, opening, rest = text.partition(f"\n.lib {name}\n")
    if not opening:
        raise SimulationError(f"The library has no section {name}.")
    return rest.partition("\n.endl")[0]


def _checks(findings: list[CardDeviation], section: str) -> Iterator[Check]:
    for finding in (finding for finding in findings if finding.criterion.is_judged):
        name = (
            f"{section}: " * bool(section)
            + finding.name
            + f" ({finding.criterion.unit}s)" * bool(finding.criterion.unit)
        )
        yield Check(
            CARD_LABEL, name, finding.kelvin, finding.criterion.limit, finding.error, finding.worst * finding.is_over
        )
