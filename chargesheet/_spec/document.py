"""YAML as a tree of text that remembers its lines. Scalars stay as typed, and tags do nothing."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from .._base.errors import InputError, quoted
from .._base.reading import read_text

LARGEST_FILE = 1_000_000
MOST_VALUES = 10_000
DEEPEST = 20

_NULLS = frozenset({"null", "Null", "NULL", "~"})
_TYPOGRAPHY = str.maketrans({"\xa0": " ", "\u202f": " ", "\u200b": "", "“": '"', "”": '"', "‘": "'", "’": "'"})


@dataclass(frozen=True)
class Item:
    """`place` is the start of a message about it: the file and line, or the flag. None is `null`."""

    value: str | dict[str, Item] | list[Item] | None
    place: str
    is_si: bool = False  # a number from Python, where one in a file is in its customary unit


def read_document(path: Path, problems: list[str]) -> Item:
    if path.suffix.lower() in (".csv", ".tsv", ".mdm", ".xls", ".xlsx"):
        raise InputError(f"{path}: is a measurement, not a spec. `chargesheet fit` makes a spec from it.")
    return parse_document(read_text(path, LARGEST_FILE), str(path), problems)


def parse_document(text: str, source: str, problems: list[str]) -> Item:
    text = text.translate(_TYPOGRAPHY)
    # A tab after the indentation is only spacing, though PyYAML stops at it.
    text = re.sub(r"(?m)^([ \t]*)(.*)$", lambda m: m[1] + m[2].replace("\t", " ") if m[2] else "", text)
    try:
        documents = list(_Builder(yaml.parse(text, yaml.BaseLoader), source, problems).documents())
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tab = "\\t" in str(error.problem)
        remedy = "Indent with spaces, not tabs." if tab else "Check the indentation, and the space after each ':'."
        raise InputError(f"{source}:{line}: not valid YAML ({error.problem}). {remedy}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{source}:{line}: holds the control character {error.character:#x}. Remove it.") from None
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{source}: holds an escape that is no character. Remove it.") from None
    documents = [document for document in documents if document.value != ""]
    if len(documents) > 1:
        raise InputError(f"{documents[1].place}: a second document starts here. Put several devices under devices:.")
    return documents[0] if documents else Item("", f"{source}:1")


def from_python(data: Any, place: str, is_si: bool = False) -> Item:
    """The tree of a dict, whose numbers count as if they had been typed in a file, unless `is_si`."""
    count = 0

    def convert(value: Any, depth: int) -> Item:
        nonlocal count
        count += 1
        _check_size(place, count, depth)
        if isinstance(value, Mapping):
            return Item({str(key): convert(child, depth + 1) for key, child in value.items()}, place)
        if isinstance(value, list | tuple):
            return Item([convert(child, depth + 1) for child in value], place)
        if isinstance(value, os.PathLike):
            return Item(os.fspath(value), place)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            return Item(str(value) if isinstance(value, numbers.Integral) else repr(float(value)), place, is_si)
        return Item(None if value is None else str(value), place)

    return convert(data, 0)


def _check_size(place: str, count: int, depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"{place}: nesting goes past the limit of {DEEPEST} levels. A spec needs only a few.")
    if count > MOST_VALUES:
        raise InputError(f"{place}: over the limit of {MOST_VALUES} values, counting each alias in full.")


class _Builder:
    def __init__(self, events: Iterator[Any], source: str, problems: list[str]) -> None:
        self.events, self.source, self.problems = events, source, problems
        self.anchors: dict[str, tuple[Item, int, int]] = {}
        self.count = self.deepest = 0

    def documents(self) -> Iterator[Item]:
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                yield self.item(event, 0)

    def item(self, event: Any, depth: int) -> Item:
        place = f"{self.source}:{event.start_mark.line + 1}"
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"{place}: the alias {quoted(event.anchor)} has no finished anchor above it.")
            item, size, height = self.anchors[event.anchor]
            self.count, self.deepest = self.count + size, max(self.deepest, depth + height)
            _check_size(place, self.count, depth + height)
            return item
        count_before, deepest_before = self.count, self.deepest
        self.count, self.deepest = self.count + 1, depth
        _check_size(place, self.count, depth)
        if isinstance(event, yaml.ScalarEvent):
            item = Item(None if event.value in _NULLS and not event.style else event.value.strip(), place)
        elif isinstance(event, yaml.SequenceStartEvent):
            item = Item(list(self.children(depth)), place)
        else:
            item = Item(self.mapping(self.children(depth)), place)
        if event.anchor:
            self.anchors[event.anchor] = (item, self.count - count_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return item

    def children(self, depth: int) -> Iterator[Item]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield self.item(event, depth + 1)

    def mapping(self, children: Iterator[Item]) -> dict[str, Item]:
        own: dict[str, Item] = {}
        merged: dict[str, Item] = {}
        for key, child in zip(children, children, strict=True):
            if not isinstance(key.value, str):
                self.problems.append(f"{key.place}: a key must be a word.")
            elif key.value == "<<" and isinstance(child.value, dict):
                merged |= child.value
            elif key.value in own:
                first = own[key.value].place
                self.problems.append(f"{key.place}: {quoted(key.value)} repeats the key at {first}. Keep one.")
            else:
                own[key.value] = Item(child.value, key.place)
        return merged | own
