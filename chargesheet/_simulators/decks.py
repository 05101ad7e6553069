"""A user's ngspice deck, whose `.meas` lines become quantities. It is read with all that it includes."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .._base.errors import InputError, quoted
from .._base.reading import read_text
from .._base.units import UnitError, parse_quantity

_LARGEST_FILE, _DEEPEST = 200_000_000, 20
_USUAL_RELTOL = 1e-3
_INCLUDE = re.compile(r"""(?i)\.(inc\w*|lib)\s+("[^"]*"|'[^']*'|\S+)(?:\s+(\w+))?""")
_MEASURE = re.compile(r"(?i)\.?meas(?:ure)?\s+(tran|dc|ac|sp)\s+(\S+)\s+(.*)")
_NO_LIBRARY = "chargesheet supplies that, so that it follows the spec. Remove it from the deck"


class Measure(NamedTuple):
    """`unit` is None where the line does not show it."""

    name: str
    analysis: str
    unit: str | None


@dataclass(frozen=True, eq=False)
class Deck:
    """Each of `lines` is one statement, with no comment. `placed` has the subcircuits that it uses, in lower case."""

    name: str
    file: str
    lines: tuple[str, ...]
    measures: tuple[Measure, ...]
    placed: frozenset[str]
    reltol: float

    @property
    def digest(self) -> str:
        return hashlib.sha256("\n".join(self.lines).encode()).hexdigest()[:16]

    def has(self, pattern: str) -> bool:
        return any(re.match(pattern, line, re.IGNORECASE) for line in self.lines)

    @property
    def sets_temperature(self) -> bool:
        return self.has(r"\.temp\b|(\.?opt\w*|set)\s.*\btemp\s*=")


def read_deck(path: Path, libraries: Collection[str]) -> Deck:
    """`libraries` are the names of the specs, whose own files it must not include."""
    found = list(_statements(path, None, {name.lower() for name in libraries}, 0))
    lines, measures = tuple(line for line, _ in found), dict[str, Measure]()
    for line, place in found:
        if not (parts := _MEASURE.fullmatch(line)):
            continue
        analysis, name, rest = parts[1].lower(), parts[2], parts[3].lower()
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise InputError(f"{place}: {quoted(name)} cannot name a quantity. Use letters, digits and underscores.")
        if name.lower() in measures:
            raise InputError(f"{place}: {name} is measured a second time. Give each .meas its own name.")
        measures[name.lower()] = Measure(name, analysis, _unit(analysis, rest, lines))
    if not measures:
        raise InputError(
            f"{path}: has no .meas line, so it gives no quantity. Add one, as in .meas tran peak max v(out)."
        )
    instances = (re.sub(r"(?i)\s+(params:|[^\s=]+\s*=).*", "", line) for line in lines if line[0] in "xX")
    name = re.sub(r"\W+", "_", path.stem, flags=re.ASCII)
    placed = frozenset(line.split()[-1].lower() for line in instances)
    return Deck(name, str(path), lines, tuple(measures.values()), placed, _reltol(lines))


def check_placing(deck: Deck, subcircuits: Collection[str]) -> None:
    """Either fault would give numbers that do not follow the spec."""
    for name in subcircuits:
        if deck.has(rf"\.subckt\s+{name}(\s|$)"):
            raise InputError(f"{deck.file}: defines {name}, or includes a library that does. {_NO_LIBRARY}.")
    if not deck.placed & {name.lower() for name in subcircuits}:
        raise InputError(f"{deck.file}: places no device of the spec. Use one on an X line: {', '.join(subcircuits)}.")


def _statements(path: Path, section: str | None, libraries: set[str], depth: int) -> Iterator[tuple[str, str]]:
    """With the place of each. The first line of the deck itself is its title."""
    joined: list[tuple[str, str]] = []
    for number, text in list(enumerate(read_text(path, _LARGEST_FILE).split("\n"), start=1))[depth == 0 :]:
        line = re.sub(r"(;|\s\$\s|\s//).*", "", text.replace("\xa0", " ")).strip()
        if line.startswith("+") and joined:
            joined[-1] = (f"{joined[-1][0]} {line[1:].strip()}", joined[-1][1])
        elif line and not line.startswith("*"):
            joined.append((line, f"{path}:{number}"))
    is_inside = was_found = section is None
    for line, place in joined:
        word, included = line.split()[0].lower(), _INCLUDE.fullmatch(line)
        if included and word == ".lib" and not included[3] and depth:
            is_inside = section is not None and included[2].lower() == section.lower()
            was_found |= is_inside
        elif word == ".endl":
            is_inside = section is None
        elif is_inside and included:
            file = path.parent / Path(included[2].strip("\"'").replace("\\", "/")).expanduser()
            if re.sub(r"(\.(osdi|card|corners))*\.lib$", "/", file.name.lower()) in {f"{name}/" for name in libraries}:
                raise InputError(f"{place}: includes {file.name}. {_NO_LIBRARY}.")
            if depth >= _DEEPEST or not file.is_file():
                reason = (
                    "includes itself. Remove the line"
                    if file.is_file()
                    else "is not there. The path starts from this file"
                )
                raise InputError(f"{place}: {quoted(included[2])} {reason}.")
            yield from _statements(file, included[3] if word == ".lib" else None, libraries, depth + 1)
        elif is_inside and word != ".end":
            yield line, place
    if not was_found:
        raise InputError(f"{path}: has no section {section}. Check the .lib line that names it.")


def _unit(analysis: str, rest: str, lines: tuple[str, ...]) -> str | None:
    if re.match(r"(when|trig|max_at|min_at)\b", rest):
        swept = next((found[1] for line in lines if (found := re.match(r"\.?dc\s+(\w)", line.lower()))), "")
        return {"tran": "s", "ac": "Hz"}.get(analysis) or {"v": "V", "i": "A"}.get(swept)
    probe = re.match(r"(?:find|max|min|avg|rms|pp)\s+([vi])\(", rest)
    return {"v": "V", "i": "A"}[probe[1]] if probe and analysis != "ac" else None


def _reltol(lines: tuple[str, ...]) -> float:
    stated = [text for line in lines for text in re.findall(r"^\.?opt.*\breltol\s*=\s*(\S+)", line.lower())]
    try:
        return parse_quantity(stated[-1], "s", "s") if stated else _USUAL_RELTOL  # any unit that takes SPICE's prefixes
    except UnitError:
        return _USUAL_RELTOL
