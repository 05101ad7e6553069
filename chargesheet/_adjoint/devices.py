"""All instances of one of our devices, evaluated together from the traced equations that its exports were made from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from chargesheet_codegen.circuit import Circuit
from chargesheet_codegen.evaluation import TEMPERATURE, evaluate
from chargesheet_codegen.gradients import gradients
from chargesheet_codegen.ir import Node, reachable
from chargesheet_codegen.simplify import make

from .._export.parameters import COPIES
from .dual import Dual

# Instances × points at once. Every intermediate value is kept, so this bounds the memory.
_CHUNK = 4096
_COPIES = "m"


class Placed(NamedTuple):
    """A device's equations, the values of its parameters, and what ngspice calls an inner node of an instance."""

    circuit: Circuit
    defaults: Mapping[str, float]
    inner_name: str  # with {instance} and {node}


class Flows(NamedTuple):
    """By point, instance and node: what leaves each node, the same with no term cancelling, and its Jacobian."""

    net: Any
    gross: Any
    jacobian: Any


class Instances:
    """`unknowns` has the names of each instance's nodes, and `given` the values that the deck gives it."""

    def __init__(self, placed: Placed, pins: Mapping[str, Sequence[str]], given: Sequence[Mapping[str, Dual]]) -> None:
        circuit, interface = placed.circuit, placed.circuit.interface
        self.names, self.nodes = list(pins), (*interface.terminals, *interface.internal_nodes)
        self.unknowns = [
            [*own, *(placed.inner_name.format(instance=name, node=node.lower()) for node in interface.internal_nodes)]
            for name, own in pins.items()
        ]
        self.places = {name: place for place, name in enumerate(pins)}
        self.inner_unknowns = [name for own in self.unknowns for name in own[len(interface.terminals) :]]
        spelled = {name.lower(): name for name in (*placed.defaults, _COPIES)}
        self.given = [{spelled[key]: value for key, value in own.items() if key in spelled} for own in given]
        for own in self.given:
            own[COPIES.name] = own[_COPIES]
        self.values: dict[str, Any] = dict(placed.defaults)
        for key in {key for own in self.given for key in own}:
            self.values[key] = np.array([[own[key].number if key in own else self.values[key]] for own in self.given])

        graph = circuit.graph
        factors = [graph.intern("parameter", value=name) for name in (_COPIES, interface.multiplier) if name]

        def multiplied(node: Node) -> Node:
            return reduce(lambda product, factor: make(graph, "mul", product, factor), factors, node)

        self.currents = [multiplied(branch.current) for branch in circuit.branches]
        self.charges = [multiplied(branch.charge) for branch in circuit.branches]
        self.powers = [multiplied(noise.power) for noise in circuit.noises]
        self.is_flicker = np.array([noise.flicker for noise in circuit.noises], bool)
        self.incidence, self.noise_incidence = (
            np.array([[(p.plus == n) - (p.minus == n) for n in self.nodes] for p in parts], float).reshape(
                -1, len(self.nodes)
            )
            for parts in (circuit.branches, circuit.noises)
        )
        self._solved = [n for n in reachable([*self.currents, *self.charges], _without_detached) if _is_detached(n)]

    def flows(self, volts: Any, kelvin: Any) -> tuple[Flows, Flows]:
        """Currents in A and charges in C, at `volts` by point, instance and node."""
        count, targets = len(self.nodes), [*self.currents, *self.charges]
        values, slopes = (
            np.empty((len(targets), *volts.shape[1::-1])),
            np.empty((len(targets), count, *volts.shape[1::-1])),
        )
        direction = dict(zip(self.nodes, np.eye(count)[:, :, None, None], strict=True))
        for some, points, leaves in self._chunks(volts, kelvin):
            # The steps of a solver need no slopes.
            known = evaluate(self._solved, leaves).values
            found = evaluate(targets, leaves, direction, given={node: (known[node], 0.0) for node in self._solved})
            for row, node in enumerate(targets):
                values[row, some, points], slopes[row, :, some, points] = found.values[node], found.slopes[node]
        currents, charges = (
            Flows(
                own.T @ self.incidence, np.abs(own.T) @ np.abs(self.incidence), (by.T @ self.incidence).swapaxes(2, 3)
            )
            for own, by in zip(np.split(values, 2), np.split(slopes, 2), strict=True)
        )
        return currents, charges

    def noise_powers(self, volts: Any, kelvin: Any) -> Any:
        """By instance and source, at one point."""
        found = np.empty((len(self.names), len(self.powers)))
        for some, _, leaves in self._chunks(volts[None], kelvin):
            values = evaluate(self.powers, leaves).values
            for column, node in enumerate(self.powers):
                found[some, column : column + 1] = values[node]
        return found

    def gradients(
        self, volts: Any, kelvin: Any, on_currents: Any, on_charges: Any, on_powers: Any = None
    ) -> dict[str, Any]:
        """Of a weighted sum, by result and instance, for each parameter, node and the temperature.

        Weights are by result, point, instance and node. Those `on_powers` are by noise source in place of node.
        """
        targets = [*self.currents, *self.charges, *(() if on_powers is None else self.powers)]
        parts = [
            on_currents @ self.incidence.T,
            on_charges @ self.incidence.T,
            *([] if on_powers is None else [on_powers]),
        ]
        weights, found = np.concatenate(parts, axis=-1).transpose(3, 0, 2, 1), dict[str, Any]()
        for some, points, leaves in self._chunks(volts, kelvin):
            seeds: dict[Node, Any] = {}
            for node, weight in zip(targets, weights[:, :, some, points], strict=True):
                if weight.any():
                    seeds[node] = seeds.get(node, 0.0) + np.ascontiguousarray(weight)
            for name, gradient in gradients(seeds, leaves).items():
                found.setdefault(name, np.zeros(weights.shape[1:3]))[:, some] += gradient.sum(axis=-1)
        return found

    def _chunks(self, volts: Any, kelvin: Any) -> Iterator[tuple[slice, slice, dict[str, Any]]]:
        length = min(len(volts), _CHUNK)
        width = _CHUNK // length
        for points in (slice(start, start + length) for start in range(0, len(volts), length)):
            for some in (slice(start, start + width) for start in range(0, len(self.names), width)):
                leaves = {name: value[some] if np.ndim(value) else value for name, value in self.values.items()}
                leaves |= zip(self.nodes, np.ascontiguousarray(volts[points, some].T), strict=True)
                yield some, points, leaves | {TEMPERATURE: kelvin[points] if len(kelvin) > 1 else kelvin[0]}


def _is_detached(node: Node) -> bool:
    return node.op in ("detach", "unknown") and not node.open_loops


def _without_detached(node: Node) -> tuple[Node, ...]:
    return () if _is_detached(node) else node.args
