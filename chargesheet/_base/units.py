"""Quantities as people type them. Decimal arithmetic makes 100 Å and 10 nm the very same double."""

from __future__ import annotations

import contextlib
import math
import re
import unicodedata
from decimal import Decimal
from functools import cache

from chargesheet_models.constants import ZERO_CELSIUS, Q

from .errors import quoted

# Exponents of metre, second, coulomb, volt and kelvin. Energies count in volts per electron.
_Dimension = tuple[int, ...]
_Unit = tuple[Decimal, _Dimension]

_NONE, _LENGTH, _VOLT, _CHARGE = (0, 0, 0, 0, 0), (1, 0, 0, 0, 0), (0, 0, 0, 1, 0), (0, 0, 1, 0, 0)
_PER_AREA, _CHARGE_PER_AREA, _OHM = (-2, 0, 0, 0, 0), (-2, 0, 1, 0, 0), (0, 1, -1, 1, 0)
_ELECTRON = Decimal(repr(Q))

_PREFIXABLE: dict[str, _Dimension] = {
    "m": _LENGTH,
    "s": (0, 1, 0, 0, 0),
    "Hz": (0, -1, 0, 0, 0),
    "C": _CHARGE,
    "A": (0, -1, 1, 0, 0),
    "V": _VOLT,
    "eV": _VOLT,
    "F": (0, 0, 1, -1, 0),
    "Ω": _OHM,
    "ohm": _OHM,
    "S": (0, -1, 1, -1, 0),
    "K": (0, 0, 0, 0, 1),
    "W": (0, -1, 1, 1, 0),
    "J": (0, 0, 1, 1, 0),
    "H": (0, 2, -1, 1, 0),
    "T": (-2, 1, 0, 1, 0),
    "Pa": (-3, 0, 1, 1, 0),
}
_PREFIXES = {
    "a": -18,
    "f": -15,
    "p": -12,
    "n": -9,
    "u": -6,
    "μ": -6,
    "m": -3,
    "c": -2,
    "k": 3,
    "M": 6,
    "G": 9,
}
_WORDS: dict[str, _Unit] = {
    **dict.fromkeys(("å", "angstrom", "ångström", "ang"), (Decimal("1e-10"), _LENGTH)),
    **dict.fromkeys(("micron", "micrometer", "micrometre"), (Decimal("1e-6"), _LENGTH)),
    **dict.fromkeys(("nanometer", "nanometre"), (Decimal("1e-9"), _LENGTH)),
    **dict.fromkeys(("1", "atom"), (Decimal(1), _NONE)),
    "ppm": (Decimal("1e-6"), _NONE),
    "cc": (Decimal("1e-6"), (3, 0, 0, 0, 0)),
    "volt": (Decimal(1), _VOLT),
    "q": (_ELECTRON, _CHARGE),
    "kelvin": (Decimal(1), _PREFIXABLE["K"]),
}
_CELSIUS = frozenset({"c", "°c", "oc", "degc", "deg.c", "celsius", "degreec", "degreesc", "degreescelsius"})

_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_POWER_OF_TEN = r"10\s*\^\s*[({]?([+-]?\d+)[)}]?"
_QUANTITY = re.compile(
    rf"([+-]?)\s*(?:{_POWER_OF_TEN}|((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?:\s*[xX×*·⋅]\s*{_POWER_OF_TEN})?)(.*)",
    re.ASCII,
)
_FACTOR = re.compile(r"([^\W\d_]+|1)(?:\s*\^\s*)?([+-]?\d)?(?:[\s*·⋅.]+|-(?=\D)|(?=[^\W\d])|$)")
_PER_SQUARE = re.compile(r"(?i)(?<=[mΩs])\s*(/|per\b)\s*(sq\.?|square|[□◻☐])$")
_LONGEST = 100


class UnitError(ValueError):
    """The text is not a quantity of the wanted kind."""


class MissingUnitError(UnitError):
    """The text is a number alone."""


def parse_quantity(text: str, unit: str, bare_unit: str | None = None, difference: bool = False) -> float:
    """`text` as a number of `unit`. A number alone counts in `bare_unit`, if there is one.

    A `difference` in degrees Celsius is the same number of kelvins.
    """
    match = _QUANTITY.fullmatch(_normalise(text)) if len(text) <= _LONGEST else None
    if not match:
        raise UnitError(f"{quoted(text)} is not a number with a unit")
    sign, lone_power, digits, power, written = match.groups()
    if re.match(r",\d", written):
        raise UnitError(f"{quoted(text)} has a comma; use a decimal point and no thousands separator")
    written = _PER_SQUARE.sub("", written.strip())
    if not written and unit:
        if bare_unit is None:
            raise MissingUnitError(f"{quoted(text)} needs a unit")
        written = _normalise(bare_unit)
    try:
        number = Decimal(sign + (digits or "1")).scaleb(int(lone_power or power or 0))
        if unit == "K" and written.lower().replace(" ", "") in _CELSIUS:
            value = float(number + Decimal(repr(0 if difference else ZERO_CELSIUS)))
        else:
            value = float(number * _factor(written, unit))
    except ArithmeticError:
        value = math.inf
    if not math.isfinite(value):
        raise UnitError(f"{quoted(text)} is too large")
    return value


