"""The scalar intermediate representation: a graph in which equal expressions are one node.

Leaves    const, parameter, temperature, voltage (between two nodes), carry (a loop's variable), input (a function's)
Real      add, sub, mul, div, neg, pow, min, max, and the functions of FUNCTIONS
Logical   lt, le, eq, and, or, not; `select(condition, if_true, if_false)` chooses by one
detach    its argument's value, with no derivative; the value "asked" marks a model's own `stop_gradient`
lookup    the entry at a whole index, in the large table of constants that is its value
refused   what cannot be exported, with the message; it is an error only if a result needs it
shared    its argument, which SPICE holds on a node
held      the same, where the generator chose to; the value has the node's unit and first voltage
limit     (a constant bound, a closer one that follows the bias): either gives the same solution
unknown   the x of an implicit equation; its arguments are the solver's estimate and, for a model's own, the guess
root      (explicit solution, unknown, residual, *those of coupled unknowns): x such that the residuals are zero
loop      (*initial values, condition, *next values); `result` picks one of its final values
call      a function at these arguments; `output` picks the value of the node in its body that is the output's value
"""

from __future__ import annotations

import enum
import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

FUNCTIONS: dict[str, Callable[[float], float]] = {
    "abs": abs,
    "sign": lambda x: float((x > 0) - (x < 0)),
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "sinh": math.sinh,
    "cosh": math.cosh,
    "tanh": math.tanh,
    "asinh": math.asinh,
    "sin": math.sin,
    "cos": math.cos,
    "atan": math.atan,
    "floor": math.floor,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "min": min,
    "max": max,
    "lt": operator.lt,
    "le": operator.le,
    "eq": operator.eq,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "not": operator.not_,
}
LOGICAL = frozenset({"lt", "le", "eq", "and", "or", "not"})


class Stage(enum.IntEnum):
    """How often a value changes, and so how often it must be computed."""

    CONSTANT = 0
    PARAMETER = 1
    TEMPERATURE = 2
    BIAS = 3


_LEAF_STAGES = {"parameter": Stage.PARAMETER, "temperature": Stage.TEMPERATURE, "voltage": Stage.BIAS}
_KEEPING_WHOLE = frozenset({"add", "sub", "mul", "neg", "abs", "min", "max", "select", "detach"})
ASKED = "asked"
_MOST_ALIASES = 8


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    op: str
    args: tuple[Node, ...]
    value: Any
    index: int  # order of creation, so arguments come before their users
    stage: Stage
    open_loops: frozenset[int]  # nesting depths of the loops whose variables it reads
    is_whole: bool  # a whole number, by its form

    def __repr__(self) -> str:
        return f"<{self.op} #{self.index} {'' if self.value is None else self.value}>"

    @property
    def varies(self) -> bool:
        """With the bias, as a loop's variable may."""
        return self.stage == Stage.BIAS or bool(self.open_loops)

    def equals(self, number: float) -> bool:
        return self.op == "const" and self.value == number


class Function(NamedTuple):
    """Its body is whatever its calls' outputs compute from `inputs`, so a slope is only one more output."""

    name: str
    description: str
    inputs: tuple[Node, ...]


class Call(NamedTuple):
    """The names of what comes out of it end in its `case`, such as `source`."""

    function: Function
    case: str = ""


class Returned(NamedTuple):
    """A function's result: its place among the others, and the name of its field or of the function."""

    place: int
    name: str


class Graph:
    """Owns the nodes, and the physical names that the model gave to some of them."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[str, tuple[Node, ...], Any], Node] = {}
        self.names: dict[Node, str] = {}
        # Each new node is put down to `origin`, which whoever makes nodes keeps up to date.
        self.origin: Any = None
        self.origins: dict[Node, Any] = {}
        # Whatever else a node is known to be, from which `veriloga/names.py` finds its name in the Python source.
        self.aliases: dict[Node, tuple[Any, ...]] = {}

    def intern(self, op: str, args: tuple[Node, ...] = (), value: Any = None) -> Node:
        """The one node for this expression, unsimplified."""
        key = (op, args, value)
        if key not in self._nodes:
            stage = max((arg.stage for arg in args), default=_LEAF_STAGES.get(op, Stage.CONSTANT))
            loops = frozenset[int]().union(*(arg.open_loops for arg in args))
            if op == "input":
                stage = value[-1]
            elif op == "carry":
                loops = frozenset({value[0]})
            elif op == "loop":
                loops -= {value}
            is_whole = op in ("floor", "sign") or (op == "const" and value.is_integer())
            is_whole |= op in _KEEPING_WHOLE and all(arg.is_whole for arg in args[op == "select" :])
            self._nodes[key] = Node(op, args, value, len(self._nodes), stage, loops, is_whole)
            self.origins[self._nodes[key]] = self.origin
        return self._nodes[key]

    def __len__(self) -> int:
        return len(self._nodes)

    def const(self, number: float) -> Node:
        return self.intern("const", value=float(number) + 0.0)  # + 0.0 turns -0.0 into 0.0

    def name(self, node: Node, name: str) -> None:
        if node.args:
            self.names.setdefault(node, name)

    def alias(self, node: Node, *aliases: Any) -> None:
        known = self.aliases.get(node, ())
        if (node.args or node.op == "input") and len(known) < _MOST_ALIASES:
            self.aliases[node] = (*known, *(new for new in aliases if not any(new is old for old in known)))


def reachable(
    targets: Iterable[Node], operands: Callable[[Node], Iterable[Node]] = lambda node: node.args
) -> list[Node]:
    """The targets and all that they are computed from, arguments first."""
    seen: set[Node] = set()
    pending = list(targets)
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            pending.extend(operands(node))
    return sorted(seen, key=lambda node: node.index)


def without_solvers(node: Node) -> tuple[Node, ...]:
    """Operands for `reachable` that take a root as its equation, and not as the steps that solve it."""
    return {"root": node.args[1:], "unknown": node.args[1:]}.get(node.op, node.args)
