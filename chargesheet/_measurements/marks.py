"""What instruments and spreadsheets put among the readings: status letters, and rows that sum the others up."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from .cells import NUMBER, Row, number_in

_FEWEST_READINGS, _MOST_STATISTICS, _LONGEST_SUMMED = 4, 8, 20_000
_MISSING = re.compile(r"(?i)[+-]?(nan|n/?a|inf\w*|ov\w*|err\w*|failed)")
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
    r"|\d ?sigma|var(iance)?|sum|total|count|range|rms|mittelwert|summe)([ _](value|of .*))?\W*"
)


def without_joined_status(text: str) -> str:
    """N+1.2E-06 becomes its number. A reading that failed is left as it is, and so is no number."""
    if len(_ANY_JOINED.findall(text[:200_000])) < 3:
        return text
    return _JOINED.sub(lambda m: "failed" if (m[1] or m[3]) in _FAILED else m[2] or m[4], text)


def without_status(rows: list[Row], names: Sequence[str]) -> list[Row]:
    """Without the columns of status letters that stand by the values, where the header has no names for them."""
    width = len(rows[0][1])
    places = [place for place in range(width) if rows[0][1][place] in _STATUS]
    places = [p for p in places if all(len(cells) <= p or cells[p] in _STATUS for _, cells in rows)]
    if not places or (len(names) != width - len(places) if names else places == [width - 1]):
        return rows
    # A letter in the last cell has no value after it.
    side = -1 if places[-1] == width - 1 else 1

    def values(cells: list[str]) -> list[str]:
        failed = {place + side for place in places if place < len(cells) and cells[place] in _FAILED}
        return ["failed" if place in failed else cell for place, cell in enumerate(cells) if place not in places]

    return [(number, values(cells)) for number, cells in rows]


def summary_lines(rows: Sequence[Row], worded: Sequence[Row]) -> dict[int, str]:
    """Of the `worded` rows, those that are no readings, each with its label."""
    labels = {number: next(filter(_SUMMARY.fullmatch, cells), "") for number, cells in worded}
    # A label that holds for row after row names a curve, as the corner `max` does.
    repeated = {label for number, label in labels.items() if labels.get(number + 1) == label}
    found = {number: label for number, label in labels.items() if label and label not in repeated}
    # Whatever its language, a word under or over a column of numbers, times or one name is no reading's.
    usual, count = Counter(_shape(cells[0]) for _, cells in rows[:: 1 + len(rows) // 500]).most_common(1)[0]
    if 2 * count <= len(rows[:: 1 + len(rows) // 500]) or not usual:
        return found
    times = Counter(cells[0] for _, cells in worded)

    def is_heading(row: Row) -> bool:
        cell = row[1][0]
        is_rare = usual == "0" or _FEWEST_READINGS * times[cell] <= len(rows) / 2
        is_word = re.search(r"[^\W\d]|%$", cell) and not (_MISSING.fullmatch(cell) or re.search(r"^#|\d:\d", cell))
        return bool(row[0] in labels and is_word and is_rare and _shape(cell) not in (usual, "0"))

    words = {cells[0] for _, cells in (*takewhile(is_heading, rows), *takewhile(is_heading, reversed(rows)))}
    return found | {number: cells[0] for number, cells in worded if cells[0] in words and number not in found}


def _shape(cell: str) -> str:
    return "0" if NUMBER.fullmatch(cell) else re.sub(r"\d+", "0", cell)


def statistics_at_the_end(rows: Sequence[Row]) -> list[int]:
    """The lines of the last rows, if they have no label and yet are the mean and the like of those above."""
    for column in zip(*(map(number_in, cells) for _, cells in rows[-_MOST_STATISTICS - 2 :]), strict=False):
        steps = np.diff(np.array(column, float))
        if steps.size and steps[0] and np.ptp(steps) < 0.05 * abs(steps[0]):
            return []  # a sweep or a count goes on to the last row
    width = len(rows[0][1])
    if not 2 * _FEWEST_READINGS <= len(rows) <= _LONGEST_SUMMED:
        return []
    table = np.array([[number_in(cell) for cell in [*cells, *[""] * width][:width]] for _, cells in rows], float)
    for count in range(min(_MOST_STATISTICS, len(rows) // 2), 0, -1):
        whole = np.isfinite(table[:-count]).all(axis=0)
        above, last = table[:-count, whole], table[-count:, whole]
        moving = np.ptp(above, axis=0) > 0
        above, last = above[:, moving], last[:, moving]
        sums = [above.mean(0), above.std(0), above.std(0, ddof=1), above.sum(0), np.full(moving.sum(), len(above))]
        figures = np.array([*sums, above.min(0), above.max(0), np.median(above, 0)])
        # Spreadsheets show three digits or more, and leave some cells empty.
        is_same = np.abs(last[:, None] - figures) <= 5e-3 * np.abs(figures) + 1e-9 * np.abs(above).max(0)
        matches = (is_same | np.isnan(last[:, None])).all(axis=2) & (is_same.sum(axis=2) > 1)
        if matches.any(axis=1).all() and matches[:, : len(sums)].any():
            return [number for number, _ in rows[-count:]]
    return []


def is_label(cell: str) -> bool:
    """As in `Frequency, 1e6`, and unlike what stands for a missing reading."""
    return bool(re.fullmatch(r"[^\W\d][^\d]*", cell)) and not _MISSING.fullmatch(cell)
