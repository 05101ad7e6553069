"""How far a card is from the Python model, at biases, sizes and temperatures that its fit did not use."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from chargesheet_codegen.circuit import Parameter
from chargesheet_models.constants import ZERO_CELSIUS

from .._device.device import Device, table_of, values_of, with_numbers
from .._device.variation import corner_devices, drawn_numbers, sampled_values
from .._export.parameters import Form, draw_parameters, exported_parameters, local_parameters, si_factor
from .._spec.study import NOMINAL
from .measuring import in_ngspice, in_python, plain_in_ngspice
from .recipe import Array, Criterion, Experiment
from .scope import dtemp_share, is_for_the_cold, recipe_for, scope_of

# The instance parameters are tried on a device this much warmer than its circuit, and the draws this far out.
_DTEMP, _COPIES, _SIGMAS = 30.0, {"m": 2.0, "mult": 1.5}, 2.0

LOCAL_SCALE = Parameter("mismatch_scale", 1.0, "", "follows the area; do not set it", per_instance=True)


class CardDeviation(NamedTuple):
    """`worst` names the point with the largest error, which is at `kelvin`."""

    criterion: Criterion
    error: float
    worst: str
    kelvin: float
    variant: str = ""

    @property
    def name(self) -> str:
        return ", ".join(filter(None, (self.criterion.name, self.variant)))

    @property
    def is_over(self) -> bool:
        return self.criterion.is_judged and not self.error <= self.criterion.limit

    def __str__(self) -> str:
        limit = f"limit {self.shown(self.criterion.limit, 'g')}" if self.criterion.is_judged else "no limit"
        return f"{self.name}: {self.shown(self.error)} RMS ({'OVER THE ' * self.is_over}{limit})"

    def shown(self, error: float, style: str = ".2g") -> str:
        unit = self.criterion.unit
        return f"{float(format(error, style)):g} {unit}" if unit else f"{float(format(100 * error, style)):g}%"


def ranges_of(device: Device, supply: float) -> str:
    scope = scope_of(device, supply)
    if is_for_the_cold(device):
        return f"{recipe_for(device).ranges(device, scope)}; only {scope.coldest:.3g} to {scope.hottest:.3g} K"
    celsius = (f"{kelvin - ZERO_CELSIUS:.0f}" for kelvin in (scope.coldest, scope.hottest))
    return f"{recipe_for(device).ranges(device, scope)}; {' to '.join(celsius)} C"


def judge(nominal: Device, section: str, library: str, supply: float, form: Form) -> list[CardDeviation]:
    """`library` is the text that defines the section's subcircuit."""
    device = corner_devices(nominal).get(section, nominal)
    shared, local = ([p.name for p in kind(nominal, section)] for kind in (draw_parameters, local_parameters))
    draws = {name: _SIGMAS * (-1) ** n / len(shared + local) ** 0.5 for n, name in enumerate(shared + local)}
    normals = [[draws[name] for name in kind] for kind in (shared, local)]
    drawn = with_numbers(device, {path: float(value) for path, value in sampled_values(device, *normals).items()})
    draws |= {LOCAL_SCALE.name: 1.0} if local else {}
    warmer = float(drawn.parameters["temperature"] - nominal.parameters["temperature"])
    units = {p.name: si_factor(p) for p in exported_parameters(device, form)}
    findings: list[CardDeviation] = []
    for experiment in recipe_for(device).experiments(device, scope_of(device, supply, is_check=True)):
        instances = [drawn_sizes(device, own, *normals) for own in experiment.instances]
        wanted = in_python(drawn, dataclasses.replace(experiment, instances=instances))
        variants = [
            ("", draws),
            *[("with dtemp and m", {"dtemp": _DTEMP * dtemp_share(device), **_COPIES})] * (section == NOMINAL),
        ]
        for variant, given in variants:
            call = device.name + "".join(f" {name}={value!r}" for name, value in given.items())
            [found] = in_ngspice(library, [call], experiment, warmer + given.get("dtemp", 0.0), units)
            copies = np.prod([given.get(name, 1.0) for name in _COPIES])
            findings += _findings(table_of(device).terminals, experiment, found / copies, wanted, variant)
    return findings


def judge_plain(nominal: Device, section: str, library: str, supply: float) -> list[CardDeviation]:
    """`library` is the section's `.model` lines."""
    device, findings = corner_devices(nominal).get(section, nominal), list[CardDeviation]()
    recipe, warmer = recipe_for(device), float(device.parameters["temperature"] - nominal.parameters["temperature"])
    own_size = [{name: float(values_of(device).numbers[name]) for name in "wl"}]
    for whole in recipe.experiments(device, scope_of(device, supply, is_check=True)):
        instances = whole.instances if recipe.plain.follows_size else own_size
        experiment = dataclasses.replace(
            whole, instances=instances, criteria=[c for c in whole.criteria if c.is_in_plain]
        )
        if experiment.criteria:
            found = plain_in_ngspice(device, recipe.plain.element, library, experiment, warmer)
            findings += _findings(table_of(device).terminals, experiment, found, in_python(device, experiment), "")
    return findings


def drawn_sizes(device: Device, sizes: Mapping[str, float], draws: Any, local: Any) -> dict[str, float]:
    """An instance's own sizes as the draws move them, with as much mismatch as at the spec's size."""
    own = values_of(device)
    numbers = {"w": own.w, "l": own.l, **sizes}
    moved = drawn_numbers(device, numbers, draws, local, own.area / (numbers["w"] * numbers["l"]))
    return {name: float(moved.get(name, size)) for name, size in sizes.items()}


def _findings(
    pins: Sequence[str], experiment: Experiment, found: Array, wanted: Array, variant: str
) -> Iterator[CardDeviation]:
    for criterion in experiment.criteria:
        errors = criterion.errors(found, wanted)
        if np.isnan(errors).all() or (variant and not criterion.is_judged):
            continue
        place = tuple(map(int, np.unravel_index(np.nanargmax(np.abs(errors)), errors.shape)))
        kelvin, biases = experiment.kelvins[place[0]], experiment.biases_by_instance
        volts = biases[place[0], place[1] % biases.shape[1], place[2]]
        finding = CardDeviation(criterion, float(np.sqrt(np.nanmean(errors**2))), "", kelvin, variant)
        at = _listed({**{f"v({pin})": v for pin, v in zip(pins, volts, strict=True)}, **experiment.instances[place[1]]})
        yield finding._replace(worst=f"at worst {finding.shown(errors[place])}, at {at}, {kelvin - ZERO_CELSIUS:.0f} C")


def _listed(numbers: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={value + 0.0:.3g}" for name, value in numbers.items())
