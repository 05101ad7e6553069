"""The Jacobian of a deck's results by any keys: from the adjoint method, or else from finite differences."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from chargesheet_models.table import Number

from .._adjoint.gradient import Derivatives
from .._base.progress import say
from .._device.device import Device, spec_of, table_of, with_numbers
from .._device.process import devices_of
from .._simulators.deck_runs import Run
from .._spec.members import holders
from .circuits import Circuits
from .deck_keys import instance_keys, parameter_keys
from .deck_libraries import defaults_of
from .differences import Variable, central_differences

# This prefix on a temperature's key means the nominal spec's temperature, which a deck's own .temp replaces.
OF_THE_BASE = "nominal "
# A library's values follow a spec's by a product or a root at most, so a small step gives their slopes to seven digits.
_STEP = 1e-7


def measured(circuits: Circuits, deck: str, names: Sequence[str], device: Device) -> Any:
    """With NaN where the run failed."""
    [reading] = circuits.read([circuits.run_for(deck, devices_of(device))])
    return np.array([reading.values.get(name, math.nan) for name in names])


def jacobian(circuits: Circuits, deck: str, names: Sequence[str], device: Device, paths: Sequence[str]) -> Any:
    """By name and path. It is NaN where the run failed, and by a parameter that switches the circuit."""
    members, found = devices_of(device), np.zeros((len(names), len(paths)))
    if np.isnan(measured(circuits, deck, names, device)).any():
        return found * math.nan
    own = {p: v for p, v in parameter_keys(circuits, device).items() if p.startswith(f"{deck}.")}
    parameters = [path.partition(".")[2] for path in paths if path in own]
    if any(path.startswith(f"{deck}.x") and path not in own for path in paths):
        own |= {p: v for p, v in instance_keys(circuits, device).items() if p.startswith(f"{deck}.")}
    variables = {
        column: Variable(path, *_range(circuits, device, path, own), partial(_run, circuits, deck, device, path))
        for column, path in enumerate(paths)
        if path in own or path.removeprefix(OF_THE_BASE) in table_of(device).by_path
    }
    run = circuits.run_for(deck, members)
    exact, start = circuits.derivatives(run, members, names, parameters), _given(circuits, deck, device)
    for column, variable in variables.items() if exact else ():
        moves = {} if variable.name in own else _moves(circuits, deck, device, variable, start)
        for row, name in enumerate(names):
            if name in exact:
                found[row, column] = (
                    _by_own(exact[name], variable.name) if variable.name in own else _by(exact[name], moves)
                )
    if rough := [row for row, name in enumerate(names) if name not in exact]:
        slopes = central_differences(circuits, run, [names[row] for row in rough], list(variables.values()))
        found[np.ix_(rough, list(variables))] = slopes
    elif steep := [column for column in variables if not np.isfinite(found[:, column]).all()]:
        listed = ", ".join(paths[column] for column in steep)
        say(f"The derivatives of {deck} by {listed} are finite differences, since the exact ones are not finite.")
        found[:, steep] = central_differences(circuits, run, names, [variables[column] for column in steep])
    found[:, np.isin(paths, [*switches(circuits, deck, parameters)])] = math.nan
    return found


def switches(circuits: Circuits, deck: str, parameters: Sequence[str]) -> set[str]:
    """The keys of those `parameters` that change the circuit itself, and so have no derivative."""
    netlist = circuits.netlist(deck, parameters) if parameters else ""
    return set() if isinstance(netlist, str) else {f"{deck}.{name}" for name in netlist.switches}


def _range(circuits: Circuits, device: Device, path: str, own: dict[str, float]) -> tuple[float, float, float]:
    """A key's value, and its ends."""
    if path in own:
        return (own[path], -1.0, 1.0) if path.endswith(".delvto") else (own[path], -math.inf, math.inf)
    plain = path.removeprefix(OF_THE_BASE)
    key = table_of(device).by_path[plain]
    assert isinstance(key, Number)
    return float(holders(spec_of(device if plain == path else circuits.base), plain)[plain]), key.low, key.high


def _moved(circuits: Circuits, device: Device, path: str, value: float) -> tuple[Circuits, Device]:
    if path in table_of(device).by_path:
        return circuits, with_numbers(device, {path: value})
    if path.startswith(OF_THE_BASE):
        return circuits.around(with_numbers(circuits.base, {path.removeprefix(OF_THE_BASE): value})), device
    return circuits.with_values({path: value}), device


def _run(circuits: Circuits, deck: str, device: Device, path: str, value: float) -> Run:
    circuits, device = _moved(circuits, device, path, value)
    return circuits.run_for(deck, devices_of(device))


def _given(circuits: Circuits, deck: str, device: Device) -> dict[tuple[str, str], float]:
    """All that a run takes from the spec, by subcircuit and parameter. The circuit's temperature has neither."""
    members = devices_of(device)
    celsius, warmer = circuits.temperatures(deck, members)
    return {("", ""): celsius} | {
        (members[name].name.lower(), parameter): value
        for name, kelvins in warmer.items()
        for parameter, value in defaults_of(members[name], kelvins).items()
    }


def _moves(
    circuits: Circuits, deck: str, device: Device, variable: Variable, start: dict[tuple[str, str], float]
) -> dict[tuple[str, str], float]:
    step = _STEP * (abs(variable.value) or 1e-3 * (variable.high - variable.low))
    circuits, device = _moved(circuits, device, variable.name, variable.value + step)
    return {
        place: (v - start[place]) / step for place, v in _given(circuits, deck, device).items() if v != start[place]
    }


def _by(derivatives: Derivatives, moves: dict[tuple[str, str], float]) -> float:
    slopes = (derivatives.by_default(*place) if place[0] else derivatives.by_temperature for place in moves)
    return sum(slope * move for slope, move in zip(slopes, moves.values(), strict=True))


def _by_own(derivatives: Derivatives, path: str) -> float:
    instance, _, key = path.partition(".")[2].rpartition(".")
    return derivatives.by_own(instance, key) if instance else derivatives.by_parameter[key]
