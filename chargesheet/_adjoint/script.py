"""Follows a deck's commands in order, so that each of its results is known as a function of ngspice's solutions."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from .._base.errors import quoted
from .._simulators.deck_runs import Solution, remaining_analyses
from .._simulators.decks import ANALYSES, MEASURE, kind_of
from .analyses import KINDS, Analysis, NoiseSpectrum, PlacedDeck
from .dual import Dual, NoAdjointError, dual
from .expressions import CONSTANTS, evaluate
from .measurements import measure
from .netlist import Differentiated, Statement, line_of

# These change no result.
_IDLE = {"echo", "write", "wrdata", "plot", "gnuplot", "hardcopy", "asciiplot", "save", "display", "listing", "rusage"}
_IDLE |= {"show", "showmod", "settype", "fourier", "destroy", "unlet", "*"}
_SETTINGS = ("set", "unset", "option", "options")
_FOLLOWED = ("let", "meas", "print", "setplot", *_SETTINGS, *KINDS)

Result = Dual | NoAdjointError


class Command(NamedTuple):
    text: str
    line: Statement


def commands_of(netlist: Differentiated) -> list[Command]:
    """All that a run of the deck does, with `run` written out."""
    deck, found = netlist.deck, []
    cards = {text[1:]: line for text, line in zip(deck.netlist.lines, netlist.lines, strict=True) if text[0] == "."}
    for text in (*deck.script, *remaining_analyses(deck)):
        if (kind := kind_of(text)) in ("quit", "exit"):
            break
        if kind == "run":
            found += [Command(own, cards[own]) for own in deck.analyses if kind_of(own) in KINDS]
        elif kind in _FOLLOWED and (kind in ("let", "meas", "print") or "$" not in text):
            found.append(Command(text, cards.get(text) or line_of(text)))
        elif kind not in _IDLE:
            raise NoAdjointError(f"the deck has the command {quoted(text)}")
    return found


def simulated(commands: Sequence[Command], finer: float) -> Iterator[str]:
    """What ngspice must run to give every solution. A transient is kept from time 0, in steps that are `finer`."""
    for text, line in commands:
        if (kind := kind_of(text)) == "tran":
            step, stop, start, longest = [*(number.number for number in line.numbers(1)), 0.0, 0.0, 0.0][:4]
            longest = (longest or min(step, (stop - start) / 50)) / finer
            yield f"tran {step!r} {stop!r} 0 {longest!r}" + " uic" * ("uic" in line.words)
        elif kind in ("ac", "noise"):
            yield from ("op", text)
        elif kind in (*ANALYSES, *_SETTINGS):
            yield text


@dataclass
class _Plot:
    """One of ngspice's sets of vectors."""

    analysis: Analysis | None = None
    vectors: dict[str, Result] = field(default_factory=dict)


