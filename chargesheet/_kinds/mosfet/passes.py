"""Fits with priors that follow each other on one trace of the model, and drop the keys that the data do not support."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from chargesheet_models.mosfet.size_keys import DRAIN_GAIN, DRAIN_VOLTAGE, FLOODING_VOLTAGE, NARROW, POCKET, SHORT
from chargesheet_models.table import Number

from ..._base.progress import Task
from ..._base.text import few_of
from ..._device.device import Device, spec_of, table_of, with_numbers
from ..._fitting.least_squares import Solved, is_at_a_bound
from ..._fitting.outcome import FitOutcome
from ..._fitting.pruning import ENDLESS, idle_value, unsupported, with_dependents
from ..._fitting.recipe import Constraints, FitRecipe
from ..._fitting.search import Search
from ..._fitting.series import Series
from ..._fitting.verdict import fitted
from ..moscap.classic import FLAT_BAND

Priors = dict[str, tuple[float, float]]

# Where the table does not say at which value a key does nothing. None is for one that a fit must state.
_IDLE = {
    **dict.fromkeys(("channel.coulomb_mobility", "gate.depletion_voltage", "parasitics.overlap_depletion"), ENDLESS),
    **dict.fromkeys(("short_channel.dibl_voltage", "junction.generation_lifetime"), ENDLESS),
    **dict.fromkeys((FLAT_BAND, "channel.field_share", "channel.temperature_exponent"), None),
    **dict.fromkeys(
        (
            "impact_ionisation.voltage",
            "gidl.voltage",
        ),
        None,
    ),
    "pocket.drain_voltage": DRAIN_VOLTAGE,
    "pocket.flooding_voltage": FLOODING_VOLTAGE,
}
# Keys that only shape others, and go when the last of those does.
_SHAPING = {
    SHORT: (),
    POCKET: (),
    NARROW: (),
    "short_channel.dibl_voltage": ("short_channel.dibl",),
    **dict.fromkeys(
        (
            f"pocket.{name}"
            for name in ("drain_voltage", "flooding_voltage", "drain_body", "drain_temperature_exponent")
        ),
        (DRAIN_GAIN, "pocket.tail_drain_gain"),
    ),
    "narrow_channel.drain_gain": (DRAIN_GAIN, "pocket.tail_drain_gain"),
    "narrow_channel.dibl_gain": ("short_channel.dibl",),
    "narrow_channel.pinch_gain": ("channel.pinch_length",),
}
# A prior's sigma is multiplied by the first, if its key ends within so many steps of its bound.
_STIFFER, _NEAR = 0.5, 0.03
_MOST_NAMED = 3


class Passes:
    """A key that is dropped stays in `device`, at a value where it does nothing, until the fit is judged."""

    def __init__(
        self, device: Device, priors: Priors, constraints: Constraints, progress: Task, idle: Collection[str] = ()
    ) -> None:
        self.device, self.priors, self.constraints, self.progress = device, dict(priors), constraints, progress
        self.idle, self.dropped = set(idle), list[str]()
        self.solved: Solved | None = None

    def solve(self, series: Sequence[Series], prior_weight: float) -> Solved:
        self.solved = Search(self._recipe(series, prior_weight), self.constraints, self.progress).simplest.solved
        self.device = self.solved.device
        return self.solved

    def hold(self, values: Mapping[str, float]) -> None:
        """Gives idle keys the values that another fit found."""
        self.device = with_numbers(self.device, values)

    def prune(self) -> bool:
        """Whether a key went."""
        assert self.solved is not None
        table = table_of(self.device)
        idle = {
            path: value
            for path in self._own
            if isinstance(key := table.by_path[path], Number)
            and (value := _IDLE.get(path, idle_value(key))) is not None
        }
        shapers = {
            path: [one for one in self.priors if table.by_path[one].needs == path or path in _SHAPING.get(one, ())]
            for path in idle
        }
        dropped = set(unsupported(self.solved, idle, shapers))
        for _ in range(2):
            dropped = with_dependents(table, dropped, spec_of(self.device).values.keys() - self.idle)
            left = self.device.parameters.keys() - dropped - self.idle
            for path in _SHAPING.keys() & self._own:
                if not any(one in _SHAPING[path] or table.by_path[one].needs == path for one in left):
                    dropped.add(path)
        self.device = with_numbers(self.device, {path: idle[path] for path in dropped & idle.keys()})
        self.dropped += sorted(dropped & self.priors.keys())
        self.priors = {path: prior for path, prior in self.priors.items() if path not in dropped}
        self.idle |= dropped
        return bool(dropped)

    def stiffen(self) -> bool:
        """Gives a stiffer prior to each key that the data drive to the end of its range. Whether there was one."""
        assert self.solved is not None
        ends = [path for path in self._own if is_at_a_bound(self.solved, path, _NEAR)]
        self.priors |= {path: (self.priors[path][0], _STIFFER * self.priors[path][1]) for path in ends}
        return bool(ends)

    @property
    def _own(self) -> list[str]:
        """The keys that the user has neither freed nor bounded."""
        return [
            path for path in self.priors if path not in self.constraints.freed and path not in self.constraints.bounds
        ]

    def judged(
        self,
        series: Sequence[Series],
        prior_weight: float,
        main_results: Mapping[str, str] = {},
        objections: Callable[[Device], list[str]] = lambda _: [],
    ) -> FitOutcome:
        main_results = {path: remedy for path, remedy in main_results.items() if path in self.priors}
        return fitted(
            [self._recipe(series, prior_weight, main_results=main_results, objections=objections)],
            self.constraints,
            self.progress,
        )

    def notes(self) -> list[str]:
        names = few_of(self.dropped, _MOST_NAMED)
        return [f"The spec leaves out the keys that the data do not support: {names}."] * bool(self.dropped)

    def _recipe(self, series: Sequence[Series], prior_weight: float, **more: Any) -> FitRecipe:
        return FitRecipe(
            self.device, series, [*self.priors], priors=self.priors, prior_weight=prior_weight, idle=self.idle, **more
        )
