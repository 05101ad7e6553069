"""Each analysis that ngspice ran, as the vectors that a deck can measure and the way back from them to a gradient."""

from __future__ import annotations

import dataclasses
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._simulators.deck_runs import Solution
from .._simulators.decks import spice_number
from .devices import Instances
from .dual import KEYS, Dual, NoAdjointError, chained, dual, independent, log
from .elements import GROUND, Conditions, LinearElements
from .equations import Equations, Gradient
from .large_signal import Tolerances, Trajectory
from .measurements import Axis
from .netlist import Differentiated, Statement
from .small_signal import AcAdjoint, NoiseAdjoint
from .sources import Clock, Source, following_corners

_USUAL = {"vntol": 1e-6, "abstol": 1e-12, "tnom": 27.0}
# Under this, ngspice takes a noise density as none.
_LEAST_DENSITY = 1e-60


@dataclass(frozen=True)
class PlacedDeck:
    """A deck with its devices. `celsius` is the temperature that it was given, and `reltol` that of the run."""

    netlist: Differentiated
    groups: Mapping[str, Instances]
    celsius: float
    reltol: float

    def option(self, name: str) -> float:
        return spice_number(self.netlist.deck.option(name) or "") or _USUAL[name]

    def temperature(self, simulated: float) -> Dual:
        """With the derivatives of whatever set it: the deck's .temp, its options, or the spec."""
        own = [line.number(line.words.index("temp") + 1) for line in self.netlist.lines if _sets_temperature(line)]
        given = Dual(np.array([self.celsius]), {KEYS: np.eye(len(self.netlist.names) + 1)[-1:]})
        setter = self.netlist.celsius or next(reversed(own), given)
        return setter if abs(setter.number - simulated) < 1e-3 else dual(simulated)

    def trajectory(self, solution: Solution, **conditions: Any) -> Trajectory:
        given = Conditions(self.temperature(solution.celsius), self.option("tnom"))._replace(**conditions)
        equations = Equations(LinearElements(self.netlist.elements, given), self.groups)
        tolerances = Tolerances(self.reltol, self.option("vntol"), self.option("abstol"))
        return Trajectory(equations, equations.unknowns_in(solution.plot), tolerances)


def _sets_temperature(line: Statement) -> bool:
    return line.words[0].startswith(".opt") and "temp" in line.words


class Analysis(ABC):
    """The source of each vector's Jacobian is this analysis and the vector's name."""

    def __init__(self, bench: PlacedDeck, command: Statement, solutions: Sequence[Solution]) -> None:
        self.bench, self.command = bench, command
        self.solutions = [one._replace(plot=_by_plain_name(one.plot)) for one in solutions]
        self.plot = self.solutions[-1].plot

    @cached_property
    def axis(self) -> Axis:
        points = next(iter(self.plot.values())).real
        ends = self._ends()
        return Axis(points, ends[0].change + points[0], ends[1].change + points[-1])

    def vector(self, name: str) -> Dual | None:
        if name not in self.plot:
            return None
        if self.command.slopes and len(self.axis.points) == 1:
            raise NoAdjointError("the only point of an analysis follows a parameter")
        return dual(self.axis.points) if self._is_axis(name) else independent((self, name), self.plot[name])

    def _is_axis(self, name: str) -> bool:
        return name == next(iter(self.plot))

    @abstractmethod
    def add_gradient(self, gradient: Gradient, by_vector: Mapping[str, Any]) -> None:
        """`by_vector` has the results' Jacobians by this analysis's vectors."""

    def _ends(self) -> Sequence[Dual]:
        return dual(0), dual(0)


class OperatingPoint(Analysis):
    def add_gradient(self, gradient: Gradient, by_vector: Mapping[str, Any]) -> None:
        trajectory = self.bench.trajectory(self.solutions[0])
        trajectory.add_gradient(gradient, _by_place(trajectory, by_vector))

    def _is_axis(self, name: str) -> bool:
        return False


class DcSweep(Analysis):
    def add_gradient(self, gradient: Gradient, by_vector: Mapping[str, Any]) -> None:
        words, inner = self.command.words, self.axis.points
        swept = {words[1]: dual(inner)}
        if words[5:]:
            rounds = np.cumsum(inner == inner[0]) - 1
            swept[words[5]] = self.command.number(6) + self.command.number(8) * rounds
        celsius = {"celsius": swept.pop("temp")} if "temp" in swept else {}
        trajectory = self.bench.trajectory(self.solutions[0], swept=swept, **celsius)
        trajectory.add_gradient(gradient, _by_place(trajectory, by_vector))

    def _ends(self) -> Sequence[Dual]:
        return self.command.number(2), self.command.number(3)