class Follower:
    """`results` has each measurement by its name, and each printed number by its text."""

    def __init__(self, bench: PlacedDeck, commands: Sequence[Command], solutions: Sequence[Solution]) -> None:
        self.bench, self._solutions, self._cards = bench, iter(solutions), bench.netlist.deck.cards
        self.results: dict[str, Result] = {}
        self._plots = {"const": _Plot(None, {name: dual(value) for name, value in CONSTANTS.items()})}
        self._current, self._number, self._set = "const", 1, dict[str, str]()
        for card in self._cards:
            if found := re.fullmatch(r"\.csparam\s+(\w+)\s*=(.*)", card):
                self._plots["const"].vectors[found[1]] = _tried(partial(evaluate, found[2], self._in_cards))
        for command in commands:
            self._follow(command)

    def _follow(self, command: Command) -> None:
        kind, rest = kind_of(command.text), command.text.partition(" ")[2].strip()
        vectors = self._plots[self._current].vectors
        if kind in KINDS:
            self._analyse(kind, command.line)
        elif found := MEASURE.fullmatch(command.text):
            self.results[found[2]] = vectors[found[2]] = _tried(partial(self._measured, found[3], self._value))
        elif kind == "let":
            name, _, text = (part.strip() for part in rest.partition("="))
            is_whole = re.fullmatch(r"\w+", name)
            vectors[name.partition("[")[0]] = _tried(partial(self._value, text if is_whole else rest))
        elif kind == "print":
            self.results |= {f"print {text}": _tried(partial(self._value, text)) for text in rest.split()}
        elif kind == "setplot":
            self._choose(rest)
        elif kind in _SETTINGS:
            self._set |= {word.partition("=")[0]: word * (kind != "unset") for word in rest.split()}

    def _choose(self, name: str) -> None:
        names = list(self._plots)
        place = names.index(self._current) + {"previous": -1, "next": 1}.get(name, len(names))
        if (name := names[place] if 0 <= place < len(names) else name) not in self._plots:
            raise NoAdjointError(f"the deck has the command {quoted(f'setplot {name}')}")
        self._current = name

    def _analyse(self, kind: str, command: Statement) -> None:
        count = 2 if kind in ("ac", "noise") else 1
        analysis = KINDS[kind](self.bench, command, [next(self._solutions) for _ in range(count)])
        if isinstance(analysis, NoiseSpectrum):
            analysis.is_squared = bool(self._set.get("sqrnoise"))
        # A noise analysis over several frequencies has a second plot, for its totals.
        for _ in range(1 + (kind == "noise" and len(analysis.axis.points) > 1)):
            while f"{kind}{self._number}" in self._plots:
                self._number += 1
            self._current = f"{kind}{self._number}"
            self._plots[self._current] = _Plot(analysis)
        cards = [found for card in self._cards if (found := MEASURE.fullmatch(card)) and found[1] == kind]
        for found in sorted(cards, key=lambda found: found[3].startswith(("param", "expr"))):
            value_of = partial(evaluate, lookup=self._in_cards, in_degrees=self._in_degrees)
            self.results[found[2]] = _tried(partial(self._measured, found[3], value_of))
            if sum(other[2] == found[2] for other in cards) > 1:
                self.results[found[2]] = NoAdjointError(f"an .if chooses how {found[2]} is measured")

    @property
    def _in_degrees(self) -> bool:
        return self._set.get("units", "").startswith("units=d")

    def _measured(self, text: str, value_of: Callable[[str], Dual]) -> Dual:
        if (analysis := self._plots[self._current].analysis) is None:
            raise NoAdjointError("a measurement comes before any analysis")
        return measure(text, analysis.axis, value_of)

    def _value(self, text: str) -> Dual:
        is_moving = any(plot.analysis and plot.analysis.command.slopes for plot in self._plots.values())
        if is_moving and re.search(r"\[|\b(vecm|mean|maximum|minimum)", text):
            raise NoAdjointError(f"{quoted(text)} takes points of an analysis whose range follows a parameter")
        return evaluate(text, self._vector, self._in_degrees)

    def _vector(self, name: str, is_probed: bool) -> Dual:
        for card in self._cards * is_probed:
            if card.startswith(f"b{name} {name} 0 v="):  # what ngspice makes of par()
                return evaluate(card.partition("=")[2], self._in_cards)
        owner, _, rest = name.partition(".")
        plots = [(self._plots[owner], rest)] if owner in self._plots else []
        for plot, own in (*plots, (self._plots[self._current], name), (self._plots["const"], name)):
            if found := plot.vectors.get(own) or (plot.analysis and plot.analysis.vector(own)):
                return _raised(found)
        raise NoAdjointError(f"{quoted(name)} is not a node's voltage or a source's current")

    def _in_cards(self, name: str, is_probed: bool) -> Dual:
        """Outside a control block, parameters and earlier measurements have names too."""
        found = self.results.get(name) or self.bench.netlist.parameters.get(name)
        return _raised(found) if found and not is_probed else self._vector(name, is_probed)


def _tried(work: Callable[[], Dual]) -> Result:
    """What cannot be followed only matters if a result needs it."""
    try:
        return work()
    except NoAdjointError as error:
        return error


def _raised(result: Result) -> Dual:
    if isinstance(result, NoAdjointError):
        raise result
    return result
