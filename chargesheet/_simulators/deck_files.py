"""The files that a deck reads, gathered so that it runs in any folder and on any machine.

Only the names of files are understood here. What the lines mean is left to ngspice.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from .._base.errors import InputError, quoted
from .._base.reading import read_bytes, read_text

LARGEST_FILE, _MOST_INCLUDES, _DEEPEST = 200_000_000, 100_000, 50
_PATH = r"""(?P<path>"[^"\n]*"|'[^'\n]*'|[^\s;"')]+)"""
_INCLUDE = re.compile(rf"(?im)^[ \t]*\.(?P<word>inc\w*|lib|endl)\b[ \t]*{_PATH}?(?:[ \t]+(?P<section>[^\s;$]+))?")
_COMMAND = re.compile(rf"(?im)^[ \t]*(?:\*#[ \t]*)?(?P<word>source|load|(?:pre_)?(?:osdi|codemodel))[ \t]+{_PATH}")
DATA_FILE = re.compile(rf"(?im)(?P<word>file)[ \t]*=[ \t]*{_PATH}")
# ngspice 39 takes a time in the square of the number of continuation lines. Those of plain numbers are joined here.
_LONG_LIST = re.compile(r"(?m)(?:^[ \t]*\+[\w \t.,+-]*\n){100,}")
_OWN_SEED = re.compile(r"(?im)^[ \t]*setseed\b.*|^([ \t]*(?:\.?opt|set).*?[ \t])(?:rnd)?seed[ \t]*=[ \t]*\S+")

# A file, and the section of it that is read, if not the whole.
_Part = tuple[str, str | None]


@dataclass(frozen=True, eq=False)
class DeckFiles:
    """`contents` is by the name that each file has in a run, and starts with the deck. `origins` has the user's names.

    `included` has the place of each line that includes a file, with the path as it was written and whether it exists.
    """

    contents: Mapping[str, bytes]
    origins: Mapping[str, str]
    included: tuple[tuple[str, str, bool], ...] = ()

    @property
    def top(self) -> str:
        return next(iter(self.contents))

    @cached_property
    def digest(self) -> str:
        """It does not change with comment lines, blank lines or indentation."""
        lines = (line.strip() for content in self.contents.values() for line in content.splitlines())
        kept = (line for line in lines if line.lower() not in (b"", b".end") and not re.match(rb"\*(?!#)", line))
        return hashlib.sha256(b"\n".join(kept)).hexdigest()[:16]

    def in_users_words(self, message: str) -> str:
        for name, origin in self.origins.items():
            message = re.sub(rf"\S*{re.escape(name)}", origin.replace("\\", r"\\"), message)
        return message


def gather(path: Path, folder: str) -> DeckFiles:
    """Each file gets a plain name in `folder`, and the lines that name it are changed to match."""
    gatherer = _Gatherer(path, folder)
    gatherer.add(path, is_text=True)
    for name in gatherer.contents:
        gatherer.size_of((name, None), ())
    return DeckFiles(gatherer.contents, gatherer.origins, tuple(gatherer.included))


