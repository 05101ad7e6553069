"""Vectors that carry their Jacobians, for the few operations between a deck's numbers and its results.

A waveform's Jacobian is sparse and its length changes from run to run, so JAX would compile each operation anew.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

# The source of the Jacobians by the deck's parameters. Their last column is by the circuit's temperature.
KEYS = "keys"


class NoAdjointError(Exception):
    """The message says why the adjoint method cannot be used, in words that follow "since"."""


@dataclass(frozen=True, eq=False)
class Dual:
    """`jacobians` has, for each source of change, a row for each element of `value`. A number has one element.

    The sources are real, so a complex one has the columns of its real parts and then of its imaginary parts.
    """

    value: Any
    jacobians: Mapping[Hashable, Any] = field(default_factory=dict)
    __array_ufunc__ = None  # so that an array on the left leaves the operation to this class

    @property
    def number(self) -> float:
        if len(self) != 1:
            raise NoAdjointError("a whole vector stands where one number is expected")
        return float(self.value[0].real)

    @property
    def real(self) -> Dual:
        return Dual(self.value.real, {source: jacobian.real for source, jacobian in self.jacobians.items()})

    @property
    def change(self) -> Dual:
        """Zero, with the same Jacobians."""
        return Dual(np.zeros(len(self)), self.jacobians)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, places: Any) -> Dual:
        places = np.atleast_1d(np.arange(len(self))[places])
        return Dual(self.value[places], {source: jacobian[places] for source, jacobian in self.jacobians.items()})

    def __rmatmul__(self, weights: Any) -> Dual:
        matrix = sparse.csr_array(weights if sparse.issparse(weights) else np.atleast_2d(weights))
        return Dual(matrix @ self.value, {source: matrix @ jacobian for source, jacobian in self.jacobians.items()})

    def __add__(self, other: Any) -> Dual:
        return chained(self.value + (other := dual(other)).value, (1, self), (1, other))

    def __sub__(self, other: Any) -> Dual:
        return chained(self.value - (other := dual(other)).value, (1, self), (-1, other))

    def __mul__(self, other: Any) -> Dual:
        return chained(self.value * (other := dual(other)).value, (other.value, self), (self.value, other))

    def __truediv__(self, other: Any) -> Dual:
        quotient = self.value / (other := dual(other)).value
        return chained(quotient, (1 / other.value, self), (-quotient / other.value, other))

    def __pow__(self, other: Any) -> Dual:
        base, exponent = self.value, (other := dual(other)).value
        power = base**exponent
        by_exponent = power * np.log(np.abs(base) + (base == 0))
        return chained(power, (exponent * base ** (exponent - 1), self), (by_exponent, other))

    def __neg__(self) -> Dual:
        return self * -1.0

    def __rsub__(self, other: Any) -> Dual:
        return dual(other) - self

    def __rtruediv__(self, other: Any) -> Dual:
        return dual(other) / self

    __radd__, __rmul__ = __add__, __mul__


def dual(value: Any) -> Dual:
    return value if isinstance(value, Dual) else Dual(np.atleast_1d(value) * 1.0)


def independent(source: Hashable, value: Any) -> Dual:
    unit = sparse.eye_array(len(value), format="csr")
    return Dual(value, {source: sparse.hstack([unit, 1j * unit], format="csr") if np.iscomplexobj(value) else unit})


def chained(value: Any, *operands: tuple[Any, Dual]) -> Dual:
    """The result of an element-wise operation, from its slope by each operand."""
    jacobians: dict[Hashable, Any] = {}
    for slope, operand in operands:
        for source, jacobian in operand.jacobians.items():
            rows = jacobian if len(operand) == len(value) else jacobian[np.zeros(len(value), int)]
            factors = np.broadcast_to(slope, value.shape)
            term = sparse.diags_array(factors * 1.0) @ rows if sparse.issparse(rows) else factors[:, None] * rows
            jacobians[source] = jacobians[source] + term if source in jacobians else term
    return Dual(value, jacobians)


def joined(parts: Sequence[Dual]) -> Dual:
    """End to end, for numbers of the deck, which depend on nothing but its parameters."""
    value = np.concatenate([part.value for part in parts])
    width = max((part.jacobians[KEYS].shape[1] for part in parts if part.jacobians), default=0)
    rows = [part.jacobians.get(KEYS, np.zeros((len(part), width))) for part in parts]
    return Dual(value, {KEYS: np.concatenate(rows)} if width else {})


def _elementwise(function: Callable[[Any], Any], slope: Callable[[Any], Any]) -> Callable[[Dual], Dual]:
    return lambda x: chained(function(x.value), (slope(x.value), x))


exp, log = _elementwise(np.exp, np.exp), _elementwise(np.log, np.reciprocal)
sin, cos = _elementwise(np.sin, np.cos), _elementwise(np.cos, lambda x: -np.sin(x))
atan = _elementwise(np.arctan, lambda x: 1 / (1 + x * x))
tanh = _elementwise(np.tanh, lambda x: np.cosh(x) ** -2)
_modulus = _elementwise(np.abs, lambda z: np.conj(z) / (np.abs(z) + (z == 0)))


def magnitude(z: Dual) -> Dual:
    return _modulus(z).real


def phase(z: Dual) -> Dual:
    """In radians."""
    return chained(np.angle(z.value), (-1j / z.value, z)).real
