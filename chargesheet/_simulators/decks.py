"""A user's ngspice deck, as ngspice reads it. What it measures or prints becomes quantities."""

from __future__ import annotations

import dataclasses
import hashlib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from .._base.errors import InputError, quoted
from .deck_files import DATA_FILE, DeckFiles, gather
from .listings import FlatNetlist, Subcircuit, netlists_of, stand_ins, statements_of

# In the order in which ngspice runs them.
ANALYSES = ("ac", "dc", "op", "tran", "pz", "tf", "disto", "noise", "sens", "sp")
MEASURE = re.compile(r"\.?meas(?:ure)?\s+(tran|dc|ac|sp)\s+(\S+)\s+(.*)")
_USUAL_RELTOL = 1e-3
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(meg|mil|[tgkmunpfa]?)[a-z]*")
_SCALES = {"meg": 1e6, "mil": 25.4e-6, "": 1.0, "t": 1e12, "g": 1e9, "k": 1e3}
_SCALES |= {"m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15, "a": 1e-18}
_NO_LIBRARY = "chargesheet supplies that, so that it follows the spec. Remove it from the deck"
_NO_QUANTITY = (
    "has no .meas line, so it gives no quantity. Add one, as in .meas tran peak max v(out). "
    "After op or noise, which ngspice cannot measure, print a number in a .control block, as in print onoise_total."
)


class Measure(NamedTuple):
    """`unit` is None where the line does not show it. One that is `printed` has the text of its print command.

    One that is not `certain` is a quantity only if a run gives it: it is printed, or it stands under an .if.
    """

    name: str
    unit: str | None
    printed: str = ""
    certain: bool = True


@dataclass(frozen=True, eq=False)
class Deck:
    """`cards` are its dot statements, and `script` the commands of its control blocks, all in lower case.

    `values` replace some of its parameters, and `netlist` has them in it.
    """

    name: str
    file: str
    files: DeckFiles
    stand_ins: str
    cards: tuple[str, ...]
    script: tuple[str, ...]
    measures: tuple[Measure, ...]
    netlist: FlatNetlist
    values: Mapping[str, float] = field(default_factory=dict)

    @property
    def digest(self) -> str:
        settings = f"{self.files.digest}{sorted(self.values.items())}".encode()
        return hashlib.sha256(settings).hexdigest()[:16] if self.values else self.files.digest

    @cached_property
    def placed(self) -> frozenset[str]:
        """Those of our subcircuits that it uses, in lower case."""
        return frozenset(instance.subcircuit for instance in self.netlist.instances.values())

    @cached_property
    def analyses(self) -> list[str]:
        """Those of its cards, as commands, in the order of a run."""
        found = [line[1:] for line in self.netlist.lines if line[0] == "." and kind_of(line) in ANALYSES]
        return sorted(found, key=lambda line: ANALYSES.index(kind_of(line)))

    @cached_property
    def reltol(self) -> float:
        return spice_number(self.option("reltol") or "") or _USUAL_RELTOL

    @cached_property
    def sets_temperature(self) -> bool:
        """For the whole of a run."""
        return self.netlist.celsius is not None or self.option("temp", in_script=False) is not None

    @cached_property
    def chooses_temperatures(self) -> bool:
        """For any part of a run."""
        is_swept = any(re.match(r"dc\b.*\stemp\s", line) for line in (*self.analyses, *self.script))
        return is_swept or self.sets_temperature or self.option("temp") is not None

    def option(self, name: str, in_script: bool = True) -> str | None:
        lines = (line for line in (*self.netlist.lines, *self.script * in_script) if re.match(r"\.?opt|set\s", line))
        return next(reversed([text for line in lines for text in re.findall(rf"\s{name}\s*=\s*(\S+)", line)]), None)

    def with_values(self, values: Mapping[str, float]) -> Deck:
        """With other values for some of its top-level parameters."""
        if all(self.values.get(name) == value for name, value in values.items()):
            return self
        values = {**self.values, **values}
        [netlist] = netlists_of(self.files, self.stand_ins, list(self.netlist.parameters), values)
        assert netlist
        return dataclasses.replace(self, values=values, netlist=netlist)


def kind_of(statement: str) -> str:
    return statement.split(maxsplit=1)[0].lstrip(".")


def spice_number(text: str) -> float | None:
    found = _NUMBER.fullmatch(text)
    return float(found[1]) * _SCALES[found[2]] if found else None


def deck_name(path: Path) -> str:
    return re.sub(r"\W+", "_", path.stem, flags=re.ASCII)


def deck_files(path: Path) -> DeckFiles:
    return gather(path, f"{deck_name(path).lower()}_files")


def read_deck(files: DeckFiles, libraries: Collection[str], subcircuits: Sequence[Subcircuit]) -> Deck:
    """`libraries` are the names of the specs, whose own files it must not include."""
    path, library = Path(files.origins[files.top]), stand_ins(subcircuits, files)
    _refuse_our_own(files, {name.lower() for name in libraries}, [one.name for one in subcircuits])
    statements, parameters = statements_of(files, library)
    cards, script, is_script = list[str](), list[str](), False
    for line in statements:
        if line.startswith((".control", ".endc")):
            is_script = line.startswith(".control")
        elif is_script or line.startswith((".", "bpa_")):  # ngspice makes a source of each par() in a measurement
            (script if is_script else cards).append(line)
    script = [*_commands_in_comments(files), *script]
    [netlist] = netlists_of(files, library, parameters, {})
    assert netlist
    for found in (found for line in netlist.lines if line[0] == "." for found in DATA_FILE.finditer(line)):
        if (name := found["path"].strip("\"'")) not in files.contents:
            raise InputError(
                f"{path}: {quoted(name)} is not there. Check the path, which starts from the deck's folder."
            )
    measures = _measures(files, cards, script)
    return Deck(deck_name(path), str(path), files, library, tuple(cards), tuple(script), measures, netlist)


def check_placing(deck: Deck, subcircuits: Collection[str]) -> None:
    """Its numbers would not follow the spec."""
    if not deck.placed & {name.lower() for name in subcircuits}:
        raise InputError(f"{deck.file}: places no device of the spec. Use one on an X line: {', '.join(subcircuits)}.")


def with_measures(deck: Deck, given: Collection[str]) -> Deck:
    """Without the uncertain ones that a run has not `given`."""
    if not (measures := tuple(m for m in deck.measures if m.certain or m.name in given)):
        raise InputError(f"{deck.file}: {_NO_QUANTITY}")
    return dataclasses.replace(deck, measures=measures)


def _refuse_our_own(files: DeckFiles, libraries: set[str], subcircuits: Sequence[str]) -> None:
    for place, written, _ in files.included:
        name = re.split(r"[/\\]", written)[-1]
        if name.lower().endswith(".lib") and re.sub(r"(\.(osdi|card|corners))*\.lib$", "", name.lower()) in libraries:
            raise InputError(f"{place}: includes {name}. {_NO_LIBRARY}.")
    for name in subcircuits:
        for place, _ in _written(files, rf"\.subckt\s+({name})\s"):
            raise InputError(f"{place}: defines {name}. {_NO_LIBRARY}.")


def _written(files: DeckFiles, pattern: str) -> Iterator[tuple[str, str]]:
    """The place of each line that starts so, and its first group in the user's own case."""
    for name, content in files.contents.items():
        for found in re.finditer(rf"(?im)^[ \t]*{pattern}".encode(), content):
            number = content.count(b"\n", 0, found.start()) + 1
            yield f"{files.origins[name]}:{number}", found[1].decode(errors="replace")


def _commands_in_comments(files: DeckFiles) -> list[str]:
    """ngspice runs these, but does not list them."""
    return [" ".join(text.lower().split()) for _, text in _written(files, r"\*#[ \t]*([a-z].*)")]


def _measures(files: DeckFiles, cards: Sequence[str], script: Sequence[str]) -> tuple[Measure, ...]:
    spelled: dict[str, list[tuple[str, str]]] = {}
    for place, name in _written(files, r"\.?meas(?:ure)?[\s+]+\w+[\s+]+(\S+)"):
        spelled.setdefault(name.lower(), []).append((place, name))
    swept = next((found[1] for line in (*cards, *script) if (found := re.match(r"\.?dc\s+(\w)", line))), "")
    measures, depth, deck = dict[str, Measure](), 0, files.origins[files.top]
    for line in (*cards, *script):
        depth += line.startswith(".if") - line.startswith(".endif")
        if not (parts := MEASURE.fullmatch(line)):
            continue
        analysis, name, rest = parts.groups()
        place, written = spelled.get(name, [(deck, name)])[-1]
        if not re.fullmatch(r"[a-z_]\w*", name, re.ASCII):
            raise InputError(f"{place}: {quoted(written)} cannot name a quantity. Use letters, digits and underscores.")
        if name in measures and measures[name].certain:
            raise InputError(f"{place}: {written} is measured a second time. Give each .meas its own name.")
        measures[name] = Measure(written, _unit(analysis, rest, swept), certain=not depth)
    for line in (line for line in script if kind_of(line) == "print"):
        for text in (word for word in line.split()[1:] if re.fullmatch(r"[a-z_][\w.]*(\([\w.,]+\))?", word)):
            name, unit = re.sub(r"\W+", "_", text).rstrip("_"), {"v(": "V", "i(": "A"}.get(text[:2])
            measures.setdefault(name, Measure(name, unit, text, certain=False))
    if not measures:
        raise InputError(f"{deck}: {_NO_QUANTITY}")
    return tuple(measures.values())


def _unit(analysis: str, rest: str, swept: str) -> str | None:
    if re.match(r"(when|trig|max_at|min_at)\b", rest):
        return {"tran": "s", "ac": "Hz"}.get(analysis) or {"v": "V", "i": "A"}.get(swept)
    probe = re.match(r"(?:find|max|min|avg|rms|pp)\s+([vi])\((?!pa_\d)", rest)
    return {"v": "V", "i": "A"}[probe[1]] if probe and analysis != "ac" else None
