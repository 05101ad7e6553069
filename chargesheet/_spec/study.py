"""The sections of a spec that describe studies: corners, variation, mismatch, limits and tolerances."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any, NamedTuple

from chargesheet_models.table import Number, Table

from .._base.errors import quoted, suggestion
from .._base.text import few_of
from .._base.units import UnitError, parse_quantity
from .document import Item
from .layers import Layer
from .mismatch import Local, allowed_locals, read_local
from .names import NAME_PATTERN
from .values import BadValueError, check_range, percentage, read_number, read_value, show_value, unknown_key

NOMINAL, STATISTICAL, MISMATCH = "nominal", "statistical", "mismatch"
SECTIONS = ("corners", "variation", MISMATCH, "limits", "tolerances")
DISTRIBUTIONS = ("normal", "lognormal", "uniform")

_SPREAD_KEYS = ("sigma", "half_width", "distribution", "correlation")


class Spread(NamedTuple):
    """`sigma` is in the parameter's unit, or a fraction of its value if `relative`."""

    path: str
    distribution: str
    sigma: float
    relative: bool


class Change(NamedTuple):
    """A corner's value for one key, or the factor on it if `relative`."""

    path: str
    value: Any
    relative: bool


class Draw(NamedTuple):
    """One independent standard normal variable. Numbers count from 1, through a whole process."""

    number: int
    path: str


@dataclass(frozen=True)
class Study:
    """`mixing` turns the `draws` into correlated ones, a row for each spread.

    A process has the study of each device in `members`, and those name it as their `owner`.

    `entries` is the text as written. Limits and tolerances are read from it once the model, which
    knows their units, is loaded.
    """

    corners: tuple[tuple[str, tuple[Change, ...]], ...] = ()
    spreads: tuple[Spread, ...] = ()
    mixing: tuple[tuple[float, ...], ...] = ()
    entries: Mapping[str, Item] = field(default_factory=dict, hash=False)
    draws: tuple[Draw, ...] = ()
    locals: tuple[Local, ...] = ()
    members: tuple[Study, ...] = ()
    owner: str = ""
    deck_changes: tuple[tuple[str, Change], ...] = ()  # by corner; a value that is not relative is still text

    @property
    def has_mismatch(self) -> bool:
        return bool(self.locals) or any(member.locals for member in self.members)

    @property
    def varied(self) -> list[str]:
        return [spread.path for spread in self.spreads] + [local.path for local in self.locals]

    @property
    def library_sections(self) -> list[str]:
        names = [NOMINAL, *(name for name, _ in self.corners)]
        is_free = MISMATCH not in map(str.lower, names)
        return (
            names
            + [STATISTICAL] * bool(self.spreads or self.has_mismatch)
            + [MISMATCH] * (self.has_mismatch and is_free)
        )

    def section(self, name: str) -> dict[str, Item]:
        return _under(self.entries, name)

    def place_of_corner(self, name: str) -> str:
        return next(iter(_under(self.entries, f"corners.{name}").values())).place


def sections_of(table: Table) -> tuple[str, ...]:
    """A model that has a key of its own named `mismatch` keeps it."""
    is_taken = any(path.partition(".")[0] == MISMATCH for path in table.by_path)
    return tuple(section for section in SECTIONS if not (is_taken and section == MISMATCH))


def take_entries(layers: list[Layer], sections: Collection[str] = SECTIONS) -> Layer:
    """Removes these sections from the layers, and merges them."""
    entries: Layer = {}
    for layer in layers:
        inherited = set(entries)
        for path in [path for path in layer if path.partition(".")[0] in sections]:
            item = layer.pop(path)
            # A width given one way replaces one that was inherited the other way.
            stem = re.sub(r"\.(sigma|half_width)$", "", path)
            widths = (stem, f"{stem}.sigma", f"{stem}.half_width") if path.startswith("variation.") else ()
            for old in list(entries):
                if (old in widths and old in inherited) or (item.value is None and f"{old}.".startswith(f"{path}.")):
                    del entries[old]
            if item.value is not None and not (item.value == "" and path in SECTIONS):
                entries[path] = item
    return entries