class Transient(Analysis):
    """It was run from time 0, and the deck sees it from its own start time."""

    @cached_property
    def _start(self) -> Dual:
        return [*self.command.numbers(3), dual(0)][0]

    @cached_property
    def axis(self) -> Axis:
        moving = self._clock(self.plot["time"]).times[self.plot["time"] >= self._start.number]
        times = moving.value
        return Axis(times, self._start.change + times[0], self.command.number(2).change + times[-1], moving.change)

    def _clock(self, times: Any) -> Clock:
        fixed = Clock(dual(times), self.command.number(1), self.command.number(2), self.solutions[0].version >= 46)
        sources = [Source(line) for line in self.bench.netlist.elements if line.words[0][0] in "vi"]
        return fixed._replace(times=following_corners(fixed, sources))

    def vector(self, name: str) -> Dual | None:
        if name == "time" and self.axis.shifts:
            return self.axis.shifts + dual(self.axis.points)
        whole = super().vector(name)
        return whole and whole[-len(self.axis.points) :]

    def add_gradient(self, gradient: Gradient, by_vector: Mapping[str, Any]) -> None:
        solution, is_uic, netlist = self.solutions[0], "uic" in self.command.words, self.bench.netlist
        pairs = ((line, place) for line in netlist.cards("ic") for place in range(2, len(line.words), 3))
        held = {line.words[place]: line.number(place + 1) for line, place in pairs}
        if is_uic and self.plot["time"][0] > 0:
            inner = {name for group in self.bench.groups.values() for name in group.inner_unknowns}
            first = {name: wave[0] * (name in inner) for name, wave in self.plot.items()}
            first |= {name: value.number for name, value in held.items()}
            solution = solution._replace(plot={name: np.append(first[name], wave) for name, wave in self.plot.items()})
            by_vector = {name: np.pad(weights, ((0, 0), (1, 0))) for name, weights in by_vector.items()}
        clock = self._clock(solution.plot["time"])
        trajectory = self.bench.trajectory(solution, clock=clock)
        held = {name: value for name, value in held.items() if name in trajectory.equations.names}
        is_gear = netlist.deck.option("method") == "gear"
        trajectory = dataclasses.replace(trajectory, times=clock.times, is_gear=is_gear, is_uic=is_uic, held=held)
        trajectory.add_gradient(gradient, _by_place(trajectory, by_vector))


class FrequencyResponse(Analysis):
    """Its solutions are the operating point, and the response."""

    def add_gradient(self, gradient: Gradient, by_vector: Mapping[str, Any]) -> None:
        point, count = self.bench.trajectory(self.solutions[0]), len(self.axis.points)
        by_unknown = {place: w[:, :count] - 1j * w[:, count:] for place, w in _by_place(point, by_vector).items()}
        AcAdjoint(point, self.axis.points).add_response(gradient, point.equations.unknowns_in(self.plot), by_unknown)

    def _ends(self) -> Sequence[Dual]:
        return self.command.number(3), self.command.number(4)


class NoiseSpectrum(Analysis):
    """Its solutions are the operating point, and the spectrum. Its vectors include the totals."""

    is_squared = False

    @cached_property
    def _noise(self) -> NoiseAdjoint:
        words = self.command.words
        source = next(place for place, word in enumerate(words) if word in ("dec", "oct", "lin")) - 1
        point = self.bench.trajectory(self.solutions[0])
        return NoiseAdjoint(point, self.axis.points, [*words[2:source], GROUND][:2], words[source])

    def vector(self, name: str) -> Dual | None:
        if not (parts := re.fullmatch(r"([io])noise_(spectrum|total)", name)):
            return dual(self.axis.points) if name == "frequency" else None
        if self.command.slopes:
            raise NoAdjointError("the frequencies of the noise analysis follow a parameter")
        hertz, sources = self.axis.points, self._noise.densities.shape[1]
        each = independent((self, "densities"), self._noise.densities.ravel()) + _LEAST_DENSITY
        gains = independent((self, "gains"), self._noise.gains) if parts[1] == "i" else dual(np.ones(len(hertz)))
        if parts[2] == "spectrum":
            power = _sums(each, sources) / gains
        else:
            # ngspice integrates each source as a power of the frequency, from one point to the next.
            each *= np.repeat(hertz, sources)
            steps = _sums(_logarithmic_mean(each[:-sources], each[sources:]), sources) / gains[1:]
            power = np.diff(np.log(hertz)) @ steps
        return power if self.is_squared else power**0.5

    def add_gradient(self, gradient: Gradient, by_vector: Mapping[str, Any]) -> None:
        by_density = by_vector["densities"].reshape(-1, *self._noise.densities.shape)
        self._noise.add_response(gradient, by_density, by_vector.get("gains", np.zeros(by_density.shape[:2])))


KINDS: dict[str, type[Analysis]] = {
    "op": OperatingPoint,
    "dc": DcSweep,
    "tran": Transient,
    "ac": FrequencyResponse,
    "noise": NoiseSpectrum,
}


def _sums(values: Dual, length: int) -> Dual:
    """Of each run of this length."""
    return values.__rmatmul__(sparse.kron(sparse.eye_array(len(values) // length), np.ones((1, length))))


def _logarithmic_mean(a: Dual, b: Dual) -> Dual:
    """(b − a) / ln(b/a), which is a·(eᵘ − 1)/u for u = ln(b/a)."""
    u = log(b / a)
    safe = np.where(np.abs(u.value) < 1e-6, 1e-6, u.value)
    ratio = np.expm1(safe) / safe
    return a * chained(ratio, ((np.exp(safe) - ratio) / safe, u))


def _by_plain_name(plot: Mapping[str, Any]) -> dict[str, Any]:
    """`v(out)` becomes `out`, and `i(v1)` becomes `v1#branch`."""
    return {re.sub(r"^i\((.*)\)$", r"\1#branch", re.sub(r"^v\((.*)\)$", r"\1", name)): v for name, v in plot.items()}


def _by_place(trajectory: Trajectory, by_vector: Mapping[str, Any]) -> dict[int, Any]:
    return {trajectory.equations.place_of(name): weights for name, weights in by_vector.items()}
