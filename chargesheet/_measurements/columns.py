"""What a column holds, judging by its name and unit, and its values in SI."""

from __future__ import annotations

import contextlib
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .._base.errors import InputError, quoted
from .._base.units import UnitError, parse_quantity
from .cells import NUMBER
from .conditions import FREQUENCY, TEMPERATURE, frequency_in, names_heat, split_title
from .names import Meaning, meaning_of, terminal_named

# Instruments write 9.9e37, 7e22 and the like for a reading that is over the range.
_OVERFLOW = 1e20
# Each unit that is understood, and the kind of column that it makes.
_UNITS = {"V": "V", "F": "F", "F/m^2": "F", "S": "S", "Hz": "Hz", "A": "A", "A/m^2": "A", "A/m": "A", "K": "K"}
_UNITS |= {"m^2": "m^2", "m": "m", "s": "s", "ohm": "ohm"}
# By kind, patterns for a name from the surest to the least sure.
_NAMES = {
    "V": (
        r"v_?g\w*|u_?g\w*|v?_?gate\w*",
        r"[vu]|v?_?bias\w*|(dc_?)?volt\w*|dc_?(v|bias)\w*|v_?(dc|sweep|app\w*|force)|spannung",
        r"v\w{0,6}",
    ),
    "F": (
        r"c|c_?(p|m|g|meas|data|hf|h(?!\d)|lf|q|qs|high|low)(_\w*|\d*)|cg\w+|(\w+_)?[ck]apa?([cz]\w*)?",
        r"c_?s(_\w*)?",
        r"c(?!ount|ycle|han|omp|urve|hip|ell)\w{1,6}",
    ),
    "S": (r"g|g_?[pm](_\w*)?|gdata|conduct\w*",),
    "Hz": (r"f|f_ab|freq\w*",),
    "m^2": (r"area",),
}
_PAIR = re.compile(r"(?i)([CG]) ?(\w+) ?> ?(\w+)")
_INDEX = re.compile(r" ?[(\[](\d{1,4})[)\]]|(?<=[A-Za-z)\]])\.(\d{1,4})$")
# As in Id2 or DrainI_2, but not V2, which is a channel.
_NUMBERED = re.compile(r"(.*\D)_?(\d{1,3})")
# On a capacitance, 100K is as likely a frequency as a temperature.
_ROUND = (1, 2, 5, 10, 20, 50, 100, 200, 500)
_THOUSANDS = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


