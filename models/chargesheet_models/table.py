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
    """A numeric key of a spec. One with no default is None in the equations until a spec gives it.

    Args:
        path: The key's place in a spec, such as "film.thickness".
        meaning: A short description, for messages and for the exports.
        name: Its name in the equations' `p` and in the exports, in lower case.
        default: Its value when the spec gives none.
        required: Whether a spec must give it.
        unit: Its SI unit, such as "V/m". The equations, `default`, `low` and `high` all use this unit.
        low: The smallest value allowed.
        high: The largest value allowed.
        shown: The unit in which people see it, such as "MV/cm".
        bare: Whether a spec may leave out the unit, which then means `shown`.
        per_instance: Whether the Verilog-A has it on each instance, and not on the model.

    Other Parameters:
        displaces: Internal. The keys that this one removes when it is laid over them.
        needs: Internal. The key that turns on the effect that this one belongs to.
        zero_is_absent: Internal. Whether 0 turns its effect off.
        is_reference: Internal. Whether it only says at what point another value holds.

    Examples:
        >>> key = Number(path="film.thickness", name="tfe", unit="m", shown="nm", low=2e-9, high=1e-6, default=1e-8)
    """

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
    """A key that takes one of several words. It is fixed at export, so Python's `if` may test it.

    Args:
        path: The key's place in a spec, such as "film.thickness".
        meaning: A short description, for messages and for the exports.
        name: Its name in the equations' `p` and in the exports, in lower case.
        default: Its value when the spec gives none.
        required: Whether a spec must give it.
        options: For each word, the defaults that it sets for other keys, in SI units.

    Other Parameters:
        displaces: Internal. The keys that this one removes when it is laid over them.
        needs: Internal. The key that turns on the effect that this one belongs to.
        aliases: Internal. Other spellings of the words.
        displaces_on_change: Internal. Whether only a different word removes other keys.

    Examples:
        >>> key = Choice(path="channel.type", name="polarity", options={"n": {}, "p": {}}, default="n")
    """

    options: Mapping[str, Mapping[str, float]]
    aliases: Mapping[str, str] = field(default_factory=dict)
    displaces_on_change: bool = False  # so that saying the same word again displaces nothing


@dataclass(frozen=True, kw_only=True)
class Flag(Key):
    """A key that is true or false, and false if absent. It is fixed at export, so Python's `if` may test it.

    Args:
        path: The key's place in a spec, such as "film.thickness".
        meaning: A short description, for messages and for the exports.
        name: Its name in the equations' `p` and in the exports, in lower case.
        default: Its value when the spec gives none.
        required: Whether a spec must give it.

    Other Parameters:
        displaces: Internal. The keys that this one removes when it is laid over them.
        needs: Internal. The key that turns on the effect that this one belongs to.

    Examples:
        >>> key = Flag(path="effects.leakage", name="leaks")
    """


# The key at fault, and what is wrong and how to mend it.
Fault = tuple[str, str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Table:
    """A kind of device's name, terminals and keys. Every table also gets the key `temperature`.

    Args:
        device: The name that a spec gives as its `device`, in lower case.
        summary: A few words for the headers of exports and reports.
        terminals: The names of the pins, in the order of the exports.
        keys: The spec's keys, each a `Number`, a `Choice` or a `Flag`.
        biases: The voltages that can be set, each "v" and a terminal's name. By default the last terminal is grounded,
            and each of the others has one.

    Other Parameters:
        template: Internal. The text that `init` prints.
        complete: Internal. It checks rules that span keys, and adds the values that follow from others.
        derive: Internal. It gives the values that a spec states in another form, such as a width from an area, and must
            work on tracers.
        admits: Internal. It says whether a random sample meets the rules that span keys, and must work on tracers.
        cautions: Internal. It says where a valid spec is past what the model is meant for.
        bias_cautions: Internal. It says where arrays of biases are past the data that the spec was fitted to.
        mismatch: Internal. Short names, in that section, for keys that are 0 when absent.
        outside_fit: Internal. It says where a spec is past the data that it was fitted to.
        coldest: Internal. The lowest temperature allowed, in K.

    Examples:
        >>> table = Table(device="plate", summary="Plate capacitor", terminals=("top", "bottom"), keys=GEOMETRY)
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
