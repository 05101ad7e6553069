"""The values of independent sources: at DC, in an AC analysis, and against time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .dual import KEYS, Dual, NoAdjointError, dual, exp, joined, sin
from .netlist import Statement

_SHAPES = ("pulse", "pwl", "sin", "sine", "exp")


class Clock(NamedTuple):
    """A transient's times, and the two numbers of its command, from which waveforms take their defaults.

    A pulse with no width lasts to the end in ngspice 39. In 46, which `is_repeating`, that of a voltage is a triangle.
    """

    times: Dual
    step: Dual
    stop: Dual
    is_repeating: bool = False


class Source:
    def __init__(self, line: Statement) -> None:
        self.name, self.parts, place = line.words[0], {"dc": line.numbers(3)}, 3
        place += len(self.parts["dc"])
        while place < len(line.words):
            if (word := line.words[place]) not in ("dc", "ac", "m", "td", "r", *_SHAPES):
                raise NoAdjointError(f"{self.name} has a waveform or a setting, {word}, that is not differentiated")
            self.parts[word] = line.numbers(place + 1)
            place += 1 + len(self.parts[word])
        self.copies = self.parts.get("m", [dual(1)])[0]

    @property
    def phasor(self) -> Dual | None:
        if "ac" not in self.parts:
            return None
        size, degrees = _filled(self.parts["ac"], [1, 0])
        return self.copies * size * exp(degrees * (1j * math.pi / 180))

    def value(self, clock: Clock | None) -> Dual:
        shape = next((shape for shape in _SHAPES if shape in self.parts), None)
        if shape is None or (clock is None and self.parts["dc"]):
            return self.copies * _filled(self.parts["dc"], [0])[0]
        clock, given = clock or Clock(dual(0), dual(1), dual(1)), self.parts[shape]
        if shape == "pwl":
            return self.copies * self._piecewise(clock.times, given)
        return self.copies * {"pulse": _pulse, "exp": _exponential}.get(shape, _sine)(self._own(clock), given)

    def corners(self, clock: Clock) -> list[Dual]:
        """The times at which its slope jumps. ngspice puts a point on each."""
        if "pulse" in self.parts:
            delay, corners, period, _ = _pulse_times(self._own(clock), self.parts["pulse"])
            first = corners + delay
        elif "pwl" in self.parts:
            corners = joined(self.parts["pwl"][::2])
            first, again = (
                corners + _filled(self.parts.get("td", []), [0])[0],
                _filled(self.parts.get("r", []), [-1])[0],
            )
            if again.number < 0:
                return [first]
            period = corners[-1] - again
        else:
            return []
        return [first + period * count for count in range(math.ceil(clock.stop.number / period.number))]

    def _own(self, clock: Clock) -> Clock:
        return clock._replace(is_repeating=clock.is_repeating and self.name[0] == "v")

    def _piecewise(self, times: Dual, given: Sequence[Dual]) -> Dual:
        corners, time = joined(given[::2]), times - _filled(self.parts.get("td", []), [0])[0]
        if "r" in self.parts and (again := self.parts["r"][0]).number >= 0:
            period = corners[-1] - again
            time -= period * _periods_before(time.value - again.number, period.number)
        return _through(corners, joined(given[1::2]), time, times)


def following_corners(clock: Clock, sources: Sequence[Source]) -> Dual:
    """The clock's times, which move as the corners of the sources do with the deck's parameters.

    At fixed times, a corner that moves would be a jump, and the trapezoidal rule would ring ever after.
    """
    corners = joined([dual(0), *(own for source in sources for own in source.corners(clock))])
    if not corners.jacobians:
        return clock.times
    order = np.flatnonzero(corners.value >= 0)[np.argsort(corners.value[corners.value >= 0], kind="stable")]
    times, slopes = corners.value[order], corners.jacobians[KEYS][order]
    is_new = np.diff(times, prepend=-1.0) > 1e-9 * times
    moves = [np.interp(clock.times.value, times[is_new], column[is_new]) for column in slopes.T]
    return Dual(clock.times.value, {KEYS: np.transpose(moves)})


def _filled(given: Sequence[Dual], defaults: Sequence[Any], zero_is_given: bool = True) -> list[Dual]:
    return [
        given[place] if place < len(given) and (zero_is_given or given[place].number) else dual(default)
        for place, default in enumerate(defaults)
    ]


def _periods_before(times: Any, period: float) -> Any:
    return np.maximum(np.ceil(times / period - 1e-9) - 1, 0)


def _through(corners: Dual, levels: Dual, time: Dual, clock_times: Dual) -> Dual:
    """Straight lines. A time on a corner belongs to the line before it, as the step that ends there does."""
    following = np.searchsorted(corners.value, time.value - 1e-11 * clock_times.value)
    first, second = np.maximum(following - 1, 0), np.minimum(following, len(corners) - 1)
    is_between = 1.0 * (corners.value[second] > corners.value[first])
    share: Dual = (time - corners[first]) / (corners[second] - corners[first] + (1 - is_between)) * is_between
    return levels[first] + share * (levels[second] - levels[first])


def _pulse_times(clock: Clock, given: Sequence[Dual]) -> tuple[Dual, Dual, Dual, float]:
    """The delay, the corners of one pulse, the period, and the number of pulses."""
    rise, fall, width, period, most = _filled(given[3:], [clock.step, clock.step, clock.stop, clock.stop, 1e18], False)
    if clock.is_repeating:
        [width] = _filled(given[5:], [0])
        [period] = _filled(given[6:], [rise + width + fall], False)
    return _filled(given, [0] * 3)[2], joined([dual(0), rise, rise + width, rise + width + fall]), period, most.number


def _pulse(clock: Clock, given: Sequence[Dual]) -> Dual:
    (low, high), (delay, corners, period, most) = _filled(given, [0, 0]), _pulse_times(clock, given)
    time = clock.times - delay
    time -= period * np.minimum(_periods_before(time.value, period.number), most - 1)
    return _through(corners, joined([low, high, high, low]), time, clock.times)


def _sine(clock: Clock, given: Sequence[Dual]) -> Dual:
    offset, amplitude, hertz, delay, damping, degrees = _filled(given, [0] * 6)
    time = (clock.times - delay) * (1.0 * (clock.times.value > delay.number))
    angle = (hertz if hertz.number else 1 / clock.stop) * time * (2 * math.pi) + degrees * (math.pi / 180)
    return offset + amplitude * sin(angle) * exp(-time * damping)


def _exponential(clock: Clock, given: Sequence[Dual]) -> Dual:
    low, high = _filled(given, [0, 0])
    start, rising = _filled(given[2:], [clock.step, clock.step], False)
    end, falling = _filled(given[4:], [start + clock.step, clock.step], False)
    up, down = (
        exp((at - clock.times) * (1.0 * (clock.times.value > at.number)) / tau)
        for at, tau in ((start, rising), (end, falling))
    )
    return low + (high - low) * (down - up)