class _Gatherer:
    def __init__(self, deck: Path, folder: str) -> None:
        self.deck, self.folder = deck, folder
        self.contents: dict[str, bytes] = {}
        self.origins: dict[str, str] = {}
        self.included: list[tuple[str, str, bool]] = []
        self._names: dict[Path, str] = {}
        self._reads: dict[_Part, list[tuple[_Part, str]]] = {}
        self._sizes: dict[_Part, Counter[str]] = {}
        self._depth = 0

    def add(self, path: Path, is_text: bool) -> str:
        if (real := Path(os.path.realpath(path))) in self._names:
            return self._names[real]
        name = f"{self.folder}/{len(self._names)}_{re.sub(r'[^a-z0-9.]+', '_', path.name.lower())[-80:]}"
        self._names[real], self.origins[name], self.contents[name] = name, str(path), b""
        self._depth += 1
        if self._depth > _DEEPEST:
            raise InputError(f"{path}: is included through more than {_DEEPEST} other files. Include it directly.")
        self.contents[name] = self._text(path, name).encode() if is_text else read_bytes(path, LARGEST_FILE)
        self._depth -= 1
        return name

    def size_of(self, part: _Part, callers: tuple[_Part, ...]) -> Counter[str]:
        """How much ngspice would read for it. Endless or exploding includes would fill the memory."""
        if part not in self._sizes:
            size = Counter(includes=1, bytes=len(self.contents[part[0]]) * (part[1] is None))
            for other, place in self._reads.get(part, ()):
                if other in (*callers, part) or len(callers) > _DEEPEST:
                    raise InputError(f"{place} includes itself. Remove the line.")
                size += self.size_of(other, (*callers, part))
                if size["includes"] > _MOST_INCLUDES or size["bytes"] > 20 * LARGEST_FILE:
                    raise InputError(f"{place} is included too often to be read. Include each file once.")
            self._sizes[part] = size
        return self._sizes[part]

    def _text(self, path: Path, name: str) -> str:
        text = read_text(path, LARGEST_FILE).replace("\xa0", " ") + "\n"
        if len(self._names) == 1:  # the first line of a deck is its title
            text = "* " + text
        text = "".join(self._with_includes(text, path, name))
        for pattern in (_COMMAND, DATA_FILE):
            text = pattern.sub(lambda found: self._with_file(found, path), text)
        text = _OWN_SEED.sub(lambda found: found[1] or "*", text)
        return _LONG_LIST.sub(_joined, text)

    def _with_includes(self, text: str, path: Path, name: str) -> Iterator[str]:
        start, number, section = 0, 1, None
        for found in _INCLUDE.finditer(text):
            yield text[start : found.start()]
            number += text.count("\n", start, found.start())
            start, word, written = found.end(), found["word"].lower(), (found["path"] or "").strip("\"'")
            wanted = found["section"].strip("\"'").lower() if word == "lib" and found["section"] else None
            is_heading = word == "endl" or (word == "lib" and not wanted and name != next(iter(self.contents)))
            file = None if is_heading else self._find(written, path)
            if is_heading:
                section = written.lower() if word == "lib" else None
            else:
                self.included.append((f"{path}:{number}", written, bool(file)))
            if file is None:
                yield found[0]
                continue
            other, place = self.add(file, is_text=True), f"{path}:{number}: {quoted(written)}"
            # ngspice reads every .include of a library, whichever section it is asked for.
            for reader in {(name, section), (name, section if wanted else None)}:
                self._reads.setdefault(reader, []).append(((other, wanted), place))
            yield f".lib {other} {wanted}" if wanted else f".include {other}"
        yield text[start:]

    def _with_file(self, found: re.Match[str], path: Path) -> str:
        if (file := self._find(found["path"].strip("\"'"), path)) is None:
            return found[0]
        name = self.add(file, is_text=found["word"].lower() == "source")
        return found[0][: found.start("path") - found.start()] + (f'"{name}"' if found.re is DATA_FILE else name)

    def _find(self, written: str, reader: Path) -> Path | None:
        """As ngspice does when it is started in the deck's folder, and then from where this program was started."""
        with contextlib.suppress(OSError, RuntimeError):  # a name that is too long, or an unknown ~user
            given = Path(os.path.expandvars(written.replace("\\", "/"))).expanduser()
            places = (folder / given for folder in (self.deck.parent, reader.parent, Path()))
            return next((place for place in places if place.is_file()), None)
        return None


def _joined(found: re.Match[str]) -> str:
    """With as many lines, so that ngspice's line numbers stay the user's."""
    lines = found[0].splitlines()
    return "+ " + " ".join(line.lstrip()[1:] for line in lines) + "\n" * len(lines)
