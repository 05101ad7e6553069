"""Expressions as ngspice and Xyce read them, in a parameter or in a B source."""

from __future__ import annotations

import math
from collections import ChainMap, Counter
from collections.abc import Mapping

from ..ir import LOGICAL, Graph, Node, Stage, reachable
from ..printer import ATOM, Namespace, Printer, literal
from .dialects import STIFFNESS, value_name
from .formulas import FINE
from .names import described

ZERO_CELSIUS = 273.15
KELVIN = f"(temper + {literal(ZERO_CELSIUS)})"
_LONGEST_INLINED = 70
_MOST_NAMED_LITERALS = 200  # each costs time as an instance is read, and a table has thousands


class Expressions:
    """Prints values. One that depends on parameters alone becomes a parameter itself, when it is first needed."""

    def __init__(self, graph: Graph, namespace: Namespace, names: dict[Node, str]) -> None:
        self.graph, self.namespace, self._wishes = graph, namespace, ChainMap(graph.names, names)
        self.parameters: dict[str, str] = {}  # the formula of each
        self._names: dict[Node, str] = {}
        self._literals: dict[Node, str] = {}
        self._sources: dict[Node, str] = {}
        self._printer = SpicePrinter(self._names)

    def in_source(self, target: Node, owner: str) -> str:
        """For a B source, with everything pasted in but the constants. Those with no name are called after `owner`."""

        def is_constant(node: Node) -> bool:
            return node.stage <= Stage.PARAMETER and node.op not in LOGICAL

        if target not in self._sources:
            nodes = reachable([target], lambda node: () if is_constant(node) else node.args)
            has_exp = any(node.op == "exp" and not is_constant(node) for node in nodes)
            euler = self.constant(self.graph.const(math.e), "euler") if has_exp else ""
            symbols = {node: self.constant(node, f"{owner}_coeff") for node in nodes if is_constant(node)}
            self._sources[target] = SpicePrinter(symbols, euler).use(target)
        return self._sources[target]

    def as_setting(self, target: Node, wish: str) -> str:
        """For the value of a linear element or a model."""
        if target.op == "const":
            return literal(target.value)
        if target.op == "mul" and target.args[0].op == "const" and target.args[1].value == STIFFNESS:
            return f"{{{literal(target.args[0].value)}*{STIFFNESS}}}"  # a network has thousands, and names are slow
        return f"{{{self.constant(target, wish)}}}"

    def constant(self, target: Node, wish: str) -> str:
        """Text that can stand as an operand. `wish` names it, if nothing better does."""
        # In a B source ngspice rounds a literal to 11 digits, but not a parameter.
        is_long = target.op == "const" and float(f"{target.value:.10e}") != target.value
        has_room = len(self._literals) < _MOST_NAMED_LITERALS or target.equals(math.e)
        if is_long and has_room and target not in self._literals:
            self._literals[target] = self._declare(target, wish, literal(target.value))
        if target in self._literals:
            return self._literals[target]
        if target.args and target not in self._names:
            self._declare_with_its_parts(target, wish)
        return self._printer.use(target, ATOM)

    def _declare_with_its_parts(self, target: Node, wish: str) -> None:
        nodes = reachable([target], lambda node: () if node in self._names else node.args)
        uses = Counter(arg for node in nodes for arg in node.args)
        # A part with no name is called after the nearest value that it goes into.
        wholes = {target: self._wishes.get(target, wish)}
        for node in reversed(nodes):
            for arg in node.args:
                wholes.setdefault(arg, self._wishes.get(arg, wholes[node]))
        for node in (node for node in nodes if node.args and node.op not in LOGICAL and node not in self._names):
            formula = self._printer.define(node)
            if node is target or node in self._wishes or uses[node] > 1 or len(formula) > _LONGEST_INLINED:
                self._names[node] = self._declare(node, wish if node is target else f"{wholes[node]}_term", formula)

    def _declare(self, node: Node, wish: str, formula: str) -> str:
        name = self.namespace.claim(described(node, self._wishes) or wish)
        self.parameters[name] = formula
        return name


class SpicePrinter(Printer):
    def __init__(self, symbols: Mapping[Node, str], euler: str = "") -> None:
        super().__init__(symbols)
        self._euler = euler

    def special(self, node: Node) -> str | None:
        if node.op == "temperature":
            return KELVIN
        if node.op == "parameter":
            return value_name(node.value)
        if node.op == "probe":
            return str(node.value)
        if node.op == "select":
            return "(({}) ? ({}) : ({}))".format(*map(self.use, node.args))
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
            return f"({literal(1 / FINE)}*floor({literal(FINE)}*({self.use(node.args[0])})))"
        if node.op == "exp" and node.stage > Stage.PARAMETER:
            # In PSpice mode, exp() is linear above 14.
            return f"pow({self._euler}, {self.use(node.args[0])})"
        if node.op == "mul" and node.args[0] is node.args[1] and node.args[0].args and node.args[0] not in self.symbols:
            # One copy of the operand, and no negative base, on which the modes disagree.
            return f"pow(abs({self.use(node.args[0])}), 2)"
        return None
