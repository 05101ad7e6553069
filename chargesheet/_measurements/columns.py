"""What a column holds, judging by its name and unit, and its values in SI."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, quoted
from .._base.units import UnitError, parse_quantity
from .cells import NUMBER
from .tables import FREQUENCY, frequency_in

# Instruments write 9.9e37, 7e22 and the like for a reading that is over the range.
_OVERFLOW = 1e20
_UNITS = {"V": "V", "F": "F", "F/m^2": "F", "S": "S", "Hz": "Hz", "A": "A", "m^2": "m^2"}
# By unit, patterns for a name from the surest to the least sure.
_NAMES = {
    "V": (
        r"v_?g\w*|u_?g\w*|v?_?gate\w*",
        r"[vu]|v?_?bias\w*|(dc_?)?volt\w*|dc_?(v|bias)\w*|v_?(dc|sweep|app\w*|force)|spannung",
        r"v\w{0,6}",
    ),
    "F": (
        r"c|c_?(p|m|g|meas|data|hf?|lf|q|qs|high|low)(_\w*|\d*)|cg\w+|[ck]apa?([cz]\w*)?",
        r"c_?s(_\w*)?",
        r"c\w{1,6}",
    ),
    "S": (r"g|g_?[pm](_\w*)?|gdata|conduct\w*",),
    "Hz": (r"f|f_ab|freq\w*",),
    "A": (r"i|i_?(g|d|s|b|a|c|e|gate|drain|source|sub|bulk)|current|(gate|drain|source|bulk)i",),
    "m^2": (r"area",),
}
_THOUSANDS = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


@dataclass(eq=False)
class Column:
    path: Path
    position: int
    title: str
    cells: list[str]
    lines: list[int]
    decimal_mark: str
    frequency: float | None  # that its title, or the cell above, states

    def __str__(self) -> str:
        return f"column {self.position + 1}" + (f" {quoted(self.title)}" if self.title else "")

    @cached_property
    def _name_and_unit(self) -> tuple[str, str]:
        title = re.sub(r"[(\[@]\s*[)\]]?\s*$|\(\s*\)|\[\s*\]", "", FREQUENCY.sub("", self.title)).strip(" _@,")
        for pattern in (r"(.*?)\s*[(\[]([^()\[\]]+)[)\]].*", r"(.+?)(?:\s*/\s*|[ _,]+(?:in )?)([^\s_]+)"):
            if (match := re.fullmatch(pattern, title)) and ("(" in title or "[" in title or _kind_of(match[2], True)):
                unit = match[2].strip()
                if not unit.isdigit():
                    return match[1], unit
        return title, ""

    @property
    def name(self) -> str:
        return re.sub(r"\W+", "_", self._name_and_unit[0].lower()).strip("_")

    @cached_property
    def unit(self) -> str:
        """The title's, or else the one that most cells carry."""
        suffixes = Counter(match[2] for cell in self.cells[:200] if (match := NUMBER.fullmatch(cell)) and match[2])
        return self._name_and_unit[1] or next(iter(suffixes.most_common(1)), ("",))[0]

    def rank(self, kind: str) -> int | None:
        """How sure it is that this column is in `kind` of unit: 0 is surest, and None is not at all."""
        stated = _kind_of(self.unit, False)
        if stated and _UNITS[stated] != kind:
            return None
        ranks = [rank for rank, pattern in enumerate(_NAMES[kind]) if re.fullmatch(pattern, self.name)]
        if kind == "F" and self.frequency is not None and not self.name:
            return 0
        return ranks[0] if ranks else len(_NAMES[kind]) if stated else None

    @property
    def is_filled(self) -> bool:
        return 4 * sum(bool(NUMBER.fullmatch(cell)) for cell in self.cells) >= len(self.cells)

    def values(self, unit: str, assumed: str | None = None) -> Any:
        """NaN where a cell holds no reading. `assumed` stands in for the title's unit."""
        scales: dict[str, float] = {}
        values = np.full(len(self.cells), np.nan)
        for index, cell in enumerate(self.cells):
            if match := NUMBER.fullmatch(cell):
                written = match[2] or assumed or self._name_and_unit[1] or unit
                number = self._number(match[1], index)
                if written not in scales:
                    scales[written] = self._scale(written, unit, index)
                values[index] = number * scales[written] if abs(number) < _OVERFLOW else math.nan
            elif re.fullmatch(r"\([\d.,eE+-]+\)|[\d.,eE+-]*\d-", cell):
                place = f"{self.path}:{self.lines[index]}: {self}"
                raise InputError(f"{place}: {quoted(cell)} is unclear. Save negative numbers with a leading minus.")
        return values

    def _scale(self, written: str, unit: str, index: int) -> float:
        try:
            return parse_quantity(f"1 {written}", unit)
        except UnitError:
            place = f"{self.path}:{self.lines[index]}: {self}"
            raise InputError(f"{place}: {quoted(written)} is not a unit of {unit}. Is this the right column?") from None

    def _number(self, digits: str, index: int) -> float:
        other = "," if self.decimal_mark == "." else "."
        grouped = other in digits and _THOUSANDS[other].fullmatch(digits)
        # 1.234 among decimal commas may be either a thousand or one.
        if not (grouped and other == "." and digits.count(".") == 1 and "," not in digits):
            with contextlib.suppress(ValueError):
                plain = digits.replace(other, "") if grouped else digits
                return float(plain.replace(",", ".").lower().replace("d", "e"))
        raise InputError(
            f"{self.path}:{self.lines[index]}: {self}: {quoted(digits)} is unclear, since the file mixes decimal "
            "points and commas. Save it with one decimal mark and no thousands separator."
        )


def decimal_mark(cells: list[str]) -> str:
    numbers = [match[1] for cell in cells if (match := NUMBER.fullmatch(cell))]
    with_comma = [number for number in numbers if "," in number]
    only_thousands = all(map(_THOUSANDS[","].fullmatch, with_comma)) and any("." in number for number in numbers)
    return "," if with_comma and not only_thousands else "."


def is_per_area(unit: str) -> bool:
    return _kind_of(unit, False) == "F/m^2"


def title_frequency(title: str, above: list[str], position: int) -> float | None:
    """Of several frequencies in the line above the names, each heads the columns up to the next."""
    heads = [(place, found) for place, cell in enumerate(above) if (found := frequency_in(cell)) is not None]
    over = [found for place, found in heads if place <= position]
    return frequency_in(title) or (over[-1] if len(heads) > 1 and over else None)


def _kind_of(unit: str, in_a_name: bool) -> str | None:
    """In a name, `Cp_AB`, `V_s` or `C_f` must not be taken to end in a unit."""
    if (len(unit) < 2 and unit not in ("V", "F", "S", "A")) or (
        in_a_name and not re.search(r"[VFS]|Hz|m\^?[2²]|^.f$", unit)
    ):
        return None
    for kind in _UNITS:
        with contextlib.suppress(UnitError):
            parse_quantity(f"1 {unit}", kind)
            return kind
    return None