def parse_in_any_unit(text: str) -> float:
    """In SI, for a quantity whose unit is not known."""
    for unit in ("s", *_PREFIXABLE, "V/s"):
        with contextlib.suppress(UnitError):
            return parse_quantity(text, unit, unit)
    raise UnitError(f"{quoted(text)} is not a number, alone or with a unit such as ns or mV")


def is_si(unit: str) -> bool:
    parsed = _parse_unit(unit, exact=True)
    return parsed is not None and parsed[0] == 1


def ratio_unit(top: str, bottom: str) -> str:
    """The SI unit of a quotient. It is empty where the two cancel, or where one is no product of whole powers."""
    first, second = (_parse_unit(unit, exact=True) for unit in (top, bottom))
    if first is None or second is None or first[1] == second[1]:
        return ""
    (above, *below), (under, *over) = top.split("/"), bottom.split("/")
    numerator = " ".join(part for part in (above, *over) if part not in ("", "1")) or "1"
    return "/".join([numerator, *(part for part in (*below, under) if part not in ("", "1"))])


def in_unit(unit: str, shown: str | None) -> float:
    """The factor that turns a number of `unit` into a number of `shown`."""
    return 1.0 if shown in (None, unit) else float(1 / _factor(_normalise(shown or ""), unit))


def format_quantity(value: float, unit: str, shown: str | None = None, digits: int = 6) -> str:
    value = value * in_unit(unit, shown)
    number = f"{value:.{digits - 1}e}" if abs(value) >= 1e6 else f"{value:.{digits}g}"
    number = re.sub(r"(?:(\.\d*[1-9])0*|\.0*)?e\+?(-?)0*", r"\1e\2", number)
    return f"{number} {unit if shown is None else shown}".rstrip()


def with_prefix(unit: str, value: float) -> str:
    """The multiple of `unit` in which `value` is from 1 to 1000."""
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value and math.isfinite(value) else 0
    return {exponent: prefix for prefix, exponent in _PREFIXES.items()}.get(power, "").replace("μ", "µ") + unit


def ascii_unit(text: str) -> str:
    return _normalise(text).replace("μ", "u").replace("Ω", "ohm")


def _normalise(text: str) -> str:
    # Superscripts first: NFKC alone would turn 10¹⁷ into 1017.
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(lambda match: "^" + match[0], text))
    return re.sub("[−–—‐‑]", "-", text).replace("**", "^").strip()


@cache
def _factor(written: str, unit: str) -> Decimal:
    wanted = _parse_unit(unit, exact=True)
    assert wanted is not None, unit
    scale, dimension = wanted
    if unit.startswith("1/K"):
        written = re.sub(r"(°|deg ?)?C\b", "K", written)  # a coefficient is the same for each degree Celsius
    if dimension == _LENGTH and written == "A":
        written = "Å"
    for exact in (True, False):
        found = _parse_unit(written, exact)
        if found and found[1] == dimension:
            return found[0] / scale
        if found and (found[1], dimension) == (_PER_AREA, _CHARGE_PER_AREA):
            return found[0] * _ELECTRON / scale
        # SPICE's lone prefix, as in 10u. On an area or a density it could mean two things.
        if unit in _PREFIXABLE and unit != "K" and (power := (_PREFIXES | {"meg": 6, "Meg": 6}).get(written)):
            return Decimal(1).scaleb(power)
    raise UnitError(f"{quoted(written)} is not a unit for this quantity")


def _parse_unit(text: str, exact: bool) -> _Unit | None:
    """All that follows the first slash divides: cm^2/V/s, cm2/Vs and cm^2/(V s) are the same."""
    scale, dimension = Decimal(1), list(_NONE)
    text = re.sub(r"[(){}]", "", re.sub(r"\bper\b", "/", text)).replace("Vs", "V s")
    for position, part in enumerate(text.split("/")):
        part, start = part.strip(), 0
        while start < len(part):
            match = _FACTOR.match(part, start)
            symbol = match and _symbol(match[1], exact)
            if not match or not symbol:
                return None
            power = int(match[2] or 1) * (-1 if position else 1)
            scale *= symbol[0] ** power
            dimension = [total + power * own for total, own in zip(dimension, symbol[1], strict=True)]
            start = match.end()
    return scale, tuple(dimension)


def _symbol(word: str, exact: bool) -> _Unit | None:
    if word in _PREFIXABLE:
        return Decimal(1), _PREFIXABLE[word]
    if word[0] in _PREFIXES and word[1:] in _PREFIXABLE and (exact or word[0].islower()):
        return Decimal(1).scaleb(_PREFIXES[word[0]]), _PREFIXABLE[word[1:]]
    if exact and word != "1":
        return None
    lower = word.lower()
    for spelling in (lower, lower.removesuffix("s")):
        if spelling in _WORDS:
            return _WORDS[spelling]
        for symbol, dimension in _PREFIXABLE.items():
            if spelling == symbol.lower():
                return Decimal(1), dimension
            # A careless m may be milli or mega; only for a length or a voltage is mega absurd.
            if spelling[1:] == symbol.lower() and spelling[0] in _PREFIXES:
                if spelling[0] == "m" and symbol in ("Hz", "ohm", "Ω"):
                    return (Decimal("1e6"), dimension) if word[0] == "M" else None
                return Decimal(1).scaleb(_PREFIXES[spelling[0]]), dimension
    return None
