"""A card as nothing but `.model` lines, for simulators that would misread ngspice's expressions."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

from .._base.errors import caution
from .._device.device import Device, values_of
from .._export.headers import plain_header
from .._export.parameters import DTEMP
from .judging import CardDeviation, judge_plain
from .scope import recipe_for
from .sections import Card

# Some SPICEs cut a longer line.
_WIDTH = 78
_LEFT_OUT = "has no plain model"
REASON_LEFT_OUT = re.compile(rf"(?m)^\* (\w+ {_LEFT_OUT}.*?)\r?$")


def left_out(device: Device, reason: str, section: str = "") -> str:
    return f"* {device.name} {_LEFT_OUT}{f' in the section {section}' * bool(section)}, since {reason}.\n"


def model_lines(card: Card) -> str:
    """A model that has no instance parameter for the corner's temperature finds it among its settings."""
    settings, lines = {**card.settings, DTEMP.name: card.warmer}, []
    for name, kind, numbers in recipe_for(card.device).plain.models(card.device, settings):
        pairs = " ".join(f"{key}={_text(value)}" for key, value in numbers.items())
        lines += [f".model {name} {kind}", *textwrap.wrap(pairs, _WIDTH, initial_indent="+ ", subsequent_indent="+ ")]
    return "\n".join(lines) + "\n"


def _text(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value + 0.0:.9g}"


def plain_section(
    nominal: Device, card: Card, section: str, supply: float, first: Sequence[str], has_card_passed: bool
) -> str:
    """A plain model can say less than a subcircuit. Where only that makes it miss a limit, it is left out."""
    plain, lines = recipe_for(card.device).plain, model_lines(card)
    findings = judge_plain(nominal, section, lines, supply)
    if has_card_passed and (over := [finding for finding in findings if finding.is_over]):
        reason = f"one .model line cannot carry the corner's {card.warmer:+g} K" if card.warmer else ""
        text = left_out(nominal, reason or f"it would miss a limit ({over[0]})", section)
        caution(f"{text[2:-1]} The card's subcircuit has it.")
        return text
    sizes = {name: f"{1e6 * float(values_of(card.device).numbers[name]):.6g}u" for name in "wl"}
    statement = [
        f"Place it as in: {plain.element(card.device, sizes)}",
        *first,
        *error_lines(findings),
        "It has no mismatch and no statistics. Noise is set from the process, and is not checked.",
        *plain.remarks(card.device),
    ]
    return "".join(f"* {line}".rstrip() + "\n" for line in plain_header(card.device, statement)) + lines


def error_lines(findings: Sequence[CardDeviation]) -> list[str]:
    return [
        "Its errors in ngspice, at points that the fit did not use:",
        *(f"  {finding}{f'; {finding.worst}' * finding.is_over}" for finding in findings),
    ]
