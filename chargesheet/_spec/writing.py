"""A spec as YAML text that stands alone."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from chargesheet_models.table import Choice, Key, Number, Table

from .._base.units import ascii_unit
from .document import Item
from .layers import DEVICES, Settings
from .members import Member, member_specs, members_in
from .process import Known, read_any
from .spec import FORMAT_VERSION, Spec, complete
from .study import MISMATCH
from .values import show_value


def spec_text(spec: Spec, heading: Sequence[str], remarks: Mapping[str, str], is_named: bool = False) -> str:
    """`heading` opens the file as comments. A key with a remark is written even if it is a default.

    A single device takes the name of its file, unless it `is_named`.
    """
    lines = [*map(_comment, heading), f"format_version: {FORMAT_VERSION}"]
    if not (members := members_in(spec.table)):
        lines += [
            *[f"name: {spec.name}"] * is_named,
            f"device: {spec.table.device}",
            *_value_lines(spec.table, _needed(spec, remarks), remarks, lists=True),
        ]
        return "\n".join([*lines, *_study_lines(spec.study.entries)]) + "\n"
    # Decks place the devices by the process's name, so that must outlive the file's.
    lines += [f"name: {spec.name}", *_value_lines(spec.table, _shared(spec), remarks), f"{DEVICES}:"]
    for member, part in zip(members, member_specs(spec).values(), strict=True):
        own = {path: remarks[name] for path in part.values if (name := f"{member.name}.{path}") in remarks}
        values = {**_needed(part, own), **_against_the_top(spec, member, part)}
        stated = _value_lines(part.table, {p: v for p, v in values.items() if p not in member.follows}, own)
        body = [f"device: {part.table.device}", *stated, *_study_lines(_mismatch_of(part))]
        lines += [f"  {member.name}:", *(f"    {line}" for line in body)]
    return "\n".join([*lines, *_study_lines(spec.study.entries)]) + "\n"


def _value_lines(
    table: Table, values: Mapping[str, Any], remarks: Mapping[str, str], lists: bool = False
) -> Iterator[str]:
    """In a process, layers are written by number, since a list would replace the whole of the top's."""
    sections = list(dict.fromkeys(key.path.partition(".")[0] for key in table.keys))
    keys = [key for key in table.keys if key.path in values]
    opened: list[str] = []
    for key in sorted(keys, key=lambda key: sections.index(key.path.partition(".")[0])):
        *parents, leaf = key.path.split(".")
        for depth, parent in enumerate(parents):
            if opened[: depth + 1] != parents[: depth + 1]:
                yield "  " * depth + ("-" if parent.isdigit() and lists else f"{parent}:")
        opened, value = parents, values[key.path]
        line = f"{'  ' * len(parents)}{leaf}: {'null' if value is None else ascii_unit(show_value(key, value, 12))}"
        yield f"{line:<40} {_comment(remarks[key.path])}" if key.path in remarks else line


def _study_lines(entries: Mapping[str, Item]) -> Iterator[str]:
    section = ""
    for path, item in sorted(entries.items(), key=lambda entry: entry[0].partition(".")[0]):
        head, _, rest = path.partition(".")
        yield from [f"{head}:"] * (head != section) + [f"  {json.dumps(rest)}: {json.dumps(_plain(item))}"]
        section = head


def _shared(spec: Spec) -> dict[str, Any]:
    return {path: spec.values[path] for member in members_in(spec.table) for path in member.follows}


def _against_the_top(process: Spec, member: Member, part: Spec) -> dict[str, Any]:
    """What a device must state, or the top's value would reach it."""
    paths = (path for path in part.table.by_path if path in process.values and path not in member.follows)
    return {path: part.values.get(path) for path in paths}


def _mismatch_of(spec: Spec) -> dict[str, Item]:
    return {path: item for path, item in spec.study.entries.items() if path.startswith(f"{MISMATCH}.")}


def _comment(text: str) -> str:
    return ("# " + "".join(c if c.isprintable() else "?" for c in text)).rstrip()


def _plain(item: Item) -> Any:
    return [_plain(member) for member in item.value] if isinstance(item.value, list) else item.value


def _needed(spec: Spec, kept: Collection[str] = ()) -> dict[str, Any]:
    """Without the values that loading would fill in again."""
    table, values, needed = spec.table, spec.values, dict(spec.values)
    for path in [*reversed(list(values)), *values]:
        trial = {other: value for other, value in needed.items() if other != path}
        restored = dict(trial)
        if path not in kept and not list(complete(table, restored)) and restored == values:
            needed = trial
    for path in list(needed):
        # A material gives way to its own property, where a spec may not hold both.
        key = table.by_path[path]
        clashes = (other in needed and path in table.by_path[other].displaces for other in key.displaces)
        if isinstance(key, Choice) and any(clashes):
            del needed[path]
    return needed


def as_source(spec: Spec) -> dict[str, Any]:
    """A dict that reads back as this device, to the last bit."""
    stated = _exactly(spec.table, _needed(spec))
    return {"name": spec.name, "device": spec.table.device, **stated, **_written(spec.study.entries)}


def with_settings(spec: Spec, settings: Settings) -> Spec:
    """As if they had been given when it was read."""
    known, source = {"": Known(spec.table, {})}, dict[str, Any]()
    for member, part in zip(members_in(spec.table), member_specs(spec).values(), strict=False):
        own = {path: part.values.get(path) for path in member.own} | _against_the_top(spec, member, part)
        inherited = {path: value for path, value in _needed(part).items() if path not in own}
        known[member.name] = Known(part.table, _exactly(part.table, inherited))
        source[member.name] = {"device": part.table.device, **_exactly(part.table, own), **_written(_mismatch_of(part))}
    top = {"name": spec.name, DEVICES: source, **_exactly(spec.table, _shared(spec)), **_written(spec.study.entries)}
    changed = read_any(top if source else as_source(spec), settings, known)
    # A device taken from a process keeps that process's draws.
    is_same = spec.study.owner and _written(changed.study.entries) == _written(spec.study.entries)
    return dataclasses.replace(changed, file_name=spec.file_name, study=spec.study if is_same else changed.study)


def _exactly(table: Table, values: Mapping[str, Any]) -> dict[str, str | None]:
    def text(key: Key, value: Any) -> str:
        return f"{float(value)!r} {key.unit}" if isinstance(key, Number) else show_value(key, value)

    return {path: None if value is None else text(table.by_path[path], value) for path, value in values.items()}


def _written(entries: Mapping[str, Item]) -> dict[str, Any]:
    return {path: _plain(item) for path, item in entries.items()}
