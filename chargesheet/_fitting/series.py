"""Measured readings of one column, and how far a model's values miss them."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.ranges import check_biases
from .._measurements.extraction.curves import levels
from .._measurements.measurement import Measurement
from .probes import ColumnProbe, ModelProbe

_LARGE_CURRENT = 1e-6
_DECADE = math.log(10)
# Each starts the path of a value that belongs to the bench, and not to the device.
FLOOR, DRIFT = OF_THE_BENCH = ("floor of ", "drift of ")


class ReadingGroup(NamedTuple):
    """Readings that are judged together. Their residuals are logarithms, or shares of the largest reading."""

    name: str  # in the JSON
    form: str
    usual: float  # the RMS miss at which each group weighs the same as any other
    poor: float  # past this, beyond the noise, the model does not follow them
    negligible: float  # under this, what is left could be the model's own error
    in_decades: bool = False


LARGE = ReadingGroup("above_1uA", "{:.2%} above 1 µA", 0.05, 0.1, 1e-3)
SMALL = ReadingGroup("below_1uA_in_decades", "{:.2g} decade below 1 µA", 0.1 * _DECADE, 0.2 * _DECADE, 5e-3, True)
CAPACITANCE = ReadingGroup("capacitance", "{:.2%} of the largest capacitance", 0.015, 0.015, 1e-3)
LEVEL = ReadingGroup("other", "{:.2%} of the largest value of other columns", 0.02, 0.04, 1e-4)
REVERSE = ReadingGroup("reverse_in_decades", "{:.2g} decade in reverse", 0.1 * _DECADE, 0.2 * _DECADE, 5e-3, True)
SATURATED = ReadingGroup("saturated", "{:.1%} with the collector forward-biased", 0.3, 0.3, 6e-3)
# A capacitor's G/ω helps to find its resistance, but also holds losses that the model lacks.
LOSS = ReadingGroup("loss", "", 0.015, math.inf, 1e-3)
# A transistor's g_ds/I_D and g_m/I_D, and its other currents. Its own verdict judges these.
G_DS = ReadingGroup("g_ds", "{:.2g} in ln g_ds/I_D", 0.15, math.inf, 1e-2)
G_M = ReadingGroup("g_m", "{:.2g} in ln g_m/I_D", 0.06, math.inf, 3e-3)
GATE = ReadingGroup("i_g", "{:.2g} decade in the gate's current", 0.2 * _DECADE, math.inf, 2e-2, True)
BODY = ReadingGroup("i_b", "{:.2g} decade in the body's current", 0.2 * _DECADE, math.inf, 2e-2, True)
NOISE = ReadingGroup("noise_in_decades", "{:.2g} decade in the noise", 0.15 * _DECADE, 0.3 * _DECADE, 2e-2, True)
# A resistance or a capacitance at no bias, with one reading for each device.
UNBIASED = ReadingGroup("at_no_bias", "{:.2%} at no bias", 0.03, 0.1, 1e-5)
# A thin film's currents may be of any size, so they are parted at a share of the largest.
ON = ReadingGroup("on", "{:.2%} above 2% of each curve's largest current", 0.04, 0.1, 0.01)
OFF = ReadingGroup("off_in_decades", "{:.2g} decade below that", 0.08 * _DECADE, 0.2 * _DECADE, 0.02 * _DECADE, True)
GROUPS = (LARGE, SMALL, CAPACITANCE, LEVEL, REVERSE, SATURATED, LOSS, G_DS, G_M, GATE, BODY, NOISE, UNBIASED, ON, OFF)


class LeftOut(NamedTuple):
    reason: str  # ends the words "left out 3 readings"
    biases: Mapping[str, Any]
    values: Any


@dataclass(frozen=True, eq=False)
class Series:
    """`own` has the values, by path, in which this device differs from the spec's, such as its size.

    With a `knee`, a miss is a logarithm above that size, and linear below it. Without, it is a share of `scale`.
    """

    label: str
    column: str
    biases: dict[str, Any]
    values: Any
    own: dict[str, float] = field(default_factory=dict)
    knee: Any = None
    scale: float | None = None
    group: ReadingGroup | None = None
    probe: ModelProbe | None = None
    hints: dict[str, Any] = field(default_factory=dict)  # more inputs for the probe
    large: float = _LARGE_CURRENT  # where the small currents end
    weight: Any = 1.0  # multiplies each miss, in the least squares alone
    has_offset: bool = False  # a constant is fitted beside the model
    has_floor: bool = False  # the bench may add a constant, as it may to currents that have no group
    drift: tuple[str, str] | None = None  # the path of a value of the bench, and the key that it adds to here
    left_out: tuple[LeftOut, ...] = ()
    source: tuple[Path, str] | None = None  # the file, and its name for the column

    @property
    def reader(self) -> ModelProbe:
        return self.probe or ColumnProbe(self.column)

    @property
    def floor(self) -> str | None:
        """The path of the constant that a bench may add to these currents."""
        return FLOOR + self.column if self.has_floor or (self.knee is not None and self.group is None) else None

    @cached_property
    def swept(self) -> str:
        return "time" if "time" in self.biases else max(self.biases, key=lambda name: np.unique(self.biases[name]).size)

    @cached_property
    def lines(self) -> list[Any]:
        return self.lines_along(self.swept)

    def lines_along(self, swept: str) -> list[Any]:
        """The rows of each curve, in order of the swept bias. The other biases stay put along it."""
        if not len(self.values):
            return []
        held = [levels(name, values) for name, values in self.biases.items() if name != swept and swept != "time"]
        order, keys = np.argsort(self.biases[swept], kind="stable"), np.column_stack([0 * self.values, *held])
        places = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        # A bias that follows the swept one makes no curves of its own.
        if swept == self.swept and places.max() > len(order) / 3:
            steady = [column for column in keys.T if len(set(column)) <= max(1, len(order) / 3)]
            places = np.unique(np.column_stack(steady), axis=0, return_inverse=True)[1].ravel()
        return [order[places[order] == place] for place in range(places.max(initial=-1) + 1)]

    @cached_property
    def groups(self) -> Any:
        """Each reading's place in GROUPS."""
        if self.group:
            return np.full(len(self.values), GROUPS.index(self.group))
        return np.where(np.abs(self.values) >= self.large, GROUPS.index(LARGE), GROUPS.index(SMALL))

    def residuals(self, model: Any) -> tuple[Any, Any]:
        """Positive where the model is too large, and their derivatives by the model's values."""
        if self.knee is None:
            scale = self.scale or np.abs(self.values).max()
            return (model - self.values) / scale, np.full(len(model), 1 / scale)
        sign = np.where(self.values < 0, -1.0, 1.0)
        residuals = np.arcsinh(model / self.knee) - np.arcsinh(self.values / self.knee)
        return sign * residuals, sign / np.hypot(model, self.knee)

    def only(self, rows: Any) -> Series:
        biases, hints = ({name: each[rows] for name, each in part.items()} for part in (self.biases, self.hints))
        knee, weight = (each[rows] if np.ndim(each) else each for each in (self.knee, self.weight))
        scale = self.scale or float(np.abs(self.values).max(initial=0.0))
        return dataclasses.replace(
            self, biases=biases, hints=hints, values=self.values[rows], knee=knee, weight=weight, scale=scale
        )

    def without(self, rows: Any, reason: str) -> Series:
        if not rows.any():
            return self
        dropped, kept = self.only(rows), self.only(~rows)
        left_out = (*self.left_out, LeftOut(reason, dropped.biases, dropped.values))
        return dataclasses.replace(kept, left_out=left_out, scale=self.scale)

    def thinned(self, step: int) -> Series:
        """Every so many readings along each curve. A waveform needs them all."""
        if (step := min(step, len(self.values) // 30)) < 2 or "time" in self.biases:
            return self
        return self.only(np.concatenate(self.lines)[step // 2 :: step])


def current_series(found: Measurement, column: str, biases: dict[str, Any], own: dict[str, float]) -> Series:
    check_biases(list(biases), {name: volts for name, volts in biases.items() if name[0] == "v"})
    return Series(found.path.name, column, biases, found.columns[column], own, 1e-30, source=(found.path, column))


def require_readings(series: list[Series]) -> None:
    if not any(len(one.values) for one in series):
        reasons = ", or ".join(dict.fromkeys(part.reason for one in series for part in one.left_out))
        raise InputError(f"{series[0].label}: every reading is {reasons}. Check the signs and the contact.")
