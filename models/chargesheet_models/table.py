"""A device's parameter table. It drives validation, the exports, the schema and the reference.

Nothing here imports JAX, so a bad spec is answered at once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from .constants import ZERO_CELSIUS


@dataclass(frozen=True, kw_only=True)
class Key:
    """One key of a spec. `name` is what the equations and the exports call its value."""

    path: str
    meaning: str = ""
    name: str | None = None
    default: Any = None
    required: bool = False
    # Keys that this one displaces when it is laid over them by `extends`, `--set` or `replace`.
    displaces: tuple[str, ...] = ()
    # The key that turns on the effect this one belongs to. Until then it gets no default.
    needs: str | None = None


@dataclass(frozen=True, kw_only=True)
class Number(Key):
    """A quantity, held in `unit`. People see it in `shown`, and may leave that out if `bare`."""

    unit: str
    low: float
    high: float
    shown: str | None = None
    bare: bool = False
    per_instance: bool = False
    zero_is_absent: bool = False
    is_reference: bool = False  # says at what point another value holds, so no process moves it

    @property
    def shown_unit(self) -> str:
        return self.unit if self.shown is None else self.shown


@dataclass(frozen=True, kw_only=True)
class Choice(Key):
    """One of several words. Each option may supply defaults for other keys."""

    options: Mapping[str, Mapping[str, float]]
    aliases: Mapping[str, str] = field(default_factory=dict)
    displaces_on_change: bool = False  # so that saying the same word again displaces nothing


@dataclass(frozen=True, kw_only=True)
class Flag(Key):
    """True or false; absent is false."""


# The key at fault, and what is wrong and how to mend it.
Fault = tuple[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """`complete` checks rules that span keys, and adds the values that follow from others.

    `derive` gives the named values that the spec states in another form, such as a width and a
    length from an area. `admits` says whether a Monte Carlo sample meets the rules that span keys.
    Both must work on tracers. `cautions` says where a valid spec is past what the model is meant for,
    `outside_fit` where it is past the data that it was fitted to, and `bias_cautions` where arrays of biases are.
    `mismatch` gives short names, in that section, to keys that are 0 when absent.

    Each bias is `v` and a terminal's name. A terminal with no bias is grounded: by default, the last.
    Every table has the key `temperature`, which goes down to `coldest`.
    """

    device: str
    summary: str
    terminals: tuple[str, ...]
    keys: tuple[Key, ...]
    biases: tuple[str, ...] = ()
    template: str = ""
    complete: Callable[[MutableMapping[str, Any]], Iterable[Fault]] = lambda values: ()
    derive: Callable[[Mapping[str, Any]], Mapping[str, Any]] = lambda values: square_sides(values)
    admits: Callable[[Mapping[str, Any]], Any] = lambda values: True
    cautions: Callable[[Mapping[str, Any]], Iterable[Fault]] = lambda values: ()
    bias_cautions: Callable[[Mapping[str, Any], Mapping[str, Any]], Iterable[str]] = lambda values, biases: ()
    mismatch: Mapping[str, str] = field(default_factory=dict)
    outside_fit: Callable[[Mapping[str, Any]], Iterable[Fault]] = lambda values: ()
    coldest: float = 200

    def __post_init__(self) -> None:
        object.__setattr__(self, "keys", (replace(TEMPERATURE, low=self.coldest), *self.keys))
        object.__setattr__(self, "terminals", tuple(self.terminals))
        object.__setattr__(self, "biases", tuple(self.biases or (f"v{pin}" for pin in self.terminals[:-1])))

    @cached_property
    def by_path(self) -> dict[str, Key]:
        return {key.path: key for key in self.keys}


def named_keys(table: Table, values: Mapping[str, Any]) -> dict[str, Key]:
    """The key behind each name. Alternatives may share a name, and the one that is given wins."""
    keys: dict[str, Key] = {}
    for key in table.keys:
        if key.name and (key.name not in keys or key.path in values):
            keys[key.name] = key
    return keys


def together(values: Mapping[str, Any], *paths: str) -> Iterator[Fault]:
    """Keys that mean nothing without each other."""
    given, missing = [path for path in paths if path in values], [path for path in paths if path not in values]
    if given and missing:
        yield given[0], f"needs {' and '.join(missing)} with it"


TEMPERATURE = Number(
    path="temperature",
    name="temperature",
    meaning="device temperature; an export follows the simulator's instead",
    unit="K",
    low=200,
    high=500,
    default=ZERO_CELSIUS + 27,
)
# In K, just under the boiling point of helium.
HELIUM = 4
COLD_SECTION = "cold"


def temperature_range(table: Table, values: Mapping[str, Any]) -> tuple[float, float]:
    """In K, for which a spec's exports hold. It reaches into the cold only if the spec does, or has keys for it."""
    stated = min(values[TEMPERATURE.path], values.get("fitted.coldest", TEMPERATURE.low))
    is_cold = stated < TEMPERATURE.low or any(path.startswith(f"{COLD_SECTION}.") for path in values)
    return table.coldest if is_cold else max(table.coldest, TEMPERATURE.low), TEMPERATURE.high


def _side(path: str, name: str) -> Number:
    return Number(
        path=f"geometry.{path}",
        name=name,
        meaning=path,
        unit="m",
        shown="µm",
        low=1e-9,
        high=0.3,
        default=1e-6,
        per_instance=True,
        displaces=("geometry.area",),
    )


GEOMETRY = (
    _side("width", "w"),
    _side("length", "l"),
    Number(
        path="geometry.area",
        meaning="area, in place of width and length; exported as a square",
        unit="m^2",
        shown="µm²",
        low=1e-18,
        high=0.09,
        displaces=("geometry.width", "geometry.length"),
    ),
)


def square_sides(values: Mapping[str, Any]) -> dict[str, Any]:
    return dict.fromkeys(("w", "l"), values["geometry.area"] ** 0.5) if "geometry.area" in values else {}
