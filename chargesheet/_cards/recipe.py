"""What a kind of device declares to get a card: the standard model's settings, and what to compare it on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from chargesheet_models.table import TEMPERATURE

from .._device.device import Device, with_numbers

Array = Any
# A `.model` line's name, type and numbers.
PlainModel = tuple[str, str, Mapping[str, float | str]]
# A card's values hold at this temperature, which is SPICE's default.
REFERENCE = 300.15


class Knob(NamedTuple):
    """A setting that the fit may move, in steps of about `scale`, or by factors if that is None."""

    scale: float | None = None
    low: float = -np.inf
    high: float = np.inf
    # Follows dtemp and the draws, where the rest keep their nominal values.
    drifts: bool = False
    # It reaches other experiments' results too, so it moves only when they are all fitted together.
    is_spare: bool = False
    # For a setting's value at one node of a grid of sizes: that setting, the node's weight in each instance, and the
    # nodes before it.
    part_of: str = ""
    weights: Callable[[Sequence[Mapping[str, float]]], Array] | None = None
    neighbours: Sequence[str] = ()


class Criterion(NamedTuple):
    """`errors(card, python)` gives NaN where it does not apply. Their RMS is held to `limit`, if `is_judged`."""

    name: str
    limit: float
    errors: Callable[[Array, Array], Array]
    unit: str = ""  # "decade", or "" for a share
    is_judged: bool = True
    is_in_plain: bool = True
    # In the fit, an error at the limit costs this much.
    weight: float = 1.0


@dataclass(frozen=True)
class Experiment:
    """`biases` are by temperature, point and pin, with an axis after the first if each instance has its own.
    `kelvins` are the device's. Sizes are in SI units.

    The results are by temperature, instance, point and column. The columns are the currents into the `sensed`
    pins, or with `driven` pins, the capacitance from each of those to each sensed one.
    """

    knobs: Mapping[str, Knob]
    kelvins: Sequence[float]
    instances: Sequence[Mapping[str, float]]
    biases: Array
    sensed: Sequence[int]
    criteria: Sequence[Criterion]
    driven: Sequence[int] = ()

    @property
    def biases_by_instance(self) -> Array:
        """Where the instances share their biases, that axis has the length 1."""
        return self.biases if self.biases.ndim == 4 else self.biases[:, None]


@dataclass(frozen=True)
class Scope:
    """Where a card is meant to hold. A check draws its points from the same ranges as the fit, and shares none."""

    supply: float
    coldest: float
    hottest: float
    is_check: bool = False
    random: np.random.Generator = field(default_factory=np.random.default_rng, compare=False)

    @property
    def kelvins(self) -> list[float]:
        shares = (0.01, 0.25, 0.5, 0.75, 0.99) if self.is_check else (0.0, 0.4, 0.7, 1.0)
        return [round(self.coldest + share * (self.hottest - self.coldest), 2) for share in shares]

    def spread(self, rows: int, count: int) -> Array:
        """From 0 to 1 in each row, shuffled, with one number in each of `count` equal parts."""
        return (
            self.random.permuted(np.tile(np.arange(count), (rows, 1)), axis=1) + self.random.random((rows, count))
        ) / count


class Plain(NamedTuple):
    """A card as nothing but `.model` lines.

    `models(device, settings)` gives them, where `dtemp` is how much warmer a corner is.
    `element(device, sizes)` is a line that
    places it between the device's pins, given the text of each instance parameter. `remarks` say what it lacks, and
    what simulators read differently. It takes the subcircuit's settings, unless `recipe` gives others to fit.
    """

    models: Callable[[Device, Mapping[str, float]], Sequence[PlainModel]]
    element: Callable[[Device, Mapping[str, str]], str]
    remarks: Callable[[Device], Sequence[str]]
    follows_size: bool = True
    recipe: Callable[[Device], CardRecipe | None] = lambda device: None


@dataclass(frozen=True)
class CardRecipe:
    """`settings(device)` is what the physics gives, and the fit's start.

    `elements(device, settings, instance)` are the subcircuit's lines, given the text of each setting and of each
    instance parameter in SI units. `ranges` says in words where the experiments reach. Where the standard model
    has no `dtemp` in every simulator, the settings that drift stand in for it.

    Where settings follow the size, `at_sizes(device)` gives a function from the settings and some instances to each
    one's own values, and `formulas(device, instance)` gives the parameters by which the subcircuit does the same.
    """

    standard: str
    settings: Callable[[Device], dict[str, float]]
    elements: Callable[[Device, Mapping[str, str], Mapping[str, str]], Sequence[str]]
    experiments: Callable[[Device, Scope], Sequence[Experiment]]
    ranges: Callable[[Device, Scope], str]
    default_supply: Callable[[Device], float]
    plain: Plain
    at_sizes: Callable[[Device], Callable[..., Mapping[str, Any]]] = lambda device: lambda settings, instances: settings
    formulas: Callable[[Device, Mapping[str, str]], Mapping[str, str]] = lambda device, instance: {}
    has_dtemp: bool = True
    # Whether its laws of temperature reach from the cold to the heat. If not, a cold spec's card is for near its own.
    spans_the_cold: bool = False
    remarks: Sequence[str] = ()
    refusal: Callable[[Device], str | None] = lambda device: None


def figures_at(device: Device, kelvin: float) -> dict[str, float]:
    return {
        name: float(value) for name, value in with_numbers(device, {"temperature": kelvin}).info().as_dict().items()
    }


def second_temperature(device: Device) -> float:
    """The first laws of temperature go through REFERENCE and this."""
    own = float(device.parameters["temperature"])
    return own if own < TEMPERATURE.low else 1.25 * REFERENCE


def model_line(kind: str, fixed: str, settings: Mapping[str, str], **computed: str) -> str:
    """`computed` are expressions, which take the place of any setting of their name."""
    texts = {**settings, **{name: f"({text})" for name, text in computed.items()}}
    pairs = (f"{name}={{{text}}}" if text.startswith("(") else f"{name}={text}" for name, text in texts.items())
    return f".model card {kind} {fixed} {' '.join(pairs)}"


def by_pin(*voltages: Array) -> Array:
    return np.stack(np.broadcast_arrays(*voltages), axis=-1).round(6)


def where(applies: Array, errors: Array) -> Array:
    return np.where(applies, errors, np.nan)


def log_ratio(card: Array, python: Array) -> Array:
    """Large and finite where the signs differ."""
    with np.errstate(all="ignore"):
        return np.log(np.clip(np.nan_to_num(card / python), 1e-9, 1e9))


def relative(card: Array, python: Array) -> Array:
    """Logarithmic past a factor of two, so that a poor start does not swamp the fit."""
    ratio = log_ratio(card, python)
    near = np.clip(ratio, -0.7, 0.7)
    return np.expm1(near) + (ratio - near) * np.exp(near)


def decades(card: Array, python: Array) -> Array:
    return log_ratio(card, python) / np.log(10)


def capacitance(name: str, columns: Sequence[int], is_judged: bool = True) -> Criterion:
    """Over the largest of its columns, for that instance at that temperature."""

    def errors(card: Array, python: Array) -> Array:
        card, python = card[..., columns], python[..., columns]
        return (card - python) / np.abs(python).max(axis=(2, 3), keepdims=True)

    return Criterion(name, 0.05, errors, is_judged=is_judged)
