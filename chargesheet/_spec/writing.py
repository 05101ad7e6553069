"""A spec as YAML text that stands alone."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from chargesheet_models.table import Choice, Number, Table

from .._base.units import ascii_unit
from .document import Item
from .spec import FORMAT_VERSION, Spec, complete
from .values import show_value


def spec_text(spec: Spec, heading: Sequence[str], remarks: Mapping[str, str]) -> str:
    """`heading` opens the file as comments. A key with a remark is written even if it is a default."""
    table, lines = spec.table, [_comment(line) for line in heading]
    lines += [f"format_version: {FORMAT_VERSION}", f"device: {table.device}"]
    values = _needed(table, spec.values, remarks)
    sections = list(dict.fromkeys(key.path.partition(".")[0] for key in table.keys))
    keys = [key for key in table.keys if key.path in values]
    opened: list[str] = []
    for key in sorted(keys, key=lambda key: sections.index(key.path.partition(".")[0])):
        *parents, leaf = key.path.split(".")
        for depth, parent in enumerate(parents):
            if opened[: depth + 1] != parents[: depth + 1]:
                lines.append("  " * depth + ("-" if parent.isdigit() else f"{parent}:"))
        opened = parents
        line = f"{'  ' * len(parents)}{leaf}: {ascii_unit(show_value(key, values[key.path], digits=12))}"
        lines.append(f"{line:<40} {_comment(remarks[key.path])}" if key.path in remarks else line)
    section = ""
    for path, item in sorted(spec.study.entries.items(), key=lambda entry: entry[0].partition(".")[0]):
        head, _, rest = path.partition(".")
        lines += [f"{head}:"] * (head != section) + [f"  {json.dumps(rest)}: {json.dumps(_plain(item))}"]
        section = head
    return "\n".join(lines) + "\n"


def _comment(text: str) -> str:
    return ("# " + "".join(c if c.isprintable() else "?" for c in text)).rstrip()


def _plain(item: Item) -> Any:
    return [_plain(member) for member in item.value] if isinstance(item.value, list) else item.value


def _needed(table: Table, values: Mapping[str, Any], kept: Mapping[str, str]) -> dict[str, Any]:
    """Without the values that loading would fill in again."""
    needed = dict(values)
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
    """A dict that reads back as this spec, to the last bit."""
    keys = spec.table.by_path
    stated = {
        path: f"{float(value)!r} {key.unit}" if isinstance(key := keys[path], Number) else show_value(key, value)
        for path, value in _needed(spec.table, spec.values, {}).items()
    }
    studies = {path: _plain(item) for path, item in spec.study.entries.items()}
    return {"name": spec.name, "device": spec.table.device, **stated, **studies}
