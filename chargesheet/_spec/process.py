"""Reads a spec that may be a process: several devices under `devices`, which share the keys at the top."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from chargesheet_models.table import TEMPERATURE, Table

from .._base.errors import InputError, quoted
from .document import Item, from_python
from .layers import DEVICES, Layer, Settings, flatten, inherited_layers
from .members import Member, joined
from .names import NAME_PATTERN, check_name
from .process_study import MemberEntries, read_process_study
from .spec import (
    HEADINGS,
    Source,
    Spec,
    merged_values,
    names_devices,
    read_layers,
    read_name,
    spec_from,
    table_named,
    take_headings,
)
from .study import MISMATCH, SECTIONS, sections_of, take_entries
from .values import BadValueError, unknown_key

_EXAMPLE = "as in devices: {nmos: {extends: nmos.yaml}}"


class Known(NamedTuple):
    """A device that is loaded already: its table, and the values that it has inherited."""

    table: Table
    inherited: Mapping[str, Any]


class _Device(NamedTuple):
    name: str
    place: str
    table: Table
    inherited: list[Layer]
    own: list[Layer]


def read_any(source: Source, settings: Settings = (), known: Mapping[str, Known] | None = None) -> Spec:
    """A device or a process. A single device is `known` by the empty name."""
    problems: list[str] = []
    known = known or {}
    path, document, layers = read_layers(source, settings, problems)
    if not names_devices(layers):
        return spec_from(layers, path, document.place, problems, known[""].table if "" in known else None)
    headings = take_headings(layers)
    name = read_name(headings.get("name"), path, None, problems)
    devices = [
        _device(member, *found, headings.get("device"), known.get(member), problems)
        for member, found in _take_devices(layers, document.place, problems).items()
    ]
    problems += _naming_faults(name, devices)
    sections = [s for s in SECTIONS if s != MISMATCH or any(s in sections_of(d.table) for d in devices)]
    entries = take_entries(layers, sections)
    own_entries = [
        MemberEntries(*(take_entries(part, sections_of(d.table)) for part in (d.inherited, d.own))) for d in devices
    ]
    problems += _unknown_keys(layers, devices)
    parts, is_readable = dict[Member, dict[str, Any]](), True
    for device in devices:
        shared = [{path: item for path, item in layer.items() if _has(device.table, path)} for layer in layers]
        stack = [*device.inherited, *shared, *device.own]
        values, is_read = merged_values(device.table, stack, device.place, problems, f"{device.name}.")
        parts[_member(device, shared)] = values
        is_readable &= is_read
    if not is_readable or problems:
        raise InputError(*problems)
    for layer in layers[len(layers) - len(settings) :]:
        for key, item in layer.items():
            if any(key in member.table.by_path for member in parts) and not any(m.takes(key) for m in parts):
                problems.append(f"{item.place}: {reaches_none(key, list(parts))}")
    table, flat = joined(_sharing_their_temperature(parts))
    study = read_process_study(name, table, flat, entries, own_entries, problems)
    if problems:
        raise InputError(*problems)
    return Spec(table, name, path.name if path else None, flat, study)


def reaches_none(path: str, members: list[Member]) -> str:
    first = next(member.name for member in members if path in member.table.by_path)
    return f"{path}: would change nothing, since each device has its own. Name the device, as in {first}.{path}."


def _take_devices(layers: list[Layer], place: str, problems: list[str]) -> dict[str, tuple[str, list[Layer]]]:
    """Removes what is written under each device, or after its name, and gives that with the device's place."""
    found: dict[str, tuple[str, list[Layer]]] = {}
    for layer in layers:
        own: dict[str, Layer] = {}
        for path in [path for path in layer if path.partition(".")[0] == DEVICES]:
            item, (name, _, rest) = layer.pop(path), path.removeprefix(DEVICES).lstrip(".").partition(".")
            if not name or name.isdigit():
                raise InputError(*problems, f"{item.place}: {DEVICES}: needs each device by its name, {_EXAMPLE}.")
            if not rest and item.value is None:
                found.pop(name, None)
                continue
            found.setdefault(name, (item.place, []))
            if rest or item.value:
                own.setdefault(name, {})[rest or "extends"] = item
        for path in [path for path in layer if path.partition(".")[0] in found and "." in path]:
            name, _, rest = path.partition(".")
            own.setdefault(name, {})[rest] = layer.pop(path)
        for name, keys in own.items():
            found[name][1].append(keys)
    if not found:
        raise InputError(*problems, f"{place}: {DEVICES}: needs a device, {_EXAMPLE}.")
    return found


