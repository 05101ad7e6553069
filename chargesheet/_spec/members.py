"""A process as one flat spec: `oxide.thickness` where devices share the value, and `nmos.oxide.thickness` if not."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from chargesheet_models.table import TEMPERATURE, Fault, Key, Table

from .._base.errors import InputError, quoted
from .spec import Spec
from .study import Study

PROCESS = "process"


class Member(NamedTuple):
    """It takes the paths that it `follows` from the top. Its `own` were written under it, so the top's cannot win."""

    name: str
    table: Table
    follows: frozenset[str]
    own: frozenset[str]

    def values_in(self, flat: Mapping[str, Any]) -> dict[str, Any]:
        named = ((path, f"{self.name}.{path}") for path in self.table.by_path)
        return {path: flat[own if own in flat else path] for path, own in named if own in flat or path in self.follows}

    def takes(self, path: str) -> bool:
        """Whether a value at the top reaches it."""
        keys = self.table.by_path
        return path in keys and not any(path == own or path in keys[own].displaces for own in self.own)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProcessTable(Table):
    """Its keys are those that any device has, and then each device's under its name."""

    members: tuple[Member, ...]


def members_in(table: Table) -> tuple[Member, ...]:
    return table.members if isinstance(table, ProcessTable) else ()


def member_specs(spec: Spec, names: Collection[str] | None = None) -> dict[str, Spec]:
    """A single device is its own only member, whose name is empty."""
    members = members_in(spec.table)
    if not members:
        return {"": spec}
    return {
        m.name: Spec(m.table, f"{spec.name}_{m.name}", spec.file_name, m.values_in(spec.values), study)
        for m, study in zip(members, spec.study.members or [Study()] * len(members), strict=True)
        if names is None or m.name in names
    }


def chosen_member(spec: Spec, name: str | None) -> Spec:
    """What `--device` picks."""
    if name is None:
        return spec
    if not name or name not in (members := member_specs(spec)):
        names = ", ".join(member.name for member in members_in(spec.table))
        remedy = f"There are: {names}" if names else "It is no process, so leave the flag out"
        raise InputError(f"--device: {spec.file_name or 'the spec'} has no device {quoted(name)}. {remedy}.")
    return members[name]


def prefixed(member: str, name: str) -> str:
    return f"{member}.{name}" if member else name


def joined(parts: Mapping[Member, Mapping[str, Any]]) -> tuple[ProcessTable, dict[str, Any]]:
    """The table and the flat values, from each device's. One follows only a value that it has, in the first's unit."""
    flat: dict[str, Any] = {}
    members, units = [], dict[str, Any]()
    for member, values in parts.items():
        keys = member.table.by_path
        follows = frozenset(
            path
            for path in member.follows & values.keys()
            if units.setdefault(path, unit := getattr(keys[path], "unit", None)) == unit
        )
        members.append(member._replace(follows=follows))
        for path, value in values.items():
            flat.setdefault(path if path in follows else f"{member.name}.{path}", value)
    return _table_of(tuple(members)), flat


def holders(spec: Spec, path: str) -> dict[str, Any]:
    """Each place that a percentage of `path` moves, with its value."""
    members = members_in(spec.table)
    name, _, rest = path.partition(".")
    if any(member.name == name and rest in member.follows for member in members):
        return {path: spec.values.get(path, spec.values[rest])}
    places = (path, *(f"{member.name}.{path}" for member in members))
    return {place: spec.values[place] for place in places if place in spec.values}


@cache  # so that two loads of one process are pytrees of one structure
def _table_of(members: tuple[Member, ...]) -> ProcessTable:
    shared: dict[str, Key] = {}
    for member in members:
        shared |= {
            path: key for path, key in member.table.by_path.items() if path not in shared or path in member.follows
        }
    del shared[TEMPERATURE.path]  # every table adds it

    def of_each(rule: str, values: Mapping[str, Any]) -> Iterator[Fault]:
        for member in members:
            faults = getattr(member.table, rule)(member.values_in(values))
            yield from ((f"{member.name}.{key}", text) for key, text in faults)

    return ProcessTable(
        device=PROCESS,
        summary=f"process of {len(members)} device{'s' * (len(members) > 1)}",
        terminals=(),
        biases=tuple(dict.fromkeys(bias for member in members for bias in member.table.biases)),
        keys=(*shared.values(), *(key for member in members for key in _keys_under(member.name, member.table))),
        admits=lambda values: all(bool(member.table.admits(member.values_in(values))) for member in members),
        cautions=partial(of_each, "cautions"),
        outside_fit=partial(of_each, "outside_fit"),
        coldest=max(member.table.coldest for member in members),
        members=members,
    )


@cache
def _keys_under(name: str, table: Table) -> tuple[Key, ...]:
    return tuple(dataclasses.replace(key, path=f"{name}.{key.path}") for key in table.keys)
