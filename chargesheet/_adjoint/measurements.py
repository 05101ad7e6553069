"""ngspice's `meas` statements, worked out again from the waveforms so that they can be differentiated.

Each follows ngspice's own interpolation, and the caller checks the result against what ngspice printed.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import quoted
from .dual import Dual, NoAdjointError, dual

_WORD = re.compile(r"(?:\{[^}]*\}|'[^']*'|\([^)]*\)|\S)+")
_EDGES = ("rise", "fall", "cross")


class Axis(NamedTuple):
    """The times, frequencies or swept values of an analysis. Its ends may follow the deck's parameters.

    The points of a transient are only samples of a smooth wave. It has `shifts`, by which they follow those too.
    """

    points: Any
    start: Dual
    stop: Dual
    shifts: Dual | None = None


def measure(text: str, axis: Axis, value_of: Callable[[str], Dual]) -> Dual:
    """`text` follows the measurement's name."""
    words = _WORD.findall(re.sub(r"\s*=\s*", "=", text))
    kind, _, expression = words[0].partition("=")
    if kind in ("param", "expr"):
        return value_of(" ".join([expression, *words[1:]]))
    waves = _Waves(axis, value_of)
    try:
        if kind == "trig":
            second = words.index("targ")
            return waves.instant(words[second + 1 :]) - waves.instant(words[1:second])
        if kind == "when":
            return waves.instant(words[1:])
        if kind == "find":
            return waves.at(waves.wave(words[1]), waves.instant(words[3:] if words[2] == "when" else words[2:]))
        if kind in ("max", "min", "pp", "avg", "rms", "integ", "integral"):
            return waves.statistic(kind, waves.wave(words[1]), _options(words[2:]))
    except (LookupError, ValueError):
        pass
    raise NoAdjointError(f"the measurement {quoted(text)} is not one that is differentiated")


def _options(words: Sequence[str]) -> dict[str, str]:
    return dict(("cross=last" if word == "last" else word).split("=", 1) for word in words)