def _device(
    name: str, place: str, own: list[Layer], kind: Item | None, known: Known | None, problems: list[str]
) -> _Device:
    inherited = [flatten(from_python(known.inherited, "spec"), problems)] if known else []
    for parent in [layer.pop("extends") for layer in own if "extends" in layer][-1:]:
        file = Path(parent.place.rpartition(":")[0])
        inherited = inherited_layers(Item({"extends": parent}, parent.place), file if file.name else None, problems)
        if names_devices(inherited):
            raise InputError(*problems, f"{parent.place}: extends: is a whole process. A device extends one device.")
    headings = take_headings(inherited) | ({"device": kind} if kind else {})
    if "name" in (stated := take_headings(own)):
        problems.append(f"{stated['name'].place}: name: a device takes its name from the key above it. Remove this.")
    table = table_named((headings | stated).get("device"), problems)
    return _Device(name, place, known.table if known and known.table.device == table.device else table, inherited, own)


def _naming_faults(process: str, devices: list[_Device]) -> Iterator[str]:
    taken = {*HEADINGS, *SECTIONS, DEVICES, *(path.partition(".")[0] for d in devices for path in d.table.by_path)}
    seen: set[str] = set()
    for name, place, table, *_ in devices:
        try:
            if not re.fullmatch(NAME_PATTERN, name):
                raise BadValueError("cannot name a device. Use a letter, then letters, digits or underscores")
            if name in taken:
                raise BadValueError(f"is also a key, so {name}.KEY could mean two things. Try {name}1")
            if name.lower() in seen:
                raise BadValueError("SPICE ignores case, so this name repeats another's")
            check_name(f"{process}_{name}", table)
        except BadValueError as error:
            yield f"{place}: {DEVICES}: {quoted(name)}: {error}."
        seen.add(name.lower())


def _has(table: Table, path: str) -> bool:
    return path in table.by_path or any(other.startswith(f"{path}.") for other in table.by_path)


def _unknown_keys(layers: list[Layer], devices: list[_Device]) -> Iterator[str]:
    tables = dict.fromkeys(device.table for device in devices)
    valid = [*HEADINGS, *SECTIONS, DEVICES, *dict.fromkeys(path for table in tables for path in table.by_path)]
    for path, item in (pair for layer in layers for pair in layer.items()):
        if not any(_has(table, path) for table in tables):
            names = [f"{device.name}.{key}" for device in devices for key in device.table.by_path]
            is_named = any(path.partition(".")[2] in table.by_path for table in tables)
            yield f"{item.place}: {unknown_key(path, [*names, *valid] if is_named else valid)}"


def _member(device: _Device, shared: list[Layer]) -> Member:
    def paths(layers: list[Layer]) -> dict[str, bool]:
        """Whether each was last given a value. A null on a section stands for its keys."""
        return {
            key: item.value is not None
            for layer in layers
            for path, item in layer.items()
            for key in device.table.by_path
            if key == path or (item.value is None and key.startswith(f"{path}."))
        }

    member = Member(device.name, device.table, frozenset(), frozenset(paths(device.own)))
    return member._replace(
        follows=frozenset(p for p, is_given in paths(shared).items() if is_given and member.takes(p))
    )


def _sharing_their_temperature(parts: dict[Member, dict[str, Any]]) -> dict[Member, dict[str, Any]]:
    """Devices on one wafer have one temperature, even where the top does not state it."""
    path = TEMPERATURE.path
    if len({values[path] for member, values in parts.items() if member.takes(path)}) > 1:
        return parts
    return {(m._replace(follows=m.follows | {path}) if m.takes(path) else m): values for m, values in parts.items()}
