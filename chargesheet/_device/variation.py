"""A spec's corners and its variation, as processes. Monte Carlo and the exports both draw from here."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import jax.numpy as jnp

from chargesheet_models.table import named_keys

from .._spec.members import holders, members_in
from .._spec.study import NOMINAL, Spread, Study
from .device import Device, model_of, spec_of, table_of, values_of, with_changes, with_numbers, with_values

Normals = Any  # a list or an array, with a number or an array for each draw


def corner_devices(device: Device) -> dict[str, Device]:
    """The nominal device or process, then each corner."""
    devices, spec = {NOMINAL: device}, spec_of(device)
    names = {member.name for member in members_in(spec.table)}
    for name, changes in spec.study.corners:
        values: dict[str, Any] = {}
        # What names a device wins over what is shared.
        for path, value, relative in sorted(changes, key=lambda change: change.path.partition(".")[0] in names):
            values |= {at: own * value for at, own in holders(spec, path).items()} if relative else {path: value}
        devices[name] = with_changes(device, values, f"{spec.study.place_of_corner(name)}: corners.{name}")
    return devices


def steps_of_sigma(device: Device) -> dict[str, dict[str, Any]]:
    """For each varied key: how far one standard deviation moves each value that it reaches."""
    spec = spec_of(device)
    return {
        spread.path: {at: _sigma(spread, value) for at, value in holders(spec, spread.path).items()}
        for spread in spec.study.spreads
    }


def sampled_values(device: Device, draws: Normals = (), local: Normals = (), copies: Any = 1.0) -> dict[str, Any]:
    """One device's varied values, from a standard normal number for each draw of its study, and each mismatch.

    Without one kind of number, that kind of variation is left out. `copies` in parallel average their mismatch.
    """
    study, nominal, values = spec_of(device).study, device.parameters, dict[str, Any]()
    for spread, z in _mixed(study, draws) if len(draws) else ():
        values[spread.path] = _moved(spread, nominal[spread.path], values.get(spread.path, nominal[spread.path]), z)
    if len(local):
        drawn, root_area = with_numbers(device, values), jnp.sqrt(values_of(device).area * copies)
        for (_, path, coefficient, relative), z in zip(study.locals, local, strict=True):
            value = values.get(path, nominal.get(path, 0.0))
            if coefficient is None:
                predict = model_of(device).dopant_scatter
                assert predict is not None
                width = predict(values_of(drawn), spec_of(drawn).values)
            else:
                width = coefficient / math.sqrt(2) * (abs(value) if relative else 1.0)  # Pelgrom's is of a difference
            values[path] = value + width / root_area * z
    return values


def drawn_numbers(
    device: Device, numbers: Mapping[str, Any], draws: Normals, local: Normals = (), copies: Any = 1.0
) -> dict[str, Any]:
    """The same for an instance, by the names of an export: each value moves from the instance's own.

    The temperature comes back as its rise.
    """
    table, values = table_of(device), dict(spec_of(device).values)
    derived = table.derive(values)
    for name, key in named_keys(table, values).items():
        if key.path in values and name in numbers and name not in derived:
            values[key.path] = numbers[name]
    if "geometry.area" in values and {"w", "l"} <= numbers.keys():
        values["geometry.area"] = numbers["w"] * numbers["l"]
    instance = with_values(device, values)
    before = values_of(instance).numbers
    after = values_of(with_numbers(instance, sampled_values(instance, draws, local, copies))).numbers
    moved = {}
    for name, value in after.items():
        if name == "temperature":
            moved[name] = value - before[name]
        elif value is not before[name]:
            moved[name] = numbers[name] * (value / before[name]) if name in derived else value
    return moved


def varied_values(device: Device, draws: Normals) -> list[Any]:
    """For each spread of a device or a process, the first value that it reaches, as it alone moves that."""
    spec = spec_of(device)
    firsts = [max(holders(spec, spread.path).values(), key=bool) for spread in spec.study.spreads]
    return [_moved(spread, own, own, z) for own, (spread, z) in zip(firsts, _mixed(spec.study, draws), strict=True)]


def in_sigmas(study: Study, draws: Normals) -> list[Any]:
    """How many standard deviations out these draws take each spread."""
    return [_flattened(z) if spread.distribution == "uniform" else z for spread, z in _mixed(study, draws)]


def _mixed(study: Study, draws: Normals) -> Iterator[tuple[Spread, Any]]:
    for spread, weights in zip(study.spreads, study.mixing, strict=True):
        yield spread, sum(weight * draw for weight, draw in zip(weights, draws, strict=False) if weight)


def _moved(spread: Spread, nominal: Any, value: Any, z: Any) -> Any:
    if spread.distribution == "lognormal":
        return value * jnp.exp(spread.sigma * (jnp.sign(nominal) if spread.relative else 1 / nominal) * z)
    return value + _sigma(spread, nominal) * (z if spread.distribution == "normal" else _flattened(z))


def _sigma(spread: Spread, value: Any) -> Any:
    return spread.sigma * abs(value) if spread.relative else spread.sigma


def _flattened(z: Any) -> Any:
    """A uniform variable of unit variance, √3·erf(z/√2).

    SPICE has no erf, so this is the classic rational approximation, which is within 2e-7.
    """
    t: Any = 1 / (1 + 0.3275911 / math.sqrt(2) * jnp.abs(z))
    series = 0.0
    for coefficient in (1.061405429, -1.453152027, 1.421413741, -0.284496736, 0.254829592):
        series = (series + coefficient) * t
    return jnp.where(z < 0, -1.0, 1.0) * math.sqrt(3) * (1 - series * jnp.exp(-0.5 * z * z))
