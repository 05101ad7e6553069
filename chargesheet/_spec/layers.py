"""The layers of a spec, in the order that they apply: what it extends, the file, then each `--set`."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._base.errors import InputError, quoted
from .document import Item, from_python, parse_document, read_document

LONGEST_CHAIN = 16
DEVICES = "devices"

Layer = dict[str, Item]
# Each KEY=VALUE of `--set`, or a dict whose numbers are SI.
Settings = Sequence[str | Mapping[str, Any]]


def inherited_layers(document: Item, path: Path | None, problems: list[str]) -> list[Layer]:
    layers = [flatten(document, problems)]
    chain = [path] if path else []
    while (parent := layers[0].pop("extends", None)) and parent.value is not None:
        if not isinstance(parent.value, str) or not parent.value or "\0" in parent.value:
            raise InputError(*problems, f"{parent.place}: extends: must be the path of one spec.")
        path = (chain[-1].parent if chain else Path()) / parent.value.replace("\\", "/")
        if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on an overlong name)
            raise InputError(
                *problems, f"{parent.place}: extends: no file {quoted(path)}. The path starts from this file."
            )
        if any(path.resolve() == earlier.resolve() for earlier in chain):
            cycle = " -> ".join(link.name for link in (*chain, path))
            raise InputError(*problems, f"{parent.place}: extends: forms a cycle ({cycle}). Remove one link.")
        if len(layers) > LONGEST_CHAIN:
            raise InputError(*problems, f"{parent.place}: extends: goes past the limit of {LONGEST_CHAIN} files.")
        chain.append(path)
        layers.insert(0, flatten(read_document(path, problems), problems))
        layers[0].pop("name", None)  # or the child's exports would overwrite the parent's
    return layers


def setting_layers(settings: Settings, problems: list[str]) -> Iterator[Layer]:
    for setting in settings:
        if isinstance(setting, Mapping):
            yield flatten(from_python(setting, "set", is_si=True), problems)
            continue
        path, equals, text = (part.strip() for part in setting.partition("="))
        if not equals or not path:
            problems.append(f"--set {quoted(setting)}: write KEY=VALUE, as in --set oxide.thickness=5nm.")
            continue
        structured = text.startswith(("[", "{", "'", '"')) or text == "null"
        value = parse_document(text, "--set", problems).value if structured else text
        yield flatten(Item({path: Item(value, "--set")}, "--set"), problems)


def flatten(document: Item, problems: list[str]) -> Layer:
    """Each value under its dotted path."""
    if not isinstance(document.value, dict):
        raise InputError(f"{document.place}: holds no keys. A spec is 'key: value' lines; see `chargesheet init`.")
    layer: Layer = {}

    def visit(prefix: str, mapping: dict[str, Item]) -> None:
        for key, item in mapping.items():
            if item.value == {} and prefix == f"{DEVICES}.":
                layer[prefix + key] = Item("", item.place)  # a device that takes all from the top
            elif isinstance(item.value, dict):
                visit(f"{prefix}{key}.", item.value)
            elif isinstance(item.value, list) and item.value and all(isinstance(i.value, dict) for i in item.value):
                # A list of sections replaces an inherited one whole; its members count from 0.
                layer[prefix + key] = Item(None, item.place)
                visit(f"{prefix}{key}.", {str(index): member for index, member in enumerate(item.value)})
            elif (first := layer.setdefault(prefix + key, item)) is not item:
                problems.append(f"{item.place}: {quoted(prefix + key)} repeats the key at {first.place}. Keep one.")

    visit("", document.value)
    return layer
