"""IR nodes with Python's operators, for the logic that the back end adds to a model.

A formula stays as it is written, since its order of operations and its choices matter to the simulator's rounding.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass

from ..ir import Graph, Node, Stage
from ..simplify import make

# floor() has no derivative, and a value that is scaled up by this much is whole already.
FINE = 1e100


@dataclass(frozen=True)
class Formula:
    graph: Graph
    node: Node

    def apply(self, op: str, *others: Operand) -> Formula:
        """The operation, with this as its first operand."""
        args = (self.node, *(self.of(other).node for other in others))
        is_constant = all(arg.stage <= Stage.PARAMETER for arg in args)
        return Formula(self.graph, make(self.graph, op, *args) if is_constant else self.graph.intern(op, args))

    def of(self, value: Operand) -> Formula:
        """`value` as a formula of the same graph."""
        if isinstance(value, Formula):
            return value
        return Formula(self.graph, value if isinstance(value, Node) else self.graph.const(value))

    def __add__(self, other: Operand) -> Formula:
        return self.apply("add", other)

    def __sub__(self, other: Operand) -> Formula:
        return self.apply("sub", other)

    def __mul__(self, other: Operand) -> Formula:
        return self.apply("mul", other)

    def __truediv__(self, other: Operand) -> Formula:
        return self.apply("div", other)

    def __radd__(self, other: float) -> Formula:
        return self.of(other) + self

    def __rsub__(self, other: float) -> Formula:
        return self.of(other) - self

    def __rmul__(self, other: float) -> Formula:
        return self.of(other) * self

    def __rtruediv__(self, other: float) -> Formula:
        return self.of(other) / self

    def __rpow__(self, base: float) -> Formula:
        return self.of(base).apply("pow", self)

    def __abs__(self) -> Formula:
        return self.apply("abs")

    def __lt__(self, other: Operand) -> Formula:
        return self.apply("lt", other)

    def __gt__(self, other: Operand) -> Formula:
        return self.of(other).apply("lt", self)

    def __and__(self, other: Formula) -> Formula:
        return self.apply("and", other)

    def __or__(self, other: Formula) -> Formula:
        return self.apply("or", other)


Operand = Formula | Node | float


def choice(condition: Formula, if_true: Operand, if_false: Operand) -> Formula:
    return condition.apply("select", if_true, if_false)


def joined(op: str, values: Iterable[Formula]) -> Formula:
    """The sum, the largest or the like of one or more values."""
    return functools.reduce(lambda a, b: a.apply(op, b), values)


def without_slope(value: Formula, unit: Operand = 1 / FINE) -> Formula:
    """The value, hidden from the Jacobian. `unit` may carry a constant factor."""
    return value.of(unit) * (FINE * value).apply("floor")