@dataclass(eq=False)
class Column:
    """`heading` is the text over or under its title. One that the file states outside the table has `known` values."""

    path: Path
    position: int
    title: str
    cells: list[str]
    lines: list[int]
    decimal_mark: str = "."
    frequency: float | None = None  # that its title, or the cell above, states
    heading: str = ""
    known: Any = None
    terminal: str | None = None  # where the format tells it

    def __str__(self) -> str:
        if self.known is not None:
            return f"the header's {quoted(self.title)}"
        return f"column {self.position + 1}" + (f" {quoted(self.title)}" if self.title else "")

    @cached_property
    def _name_and_unit(self) -> tuple[str, str]:
        title = _INDEX.sub("", split_title(FREQUENCY.sub("", self.title[:200]))[0])
        title = re.sub(r"(?i)^abs ?\((\w+)\)|^\|(\w+)\|", r"abs \1\2", title)
        title = re.sub(r"[(\[@]\s*[)\]]?\s*$|\(\s*\)|\[\s*\]", "", title).strip(" _@,")
        if (match := re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]+)[)\]].*", title)) and (unit := match[2].strip(" ,;")):
            # As in V(drain), where the brackets hold no unit.
            is_named = not _kind_of(unit, False) and meaning_of(f"{match[1]} {unit}").terminal and len(match[1]) < 2
            return (f"{match[1]} {unit}", "") if is_named else (match[1], unit)
        if (match := re.fullmatch(r"(.{4,}?)[ _]?([KC])", title)) and names_heat(match[1]):
            return match[1], match[2]
        for pattern in (r"(.+?)[ _,]+(?:in )?([^\s_]+)", r"(.+?)\s*/\s*(\S+)"):
            if (match := re.fullmatch(pattern, title)) and _kind_of(match[2], True) and not _is_pin(match[1], match[2]):
                return match[1], match[2]
        return title, ""

    @property
    def bare_title(self) -> str:
        name = self._name_and_unit[0]
        return match[1].rstrip("_ ") if (match := _NUMBERED.fullmatch(name)) and self._is_numbered(match[1]) else name

    @staticmethod
    def _is_numbered(stem: str) -> bool:
        return bool(meaning_of(stem).terminal and meaning_of(stem).kind)

    @cached_property
    def name(self) -> str:
        return re.sub(r"\W+", "_", self.bare_title.lower()).strip("_")

    @cached_property
    def cell_units(self) -> list[str]:
        """The units that its first cells carry, the commonest first."""
        if not re.search(r"[^-+.,\deE]", "".join(self.cells[:200])):
            return []
        suffixes = Counter(match[2] for cell in self.cells[:200] if (match := NUMBER.fullmatch(cell)) and match[2])
        return [suffix for suffix, _ in suffixes.most_common()]

    @cached_property
    def unit(self) -> str:
        """The title's, or else the one that most cells carry."""
        return self._name_and_unit[1] or next(iter(self.cell_units), "")

    @cached_property
    def index(self) -> str:
        """Which of several curves side by side it belongs to, as in DrainI(2)."""
        match = _INDEX.search(self.title[:200])
        return (match[1] or match[2]) if match else self._name_and_unit[0].removeprefix(self.bare_title).strip("_ ")

    @cached_property
    def conditions(self) -> dict[str, float]:
        found = split_title(self.heading)[1] | split_title(self.title)[1]
        is_unclear = found.get(TEMPERATURE) in _ROUND and self.rank("F") is not None and re.search(r"\dK", self.title)
        return {name: value for name, value in found.items() if not (is_unclear and name == TEMPERATURE)}

    @cached_property
    def electrodes(self) -> tuple[str, ...]:
        """The two of a device simulator's capacitance or conductance, as in `C gate>drain`."""
        return tuple(map(str.lower, match.groups())) if (match := _PAIR.fullmatch(self.bare_title)) else ()

    @cached_property
    def meaning(self) -> Meaning:
        """From the name and the unit together. Where they disagree, only the unit's kind is known."""
        named, stated = meaning_of(self.bare_title), _UNITS.get(_kind_of(self.unit, False) or "")
        if self.electrodes:
            return Meaning({"c": "F", "g": "S"}[self.electrodes[0]])
        if stated and named.kind not in (None, stated):
            return Meaning(stated, is_derived=stated in "VA")
        if names_heat(self.bare_title) and not stated and len(self.name) > 1:
            return Meaning("K")
        return named._replace(kind=stated or named.kind, terminal=named.terminal or self.terminal)

    def rank(self, kind: str) -> int | None:
        """How sure it is that this column is in `kind` of unit: 0 is surest, and None is not at all."""
        patterns = _NAMES.get(kind, ())
        if self.meaning.kind not in (None, kind) or (kind == "V" and self.meaning.is_derived and self.meaning.kind):
            return None
        ranks = [rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, self.name)]
        if (self.electrodes and self.meaning.kind == kind) or (kind == "F" and self.frequency and not self.name):
            return 0
        return ranks[0] if ranks else len(patterns) if self.meaning.kind else None

    @cached_property
    def is_filled(self) -> bool:
        sample = self.cells[:: 1 + len(self.cells) // 5000]
        needed = math.ceil(len(sample) / 4)
        return self.known is not None or len([*islice(filter(NUMBER.fullmatch, sample), needed)]) == needed

    @cached_property
    def numbers(self) -> Any:
        """As they are written, whatever their unit."""
        if self.known is not None:
            return self.known
        try:
            # Most files hold plain numbers alone, and NumPy reads those many times as fast.
            if self.decimal_mark == "." and not re.search(r"[^-+.\deE]", "".join(self.cells)):
                numbers = np.array(self.cells, dtype=float)
                return np.where(np.abs(numbers) < _OVERFLOW, numbers, np.nan)
        except ValueError:
            pass
        numbers = np.full(len(self.cells), np.nan)
        for index, cell in enumerate(self.cells):
            if (match := NUMBER.fullmatch(cell)) and abs(number := self._number(match[1], index)) < _OVERFLOW:
                numbers[index] = number
            elif re.fullmatch(r"\([\d.,eE+-]{1,40}\)|[\d.,eE+-]{0,40}\d-", cell):
                place = f"{self.path}:{self.lines[index]}: {self}"
                raise InputError(f"{place}: {quoted(cell)} is unclear. Save negative numbers with a leading minus.")
        return numbers

    @cached_property
    def readings(self) -> Any:
        """Those numbers, without the gaps. A column that cannot be read has none."""
        with contextlib.suppress(InputError):
            return self.numbers[np.isfinite(self.numbers)]
        return np.empty(0)

    def values(self, unit: str, assumed: str | None = None) -> Any:
        """In SI units, and NaN where a cell holds no reading. `assumed` stands in for the title's unit."""
        if self.known is not None:
            return self.known
        usual, scaled = assumed or self._name_and_unit[1] or unit, self.numbers.copy()
        rows: dict[str, Any] = {usual: np.arange(len(scaled))}
        if re.search(r"[^-+.,\deE]", "".join(self.cells)):
            rows = {}
            for index in np.flatnonzero(np.isfinite(scaled)):
                rows.setdefault(NUMBER.fullmatch(self.cells[index])[2] or usual, []).append(index)  # type: ignore[index]
        for written, places in rows.items():
            zero, one = (self._convert(number, written, unit, places[0]) for number in (0, 1))
            scaled[places] = scaled[places] + zero if zero else scaled[places] * one
        return scaled

    def _convert(self, number: int, written: str, unit: str, index: int) -> float:
        try:
            return parse_quantity(f"{number} {written}", unit)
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
    if "," not in "".join(cells):
        return "."
    numbers = [match[1] for cell in cells if (match := NUMBER.fullmatch(cell))]
    with_comma = [number for number in numbers if "," in number]
    only_thousands = all(map(_THOUSANDS[","].fullmatch, with_comma)) and any("." in number for number in numbers)
    return "," if with_comma and not only_thousands else "."


def si_unit(unit: str) -> str | None:
    """Such as F/m^2 for fF/um2."""
    return _kind_of(unit, False)


def title_frequency(title: str, above: list[str], position: int) -> float | None:
    return frequency_in(title) or frequency_in(heading_over(above, position))


def heading_over(line: list[str], position: int) -> str:
    """Of several frequencies or conditions in the line above the names, each heads the columns up to the next."""
    heads = [(place, cell) for place, cell in enumerate(line) if frequency_in(cell) or split_title(cell)[1]]
    over = [cell for place, cell in heads if place <= position]
    is_alike = len({tuple(split_title(cell)[1]) for _, cell in heads}) == 1
    return over[-1] if len(heads) > 1 and over and is_alike else ""


def _is_pin(name: str, ending: str) -> bool:
    """V_S and I_A are of a source and an anode, and `Drain V` is the voltage itself."""
    return (name.lower() in ("v", "u", "i", "j") and ending in ("A", "S", "K", "C")) or (
        ending == "V" and bool(terminal_named(name))
    )


@cache
def _kind_of(unit: str, in_a_name: bool) -> str | None:
    """In a name, `Cp_AB`, `V_s` or `C_f` must not be taken to end in a unit."""
    if (len(unit) < 2 and unit not in ("V", "F", "S", "A", "K", "C", "s")) or (
        in_a_name and not re.search(r"[VFS]|Hz|m\^?[2²]|^.f$|^.?A(/|$)|^K$|^(°|deg)C$|^[nuµμm]m$", unit)
    ):
        return None
    for kind in _UNITS:
        with contextlib.suppress(UnitError):
            parse_quantity(f"1 {unit}", kind)
            return kind
    return None
