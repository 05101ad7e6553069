"""A subcircuit as typed elements, whose values are IR nodes. `printers.py` turns it into text."""

from __future__ import annotations

import enum
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..ir import Graph, Node
from ..printer import Namespace
from .dialects import IN_NGSPICE, STIFF_UNIT, STIFFNESS
from .formulas import Formula, Operand, without_slope

GROUND = "0"
Value = Node | float  # of parameters alone


class Simulator(enum.Enum):
    NGSPICE = enum.auto()
    XYCE = enum.auto()


@dataclass(frozen=True)
class Comment:
    text: str


@dataclass(frozen=True)
class TwoTerminal:
    """A current flows through it from `plus` to `minus`. The name starts with SPICE's letter for the element."""

    name: str
    plus: str
    minus: str


@dataclass(frozen=True)
class Resistor(TwoTerminal):
    """With a model it is one square, and then needs no `ohms`."""

    ohms: float | None = None
    model: str | None = None


@dataclass(frozen=True)
class Capacitor(TwoTerminal):
    farads: Value
    start: float | None = None  # its voltage under `uic`, in place of that from `.ic`


@dataclass(frozen=True)
class VoltageSource(TwoTerminal):
    volts: float


@dataclass(frozen=True)
class CurrentSource(TwoTerminal):
    amperes: float


@dataclass(frozen=True)
class Vccs(TwoTerminal):
    sensed: tuple[str, str]
    gain: Value


@dataclass(frozen=True)
class Vcvs(TwoTerminal):
    sensed: tuple[str, str]
    gain: Value


@dataclass(frozen=True)
class Cccs(TwoTerminal):
    sensed: str  # the name of a source of voltage
    gain: Value


@dataclass(frozen=True)
class BehaviouralSource(TwoTerminal):
    """An inner one is a term in an inner node's equation, and has converged when that node's voltage has."""

    current: Node
    is_inner: bool = False


@dataclass(frozen=True)
class Stop(TwoTerminal):
    """Ends the simulation if the condition holds, with its own name as the message."""

    condition: Node


@dataclass(frozen=True)
class Model:
    name: str
    kind: str
    settings: Mapping[str, Value]


@dataclass(frozen=True)
class GroundedBipolar:
    name: str
    model: str


@dataclass(frozen=True)
class Only:
    simulator: Simulator
    elements: Sequence[Element]


@dataclass(frozen=True)
class NeededIf:
    """Elements that do nothing unless a condition on the parameters holds, so that a simulator may leave them out."""

    condition: Node
    elements: Sequence[Element]


Element = Comment | TwoTerminal | Model | GroundedBipolar | Only | NeededIf


class Netlist:
    """The elements so far, and what their values are to be called as parameters."""

    def __init__(self, graph: Graph, namespace: Namespace) -> None:
        self.graph, self.namespace = graph, namespace
        self.elements: list[Element] = []
        self.sink = namespace.claim("sink")
        self.names: dict[Node, str] = {}
        self.in_ngspice, self.stiffness, self.stiff_unit = map(self.parameter, (IN_NGSPICE, STIFFNESS, STIFF_UNIT))

    def add(self, *elements: Element) -> None:
        self.elements += elements

    def claim(self, wish: str) -> str:
        return self.namespace.claim(wish)

    def formula(self, value: Operand) -> Formula:
        return self.stiffness.of(value)

    def parameter(self, name: str) -> Formula:
        return Formula(self.graph, self.graph.intern("parameter", value=name))

    def voltage(self, plus: str, minus: str | None = None) -> Formula:
        return Formula(self.graph, self.graph.intern("voltage", value=(plus, minus)))

    def probe(self, text: str) -> Formula:
        """What else a B source can read, such as the time. Its argument only marks it as varying."""
        return Formula(self.graph, self.graph.intern("probe", (self.voltage(GROUND).node,), text))

    def called(self, name: str, value: Operand) -> Formula:
        """The value, with a name for the parameter that will hold it, unless it has one."""
        formula = self.formula(value)
        self.names.setdefault(formula.node, name)
        return formula

    def by_simulator(self, name: str, in_ngspice: float, in_xyce: float) -> Formula:
        return self.called(name, self.in_ngspice.apply("select", in_ngspice, in_xyce))

    def add_sink(self) -> None:
        """Stands for ground, where a stiff node's source is on from the start. `counters.py` says why."""
        siemens = self.by_simulator("g_sink", 1e30, 1e9).node
        self.add(Vccs(self.claim(f"G{self.sink}"), self.sink, GROUND, (self.sink, GROUND), siemens))

    def add_node(self, node: str, current: Formula, is_inner: bool = True) -> None:
        """A node whose voltage is `current` over the stiffness."""
        self.add(
            Vccs(self.claim(f"G{node}"), node, GROUND, (node, GROUND), self.stiffness.node),
            BehaviouralSource(self.claim(f"B{node}"), self.sink, node, current.node, is_inner),
        )

    def add_register(self, node: str, value: Formula) -> None:
        """A node that takes a value from the last iteration's voltages, and so can remember."""
        self.add_node(node, without_slope(value, self.stiff_unit), is_inner=False)

    def add_follower(self, node: str, value: Formula) -> None:
        """A register that does not read itself, and whose value may be no more than rounding."""
        self.add_node(node, without_slope(value, self.stiff_unit))