class _Waves:
    def __init__(self, axis: Axis, value_of: Callable[[str], Dual]) -> None:
        self.axis, self.x, self.value_of = axis, axis.points, value_of
        self.shifts = axis.shifts or dual(np.zeros(len(self.x)))

    def wave(self, text: str) -> Dual:
        return self.value_of(text).real + np.zeros(len(self.x))

    def instant(self, words: Sequence[str]) -> Dual:
        """From `at=X`, `A=B` or `A val=B`, with any window and count of edges."""
        first, _, level = words[0].partition("=")
        if first == "at":
            return self.value_of(level).real
        options = _options(words[1:])
        gap = self.wave(first) - self.value_of(level or options["val"]).real
        low, high = self._window(options)
        earliest = max(low.number, self.value_of(options["td"]).number if "td" in options else -np.inf)
        inside, side = self._within(earliest, high.number), np.sign(gap.value)
        # A point that lies on the level counts as having crossed.
        for place in np.flatnonzero(side == 0):
            side[place] = -side[place - 1] if place else 1
        edge = next((edge for edge in _EDGES if edge in options), "cross")
        wanted = {"rise": side[1:] > 0, "fall": side[1:] < 0, "cross": True}[edge]
        places = np.flatnonzero((side[:-1] != side[1:]) & wanted & inside[:-1] & inside[1:])
        count = options.get(edge, "1").strip("{}")
        place = places[-1 if count == "last" else round(self.value_of(count).number) - 1]
        (before, after), step = gap.value[place : place + 2], self.x[place + 1] - self.x[place]
        x = self.x[place] + step * before / (before - after)
        moved = self._sample(self.shifts, place, x) + float(x)
        return moved - self._sample(gap, place, x).change / self._slope(gap.value, place, x)

    def at(self, wave: Dual, where: Dual) -> Dual:
        x, slack = where.number, 1e-9 * np.abs(np.diff(self.x))
        lower, upper = np.minimum(self.x[:-1], self.x[1:]), np.maximum(self.x[:-1], self.x[1:])
        place = int(np.flatnonzero((lower - slack <= x) & (x <= upper + slack))[0])
        ahead = where.change - self._sample(self.shifts, place, x)
        return self._sample(wave, place, x) + ahead * self._slope(wave.value, place, x)

    def statistic(self, kind: str, wave: Dual, options: Mapping[str, str]) -> Dual:
        low, high = self._window(options)
        places = np.flatnonzero(self._within(low.number, high.number))
        if kind in ("max", "min", "pp"):
            top, bottom = (self._peak(wave * sign, places, low, high) * sign for sign in (1, -1))
            return {"max": top, "min": bottom, "pp": top - bottom}[kind]
        x, squared = self.x[places], wave * wave if kind == "rms" else wave
        if kind == "avg":
            total, ends = _weights(x, is_simpson=False) @ squared[places], (wave[places[0]], wave[places[-1]])
        else:  # these reach the very ends of the window
            ends = self.at(wave, dual(low.number)), self.at(wave, dual(high.number))
            ends = (ends[0] * ends[0], ends[1] * ends[1]) if kind == "rms" else ends
            weights = _weights(x := np.array([low.number, *x, high.number]), is_simpson=True)
            total = weights[1:-1] @ squared[places] + weights[0] * ends[0] + weights[-1] * ends[1]
        y, shifts = squared.value[places], self.shifts[places]
        total += (high.change - shifts[-1]) * ends[1].value - (low.change - shifts[0]) * ends[0].value
        total += ((y[1:] + y[:-1]) / 2) @ (shifts[1:] - shifts[:-1])
        if kind.startswith("integ"):
            return dual(total)
        mean: Dual = total / (high.change - low.change + (x[-1] - x[0]))
        return mean**0.5 if kind == "rms" else mean

    def _window(self, options: Mapping[str, str]) -> tuple[Dual, Dual]:
        low, high = sorted((self.axis.start, self.axis.stop), key=lambda end: end.number)
        first, last = (self.value_of(options[word]).real if word in options else None for word in ("from", "to"))
        return (
            first if first and first.number > low.number else low,
            last if last and last.number < high.number else high,
        )

    def _within(self, low: float, high: float) -> Any:
        return (self.x >= low) & (self.x <= high)

    def _sample(self, wave: Dual, place: int, x: float) -> Dual:
        share = float((x - self.x[place]) / (self.x[place + 1] - self.x[place]))
        return wave[place] * (1 - share) + wave[place + 1] * share

    def _slope(self, y: Any, place: int, x: float) -> float:
        """The chord's. In time it is corrected for the curve's bend, unless the curve has a corner beside it."""
        near = slice(max(place - 1, 0), place + 3)
        chords, middles = np.diff(y[near]) / np.diff(self.x[near]), (self.x[near][1:] + self.x[near][:-1]) / 2
        if not self.axis.shifts or len(chords) < 3:
            return float(chords[min(place, 1)])
        before, after = np.diff(chords) / np.diff(middles)
        return float(chords[1] + (before * after > 0) * min(before, after, key=abs) * (x - middles[1]))

    def _peak(self, wave: Dual, places: Any, low: Dual, high: Dual) -> Dual:
        place = int(places[np.argmax(wave.value[places])])
        if len(self.x) == 1:
            return wave
        if place in (places[0], places[-1]):  # it moves with that end of the window
            end = min((low, high), key=lambda end: abs(end.number - self.x[place]))
            ahead = end.change - self.shifts[place]
            return wave[place] + ahead * self._slope(wave.value, min(place, len(self.x) - 2), self.x[place])
        steps = np.diff(self.x[place - 1 : place + 2])
        rising, falling = np.diff(wave.value[place - 1 : place + 2]) / steps
        if not self.axis.shifts or rising == falling or not 1 / 3 < steps[0] / steps[1] < 3:
            return wave[place]
        # The true peak lies between two samples, where a shift in time does not change the wave.
        x = self.x[place] - steps[0] / 2 + steps.mean() * rising / (rising - falling)
        return self._sample(wave, place - bool(x < self.x[place]), x).change + float(wave.value[place])


def _weights(x: Any, is_simpson: bool) -> Any:
    """Of the trapezoidal rule, or of Simpson's rules wherever two or three steps are equal."""
    steps, weights, place = np.diff(x), np.zeros(len(x)), 0
    is_equal = [*(is_simpson & (np.abs(np.diff(steps)) <= 100 * np.spacing(np.abs(steps[1:])))), False, False]
    while place < len(steps):
        rule = ([1, 3, 3, 1] if is_equal[place + 1] else [1, 4, 1]) if is_equal[place] else [1, 1]
        weights[place : place + len(rule)] += np.multiply(rule, steps[place] * (len(rule) - 1) / sum(rule))
        place += len(rule) - 1
    return weights
