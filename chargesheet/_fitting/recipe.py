"""What a kind of device gives to the search: a first guess, and the effects worth trying."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._device.device import Device
from .._spec.spec import Spec
from .series import Series


@dataclass(frozen=True, eq=False)
class Effect:
    """`starts` has a first value for each path that the effect frees. `others` are more places to start from, which
    may move the basic parameters too.

    At the `idle` values it does nothing, so that one trace of the model serves with it and without. `words` are the
    flags and choices that it needs.
    """

    name: str
    starts: Mapping[str, float]
    idle: Mapping[str, float] | None = None
    others: Sequence[Mapping[str, float]] = ()
    words: Mapping[str, Any] = field(default_factory=dict)
    frees: bool = False  # it only frees values that the device already has
    is_parasitic: bool = False  # most benches have it, and it can hide what kind of curve this is
    is_doubtful: bool = False  # it trades against a main parameter, so it needs more evidence

    @property
    def key(self) -> str:
        return next(iter([*self.words, *self.starts] if self.idle is None else self.starts))


@dataclass(frozen=True, eq=False)
class FitRecipe:
    """`main_results` are the paths and the figures on which the verdict rests, each with what would settle it."""

    device: Device
    series: Sequence[Series]
    basic_parameters: Sequence[str]
    effects: Sequence[Effect] = ()
    main_results: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the user's own win
    others: Sequence[Mapping[str, float]] = ()  # more places for the basic parameters to start from
    assumed: Sequence[str] = ()  # guesses, known within a factor of e, whose doubt reaches the sigmas
    priors: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # a value, and a sigma of it or its log
    prior_weight: float = 1.0  # with priors, a far reading also counts for less
    idle: Collection[str] = ()  # keys that do nothing at their values: kept to share an earlier trace, and then dropped
    bench_values: Mapping[str, float] = field(default_factory=dict)  # always fitted, from these, and in no spec
    objections: Callable[[Device], list[str]] = lambda _: []  # the kind's own reasons to call a fit poor


class Constraints(NamedTuple):
    """Which keys the user holds, frees and bounds, and what kind of C–V the user says it is."""

    fixed: set[str]
    freed: set[str]
    bounds: Mapping[str, tuple[float, float]]
    regime: str | None = None


class FitStart(NamedTuple):
    """`spec` has stand-ins for the `unknown` keys. `areas` has one for each file."""

    spec: Spec
    unknown: frozenset[str]
    areas: list[float]
