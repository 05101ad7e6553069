"""The corners, variation and limits of a process, and each device's part in them."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from .._base.errors import caution
from .layers import Layer
from .members import Member, ProcessTable
from .mismatch import allowed_locals
from .study import MISMATCH, Change, Study, read_study
from .values import percentage

_AFTER_THE_KEY = re.compile(r"\.(sigma|half_width|distribution|correlation)(\..*)?$")


class MemberEntries(NamedTuple):
    """Those of the file that a device extends, and those written under it."""

    inherited: Layer
    own: Layer


def read_process_study(
    name: str,
    table: ProcessTable,
    flat: Mapping[str, Any],
    entries: Layer,
    of_members: Sequence[MemberEntries],
    problems: list[str],
) -> Study:
    values = {member: member.values_in(flat) for member in table.members}
    mismatch = {path: entries.pop(path) for path in list(entries) if path.startswith(f"{MISMATCH}.")}
    merged, unused, locals_ = dict(entries), dict(mismatch), []
    corners = {path.split(".")[1] for path in entries if path.startswith("corners.")}
    varied = {_AFTER_THE_KEY.sub("", path) for path in entries if path.startswith("variation.")}
    for member, (inherited, own) in zip(table.members, of_members, strict=True):
        allowed = allowed_locals(member.table, values[member]) if mismatch else []
        shared = {path: item for path, item in mismatch.items() if path.partition(".")[2] in allowed}
        unused = {path: item for path, item in unused.items() if path not in shared}
        stated = {p: item for p, item in (inherited | shared | own).items() if p.partition(".")[0] == MISMATCH}
        locals_.append(read_study(member.table, values[member], stated, problems))
        for path, item in inherited.items():
            section, _, rest = path.partition(".")
            if section == "corners" and (corner := rest.partition(".")[0]) in corners:
                if not {path, _under_its_name(member.name, path)} & entries.keys():
                    caution(f"{item.place}: {path}: is left out, since the process has its own corner {corner}.")
            elif section != MISMATCH and not varied & {
                _AFTER_THE_KEY.sub("", each) for each in (path, _under_its_name(member.name, path))
            }:
                merged.setdefault(_under_its_name(member.name, path), item)
        merged |= {_under_its_name(member.name, p): item for p, item in own.items() if p.partition(".")[0] != MISMATCH}
    problems += [f"{item.place}: {path}: no device of this process has it. Remove it." for path, item in unused.items()]

    # A shared key's percentage needs only that some device has a value for it.
    view: dict[str, Any] = {}
    for member, own_values in values.items():
        view |= {path: value for path, value in own_values.items() if not view.get(path)}
        view |= {f"{member.name}.{path}": value for path, value in own_values.items()}
    study = read_study(table, view, merged, problems)
    for corner, changes in study.corners:
        for path, _, relative in changes:
            is_shared = any(path in member.table.by_path for member in table.members)
            if is_shared and not relative and not any(member.takes(path) for member in table.members):
                problems.append(
                    f"{merged[f'corners.{corner}.{path}'].place}: corners.{corner}.{path}: would change nothing, since "
                    "each device has its own. Give a percentage, or put a device's name before the key."
                )
    parts = (_part_in(study, m, values[m], alone, name) for m, alone in zip(table.members, locals_, strict=True))
    return dataclasses.replace(study, members=tuple(parts))


def _under_its_name(member: str, entry: str) -> str:
    section, _, rest = entry.partition(".")
    if not rest:
        return entry
    if section == "corners":
        corner, _, key = rest.partition(".")
        return f"{section}.{corner}.{member}.{key}"
    if section == "limits":
        return f"{section}.{member}.{rest.replace('/', f'/{member}.', 1)}"
    return f"{section}.{member}.{rest.replace('.correlation.', f'.correlation.{member}.')}"


def _part_in(study: Study, member: Member, values: Mapping[str, Any], mismatch: Study, owner: str) -> Study:
    """The study of one device, which can stand alone."""
    prefix = f"{member.name}."

    def reaches(path: str, relative: bool) -> bool:
        return path.startswith(prefix) or (bool(values.get(path)) if relative else member.takes(path))

    corners: dict[str, dict[str, Change]] = {}
    for name, changes in study.corners:
        for change in sorted(changes, key=lambda change: change.path.startswith(prefix)):
            if reaches(change.path, change.relative):
                path = change.path.removeprefix(prefix)
                corners.setdefault(name, {})[path] = change._replace(path=path)
    rows = [
        (spread._replace(path=spread.path.removeprefix(prefix)), weights)
        for spread, weights in zip(study.spreads, study.mixing, strict=True)
        if (value := values.get(spread.path.removeprefix(prefix))) is not None
        and (value or not (spread.relative or spread.distribution == "lognormal"))
    ]
    columns = sorted({column for _, weights in rows for column, weight in enumerate(weights) if weight})

    entries, varied = dict(mismatch.entries), {spread.path for spread, _ in rows}
    for entry, item in sorted(study.entries.items(), key=lambda pair: f".{prefix}" in pair[0]):
        section, _, rest = entry.partition(".")
        corner, _, key = rest.partition(".")
        if section == "corners" and reaches(key, percentage(str(item.value)) is not None):
            entries[f"{section}.{corner}.{key.removeprefix(prefix)}"] = item
        elif section == "variation":
            rest = rest.removeprefix(prefix).replace(f".correlation.{prefix}", ".correlation.")
            if {_AFTER_THE_KEY.sub("", rest), *rest.split(".correlation.")[1:]} <= varied:
                entries[f"{section}.{rest}"] = item
        elif section != "corners" and (
            rest == "default" or all(term.strip().startswith(prefix) for term in rest.split("/", 1))
        ):
            entries[f"{section}.{'/'.join(term.strip().removeprefix(prefix) for term in rest.split('/', 1))}"] = item
    return Study(
        tuple((name, tuple(changes.values())) for name, changes in corners.items()),
        tuple(spread for spread, _ in rows),
        tuple(tuple(weights[c] if c < len(weights) else 0.0 for c in columns) for _, weights in rows),
        entries,
        tuple(study.draws[column] for column in columns),
        mismatch.locals,
        owner=owner,
    )
