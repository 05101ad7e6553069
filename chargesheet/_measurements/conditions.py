"""The frequency, temperature and biases that a title or a remark states."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Sequence

from .._base.units import UnitError, parse_quantity
from .names import meaning_of

TEMPERATURE = "temperature"
FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)[ _]?([kKMGm]?)(?i:hz)")

_MAINS = re.compile(r"(?i)\W*(power[ _-]?)?(line|mains)[ _]?freq\D*[56]0 ?Hz\W*$")
_NUMBER = r"[-+]?\d{1,12}(?:[.,]\d{1,20})?(?:[eE][-+]?\d{1,3})?"
_UNIT = r"[pnuµμm]?[VA]|K|(?:°|deg ?)? ?C"
# A range or a list states no one value.
_VALUE = rf"({_NUMBER}) ?({_UNIT})?(?![\w.]|,\d| ?(?:to\b|:|~|\.\.|,? ?[-+]?\d))"
# Taken whole, or the drain-source voltage would be the source's.
_TWO_WORDS = (
    r"(?i:(?:drain|gate|body|bulk|substrate|source|base|collector|emitter|back|top|bottom|front)[- ](?:to[- ])?)"
)
_WHAT = r"(?i:voltage|bias|current|temperature)"
_NAME = rf"({_TWO_WORDS}[A-Za-z]{{4,9}} {_WHAT}|[A-Za-z_]{{1,12}}(?: {_WHAT})?) ?(?:[(\[]({_UNIT})[)\]])?"
# As in `Max Vd = 5`, which is no bias.
_NO_LIMIT = "".join(
    f"(?<!(?i:{word}) )" for word in ("max", "maximum", "min", "minimum", "start", "stop", "compliance")
)
_SETTING = re.compile(rf"(?<![A-Za-z_]){_NO_LIMIT}{_NAME} ?= ?{_VALUE}")
_LABELLED = re.compile(rf"\W{{0,5}}{_NAME}[ :=]{{1,5}}{_VALUE}")
_HEAT = re.compile(r"(?<![\d.,])(-?\d{1,4}(?:[.,]\d{1,3})?) ?(K|(?:°|deg ?)? ?C)(?![A-Za-z])")
_HEATED = r"(?:chuck|stage|sample|device|amb(?:ient)?)"
_HEAT_NAME = re.compile(rf"(?i)t|(?:{_HEATED}[ _]?)?temp(?:[eé]ratur[ea]?)?|(?:t|temp(?:erature)?)[ _]?{_HEATED}")
# Stands for a temperature whose unit is not stated.
BARE_TEMPERATURE = "Temp"


def likely_heat_unit(numbers: Sequence[float]) -> str | None:
    """K or degC for temperatures that have no unit, or None where a bench could as well be at either."""
    low, high = min(numbers), max(numbers)
    if low <= 0:
        return "degC"
    # Liquid helium and liquid nitrogen.
    if low <= 4.5 or 76.5 <= low <= 78:
        return "K"
    is_room = 15 <= low <= high <= 35 or 21 <= low <= 28
    if is_room:
        # 25 to 300 is a cryostat's range as well as a hot chuck's.
        return "degC" if high < 273 else None
    return "K" if high >= 200 else None


def stated_frequency(lines: list[list[str]]) -> float | None:
    """A frequency that these lines give, if they give just one."""
    found = set()
    for cells in (cells for cells in lines if not _MAINS.match(" ".join(cells))):
        found |= {frequency_in(match[0]) for match in FREQUENCY.finditer(" ".join(cells))}
        if bare := re.fullmatch(
            r"(?i)\W*(?:test )?freq(?:uency)?(?: ?[(\[]Hz[)\]])?[\s:=]+([\d.e+]+)", " ".join(cells)
        ):
            with contextlib.suppress(ValueError):
                found.add(float(bare[1]))
    return found.pop() if len(found) == 1 else None


def frequency_in(text: str) -> float | None:
    match = FREQUENCY.search(text)
    return (
        float(match[1].replace(",", ".")) * {"": 1, "m": 1e-3, "M": 1e6, "G": 1e9}.get(match[2], 1e3) if match else None
    )


def stated_in_remarks(lines: Sequence[Sequence[str]]) -> dict[str, float]:
    """By name, in SI units. A name that gets two values is left out."""
    found: dict[str, set[float]] = {}
    for cells in lines[-200:]:
        line = " ".join(filter(None, cells))[:500]
        for match in [whole] if (whole := _LABELLED.fullmatch(line)) else _SETTING.finditer(line):
            for name, value in _condition(*match.groups()).items():
                found.setdefault(name, set()).add(value)
        if heat := _HEAT.fullmatch(line.strip("#!% ")):
            found.setdefault(TEMPERATURE, set()).update(_condition("temp", None, *heat.groups()).values())
    return {name: values.pop() for name, values in found.items() if len(values) == 1}


def split_title(title: str) -> tuple[str, dict[str, float]]:
    """What is left of a column's title, and the conditions that it held, as in `Id at Vg=1.5 V` or `I 300K`."""
    found: dict[str, float] = {}

    def taken(match: re.Match[str]) -> str:
        condition = _condition(*match.groups()) if match.re is _SETTING else _condition("temp", None, *match.groups())
        found.update(condition)
        return "" if condition else match[0]

    # An underscore may part the quantity from its condition.
    rest = _HEAT.sub(taken, _SETTING.sub(taken, re.sub(r"_(?=[VT][A-Za-z]{0,3} ?=)", " ", title[:200])))
    return (re.sub(r"\b(?:at|for)\b|[(\[][ ,;@]*[)\]]", "", rest).strip(" _@,;") if found else title), found


def names_heat(name: str) -> bool:
    return bool(_HEAT_NAME.fullmatch(name))


def _condition(name: str, unit_of_name: str | None, digits: str, unit: str | None) -> dict[str, float]:
    number, unit, meaning = digits.replace(",", "."), unit or unit_of_name, meaning_of(name)
    with contextlib.suppress(UnitError):
        if names_heat(name) and not unit and len(name) > 1:
            return {BARE_TEMPERATURE: float(number)}
        if names_heat(name) and unit:
            kelvins = parse_quantity(f"{number} {unit}", "K")
            return {TEMPERATURE: kelvins} if kelvins > 0 else {}
        if meaning.terminal and meaning.kind and not meaning.is_derived and (unit or meaning.kind == "V"):
            return {name: parse_quantity(f"{number} {unit or ''}", meaning.kind, meaning.kind)}
    return {}
