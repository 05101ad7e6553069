"""A spec with other values, checked as far as they are known."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from chargesheet_models.table import Key, Number

from .._base.errors import InputError, quoted
from .._spec.members import joined, member_specs, members_in, prefixed
from .._spec.process import reaches_none
from .._spec.spec import Spec, complete, overlay
from .._spec.values import BadValueError, check_si_range, read_value, unknown_key
from .broadcasting import as_real, known_part


def replaced(spec: Spec, changes: Mapping[str, Any], place: str) -> Spec:
    """`place` starts each message."""
    if not isinstance(changes, Mapping):
        raise InputError(f"{place}: takes a dict, as in {{'temperature': 350.0}}, not {quoted(changes)}.")
    return _in_process(spec, changes, place) if members_in(spec.table) else _in_device(spec, changes, place)


def rechecked(spec: Spec) -> Spec:
    """With plain numbers, held to every rule of `replace`. Those that come out of `jit` or `tree.map` have met none."""
    numbers = {path: float(as_real(path, value)) for path, value in spec.numbers.items()}
    spec = dataclasses.replace(spec, values={**spec.values, **numbers})
    for name, part in member_specs(spec).items():
        _in_device(part, part.numbers, spec.name, prefixed(name, ""))
    keys = spec.table.by_path
    absent = [path for path, value in numbers.items() if not value and getattr(keys[path], "zero_is_absent", False)]
    return replaced(spec, dict.fromkeys(absent, 0.0), spec.name) if absent else spec


def _in_process(spec: Spec, changes: Mapping[str, Any], place: str) -> Spec:
    members, parts = list(members_in(spec.table)), {}
    for path in changes:
        if path not in spec.table.by_path:
            raise InputError(f"{place}: {unknown_key(str(path), spec.table.by_path)}")
        if path.partition(".")[0] not in (m.name for m in members) and not any(m.takes(path) for m in members):
            raise InputError(f"{place}: {reaches_none(path, members)}")
    for member, part in zip(members, member_specs(spec).values(), strict=True):
        keys, prefix = member.table.by_path, f"{member.name}."
        own = {path.removeprefix(prefix): value for path, value in changes.items() if path.startswith(prefix)}
        after = member._replace(own=member.own.union(own))
        shared = {path: value for path, value in changes.items() if after.takes(path)}
        kept = {
            p: part.values[p] for path in shared for p in keys[path].displaces if p in member.own & part.values.keys()
        }
        if shared or own:
            part = _in_device(part, shared, place, prefix) if shared else part
            part = _in_device(part, kept | own, place, prefix) if kept or own else part
        parts[after._replace(follows=frozenset(filter(after.takes, member.follows | shared.keys())))] = part.values
    table, values = joined(parts)
    return dataclasses.replace(spec, table=table, values=values)


def _in_device(spec: Spec, changes: Mapping[str, Any], place: str, prefix: str = "") -> Spec:
    table, values, numbers = spec.table, dict(spec.values), spec.numbers
    problems: list[str] = []
    restated: dict[str, Any] = {}
    for path, value in changes.items():
        if path not in table.by_path:
            problems.append(f"{place}: {unknown_key(str(path), table.by_path)}")
            continue
        try:
            value = _checked(table.by_path[path], value)
        except BadValueError as error:
            problems.append(f"{place}: {prefix}{path}: {error}.")
            continue
        # Moving a number leaves all else alone; anything more is laid on as `--set` would.
        moved = path in numbers and value is not None
        (values if moved else restated)[path] = value
    if not problems:
        faults = [*overlay(table, values, restated), *complete(table, values)]
        problems = [f"{place}: {prefix}{path}: {message}." for path, message in faults]
    if problems:
        raise InputError(*problems)
    return dataclasses.replace(spec, values=values)


def _checked(key: Key, value: Any) -> Any:
    if value is None:
        return None
    if isinstance(value, str) or not isinstance(key, Number):
        return read_value(key, str(value))
    value = as_real(key.path, value)
    known = known_part(value)
    for extreme in (known.min(), known.max()) if known.size else ():
        check_si_range(key, float(extreme))
    return float(value) if isinstance(value, np.ndarray) and not value.ndim else value
