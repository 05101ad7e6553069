"""The errors that users are meant to see."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

_MOST_LISTED = 20


class ChargesheetError(Exception):
    """Something went wrong that the message explains."""


class InputError(ChargesheetError, ValueError):
    """A spec, an argument or a file cannot be used. The message has one line for each problem."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*dict.fromkeys(problems))

    def __str__(self) -> str:
        more = len(self.args) - _MOST_LISTED
        return "\n".join([*self.args[:_MOST_LISTED], *([f"... and {more} more"] if more > 0 else [])])


class MissingProgramError(ChargesheetError):
    """A simulator is needed and is not installed."""


def quoted(text: object) -> str:
    """A user's text, short enough for a message and with control characters made visible."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, valid: Iterable[str]) -> str:
    """' Did you mean ...?' for the nearest valid word, or nothing."""
    by_lower = {name.lower(): name for name in valid}
    nearest = difflib.get_close_matches(word[:100].lower(), by_lower, n=1, cutoff=0.5)
    return f" Did you mean '{by_lower[nearest[0]]}'?" if nearest else ""
