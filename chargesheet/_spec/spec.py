"""Merges a spec's layers into one checked process, reporting all its problems together."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from chargesheet_models.catalogue import DEFAULT_DEVICE
from chargesheet_models.table import Choice, Fault, Key, Number, Table

from .._base.errors import InputError, quoted, suggestion
from .document import Item, from_python, read_document
from .layers import DEVICES, Layer, Settings, flatten, inherited_layers, setting_layers
from .names import check_name, legal_name
from .study import MISMATCH, SECTIONS, Study, read_study, sections_of, take_entries
from .tables import TABLES
from .values import BadValueError, allowed, check_si_range, read_value, unknown_key

FORMAT_VERSION = 1
HEADINGS = ("format_version", "name", "device", "extends")

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Spec:
    """`values` holds every key that applies, defaults too, by path and in SI units."""

    table: Table
    name: str
    file_name: str | None
    values: Mapping[str, Any]
    study: Study = field(default_factory=Study)

    def cautions(self) -> list[str]:
        faults = [*self.table.cautions(self.values), *self.table.outside_fit(self.values)]
        if self.study.has_mismatch and any(name.lower() == MISMATCH for name, _ in self.study.corners):
            faults.append((f"corners.{MISMATCH}", "keeps its name, so libraries have no section of mismatch alone"))
        return [self.located(fault) for fault in faults]

    def located(self, fault: Fault) -> str:
        return f"{self.file_name or 'spec'}: {fault[0]}: {fault[1]}."

    @property
    def numbers(self) -> dict[str, Any]:
        keys = self.table.keys
        return {key.path: self.values[key.path] for key in keys if isinstance(key, Number) and key.path in self.values}


def read_spec(
    source: Source, settings: Settings = (), beneath: Mapping[str, Any] | None = None, table: Table | None = None
) -> Spec:
    """`beneath` gives values that apply unless the spec has its own. `table` is that of a device already loaded."""
    problems: list[str] = []
    path, document, layers = read_layers(source, settings, problems)
    if names_devices(layers):
        raise InputError(
            f"{document.place}: is a process of several devices, and this takes one. Choose with --device NAME."
        )
    layers.insert(0, flatten(from_python(beneath or {}, "defaults"), problems))
    return spec_from(layers, path, document.place, problems, table)


def spec_from(layers: list[Layer], path: Path | None, place: str, problems: list[str], table: Table | None) -> Spec:
    headings = take_headings(layers)
    named = table_named(headings.get("device"), problems)
    table = table if table and table.device == named.device else named
    entries, name = take_entries(layers, sections_of(table)), read_name(headings.get("name"), path, table, problems)
    values, is_readable = merged_values(table, layers, place, problems)
    # What a study says about a value that could not be read would only be noise.
    study = read_study(table, values, entries if is_readable else {}, problems)
    if problems:
        raise InputError(*problems)
    return Spec(table, name, path.name if path else None, values, study)


def merged_values(
    table: Table, layers: list[Layer], place: str, problems: list[str], prefix: str = ""
) -> tuple[dict[str, Any], bool]:
    """Also whether each could be read."""
    merger = _Merger(table, problems)
    for position, layer in enumerate(layers):
        merger.apply(layer, {path for later in layers[position + 1 :] for path in later})
    for key, message in complete(table, merger.values):
        if not merger.already_reported(key):
            problems.append(f"{merger.place_of(key, place)}: {prefix}{key}: {message}.")
    return merger.values, not merger.unreadable


def stated_device(source: Source, settings: Settings) -> str | None:
    """The kind of device, if the spec names one."""
    device = take_headings(read_layers(source, settings, [])[2]).get("device")
    return table_named(device, []).device if device else None


def read_layers(source: Source, settings: Settings, problems: list[str]) -> tuple[Path | None, Item, list[Layer]]:
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"A spec is a path or a dict, not {quoted(source)}.")
    path = None if isinstance(source, Mapping) else Path(source)
    document = read_document(path, problems) if path else from_python(source, "spec")
    return path, document, [*inherited_layers(document, path, problems), *setting_layers(settings, problems)]


def names_devices(layers: list[Layer]) -> bool:
    """Whether they are a process's. A model that has a key of its own by that name keeps it."""
    kinds = [str(layer["device"].value).lower() for layer in layers if "device" in layer]
    own = TABLES[kinds[-1]].by_path if kinds and kinds[-1] in TABLES else ()
    return all(path.partition(".")[0] != DEVICES for path in own) and any(
        path.partition(".")[0] == DEVICES for layer in layers for path in layer
    )


def complete(table: Table, values: dict[str, Any]) -> Iterator[Fault]:
    """Fills in the defaults, and yields what is missing or contradictory."""
    for key in table.keys:
        value = values.get(key.path)
        if isinstance(key, Number) and key.zero_is_absent and isinstance(value, float) and value == 0:
            del values[key.path]
    displaced = {other for path in values for other in table.by_path[path].displaces}

    def is_wanted(key: Key) -> bool:
        return key.needs is None or values.get(key.needs, False) is not False

    for key in table.keys:
        if key.default is not None and key.path not in displaced and is_wanted(key):
            values.setdefault(key.path, key.default)
        if isinstance(key, Choice) and key.path in values:
            for path, preset in key.options[values[key.path]].items():
                if is_wanted(table.by_path[path]):
                    values.setdefault(path, preset)
        if key.required and key.path not in values and key.path not in displaced:
            yield key.path, f"is required. Allowed: {allowed(key)}"
    yield from table.complete(values)


