"""What a design may vary and must meet, as residuals and constraints on a scaled vector."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from chargesheet_models.table import TEMPERATURE

from .._base.errors import InputError
from .._device.device import Device, spec_of, table_of, with_numbers
from .._device.process import devices_of
from .._device.variation import corner_devices
from .._spec.study import NOMINAL
from .circuits import Circuits
from .deck_keys import at_corner, corner_changes, parameter_keys
from .deck_slopes import OF_THE_BASE
from .quantities import Quantity
from .sensitivity import derivatives

# As a deck's parameter is written, so that the design that is checked is the one that is saved.
_DIGITS = 7


class Target(NamedTuple):
    quantity: Quantity
    relation: Literal["=", ">=", "<="]
    value: float


class Objective(NamedTuple):
    """Of a quantity, or of a varied key. `sign` is 1 to minimise it."""

    name: str
    quantity: Quantity | None
    sign: float


class Space:
    """A place has an element for each key: its logarithm, or where it may be 0 or negative, a share of its range.

    Results have an element for each of `checks`, which are a target and a corner, and then one for the objective.
    """

    def __init__(
        self,
        device: Device,
        circuits: Circuits | None,
        bounds: Mapping[str, tuple[float, float]],
        targets: Sequence[Target],
        objective: Objective | None,
        across_corners: bool,
    ) -> None:
        self.device, self.circuits, self.paths, self.objective = device, circuits, list(bounds), objective
        corners = list(corner_devices(device)) if across_corners else [NOMINAL]
        self.checks = [(t, corner) for t in targets for corner in corners if corner == NOMINAL or t.relation != "="]
        self._asked = [(target.quantity, corner) for target, corner in self.checks]
        self._asked += [(objective.quantity, NOMINAL)] if objective and objective.quantity else []
        self._low, self._high = np.array(list(bounds.values())).T
        self._is_logarithmic, self._own = self._low > 0, [p for p in bounds if p in table_of(device).by_path]
        self._unit = np.where(self._is_logarithmic, 1.0, (self._high - self._low) / 4)
        self.ends = self._place_of(self._low), self._place_of(self._high)
        given = parameter_keys(circuits, device) | device.parameters
        self.start = self._place_of(np.clip([given[path] for path in bounds], self._low, self._high))

    @property
    def is_simulated(self) -> bool:
        return any(quantity.is_simulated for quantity, _ in self._asked)

    def values_at(self, place: Any) -> dict[str, float]:
        scaled = place * self._unit
        numbers = np.clip(
            np.where(self._is_logarithmic, np.exp(scaled * self._is_logarithmic), scaled), self._low, self._high
        )
        pairs = zip(self.paths, numbers.tolist(), strict=True)
        return {path: value if path in self._own else float(f"{value:.{_DIGITS}g}") for path, value in pairs}

    def moved(self, place: Any) -> tuple[Device, Circuits | None]:
        values = self.values_at(place)
        device = with_numbers(self.device, {path: values.pop(path) for path in self._own})
        if not (circuits := self.circuits):
            return device, None
        # A deck that sets its temperature has it whatever the designed spec says.
        base = with_numbers(circuits.base, {path: device.parameters[path] for path in self._temperatures})
        return device, circuits.around(base).with_values(values)

    def results(self, place: Any) -> Any:
        """NaN where a run fails, or where the place breaks a rule of the spec or of a deck."""
        found = np.full(len(self.checks) + bool(self.objective), math.nan)
        try:
            device, circuits = self.moved(place)
            corners = self._corners(device) if table_of(device).admits(spec_of(device).values) else {}
            varied = {name: own for name in corners if (own := at_corner(circuits, device, name))}
        except InputError:
            return found
        if circuits:  # all at once, to fill the cores
            decks = {(t.owner, name) for q, name in self._asked for t in q.terms if t.circuits and name in corners}
            circuits.read([varied[name].run_for(deck, devices_of(corners[name])) for deck, name in sorted(decks)])
        for name, corner in corners.items():
            rows, quantities = self._asked_at(name, varied.get(name))
            found[rows] = derivatives(corner, quantities)
        if self.objective and not self.objective.quantity and corners:
            found[-1] = self.values_at(place)[self.objective.name]
        return found

    def jacobian(self, place: Any) -> Any:
        (device, circuits), values = self.moved(place), self.values_at(place)
        found = np.zeros((len(self.checks) + bool(self.objective), len(self.paths)))
        for name, corner in self._corners(device).items():
            (rows, quantities), following = (
                self._asked_at(name, at_corner(circuits, device, name)),
                self._following[name],
            )
            found[rows] = derivatives(corner, quantities, list(following), order=1) @ np.array([*following.values()])
        if self.objective and not self.objective.quantity:
            found[-1, self.paths.index(self.objective.name)] = 1.0
        return found * np.where(self._is_logarithmic, list(values.values()), self._unit)

    def _place_of(self, numbers: Any) -> Any:
        return np.where(
            self._is_logarithmic, np.log(np.where(self._is_logarithmic, numbers, 1.0)), numbers / self._unit
        )

    def _corners(self, device: Device) -> dict[str, Device]:
        return corner_devices(device) if any(name != NOMINAL for _, name in self._asked) else {NOMINAL: device}

    def _asked_at(self, corner: str, circuits: Circuits | None) -> tuple[list[int], list[Quantity]]:
        rows = [row for row, (_, name) in enumerate(self._asked) if name == corner]
        return rows, [self._asked[row][0].through(circuits) for row in rows]

    @cached_property
    def _temperatures(self) -> list[str]:
        return [path for path in self._own if path.rpartition(".")[2] == TEMPERATURE.path]

    @cached_property
    def _following(self) -> dict[str, dict[str, Any]]:
        """For each corner, the slopes of its keys by the varied ones. A corner scales a key, or replaces it."""
        units = dict(zip(self.paths, np.eye(len(self.paths)), strict=True))
        same = {path: unit for path, unit in units.items() if path not in self._own}
        same |= {OF_THE_BASE + path: units[path] for path in self._temperatures}
        before = self._corners(self.device)
        found = {name: dict(same) for name in before}
        for name, own in found.items():
            changes = corner_changes(self.circuits, self.device, name)
            own |= {key: factor * own[key] for key, (factor, _) in changes.items() if key in own}
        for path, low, high in zip(self.paths, self._low, self._high, strict=True):
            if path not in self._own:
                continue
            value = self.device.parameters[path]
            step = math.copysign(1e-6 * (abs(value) or high - low), low + high - 2 * value)
            for name, corner in self._corners(with_numbers(self.device, {path: value + step})).items():
                for key, moved in corner.parameters.items():
                    slope = round(float(moved - before[name].parameters[key]) / step, 8)
                    if slope or key == path:
                        found[name][key] = found[name].get(key, 0.0) + slope * units[path]
        return found
