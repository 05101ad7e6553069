"""A start under `uic`, where a capacitor takes its voltage from `.ic` but a nonlinear charge is not yet known.

So the copies of the pins keep their starting voltages until the charges have settled, and each charge is then counted
from there. Then the copies close in on the pins a little at a time: a supply may be volts from its starting value, and
Newton's method would cycle on a channel's charge after such a jump.

Xyce extrapolates every node from step to step, so none can keep a value. There the first step's jump in charge is kept
from the pins instead.
"""

from __future__ import annotations

from .counters import add_counter, first_count, incremented
from .formulas import Formula, choice, joined, without_slope
from .netlist import (
    GROUND,
    BehaviouralSource,
    Capacitor,
    Comment,
    Element,
    Netlist,
    Only,
    Simulator,
    Vccs,
    VoltageSource,
)

# In iterations. ngspice allows a time step 100, and the circuit needs the rest.
_SHORTEST_HOLD, _LONGEST_HOLD, _CLOSING, _RELEASED = 8, 60, 61, 100
# In volts: a charge's level has settled once it moves by less.
_SETTLED = 1e-11
_PROBE_FARADS = 1e-30


class Start:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        self._flag, self._counter, probe = map(netlist.claim, ("uic", "uic_count", "first_step"))
        self._count, self._is_uic = netlist.voltage(self._counter), netlist.voltage(self._flag) > 0.5
        self._is_closing, self._is_released = self._count > _CLOSING - 0.5, self._count > _RELEASED - 0.5
        self._levels: list[Formula] = []
        # A capacitor on a constant source draws its whole charge in the first step, and only under uic.
        # A comparison with the time would make Xyce set a breakpoint.
        self._is_first_step = (2e30 * abs(netlist.probe(f"I(V{probe})")) * netlist.probe("time")).apply("floor")
        self._for_xyce: list[Element] = [
            VoltageSource(f"V{probe}", probe, GROUND, 1),
            Capacitor(f"C{probe}", probe, GROUND, _PROBE_FARADS),
        ]

    @property
    def is_extrapolated(self) -> Formula:
        """True as Xyce starts its second step, from a guess that doubles each inner node."""
        return self._count > _RELEASED + 0.5

    def add_copy(self, node: str, real: Formula) -> None:
        copy = self.netlist.voltage(node)
        closing = real - without_slope((real - copy) * (1 - 1 / (_RELEASED + 1 - self._count)))  # in equal steps
        holding = choice(self._is_uic, choice(self._is_closing, closing, without_slope(copy)), real)
        starting = choice(self._count > 0.5, holding, choice(self._count < 0, 0, without_slope(real)))
        stiffness = self.netlist.stiffness
        self.netlist.add_node(node, choice(self._is_released, stiffness * real, stiffness * starting))

    def hold_state(self, state: str) -> None:
        volts = self.netlist.voltage(state)
        is_held = (self._count < _RELEASED - 0.5) & (self._is_uic | (self._count < 0))
        current = choice(is_held, 1e20 * volts, 0)
        self.add_in_first_step(state, GROUND, 1e9 * volts)
        self.netlist.add(BehaviouralSource(self.netlist.claim(f"B{state}_held"), state, GROUND, current.node))

    def add_in_first_step(self, plus: str, minus: str, current: Formula) -> None:
        name = self.netlist.claim(f"Bfirst_{plus}")
        self._for_xyce.append(BehaviouralSource(name, plus, minus, choice(self._is_first_step, current, 0).node))

    def add_offset(self, level: str) -> None:
        """While the copies are held, the offset takes up the level, which then shows only how much that still moves."""
        netlist, node = self.netlist, self.netlist.claim(f"{level}_start")
        offset, moved = netlist.voltage(node), netlist.voltage(level)
        self._levels.append(moved)
        netlist.add_register(node, choice(self._is_closing, offset, choice(self._is_uic, offset + moved, 0)))
        netlist.add(Vccs(netlist.claim(f"G{node}_off"), level, GROUND, (node, GROUND), netlist.stiffness.node))

    def add_nodes(self) -> None:
        netlist, count, flag = self.netlist, self._count, self._flag
        is_held = count < _SHORTEST_HOLD - 0.5
        if self._levels:
            is_held |= (joined("add", map(abs, self._levels)) > _SETTLED) & (count < _LONGEST_HOLD - 0.5)
        following = choice(self._is_uic, choice(is_held | self._is_closing, incremented(count), _CLOSING), _RELEASED)
        netlist.add(
            Comment("Under uic, the copies keep their starting voltages until the charges there are known."),
            Capacitor(f"C{flag}", flag, GROUND, 1, start=1),
            Vccs(f"G{flag}", flag, GROUND, (flag, GROUND), 1e-9),
        )
        starting = choice(count > 0.5, following, first_count(count, 1))
        add_counter(netlist, self._counter, choice(self._is_released, _RELEASED, starting))
        netlist.add(Only(Simulator.XYCE, self._for_xyce))