def read_study(table: Table, values: Mapping[str, Any], entries: Layer, problems: list[str]) -> Study:
    def each(section: str, read: Callable[[str, str], None]) -> None:
        for path, item in _under(entries, section).items():
            try:
                if not isinstance(item.value, str) or not item.value:
                    raise BadValueError("needs one value")
                read(path, item.value)
            except BadValueError as error:
                problems.append(f"{item.place}: {section}.{path}: {str(error).rstrip('.')}.")

    problems += [f"{entries[s].place}: {s}: is a section of 'key: value' lines." for s in SECTIONS if s in entries]
    corners: dict[str, list[Change]] = {}
    each("corners", lambda path, text: _read_change(table, values, corners, path, text))
    of_decks = [(name, change) for name, own in corners.items() for change in own if change.path not in table.by_path]
    variation = _Variation(table, values)
    each("variation", variation.read)
    first = next(iter(_under(entries, "variation").values()), None)
    problems += [f"{first.place}: variation: {fault}." for fault in variation.faults() if first and not problems]
    spreads, mixing = ((), ()) if problems else variation.result()
    found: dict[str, Local | None] = {}
    each(MISMATCH, lambda name, text: found.update({name: read_local(table, values, name, text)}))
    return Study(
        tuple((name, tuple(c for c in changes if c.path in table.by_path)) for name, changes in corners.items()),
        spreads,
        mixing,
        entries,
        tuple(Draw(number, spread.path) for number, spread in enumerate(spreads, start=1)),
        tuple(local for name in allowed_locals(table, values) if (local := found.get(name))) if found else (),
        deck_changes=tuple(of_decks),
    )


def _under(entries: Mapping[str, Item], section: str) -> dict[str, Item]:
    return {path.removeprefix(f"{section}."): item for path, item in entries.items() if path.startswith(f"{section}.")}


def _read_change(
    table: Table, values: Mapping[str, Any], corners: dict[str, list[Change]], entry: str, text: str
) -> None:
    name, _, path = entry.partition(".")
    if not re.fullmatch(NAME_PATTERN, name) or name.lower() in (NOMINAL, STATISTICAL):
        raise BadValueError(f"{quoted(name)} cannot name a corner. Use a word other than {NOMINAL} or {STATISTICAL}")
    if any(other != name and other.lower() == name.lower() for other in corners):
        raise BadValueError("SPICE ignores case, so this corner's name repeats another's")
    if path not in table.by_path and not _may_be_a_decks(table, path):
        raise BadValueError(unknown_key(path, table.by_path))
    key, fraction = table.by_path.get(path), percentage(text)
    if fraction is None:
        change = Change(path, read_value(key, text) if key else text, relative=False)
    elif text[0] not in "+-−":
        raise BadValueError(f"{quoted(text)} needs a sign: +{text} or -{text}")
    elif key is None:
        change = Change(path, 1 + fraction, relative=True)
    elif not isinstance(key, Number) or not values.get(path):
        raise BadValueError("has no value in the spec to take a percentage of. Give the corner's own value")
    else:
        moved = values[path] * (1 + fraction)
        check_range(key, moved, show_value(key, moved))
        change = Change(path, 1 + fraction, relative=True)
    corners.setdefault(name, []).append(change)


def _may_be_a_decks(table: Table, path: str) -> bool:
    """A deck's parameter, such as `ota.supply`, unless it looks like a slip in one of the spec's own keys."""
    is_ours = any(path.partition(".")[0] == own.partition(".")[0] for own in table.by_path)
    is_near = difflib.get_close_matches(path.lower(), table.by_path, 1, 0.8)
    return bool(re.fullmatch(r"\w+\.\w+", path)) and not is_ours and not is_near


