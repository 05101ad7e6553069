"""The adjoints of AC and noise analyses.

With A = G + jωC at the operating point, each result changes by −Re Σ_ω yᵀ δA x for some pairs of vectors y and x.
G and C are first derivatives already, so δA takes a central difference, across 10 µV, of exact gradients.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .elements import Stamp
from .equations import Factors, Gradient
from .large_signal import KirchhoffError, Trajectory

_STEP = 1e-5
# The share of a row's largest terms by which ngspice's AC solution may miss it.
_MOST_RESIDUAL = 1e-3


class SmallSignal:
    def __init__(self, operating_point: Trajectory, hertz: Any) -> None:
        self.operating_point, self.equations, self.hertz = operating_point, operating_point.equations, hertz
        self._at = self.equations.linearised(operating_point.x)
        self._rates = 2j * np.pi * hertz

    def entries(self, place: int) -> Any:
        return self._at.currents.jacobian[0] + self._rates[place] * self._at.charges.jacobian[0]

    def factored(self, place: int) -> Factors:
        return self.equations.factored(self.entries(place))

    def driven_by(self, terms: Sequence[Stamp]) -> Any:
        """The right-hand side of A x = b."""
        found = np.zeros(self.equations.size, complex)
        np.subtract.at(found, self.equations.places_of(terms)[0], [term.factor.value[0] for term in terms])
        return found

    def add_gradient(self, gradient: Gradient, places: Any, y: Any, x: Any, on_powers: Any = None) -> None:
        """`y` and `x` are by result, pair and unknown, and `places` has each pair's frequency.

        `on_powers` has more weights, on the noise powers of each kind of device, by result, instance and source.
        """
        equations, point = self.equations, self.operating_point.x
        y, x = -equations.padded(y), equations.padded(x)
        on = y, y * self._rates[places, None]
        for terms, weights in zip(equations.terms, on, strict=True):
            equations.add_terms(gradient, terms, x, weights)
        by_voltage = np.zeros((len(y), equations.size + 2))
        for kind, nodes in equations.nodes.items():
            # Each node is moved down and up in turn, with the weights of its column of the Jacobian.
            moves = np.concatenate([-np.eye(nodes.shape[1]), np.eye(nodes.shape[1]), np.zeros((1, nodes.shape[1]))])
            columns = (np.einsum("rpni,rpnj->rjni", own[:, :, nodes], x[:, :, nodes]).real for own in on)
            weights = [np.einsum("mj,rjni->rmni", moves / (2 * _STEP), column) for column in columns]
            if on_powers is not None:
                weights.append(on_powers[kind][:, None] * np.eye(len(moves))[-1, :, None, None])
            group = equations.groups[kind]
            found = group.gradients(point[:, nodes] + _STEP * moves[:, None], equations.kelvin(), *weights)
            equations.add_instances(gradient, kind, found)
            for column, node in enumerate(group.nodes):
                np.add.at(by_voltage.T, nodes[:, column], np.transpose(found.get(node, 0.0)))
        self.operating_point.add_gradient(gradient, dict(enumerate(by_voltage.T[:-2, :, None])))


class AcAdjoint(SmallSignal):
    def add_response(self, gradient: Gradient, x: Any, by_unknown: dict[int, Any]) -> None:
        """`x` is ngspice's solution. A result changes by the real part of `by_unknown` times the change in x."""
        equations, places = self.equations, np.flatnonzero(sum(np.abs(w).sum(axis=0) for w in by_unknown.values()))
        phasors = [term for terms in equations.elements.phasors.values() for term in terms]
        y, right = np.zeros((len(gradient.by_keys), len(places), equations.size), complex), self.driven_by(phasors)
        for column, weights in by_unknown.items():
            y[:, :, column] = weights[:, places]
        for row, place in enumerate(places.tolist()):
            self._check(place, x[place], right)
            y[:, row] = self.factored(place).solve_transposed(y[:, row])
        equations.add_terms(gradient, phasors, x[places], -equations.padded(y))
        self.add_gradient(gradient, places, y, np.broadcast_to(x[places, :-2], y.shape))

    def _check(self, place: int, x: Any, right: Any) -> None:
        equations, entries = self.equations, self.entries(place)
        size = equations.times(np.abs(entries), np.abs(x) + 1e-9 * np.abs(x[:-2]).max()) + np.abs(right)
        excess = np.abs(equations.times(entries, x) - right) - _MOST_RESIDUAL * size
        if excess.max() > 0:
            name = equations.names[np.argmax(excess / size)]
            raise KirchhoffError(
                f"Kirchhoff's law fails at {name} at {self.hertz[place]:.4g} Hz for ngspice's solution"
            )


