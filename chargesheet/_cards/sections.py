"""The settings of each section's card: fitted, and then made to follow dtemp and the draws."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base.progress import task
from .._device.device import Device, spec_of, values_of, with_numbers
from .._device.variation import corner_devices, sampled_values
from .._export.parameters import DTEMP, Form, draw_parameters, exported_parameters, is_sampled, local_parameters
from .._spec.study import NOMINAL
from .fitting import Settings, balance, carried_over, refine
from .judging import drawn_sizes
from .measuring import in_python, trial_cards
from .recipe import Array, CardRecipe, Experiment, Knob
from .scope import dtemp_share, recipe_for, scope_of, supply_of

# A card is refitted for these values of dtemp, and a parabola is laid through the three.
_DTEMPS = (-40.0, 60.0)
_MOST_RUNS, _MOST_FROM_NEARBY = 40, 8

# Knobs that do the same must not trade against each other, or what lies between two cards would be no card at all.
_FIRM_PULL = 0.1


class Card(NamedTuple):
    """Each of `drifts` is a factor, such as `dtemp`, with what it adds to the settings and the instance's own.

    To those of `multiplied`, it adds in the logarithm.
    """

    device: Device
    settings: Settings
    drifts: Mapping[str, Settings]
    warmer: float
    multiplied: Collection[str]


class Cards:
    """Those of one device, each fitted when it is first asked for."""

    def __init__(self, pool: Executor, device: Device, recipe: CardRecipe | None = None) -> None:
        self._own_recipe = recipe
        self._fit = _Fit(pool, recipe or recipe_for(device), device, supply_of(device), 0.0)
        with task(f"fitting the card of {device.name}"):
            self._nominal = self._fit.card(None)

    def of_section(self, name: str) -> Card:
        device = self._fit.device
        with task(f"fitting the {name} card"):
            if is_sampled(spec_of(device).study, name):
                return self._nominal._replace(drifts={**self._nominal.drifts, **self._fit.by_draws(name)})
            return self._nominal if name == NOMINAL else self.of_corner(corner_devices(device)[name])

    def of_corner(self, corner: Device) -> Card:
        fit = self._fit
        return _Fit(fit.pool, self._own_recipe or recipe_for(corner), corner, fit.supply, self._warmer(corner)).card(
            fit
        )

    def following(self, nearby: Device) -> Card:
        """The nominal card, moved as the model moves. Unlike a new fit, it has no scatter of its own."""
        return self._nominal._replace(device=nearby, settings=self._fit.moved_to(nearby), warmer=self._warmer(nearby))

    def _warmer(self, other: Device) -> float:
        return round(float(other.parameters["temperature"] - self._fit.device.parameters["temperature"]), 9)


def dtemps_of(device: Device) -> list[float]:
    return [dtemp_share(device) * dtemp for dtemp in _DTEMPS]


def step_of(size: str) -> str:
    """In a card's drifts, a size's own name has its relative change, and this name what is added to it."""
    return f"step of {size}"


def _drifts(knob: Knob) -> bool:
    return knob.drifts


class _Fit:
    def __init__(self, pool: Executor, recipe: CardRecipe, device: Device, supply: float, warmer: float) -> None:
        self.pool, self.recipe, self.device, self.supply, self.warmer = pool, recipe, device, supply, warmer
        self.experiments = recipe.experiments(device, scope_of(device, supply))
        self.knobs = {name: knob for experiment in self.experiments for name, knob in experiment.knobs.items()}
        self.multiplied = {name for name, knob in self.knobs.items() if knob.scale is None}
        self.wanted = [in_python(device, experiment) for experiment in self.experiments]
        self.settings = self.start = recipe.settings(device)
        self.sensitivities: dict[str, Settings] = {}
        self.instance = {p.name: p.default for p in exported_parameters(device, Form()) if p.per_instance}
        self._trials = trial_cards(recipe, device, self.instance | {"m": 1.0, DTEMP.name: warmer})

    def card(self, nominal: _Fit | None) -> Card:
        """A corner starts from the nominal card. That starts from a fit to each experiment on its own."""
        if nominal:
            start, most_runs = carried_over(self.start, nominal.start, nominal.settings, self.knobs), _MOST_FROM_NEARBY
        else:
            start, most_runs = self._in_turn(self.wanted, self.start, 0.0, lambda knob: not knob.is_spare), _MOST_RUNS
        targets, simulate = list(zip(self.experiments, self.wanted, strict=True)), partial(self._simulate, 0.0)
        self.settings = balance(self.pool, simulate, targets, self.knobs, start, most_runs)
        self.found = [simulate(experiment, [self.settings])[0] for experiment in self.experiments]
        drifts = {} if self.recipe.has_dtemp else self.by_dtemp()
        return Card(self.device, self.settings, drifts, self.warmer, self.multiplied)

    def by_dtemp(self) -> dict[str, Settings]:
        """The card that gives, in a cooler circuit, what this one gives."""
        dtemps = dtemps_of(self.device)
        cards = [self._in_turn(self.found, self.settings, dtemp) for dtemp in dtemps]
        changes = [list(self._changes(self.settings, card).values()) for card in cards]
        terms = np.linalg.solve([[dtemp, dtemp**2] for dtemp in dtemps], changes)
        return {
            factor: dict(zip(self.settings, row.tolist(), strict=True))
            for factor, row in zip((DTEMP.name, f"{DTEMP.name}*{DTEMP.name}"), terms, strict=True)
        }

    def by_draws(self, section: str) -> dict[str, Settings]:
        """To first order, from one sigma either way. For mismatch, that is at the spec's own size."""
        draws, local = draw_parameters(self.device), local_parameters(self.device)
        for draw, row in zip((*draws, *local), np.eye(len(draws) + len(local)), strict=True):
            if draw.name not in self.sensitivities:
                up, down = (self._drawn(*np.split(sign * row, [len(draws)])) for sign in (1, -1))
                self.sensitivities[draw.name] = {name: 0.5 * change for name, change in self._changes(down, up).items()}
        return {draw.name: self.sensitivities[draw.name] for draw in (*draw_parameters(self.device, section), *local)}

    def _changes(self, before: Settings, after: Settings) -> Settings:
        return {
            name: float(np.log(after[name] / value)) if name in self.multiplied else after[name] - value
            for name, value in before.items()
        }

    def _drawn(self, draws: Array, local: Array) -> Settings:
        """With the factor and the step of each size, and the rise in temperature."""
        values = {path: float(value) for path, value in sampled_values(self.device, draws, local).items()}
        drawn = with_numbers(self.device, values)
        moved, rise = self.moved_to(drawn), values_of(drawn).temperature - values_of(self.device).temperature
        sizes = {name: self.instance[name] for name in ("w", "l")}
        once, twice = (drawn_sizes(self.device, {n: k * s for n, s in sizes.items()}, draws, local) for k in (1, 2))
        for name, size in sizes.items():
            factor, step = (twice[name] - once[name]) / size, 2 * once[name] - twice[name]
            moved = moved | {name: round(factor, 12), step_of(name): step * (abs(step) > 1e-12 * size)}
        return moved | {DTEMP.name: float(rise)}

    def moved_to(self, nearby: Device) -> Settings:
        start = carried_over(self.recipe.settings(nearby), self.start, self.settings, self.knobs)
        # The card is to move as the model does, from wherever the fit left it.
        targets = []
        for experiment, found, before in zip(self.experiments, self.found, self.wanted, strict=True):
            after = in_python(nearby, experiment)
            ratio = np.divide(after, before, out=np.ones_like(after), where=before != 0)
            targets.append(found + after - before if experiment.driven else found * ratio)
        return self._in_turn(targets, start, 0.0)

    def _in_turn(
        self, wanted: Sequence[Array], settings: Settings, dtemp: float, is_free: Callable[[Knob], bool] = _drifts
    ) -> Settings:
        for experiment, target in zip(self.experiments, wanted, strict=True):
            if knobs := {name: knob for name, knob in experiment.knobs.items() if is_free(knob)}:
                simulate = partial(self._simulate, dtemp)
                settings = refine(
                    self.pool, simulate, [(experiment, target)], knobs, settings, _MOST_FROM_NEARBY, _FIRM_PULL
                )
        return settings

    def _simulate(self, dtemp: float, experiment: Experiment, cards: Sequence[Settings]) -> Array:
        return self._trials(self.warmer + dtemp, experiment, cards)
