"""The linear elements of a netlist, as terms of the modified nodal equations f(x) + dq(x)/dt = 0.

x holds the node voltages, and the currents through voltage sources and inductors. A node's row is the current that
leaves it, in A, and a branch's row is a voltage.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from chargesheet_models.constants import BOLTZMANN, ZERO_CELSIUS

from .dual import Dual, NoAdjointError, dual
from .netlist import Statement
from .sources import Clock, Source

GROUND = "0"
# An unknown whose value is always 1, by which a source's term is multiplied.
ONE = "the constant"
# What ngspice makes of a resistor of no ohms is about this. It is a short either way.
_LEAST_OHMS = 1e-3
_THERMAL = ("m", "scale", "tc1", "tc2", "temp", "dtemp")


class Stamp(NamedTuple):
    """`factor` times the unknown `column` adds to the equation `row`. It is one number, or one for each point."""

    row: str
    column: str
    factor: Dual


class Conditions(NamedTuple):
    """Temperatures are in °C. `swept` has the values of each element that a DC analysis sweeps."""

    celsius: Dual
    nominal_celsius: float
    clock: Clock | None = None
    swept: Mapping[str, Dual] = {}


class LinearElements:
    """`currents` are the terms of f, `charges` those of q, and `phasors` each AC source's.

    `starts` add to q before the first step under `uic`. `noises` has two nodes and a density in A²/Hz.
    """

    def __init__(self, lines: Sequence[Statement], conditions: Conditions) -> None:
        self.conditions = conditions
        self.currents: list[Stamp] = []
        self.charges: list[Stamp] = []
        self.starts: list[Stamp] = []
        self.phasors: dict[str, list[Stamp]] = {}
        self.noises: list[tuple[str, str, Dual]] = []
        self._henries: dict[str, tuple[Dual, Dual | None]] = {}
        readers = {"r": self._resistor, "c": self._capacitor, "l": self._inductor, "k": self._coupling}
        readers |= dict.fromkeys("vi", self._source) | dict.fromkeys("efgh", self._controlled)
        for line in sorted(lines, key=lambda line: line.words[0][0] == "k"):
            if (name := line.words[0])[0] not in readers:
                raise NoAdjointError(f"the deck has {name}, which is neither a device of the spec nor a linear element")
            if len(line.words) < 3:
                raise line.refusal()
            readers[name[0]](line)

    def _value(self, line: Statement, *more: str) -> tuple[Dual, Dual, dict[str, Dual]]:
        """The value at the element's temperature, that temperature, and its settings."""
        given = line.settings(3 if line.words[3:4] == [line.words[0][0]] else 4, (*_THERMAL, *more, line.words[0][0]))
        value = self.conditions.swept.get(line.words[0]) or given.get(line.words[0][0]) or line.number(3)
        celsius = given.get("temp") or self.conditions.celsius + given.get("dtemp", 0)
        if given.keys() & {"tc1", "tc2"}:
            warmer = celsius - self.conditions.nominal_celsius
            value *= 1 + warmer * (given.get("tc1", 0) + warmer * given.get("tc2", 0))
        return value * given.get("scale", 1), celsius, given

    def _resistor(self, line: Statement) -> None:
        (ohms, celsius, given), (plus, minus) = self._value(line, "noisy", "noise"), line.words[1:3]
        siemens = given.get("m", 1) / (ohms if ohms.value.all() else dual(_LEAST_OHMS))
        self.currents += _between(plus, minus, plus, minus, siemens)
        if (given.get("noisy") or given.get("noise") or dual(1)).number:
            self.noises.append((plus, minus, siemens * (celsius + ZERO_CELSIUS) * (4 * BOLTZMANN)))

    def _capacitor(self, line: Statement) -> None:
        (farads, _, given), (plus, minus) = self._value(line, "ic"), line.words[1:3]
        farads *= given.get("m", 1)
        self.charges += _between(plus, minus, plus, minus, farads)
        if "ic" in given:
            self.starts += _between(plus, minus, minus, plus, farads)
            self.starts += _between(plus, minus, ONE, GROUND, farads * given["ic"])

    def _inductor(self, line: Statement) -> None:
        (henries, _, given), branch = self._value(line, "ic"), self._branch(line)
        self._henries[branch] = henries / given.get("m", 1), given.get("ic")
        self._add_flux(branch, branch, self._henries[branch][0])

    def _coupling(self, line: Statement) -> None:
        one, other = (f"{name}#branch" for name in line.words[1:3])
        if len(line.words) != 4 or not {one, other} <= self._henries.keys():
            raise line.refusal()
        mutual = line.number(3) * (self._henries[one][0] * self._henries[other][0]) ** 0.5
        self._add_flux(one, other, mutual)
        self._add_flux(other, one, mutual)

    def _add_flux(self, branch: str, through: str, henries: Dual) -> None:
        self.charges.append(Stamp(branch, through, -henries))
        if first := self._henries[through][1]:
            self.starts.append(Stamp(branch, ONE, -henries * first))

    def _source(self, line: Statement) -> None:
        source, ends = Source(line), line.words[1:3]
        rows = [GROUND, self._branch(line)] if source.name[0] == "v" else ends
        swept = self.conditions.swept.get(source.name)
        value = source.copies * swept if swept else source.value(self.conditions.clock)
        self.currents += _between(rows[0], rows[1], ONE, GROUND, value)
        if phasor := source.phasor:
            self.phasors[source.name] = list(_between(rows[0], rows[1], ONE, GROUND, phasor))

    def _controlled(self, line: Statement) -> None:
        kind, is_by_voltage = line.words[0][0], line.words[0][0] in "eg"
        place = 5 if is_by_voltage else 4
        gain = line.number(place) * line.settings(place + 1, ["m"]).get("m", 1)
        sensed = line.words[3:5] if is_by_voltage else [f"{line.words[3]}#branch", GROUND]
        rows = [GROUND, self._branch(line)] if kind in "eh" else line.words[1:3]
        self.currents += _between(rows[0], rows[1], sensed[0], sensed[1], gain)

    def _branch(self, line: Statement) -> str:
        """Adds the element's current to its nodes, and the voltage across it to its own row."""
        name, plus, minus = line.words[:3]
        branch = f"{name}#branch"
        self.currents += [
            *_between(plus, minus, branch, GROUND, dual(1)),
            *_between(branch, GROUND, plus, minus, dual(1)),
        ]
        return branch


def _between(plus: str, minus: str, first: str, second: str, factor: Dual) -> Iterator[Stamp]:
    """factor × (first − second), added to the row `plus` and taken from the row `minus`."""
    signed = {1: factor, -1: -factor}
    for row, row_sign in ((plus, 1), (minus, -1)):
        for column, sign in ((first, row_sign), (second, -row_sign)):
            if GROUND not in (row, column):
                yield Stamp(row, column, signed[sign])
