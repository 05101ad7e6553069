"""A user's deck with other values for its parameters, and every other byte as it was."""

from __future__ import annotations

import dataclasses
import math
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from .._base.errors import InputError, caution
from .._base.reading import encoding_of, read_bytes
from .deck_files import LARGEST_FILE
from .decks import Deck
from .listings import netlists_of

_VALUE = r"(?:\{[^}]*\}|'[^']*'|[^\s;,]+(?:[ \t]*[-+*/][ \t]*[^\s;,=/]+)*)"
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "meg", 9: "g"}


def spice_text(value: float) -> str:
    power = 3 * math.floor(math.log10(abs(value)) / 3) if value else 0
    power = 0 if 0.1 <= abs(value) < 1 or power not in _PREFIXES else power
    return f"{value / 10.0**power:.12g}{_PREFIXES[power]}"


def sized_files(deck: Deck, folder: Path) -> dict[str, bytes]:
    """The deck, and the files under its own folder that it reads, by their paths from `folder`."""
    path, found = Path(deck.file), dict[str, bytes]()
    if folder.resolve() == path.parent.resolve():
        raise InputError(f"--deck-output: would write over {path}. Choose another folder.")
    for origin in deck.files.origins.values():
        if not (name := os.path.relpath(origin, path.parent)).startswith(".."):
            found[name] = read_bytes(Path(origin), LARGEST_FILE)
    for place, written, _ in deck.files.included:
        name = os.path.relpath(Path(place.rpartition(":")[0]).parent / written, path.parent)
        if written.startswith("..") and name.startswith("..") and not (folder.resolve() / name).resolve().is_file():
            caution(f"{place}: {written} is not copied, and that path does not lead to it from {folder}.")
    encoding = encoding_of(found[path.name], path)
    return found | {path.name: _with_values(found[path.name].decode(encoding), _edits(deck)).encode(encoding)}


def _edits(deck: Deck) -> tuple[Mapping[str, float], Mapping[str, float]]:
    """The values to change on the deck's own .param lines, and those that need a new line to take effect."""
    files = deck.files
    edited = _with_values(files.contents[files.top].decode(), (deck.values, {})).encode()
    trial = dataclasses.replace(files, contents={**files.contents, files.top: edited})
    try:
        [netlist] = netlists_of(trial, deck.stand_ins, list(deck.netlist.parameters), {})
    except InputError:
        return {}, deck.values
    read = netlist.parameters if netlist else {}
    return deck.values, {
        n: v for n, v in deck.values.items() if not math.isclose(read.get(n, math.nan), v, rel_tol=1e-11)
    }


def _with_values(text: str, edits: tuple[Mapping[str, float], Mapping[str, float]]) -> str:
    (in_place, added), ending = edits, next(iter(re.findall(r"\r\n|\r|\n", text)), "\n")
    lines = list(_edited(re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text), in_place))
    if added:
        last = max((n for n, line in enumerate(lines) if n and line.strip().lower() == ".end"), default=len(lines))
        lines[last - 1] = lines[last - 1].rstrip("\r\n") + ending
        lines.insert(last, f".param {' '.join(f'{name}={spice_text(v)}' for name, v in added.items())}{ending}")
    return "".join(lines)


def _edited(lines: list[str], values: Mapping[str, float]) -> Iterator[str]:
    depth, is_parameter = 0, False
    for number, line in enumerate(lines):
        word = line.strip().lower()
        if number and word[:1] not in ("", "+", "*"):
            depth += word.startswith(".subckt") - word.startswith(".ends")
            is_parameter = word.startswith(".param") and not depth
        code, *comment = re.split(r"(;|\s\$|//)", line, maxsplit=1)
        for name, value in values.items() if is_parameter and not word.startswith("*") else ():
            code = re.sub(rf"(?i)(?<=[\s+,])({name}\s*=\s*){_VALUE}", rf"\g<1>{spice_text(value)}", code)
        yield "".join([code, *comment])