class _Variation:
    def __init__(self, table: Table, values: Mapping[str, Any]) -> None:
        self.values = values
        self.keys = {key.path: key for key in table.keys if isinstance(key, Number) and key.path in values}
        self.distributions: dict[str, str] = {}
        self.widths: dict[str, tuple[float, bool, str]] = {}
        self.correlations: dict[frozenset[str], float] = {}

    def read(self, entry: str, text: str) -> None:
        path = next((stem for stem in accumulate(entry.split("."), "{}.{}".format) if stem in self.keys), None)
        if path is None:
            stem = re.sub(rf"\.({'|'.join(_SPREAD_KEYS)}).*", "", entry)
            hint = suggestion(stem, self.keys)
            raise BadValueError(f"the spec has no number {quoted(stem)}.{hint} Allowed: {few_of(list(self.keys), 40)}")
        word, _, other = (entry.removeprefix(path).lstrip(".") or "sigma").partition(".")
        if word == "distribution" and not other:
            self.distributions[path] = re.sub(r"[-_ ]", "", text.lower()).replace("gaussian", "normal")
            if self.distributions[path] not in DISTRIBUTIONS:
                raise BadValueError(f"{quoted(text)} is not known. Allowed: {', '.join(DISTRIBUTIONS)}")
        elif word in ("sigma", "half_width") and not other:
            if path in self.widths:
                raise BadValueError("gives the width a second time; keep one")
            fraction = percentage(text)
            width = read_number(self.keys[path], text, difference=True) if fraction is None else fraction
            if width < 0 or (fraction is not None and self.values[path] == 0):
                raise BadValueError("must not be negative, nor a percentage of a value that is zero")
            self.widths[path] = (width, fraction is not None, word)
        elif word == "correlation":
            if not other:
                raise BadValueError("needs the other key, as in correlation: {substrate.doping: 0.3}")
            self._read_correlation(frozenset((path, other)), text)
        else:
            allowed = "sigma, half_width, distribution, and correlation: {OTHER.KEY: 0.5}"
            raise BadValueError(f"unknown key.{suggestion(word, _SPREAD_KEYS)} Allowed: {allowed}")

    def _read_correlation(self, pair: frozenset[str], text: str) -> None:
        try:
            value = parse_quantity(text, "")
        except UnitError:
            value = math.inf
        if abs(value) > 1 or len(pair) == 1 or self.correlations.setdefault(pair, value) != value:
            raise BadValueError("must be one number from -1 to 1, between two different keys")

    def faults(self) -> Iterator[str]:
        named = {*self.distributions, *(path for pair in self.correlations for path in pair)}
        for path in sorted(named - self.widths.keys()):
            yield f"{quoted(path)} needs a sigma.{suggestion(path, self.widths)}".rstrip(".")
        for path, (_, _, word) in self.widths.items():
            if word == "half_width" and self.distributions.get(path, "uniform") != "uniform":
                yield f"{path} has a half_width, which is for a uniform distribution; give a sigma"
            if self.distributions.get(path) == "lognormal" and self.values[path] == 0:
                yield f"{path} is zero, so it cannot be log-normal"
        if self._mixing() is None:
            yield "these correlations contradict each other; make them weaker"

    def result(self) -> tuple[tuple[Spread, ...], tuple[tuple[float, ...], ...]]:
        spreads = []
        for path in self._order():
            width, relative, word = self.widths[path]
            kind = "uniform" if word == "half_width" else self.distributions.get(path, "normal")
            spreads.append(Spread(path, kind, width / math.sqrt(3) if word == "half_width" else width, relative))
        return tuple(spreads), self._mixing() or ()

    def _order(self) -> list[str]:
        """The table's, so that reordering a spec's lines does not change its samples."""
        return [path for path in self.keys if path in self.widths]

    def _mixing(self) -> tuple[tuple[float, ...], ...] | None:
        """Cholesky's factor. NumPy's refuses a correlation of exactly ±1, which is a fair thing to ask."""
        paths = self._order()
        rows: list[list[float]] = []
        for path in paths:
            row: list[float] = []
            for other, above in zip(paths, rows, strict=False):
                rest = self.correlations.get(frozenset((path, other)), 0.0) - sum(map(float.__mul__, row, above))
                if not above[-1] and abs(rest) > 1e-9:
                    return None
                row.append(rest / above[-1] if above[-1] else 0.0)
            own = 1 - sum(weight * weight for weight in row)
            if own < -1e-9:
                return None
            rows.append([*row, math.sqrt(own) if own > 1e-12 else 0.0])
        return tuple(map(tuple, rows))
