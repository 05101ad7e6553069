"""From one run of a deck to the derivatives of its results by everything that the run was given."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._simulators.bench import SimulationError
from .._simulators.deck_runs import Run, Solution
from .._simulators.decks import kind_of
from .analyses import Analysis, PlacedDeck, Transient
from .devices import Instances, Placed
from .dual import KEYS, Dual, NoAdjointError, dual
from .elements import Conditions, LinearElements
from .equations import Equations, Gradient
from .large_signal import KirchhoffError
from .netlist import Differentiated
from .script import Follower, commands_of, simulated

# A derivative needs a more exact solution than a value does: this reltol, and time steps this many times finer.
_CLOSE_RELTOL, _FINER = 1e-5, 4.0
# How far a transient's result may move as its steps get finer, before the deck's own steps are taken.
_MOST_STEP_ERROR = 0.05

# Runs commands in place of the deck's own, with these vectors saved, at this reltol.
Solver = Callable[[Run, Sequence[str], Sequence[str], float], list[Solution]]


class Derivatives(NamedTuple):
    """Of one result. `by_instance` is by subcircuit and parameter, along `instances`. Temperatures are in K."""

    by_parameter: dict[str, float]
    by_temperature: float
    by_instance: dict[str, dict[str, Any]]
    instances: Mapping[str, Instances]

    def by_default(self, subcircuit: str, parameter: str) -> float:
        """By the library's value, which holds for the instances that the deck gives none."""
        if (slopes := self.by_instance.get(subcircuit, {}).get(parameter)) is None:
            return 0.0
        return float(slopes @ [parameter not in given for given in self.instances[subcircuit].given])

    def by_own(self, instance: str, parameter: str) -> float:
        for subcircuit, group in self.instances.items():
            if instance in group.places and parameter in self.by_instance.get(subcircuit, {}):
                return float(self.by_instance[subcircuit][parameter][group.places[instance]])
        return 0.0


def derivatives_of(
    run: Run, netlist: Differentiated, placed: Mapping[str, Placed], values: Mapping[str, float], solve: Solver
) -> dict[str, Derivatives | str]:
    """For each result that a plain run gave as `values`: its derivatives, or why it has none."""
    groups = {}
    for subcircuit, device in placed.items():
        own = {name: one.nodes for name, one in run.deck.netlist.instances.items() if one.subcircuit == subcircuit}
        groups[subcircuit] = Instances(device, own, [netlist.instances[name] for name in own])
    try:
        commands = commands_of(netlist)
        saved = Equations(LinearElements(netlist.elements, Conditions(dual(run.celsius), run.celsius)), groups).names
    except NoAdjointError as error:
        return dict.fromkeys(values, str(error))
    if any(kind_of(command.text) == "noise" for command in commands):
        saved = [*saved, "onoise_spectrum", "onoise_total"]
    found: dict[str, Derivatives | str] = {}
    for reltol, finer in ((min(run.deck.reltol, _CLOSE_RELTOL), _FINER), (run.deck.reltol, 1.0)):
        try:
            solutions = solve(
                run._replace(seconds=2 * finer * run.seconds), list(simulated(commands, finer)), saved, reltol
            )
            with np.errstate(all="ignore"):
                bench = PlacedDeck(netlist, groups, run.celsius, reltol)
                wanted = {name: value for name, value in values.items() if not isinstance(found.get(name), Derivatives)}
                found |= _from_results(bench, Follower(bench, commands, solutions).results, wanted)
        except (NoAdjointError, SimulationError) as error:
            found = dict.fromkeys(values, str(error)) | {n: d for n, d in found.items() if isinstance(d, Derivatives)}
            if isinstance(error, KirchhoffError):
                break  # a looser tolerance would only hide it
        if all(isinstance(derivatives, Derivatives) for derivatives in found.values()):
            break
    return found


def _from_results(
    bench: PlacedDeck, results: Mapping[str, Any], values: Mapping[str, float]
) -> dict[str, Derivatives | str]:
    found, understood = dict[str, Derivatives | str](), dict[str, Dual]()
    for measure in (measure for measure in bench.netlist.deck.measures if measure.name in values):
        result = results.get(f"print {measure.printed}" if measure.printed else measure.name.lower())
        if isinstance(result, NoAdjointError):
            found[measure.name] = str(result)
        elif result is None or len(result) != 1 or not _agrees(result.real, values[measure.name], bench):
            found[measure.name] = (
                f"{measure.name} differs from ngspice's value when it is recomputed from the waveforms"
            )
        else:
            understood[measure.name] = result.real
    gradient = Gradient(np.zeros((len(understood), len(bench.netlist.names) + 1)))
    by_analysis: dict[Analysis, dict[str, Any]] = {}
    for row, result in enumerate(understood.values()):
        for source, jacobian in result.jacobians.items():
            if source == KEYS:
                gradient.by_keys[row] += jacobian[0]
            elif isinstance(source, tuple) and (dense := _dense(jacobian)).any():
                analysis, name = source
                by_analysis.setdefault(analysis, {}).setdefault(name, np.zeros((len(understood), len(dense))))[row] = (
                    dense
                )
    for analysis, by_vector in by_analysis.items():
        analysis.add_gradient(gradient, by_vector)
    for row, name in enumerate(understood):
        *by_keys, by_temperature = gradient.by_keys[row].tolist()
        by_instance = {
            kind: {key: own[row] for key, own in part.items()} for kind, part in gradient.by_instance.items()
        }
        by_parameter = dict(zip(bench.netlist.names, by_keys, strict=True))
        found[name] = Derivatives(by_parameter, by_temperature, by_instance, bench.groups)
    return found


def _dense(jacobian: Any) -> Any:
    return (jacobian.toarray() if sparse.issparse(jacobian) else jacobian)[0]


def _agrees(result: Dual, printed: float, bench: PlacedDeck) -> bool:
    """Within what the deck's tolerance leaves open in the voltages and currents that the result is made from."""
    allowed, reltol = 0.0, bench.netlist.deck.reltol
    for analysis, name in (source for source in result.jacobians if isinstance(source, tuple)):
        weights = np.abs(_dense(result.jacobians[analysis, name]))
        if name in analysis.plot:
            least = bench.option("abstol" if name.endswith("#branch") else "vntol")
            sizes = np.resize(np.abs(analysis.plot[name]), len(weights))
            allowed += 3 * weights @ (reltol * sizes + least * np.isrealobj(analysis.plot[name]))
        allowed += _MOST_STEP_ERROR * abs(printed) * isinstance(analysis, Transient)
    return bool(abs(result.number - printed) <= allowed + (3 * reltol + 1e-5) * abs(printed))
