"""Expressions as ngspice reads them, in a parameter or in a B source."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping

from ..ir import LOGICAL, Graph, Node, Stage, reachable
from ..printer import ATOM, Namespace, Printer, literal
from . import dialects

ZERO_CELSIUS = 273.15
KELVIN = f"(temper + {literal(ZERO_CELSIUS)})"
# An inner node's equation is a current of this many siemens. A shunt or gmin then counts for nothing, and ngspice
# pivots on the equation's own node, so that a state which overshoots does not spoil it by rounding.
# Xyce cuts a B source's slopes off at 1e10, so elsewhere it is less.
FINE = 1e100
STIFFNESS, STIFF_UNIT, IN_NGSPICE = dialects.NAMES[1:]
STIFFNESS_LINES = (
    *dialects.by_simulator(f"{IN_NGSPICE}=0", f"{IN_NGSPICE}=1"),
    f"+ {STIFFNESS}={{{IN_NGSPICE} ? 1.0e12 : 1.0e3}}",
    f"+ {STIFF_UNIT}={{{literal(1 / FINE)}*{STIFFNESS}}}",
)
_LONGEST_INLINED = 70
_MOST_NAMED_LITERALS = 200  # each costs time as an instance is read, and a table has thousands


def without_slope(text: str, unit: str = literal(1 / FINE)) -> str:
    """floor() has no derivative, and at this scale it does not round. `unit` may carry a factor."""
    return f"{unit}*floor({literal(FINE)}*({text}))"


def choice(condition: str, if_true: str, if_false: str) -> str:
    return f"(({condition}) ? ({if_true}) : ({if_false}))"


def register(node: str, value: str) -> list[str]:
    """A node that takes a value from the last iteration's voltages, and so can remember and count."""
    source = without_slope(value, STIFF_UNIT)
    return [f"G{node} {node} 0 {node} 0 {{{STIFFNESS}}}", f"B{node} 0 {node} I={{{source}}}"]


def follower(node: str, value: str) -> list[str]:
    """A register that does not read itself, and whose value may be no more than rounding."""
    source = dialects.inner_source(f"B{node} 0 {node}", without_slope(value, STIFF_UNIT))
    return [f"G{node} {node} 0 {node} 0 {{{STIFFNESS}}}", *source]


class Constants:
    """The values that depend on parameters alone. Each becomes a parameter itself, when it is first needed."""

    def __init__(self, graph: Graph, namespace: Namespace) -> None:
        self.graph, self.namespace = graph, namespace
        self.lines: list[str] = []
        self._names: dict[Node, str] = {}
        self._literals: dict[Node, str] = {}
        self._printer = SpicePrinter(self._names)

    def name(self, target: Node) -> str:
        """Text that can stand as an operand."""
        # In a B source ngspice rounds a literal to 11 digits, but not a parameter.
        is_long = target.op == "const" and float(f"{target.value:.10e}") != target.value
        if (
            is_long
            and (len(self._literals) < _MOST_NAMED_LITERALS or target.value == math.e)
            and target not in self._literals
        ):
            self._literals[target] = self.namespace.claim("euler" if target.value == math.e else None)
            self.lines.append(f"{self._literals[target]}={{{literal(target.value)}}}")
        if target in self._literals:
            return self._literals[target]
        if target.args and target not in self._names:
            nodes = reachable([target], lambda node: () if node in self._names else node.args)
            uses = Counter(arg for node in nodes for arg in node.args)
            for node in (node for node in nodes if node.args and node.op not in LOGICAL and node not in self._names):
                formula, wish = self._printer.define(node), self.graph.names.get(node)
                if wish or node is target or uses[node] > 1 or len(formula) > _LONGEST_INLINED:
                    self._names[node] = self.namespace.claim(wish)
                    self.lines.append(f"{self._names[node]}={{{formula}}}")
        return self._printer.use(target, ATOM)


class SpicePrinter(Printer):
    def __init__(self, symbols: Mapping[Node, str], euler: str = "") -> None:
        super().__init__(symbols)
        self._euler = euler

    def special(self, node: Node) -> str | None:
        if node.op == "temperature":
            return KELVIN
        if node.op == "parameter":
            return dialects.value_name(node.value)
        if node.op == "select":
            return choice(*map(self.use, node.args))
        if node.op == "eq":
            # In a B source, a name before `=` is taken for one of the source's own settings.
            return "(({}) == {})".format(*(self.use(arg, ATOM) for arg in node.args))
        if node.op == "lookup":
            entries = "".join(f", {place}, {entry!r}" for place, entry in enumerate(node.value))
            return f"pwl(floor({self.use(node.args[0])} + 0.5){entries})"
        if node.op == "sign":
            return f"sgn({self.use(node.args[0])})"
        if node.op == "detach":
            return self.use(node.args[0], ATOM)
        if node.op == "lagging":
            return f"({without_slope(self.use(node.args[0]))})"
        if node.op == "exp" and node.stage > Stage.PARAMETER:
            # In PSpice mode, exp() is linear above 14.
            return f"pow({self._euler}, {self.use(node.args[0])})"
        if node.op == "mul" and node.args[0] is node.args[1] and node.args[0].args and node.args[0] not in self.symbols:
            # One copy of the operand, and no negative base, on which the modes disagree.
            return f"pow(abs({self.use(node.args[0])}), 2)"
        return None


def source_text(target: Node, constants: Constants, held: Mapping[Node, str]) -> str:
    """For a B source, with everything pasted in but the constants and the values `held` on nodes."""

    def is_constant(node: Node) -> bool:
        return node.stage <= Stage.PARAMETER and node.op not in LOGICAL

    nodes = reachable([target], lambda node: () if node in held or is_constant(node) else node.args)
    euler = constants.name(constants.graph.const(math.e)) if any(node.op == "exp" for node in nodes) else ""
    symbols = {**held, **{node: constants.name(node) for node in nodes if is_constant(node)}}
    return SpicePrinter(symbols, euler).use(target)
