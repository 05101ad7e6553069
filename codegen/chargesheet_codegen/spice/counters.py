"""Nodes that count Newton's iterations, from 0 at a cold start.

Under `uic` with `noopiter`, ngspice loads the circuit a dozen times without solving it, and each time takes the
right-hand side for the voltages. A stiff node would grow by the stiffness at each load. So a counter's equation is
negated, which makes it read under 0 in just that case, and keeps what it counts from starting. Ground is given such a
voltage too, which would overflow the circuit's own diodes, so the large currents return to a node of their own.
The first solution after that finds `.ic` again on the linear capacitors, and leaves the counters at 0.
"""

from __future__ import annotations

from .formulas import Formula, Operand, choice, without_slope
from .netlist import GROUND, BehaviouralSource, Netlist, Vccs

# Enough to keep a counter's sign from one load to the next.
_TRACE = 1e-30


def add_counter(netlist: Netlist, node: str, value: Formula) -> None:
    netlist.add(
        Vccs(netlist.claim(f"G{node}"), GROUND, node, (node, GROUND), netlist.stiffness.node),
        BehaviouralSource(netlist.claim(f"B{node}"), node, netlist.sink, without_slope(value, netlist.stiff_unit).node),
    )


def first_count(count: Formula, value: Operand) -> Formula:
    """What a counter that has not started takes next."""
    return choice(count < 0, _TRACE, value)


def incremented(count: Formula) -> Formula:
    """The next whole number, whatever rounding the count has suffered on its node."""
    return (count + 1.5).apply("floor")