class NoiseAdjoint(SmallSignal):
    """At the output, in V²/Hz. `densities` is by frequency and noise source, and `gains` is the input's, squared."""

    def __init__(self, operating_point: Trajectory, hertz: Any, output: Sequence[str], source: str) -> None:
        super().__init__(operating_point, hertz)
        equations, self._resistors = self.equations, self.equations.elements.noises
        sensed = np.zeros(equations.size + 2, complex)
        sensed[[equations.place_of(node) for node in output]] = [1, -1]
        self._y = np.array([self.factored(place).solve_transposed(sensed[:-2]) for place in range(len(hertz))])
        # ngspice drives the input with 1, whatever its AC value.
        self._input = self.driven_by(equations.elements.phasors[source])
        self._input /= np.abs(self._input).max() or 1.0
        self._gain, self._transfers = self._y @ self._input, self._y @ self._incidence.T
        powers, is_flicker = [power.number for *_, power in self._resistors], [False] * len(self._resistors)
        for kind, group in equations.groups.items():
            powers += [*group.noise_powers(operating_point.x[0, equations.nodes[kind]], equations.kelvin()).ravel()]
            is_flicker += [*group.is_flicker] * len(group.names)
        self._shapes = np.where(is_flicker, 1 / hertz[:, None], 1.0)
        self._powers = self._shapes * powers
        self.densities, self.gains = np.abs(self._transfers) ** 2 * self._powers, np.abs(self._gain) ** 2

    @cached_property
    def _incidence(self) -> Any:
        """By noise source and unknown."""
        equations = self.equations
        unit = sparse.eye_array(equations.size + 2, equations.size, format="csr")
        plus, minus = np.reshape([[equations.place[n] for n in own[:2]] for own in self._resistors], (-1, 2)).T
        blocks = [unit[np.array(plus, int)] - unit[np.array(minus, int)]]
        for kind, group in equations.groups.items():
            each = sparse.kron(sparse.eye_array(len(group.names)), group.noise_incidence)
            blocks.append(each @ unit[equations.nodes[kind].ravel()])
        return sparse.vstack(blocks, format="csr")

    def add_response(self, gradient: Gradient, by_density: Any, by_gain: Any) -> None:
        """The derivatives of the results are by result, frequency and noise source, and by result and frequency."""
        places = np.flatnonzero(by_density.any(axis=(0, 2)) | by_gain.any(axis=0))
        x = np.empty((len(by_gain), len(places), self.equations.size), complex)
        for row, place in enumerate(places.tolist()):
            right = (by_density[:, place] * self._powers[place] * self._transfers[place].conj()) @ self._incidence
            right += by_gain[:, place, None] * self._gain[place].conj() * self._input
            x[:, row] = self.factored(place).solve(2 * right)
        by_power, start = (by_density * np.abs(self._transfers) ** 2 * self._shapes).sum(axis=1), len(self._resistors)
        for column, (*_, power) in enumerate(self._resistors):
            gradient.add(by_power[:, column : column + 1], power)
        on_powers = {}
        for kind, group in self.equations.groups.items():
            shape = len(by_gain), len(group.names), len(group.powers)
            on_powers[kind] = by_power[:, start : (start := start + shape[1] * shape[2])].reshape(shape)
        self.add_gradient(gradient, places, np.broadcast_to(self._y[places], x.shape), x, on_powers)