def overlay(
    table: Table, values: dict[str, Any], changes: Mapping[str, Any], later: Collection[str] = ()
) -> Iterator[Fault]:
    """Lays `changes` over `values`. None removes a key, and a key removes its alternatives."""
    given = [path for path, value in changes.items() if value is not None]
    for path in given:
        key = table.by_path[path]
        if isinstance(key, Choice) and key.displaces_on_change and changes[path] == values.get(path, key.default):
            continue
        for other in key.displaces:
            if other in given:
                if path in table.by_path[other].displaces and given.index(other) < given.index(path):
                    yield path, f"and {other} say the same thing in two ways; keep one"
            elif values.pop(other, None) is not None:
                # An area gives way to a width and a length, not to one of them and a default.
                for partner in table.by_path[other].displaces:
                    key = table.by_path[partner]
                    if partner not in (*given, *later) and isinstance(key, Number) and key.default is not None:
                        yield path, f"replaces {other}, so {partner} is needed with it"
    for path, value in changes.items():
        if value is None:
            values.pop(path, None)
        else:
            values[path] = value


def take_headings(layers: list[Layer]) -> Layer:
    headings: Layer = {}
    for layer in layers:
        headings |= {key: layer.pop(key) for key in HEADINGS if key in layer}
        version = headings.get("format_version")
        if version and version.value != str(FORMAT_VERSION):
            raise InputError(
                f"{version.place}: format_version: this release reads format {FORMAT_VERSION}, "
                f"not {quoted(version.value)}. Upgrade chargesheet."
            )
    if "extends" in headings:
        raise InputError("--set: extends: can only be given in a file.")
    return {key: item for key, item in headings.items() if item.value is not None}


def table_named(device: Item | None, problems: list[str]) -> Table:
    word = str(device.value).lower() if device else DEFAULT_DEVICE
    if device and word not in TABLES:
        known = f"{suggestion(word, TABLES)} Allowed: {', '.join(TABLES)}."
        known += " For a model of your own, name its file with --model, or import it."
        raise InputError(*problems, f"{device.place}: device: {quoted(word)} is not known.{known}")
    return TABLES[word]


def read_name(given: Item | None, path: Path | None, table: Table | None, problems: list[str]) -> str:
    if given is None:
        return legal_name(path.stem if path else "", table)
    name = given.value if isinstance(given.value, str) else "[...]"
    try:
        check_name(name, table)
    except BadValueError as error:
        problems.append(f"{given.place}: name: {error}.")
    return name


class _Merger:
    def __init__(self, table: Table, problems: list[str]) -> None:
        self.table, self.problems = table, problems
        self.values: dict[str, Any] = {}
        self.places: dict[str, str] = {}
        self.unreadable: set[str] = set()

    def apply(self, layer: Layer, later: Collection[str]) -> None:
        changes: dict[str, Any] = {}
        for path, item in layer.items():
            self.places[path] = item.place
            try:
                changes |= self._read(path, item)
            except BadValueError as error:
                self.unreadable.add(path)
                self.problems.append(f"{item.place}: {path}: {error}.")
        for path, message in overlay(self.table, self.values, changes, later):
            self.problems.append(f"{self.places[path]}: {path}: {message}.")

    def _read(self, path: str, item: Item) -> dict[str, Any]:
        members = [other for other in self.table.by_path if other.startswith(f"{path}.")]
        if path not in self.table.by_path and not members:
            self.problems.append(
                f"{item.place}: {unknown_key(path, [*HEADINGS, *self.table.by_path, *SECTIONS, DEVICES])}"
            )
            return {}
        if item.value is None:
            return dict.fromkeys(members or [path])
        if members and item.value == "":
            return {}  # a section whose lines are all commented out
        if members:
            keys = ", ".join(dict.fromkeys(m.removeprefix(f"{path}.").partition(".")[0] for m in members))
            raise BadValueError(f"is a section. Indent 'key: value' lines under it, with the keys {keys}")
        key = self.table.by_path[path]
        if not isinstance(item.value, str) or not item.value:
            raise BadValueError(f"needs one value. Allowed: {allowed(key)}")
        if item.is_si and isinstance(key, Number):
            return {path: check_si_range(key, float(item.value))}
        return {path: read_value(key, item.value)}

    def already_reported(self, path: str) -> bool:
        """A key that could not be read is not also missing."""
        related = {path, path.partition(".")[0]}
        related |= {key.path for key in self.table.keys if path in key.displaces}
        return bool(related & self.unreadable)

    def place_of(self, path: str, fallback: str) -> str:
        section = path.partition(".")[0] + "."
        neighbours = (place for other, place in self.places.items() if other.startswith(section))
        return self.places.get(path) or next(neighbours, fallback)
