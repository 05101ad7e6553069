"""The errors that users are meant to see."""

from __future__ import annotations

import difflib
import sys
import warnings
from collections.abc import Iterable

_MOST_LISTED = 20


class ChargesheetError(Exception):
    """The base of all chargesheet's errors. The message explains the cause and the remedy."""


class InputError(ChargesheetError, ValueError):
    """A spec, an argument or a file cannot be used. The message has one line for each problem."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*dict.fromkeys(problems))

    def __str__(self) -> str:
        more = len(self.args) - _MOST_LISTED
        return "\n".join([*self.args[:_MOST_LISTED], *([f"... and {more} more"] if more > 0 else [])])


class MissingProgramError(ChargesheetError):
    """A simulator is needed and is not installed."""


class CautionWarning(UserWarning):
    """The input is valid, but the result needs care."""


def caution(message: str) -> None:
    """Warns, at the line of the user's that called into the package."""
    frame, depth = sys._getframe(), 1  # noqa: SLF001
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("chargesheet.", "contextlib")):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, CautionWarning, stacklevel=depth)


def quoted(text: object) -> str:
    """A user's text, short enough for a message and with control characters made visible."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, valid: Iterable[str]) -> str:
    """' Did you mean ...?' for the nearest valid word, or nothing."""
    by_lower = {name.lower(): name for name in valid}
    nearest = difflib.get_close_matches(word[:100].lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
