"""A circuit's equations f(x) + dq(x)/dt = 0, linearised at given points, and their derivatives by its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from chargesheet_codegen.evaluation import TEMPERATURE
from chargesheet_models.constants import ZERO_CELSIUS

from .._simulators.rawfile import Plot
from .devices import Flows, Instances
from .dual import KEYS, Dual, NoAdjointError
from .elements import GROUND, ONE, LinearElements, Stamp


@dataclass
class Gradient:
    """Each array has a row for each result. `by_keys` has the columns of the netlist's Jacobians.

    `by_instance` is by subcircuit and parameter, with a column for each instance.
    """

    by_keys: Any
    by_instance: dict[str, dict[str, Any]] = field(default_factory=dict)

    def add(self, weights: Any, value: Dual, points: slice = slice(None)) -> None:
        """`weights`, by result and point, are the derivatives by `value`."""
        if (jacobian := value.jacobians.get(KEYS)) is not None:
            self.by_keys += (weights @ jacobian[points] if len(value) > 1 else weights.sum(1)[:, None] * jacobian).real


class Linearised(NamedTuple):
    """By point. The Jacobians are the entries of `Equations.rows` and `Equations.columns`."""

    currents: Flows
    charges: Flows


class Equations:
    """A vector of unknowns has two more places after `size`, which hold ground's 0 and the constant 1."""

    def __init__(self, elements: LinearElements, groups: Mapping[str, Instances]) -> None:
        self.elements, self.groups, self.celsius = elements, groups, elements.conditions.celsius
        self.terms = elements.currents, elements.charges
        names = [name for terms in self.terms for term in terms for name in term[:2]]
        names += [name for group in groups.values() for own in group.unknowns for name in own]
        self.names = [name for name in dict.fromkeys(names) if name not in (GROUND, ONE)]
        self.size, self.place = len(self.names), {name: n for n, name in enumerate([*self.names, GROUND, ONE])}
        self.nodes = {
            kind: np.array([[self.place[n] for n in own] for own in g.unknowns]) for kind, g in groups.items()
        }
        self._ends = [self.places_of(terms) for terms in self.terms]
        blocks = [np.broadcast_arrays(nodes[:, :, None], nodes[:, None, :]) for nodes in self.nodes.values()]
        entries = [np.concatenate([ends, *(np.reshape(block, (2, -1)) for block in blocks)], 1) for ends in self._ends]
        # In the order of a matrix that is compressed by rows.
        codes = [np.where((own < self.size).all(axis=0), own[0] * self.size + own[1], -1) for own in entries]
        pattern = np.setdiff1d(np.concatenate(codes), [-1])
        self.rows, self.columns = np.divmod(pattern, self.size)
        self._starts = np.searchsorted(self.rows, np.arange(self.size + 1))
        self._transposed = sparse.csc_array((np.ones(len(pattern)), self.columns, self._starts), (self.size,) * 2)
        self._into_entries = [
            _summing(np.where(own < 0, -1, np.searchsorted(pattern, own)), len(pattern)) for own in codes
        ]
        leaving = [nodes.ravel() for nodes in self.nodes.values()]
        self._into_rows = [_summing(np.concatenate([ends[0], *leaving]), self.size) for ends in self._ends]
        self._by_row, self._by_column = (_summing(own, self.size).T for own in (self.rows, self.columns))

    def place_of(self, name: str) -> int:
        if name not in self.place:
            raise NoAdjointError(f"{name} is not a node of the deck or the current of a source")
        return self.place[name]

    def places_of(self, terms: Sequence[Stamp]) -> Any:
        return np.array([[self.place[term.row], self.place[term.column]] for term in terms], int).reshape(-1, 2).T

    def unknowns_in(self, plot: Plot) -> Any:
        """By point."""
        if missing := [name for name in self.names if name not in plot]:
            raise NoAdjointError(f"ngspice saved no values for {missing[0]}")
        first = plot[self.names[0]]
        return np.column_stack([*(plot[name] for name in self.names), np.zeros_like(first), np.ones_like(first)])

    def kelvin(self, points: slice = slice(None)) -> Any:
        return ZERO_CELSIUS + (self.celsius.value[points] if len(self.celsius) > 1 else self.celsius.value)

    def linearised(self, x: Any, points: slice = slice(None)) -> Linearised:
        """`x` holds the unknowns at those `points` of the analysis."""
        devices = [group.flows(x[:, self.nodes[kind]], self.kelvin(points)) for kind, group in self.groups.items()]
        found = []
        for side, (terms, ends) in enumerate(zip(self.terms, self._ends, strict=True)):
            factors = np.empty((len(x), len(terms)))
            for column, term in enumerate(terms):
                factors[:, column] = term.factor.value[points] if len(term.factor) > 1 else term.factor.value
            own = Flows(factors * x[:, ends[1]], np.zeros_like(factors), factors)
            net, gross, jacobian = (
                np.concatenate([part.reshape(len(x), -1) for part in parts], axis=1)
                for parts in zip(own, *(both[side] for both in devices), strict=True)
            )
            into_rows = self._into_rows[side]
            # An element's terms cancel each other wherever its nodes are far from ground, so they count as a whole.
            gross = gross @ into_rows + np.abs(net[:, : len(terms)] @ into_rows[: len(terms)])
            found.append(Flows(net @ into_rows, gross, jacobian @ self._into_entries[side]))
        if not all(np.isfinite(part).all() for flows in found for part in flows):
            raise NoAdjointError("the devices' equations are not finite at ngspice's solution")
        return Linearised(*found)

    def times(self, entries: Any, x: Any) -> Any:
        """The product of a matrix and a vector, for each point or result."""
        return (self._by_row @ (entries * x[..., self.columns]).T).T

    def transposed_times(self, entries: Any, y: Any) -> Any:
        return (self._by_column @ (entries * y[..., self.rows]).T).T

    def factored(self, entries: Any) -> Factors:
        """Rows are scaled alike, so that pivots are chosen well whatever their units."""
        with np.errstate(all="ignore"):
            scale = 1 / np.maximum.reduceat(np.abs(np.append(entries, 0)), self._starts[:-1])
        self._transposed.data = entries * scale[self.rows]
        try:
            if np.isfinite(scale).all():
                return Factors(splu(self._transposed), scale)
        except RuntimeError:
            pass
        raise NoAdjointError("the circuit's Jacobian is singular, as it is with a node that has no path to ground")

    def padded(self, y: Any) -> Any:
        """With zeros in the last two places."""
        return np.concatenate([y, np.zeros((*y.shape[:-1], 2))], axis=-1)

    def add_gradient(self, gradient: Gradient, x: Any, on_currents: Any, on_charges: Any, points: slice) -> None:
        """Of the sum of f and q, with weights by result, point and row."""
        weights = self.padded(on_currents), self.padded(on_charges)
        for terms, on in zip(self.terms, weights, strict=True):
            self.add_terms(gradient, terms, x, on, points)
        for kind, nodes in self.nodes.items():
            found = self.groups[kind].gradients(x[:, nodes], self.kelvin(points), *(on[:, :, nodes] for on in weights))
            self.add_instances(gradient, kind, found)

    def add_terms(
        self, gradient: Gradient, terms: Sequence[Stamp], x: Any, on: Any, points: slice = slice(None)
    ) -> None:
        for row, column, factor in terms:
            if factor.jacobians:
                gradient.add(on[:, :, self.place[row]] * x[..., self.place[column]], factor, points)

    def add_instances(self, gradient: Gradient, kind: str, found: Mapping[str, Any]) -> None:
        group, total = self.groups[kind], gradient.by_instance.setdefault(kind, {})
        for name in found.keys() & group.values.keys():
            total[name] = total.get(name, 0.0) + found[name]
        for column, given in enumerate(group.given):
            for name in given.keys() & found.keys():
                gradient.add(found[name][:, column : column + 1], given[name])
        if TEMPERATURE in found and len(self.celsius) == 1:
            gradient.add(found[TEMPERATURE], self.celsius)


class Factors(NamedTuple):
    """Of a matrix A. Vectors lie along the last axis."""

    lu: Any
    scale: Any

    def solve(self, right: Any) -> Any:
        """x, from A x = right."""
        return self.lu.solve((right * self.scale).T, "T").T

    def solve_transposed(self, right: Any) -> Any:
        """y, from Aᵀ y = right."""
        return self.lu.solve(right.T).T * self.scale


def _summing(places: Any, size: int) -> Any:
    """The matrix that adds each element of a vector into its place. Places outside the result are dropped."""
    kept = np.flatnonzero((places >= 0) & (places < size))
    return sparse.csr_array((np.ones(len(kept)), (kept, places[kept])), (len(places), size))
