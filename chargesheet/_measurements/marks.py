"""What instruments and spreadsheets put among the readings: status letters, and rows that sum the others up."""

from __future__ import annotations

import re
from collections.abc import Sequence

from .cells import NUMBER, Row

# An analyser's letters for a reading at the compliance, over the range, or oscillating. N is a normal one.
_FAILED = ("C", "V", "X")
_STATUS = {"N", "T", "E", "W", *_FAILED}
_SCIENTIFIC = r"[+-]?\d+[.,]\d+[Ee][+-]?\d+"
_ANY_JOINED = re.compile(rf"N(?:[A-Z]{{2,3}})? *{_SCIENTIFIC}")
_JOINED = re.compile(
    rf'(?m)(?<![^\s,;"])([NTEWCVX])(?:[A-Z]{{2,3}})?({_SCIENTIFIC})'
    rf'|(?<![^\n\t,;"])([NTEWCVX])(?:[A-Z]{{2,3}})? +({_SCIENTIFIC})(?= *(?:[\t,;"]|$))'
)
_SUMMARY = re.compile(
    r"(?i)\W*(min(imum)?|max(imum)?|mean|av(era)?ge?|median|st(an)?d(ard)?\W?(dev\w*|err\w*)?|st\W?dev\w*|sd|sigma"
    r"|var(iance)?|sum|total|count|range|rms|mittelwert|summe)([ _](value|of .*))?\W*"
)


def without_joined_status(text: str) -> str:
    """N+1.2E-06 becomes its number. A reading that failed is left as it is, and so is no number."""
    if len(_ANY_JOINED.findall(text[:200_000])) < 3:
        return text
    return _JOINED.sub(lambda m: "failed" if (m[1] or m[3]) in _FAILED else m[2] or m[4], text)


def without_status(rows: list[Row], names: Sequence[str]) -> list[Row]:
    """Without the columns of status letters that stand before the values, where the header has no names for them."""
    width = len(rows[0][1])
    places = [place for place in range(width - 1) if rows[0][1][place] in _STATUS]
    places = [p for p in places if all(len(cells) <= p or cells[p] in _STATUS for _, cells in rows)]
    if not places or (names and len(names) != width - len(places)):
        return rows

    def values(cells: list[str]) -> list[str]:
        failed = {place + 1 for place in places if place < len(cells) and cells[place] in _FAILED}
        return ["failed" if place in failed else cell for place, cell in enumerate(cells) if place not in places]

    return [(number, values(cells)) for number, cells in rows]


def summary_lines(rows: Sequence[Row], worded: Sequence[Row]) -> dict[int, str]:
    """Of the `worded` rows, those that are no readings, each with its label."""
    labels = {number: next(filter(_SUMMARY.fullmatch, cells), "") for number, cells in worded}
    # A label that holds for row after row names a curve, as the corner `max` does.
    repeated = {label for number, label in labels.items() if labels.get(number + 1) == label}
    found = {number: label for number, label in labels.items() if label and label not in repeated}
    # Whatever its language, a word under a column of numbers ends the readings.
    end = len(rows)
    while end and rows[end - 1][0] in labels and is_label(rows[end - 1][1][0]):
        end -= 1
    if end > len(rows) - end and all(NUMBER.fullmatch(cells[0]) for _, cells in rows[max(0, end - 3) : end]):
        found |= {number: cells[0] for number, cells in rows[end:]}
    return found


def is_label(cell: str) -> bool:
    """As in `Frequency, 1e6`, and unlike what stands for a missing reading."""
    return bool(re.fullmatch(r"[^\W\d][^\d]*", cell)) and not re.fullmatch(
        r"(?i)nan|n/?a|inf\w*|ov\w*|err\w*|failed", cell
    )
