"""A model as the generator sees it, where every value knows its line, and the biases to look at it along."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np

from chargesheet_codegen.evaluation import Evaluated, at_defaults, evaluate
from chargesheet_codegen.ir import Node, reachable, without_solvers
from chargesheet_codegen.origins import line_of
from chargesheet_codegen.simplify import make
from chargesheet_models.defaults import SLOWLY
from chargesheet_models.network import pin_voltages
from chargesheet_models.table import Table

from .._device.device import Device, model_of, spec_of, sweeps_of, table_of, values_of
from .._device.response import response_at
from .._device.sweeps import biases_along, evenly
from .._device.traces import trace_cache
from .._export.circuits import traced
from .._export.parameters import Form
from .._spec.spec import Spec
from .._spec.study import NOMINAL
from .findings import Finding

_POINTS, _SKEW_LINES = 81, 6


class Subject:
    """An array of `voltages` has every node along its last axis, the pins first."""

    def __init__(self, device: Device) -> None:
        self.device, self.pins = device, table_of(device).terminals
        self.circuit = traced(device, Form(), NOMINAL, device.parameters["temperature"])
        self.nodes = (*self.pins, *self.circuit.interface.internal_nodes)
        self.flows = {
            f"the {quantity} from {branch.plus} to {branch.minus or 'ground'}": value
            for branch in _merged(self.circuit)
            for quantity in ("current", "charge")
            if not (value := getattr(branch, quantity)).equals(0)
        }
        self.live = reachable(self.flows.values(), without_solvers)

    @cached_property
    def exponents(self) -> set[str]:
        """The parameters that the exponent of a power follows from."""
        powers = (node.args[1] for node in reachable(self.flows.values()) if node.op == "pow")
        return {node.value for node in reachable(powers) if node.op == "parameter"}

    @cached_property
    def lines(self) -> Any:
        """The pins' voltages by line and point: the sweeps, and then lines that cross their ranges askew."""
        table, sweeps = table_of(self.device), sweeps_of(self.device)
        biases = biases_along(table.biases, sweeps, evenly(_POINTS))
        swept = np.stack(np.broadcast_arrays(*pin_voltages(table, biases)), axis=-1).reshape(len(sweeps), _POINTS, -1)
        low, high = swept.min(axis=(0, 1)), swept.max(axis=(0, 1))
        ends = np.random.default_rng(0).uniform(low, high, (2, _SKEW_LINES * (len(table.biases) > 1), len(low)))
        return np.concatenate([swept, np.linspace(ends[0], ends[1], _POINTS, axis=1)])

    @cached_property
    def along_the_lines(self) -> dict[str, Any]:
        return self.dc_operating_point(self.lines)

    def dc_operating_point(self, pins: Any) -> dict[str, Any]:
        """What Python gives, with the conductances `g` and the capacitances `c`."""
        with np.errstate(all="ignore"):
            found = response_at(model_of(self.device), values_of(self.device), pins, SLOWLY)
        return found | {"g": found["admittance"].real, "c": found["admittance"].imag / (2 * np.pi * SLOWLY)}

    def by_node(self, array: Any) -> dict[str, Any]:
        return dict(zip(self.nodes, np.moveaxis(array, -1, 0), strict=True))

    def leaves(self, voltages: Any) -> dict[str, Any]:
        return at_defaults(self.circuit.interface) | self.by_node(voltages)

    def evaluate(self, targets: Iterable[Node], voltages: Any, direction: Any = None, given: Any = None) -> Evaluated:
        slopes = None if direction is None else self.by_node(direction)
        return evaluate(targets, self.leaves(voltages), slopes, given=given)

    def line_of(self, node: Node) -> str:
        """A plain voltage has no line of its own, so it takes that of the equations."""
        if (line := line_of(self.circuit.graph.origins[node])) and node.args and ":" in line:
            return line
        code = getattr(model_of(self.device).circuit, "__code__", None)
        return f"{code.co_filename}:{code.co_firstlineno}" if code else line

    def finding(self, kind: str, is_fault: bool, node: Node, voltages: Any, message: str) -> Finding:
        bias = {name: float(volts) for name, volts in zip(self.nodes, voltages, strict=False) if np.isfinite(volts)}
        return Finding(kind, is_fault, self.line_of(node), bias, message)


def largest_finite(values: Any) -> float:
    return float(np.max(np.abs(values), where=np.isfinite(values), initial=0.0))


def subject_for(device: Device) -> Subject:
    """Traced once for all the temperatures of a verification."""
    return _subject_of(table_of(device), tuple({**spec_of(device).values, "temperature": 300.0}.items()))


@partial(trace_cache, most=2)
def _subject_of(table: Table, values: tuple[tuple[str, Any], ...]) -> Subject:
    return Subject(Device(Spec(table, table.device, None, dict(values))))


def _merged(circuit: Any) -> list[Any]:
    """Branches between the same nodes as one, since a kink in one may be undone by another's."""
    merged: dict[tuple[str, str | None], Any] = {}
    for branch in circuit.branches:
        if other := merged.get(ends := (branch.plus, branch.minus)):
            sums = {}
            for name in ("current", "charge"):
                circuit.graph.origin = circuit.graph.origins[getattr(branch, name)]
                sums[name] = make(circuit.graph, "add", getattr(other, name), getattr(branch, name))
            branch = dataclasses.replace(branch, **sums)
        merged[ends] = branch
    return list(merged.values())
