"""A flat netlist whose numbers carry their derivatives by the deck's parameters.

ngspice works out the parameters. It lists the netlist with each one a little lower and a little higher, in one start.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._simulators.decks import Deck, spice_number
from .._simulators.listings import LONGEST_LINE, FlatNetlist, netlists_of
from .dual import KEYS, Dual, NoAdjointError

_RELATIVE_STEP, _STEP_FROM_ZERO = 1e-5, 1e-9


class Statement(NamedTuple):
    """A line's words. `slopes` has, by its place, the Jacobian of each that follows a parameter."""

    words: list[str]
    slopes: Mapping[int, Any]

    def number(self, place: int) -> Dual:
        if place >= len(self.words) or (value := spice_number(self.words[place])) is None:
            raise self.refusal()
        return Dual(np.array([value]), {KEYS: self.slopes[place]} if place in self.slopes else {})

    def numbers(self, start: int) -> list[Dual]:
        """As many as follow each other from there."""
        end = start
        while end < len(self.words) and spice_number(self.words[end]) is not None:
            end += 1
        return [self.number(place) for place in range(start, end)]

    def settings(self, start: int, allowed: Sequence[str]) -> dict[str, Dual]:
        """The NAME=VALUE pairs from there to the end."""
        if not {*self.words[start::2]} <= {*allowed}:
            raise self.refusal()
        return {self.words[place]: self.number(place + 1) for place in range(start, len(self.words), 2)}

    def refusal(self) -> NoAdjointError:
        return NoAdjointError(f"{self.words[0]} is written in a form that is not differentiated")


def line_of(text: str) -> Statement:
    return Statement(re.findall(r"[^\s(),=]+", text), {})


@dataclass(frozen=True, eq=False)
class Differentiated:
    """Jacobians have a column for each of `names`, and one for the temperature.

    `switches` are those of `names` that change the circuit itself, as in an .if, so that they have no derivative.
    """

    deck: Deck
    names: Sequence[str]
    lines: list[Statement]
    instances: dict[str, dict[str, Dual]]
    parameters: dict[str, Dual]
    celsius: Dual | None
    switches: set[str]

    def cards(self, kind: str) -> list[Statement]:
        return [line for line in self.lines if line.words[0] == f".{kind}"]

    @cached_property
    def elements(self) -> list[Statement]:
        return [line for line in self.lines if not line.words[0].startswith((".", "bpa_"))]


def differentiated(deck: Deck, wanted: Sequence[str]) -> Differentiated:
    flat = deck.netlist
    for line in flat.lines:
        if LONGEST_LINE < len(line) <= LONGEST_LINE + 200:
            raise NoAdjointError(f"this ngspice cuts the line of {line.split()[0]} short when it lists the circuit")
    if any(re.search(r"\b(a?gauss|a?unif|limit)\s*\(", line) for line in deck.cards):
        raise NoAdjointError("the deck draws random numbers of its own")
    # In this order, a parameter is only given back its number once all that it reads have had their turn.
    names = [name for name in flat.parameters if name in wanted]
    steps = [_RELATIVE_STEP * abs(flat.parameters[name]) or _STEP_FROM_ZERO for name in names]
    lines, switches = [line_of(line) for line in flat.lines], set()
    slopes: dict[Any, Any] = {}
    nominal = _numbers(flat)
    for column, (step, (below, above)) in enumerate(zip(steps, _listed(deck, names, steps), strict=True)):
        try:
            differences = _differences(below, above, flat)
        except (ValueError, TypeError, KeyError):
            switches.add(names[column])
            continue
        for place, difference in differences.items():
            slopes.setdefault(place, np.zeros((1, len(names) + 1)))[0, column] = difference / (2 * step)
    by_line: dict[int, dict[int, Any]] = {}
    for place in slopes.keys() - nominal.keys():
        by_line.setdefault(place[0], {})[place[1]] = slopes[place]
    known = {at: Dual(np.array([value]), {KEYS: slopes[at]} if at in slopes else {}) for at, value in nominal.items()}
    return Differentiated(
        deck,
        names,
        [line._replace(slopes=by_line.get(row, {})) for row, line in enumerate(lines)],
        {name: {key: known[name, key] for key in one.values} for name, one in flat.instances.items()},
        {name: known[".param", name] for name in flat.parameters},
        known.get((".temp", "")),
        switches,
    )


def _listed(deck: Deck, names: Sequence[str], steps: Sequence[float]) -> list[tuple[FlatNetlist, FlatNetlist]]:
    changes, restored = [], dict[str, float]()
    for name, step in zip(names, steps, strict=True):
        value = deck.netlist.parameters[name]
        changes += [{**restored, name: value - step}, {name: value + step}]
        restored = {name: value}
    try:
        found = (
            netlists_of(deck.files, deck.stand_ins, [*deck.netlist.parameters], deck.values, changes) if names else []
        )
    except InputError:
        found = [None, None]
    if None in found:
        raise NoAdjointError(f"ngspice cannot read the deck once {names[(found.index(None, 1) - 1) // 2]} is changed")
    listed = [netlist for netlist in found[1:] if netlist]
    return list(zip(listed[::2], listed[1::2], strict=True))


def _numbers(flat: FlatNetlist) -> dict[tuple[str, str], float]:
    """All that are not in its lines."""
    numbers = {(name, key): value for name, one in flat.instances.items() for key, value in one.values.items()}
    numbers |= {(".param", name): value for name, value in flat.parameters.items()}
    return numbers | ({} if flat.celsius is None else {(".temp", ""): flat.celsius})


def _differences(below: FlatNetlist, above: FlatNetlist, middle: FlatNetlist) -> dict[Any, float]:
    """Of each number that moved. It raises where anything else did, or where a number jumped."""
    values: dict[Any, list[Any]] = {}
    numbers = [_numbers(netlist) for netlist in (below, middle, above)]
    for place in numbers[0] | numbers[1] | numbers[2]:
        values[place] = [own[place] for own in numbers]
    for row, texts in enumerate(zip(below.lines, middle.lines, above.lines, strict=True)):
        if len({*texts}) > 1:
            for column, words in enumerate(zip(*(line_of(text).words for text in texts), strict=True)):
                if len({*words}) > 1:
                    values[row, column] = [*map(spice_number, words)]
    for low, mid, high in values.values():
        if abs(high - 2 * mid + low) > 1e-6 * abs(mid) + 0.1 * abs(high - low) + 1e3 * _STEP_FROM_ZERO**2:
            raise ValueError(mid)
    return {place: high - low for place, (low, _, high) in values.items() if high != low}
