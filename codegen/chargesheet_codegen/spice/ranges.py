"""Stops a simulation in which an instance is out of range."""

from __future__ import annotations

from ..circuit import Interface
from .dialects import value_name
from .formulas import Formula, joined
from .netlist import GROUND, Comment, CurrentSource, Model, NeededIf, Netlist, Resistor, Stop

# Under `.option scale`, a size of more metres than this was surely meant in the scaled unit.
LARGEST_UNDER_SCALE = 0.01
_SLACK = 1e-9


def add_range_checks(netlist: Netlist, interface: Interface) -> None:
    """ngspice evaluates a B source in every iteration, so it gets these only where the parameters could fail them."""
    enforced, node = [p for p in interface.parameters if p.is_enforced], netlist.claim("scale")
    if not enforced:
        return
    faults: dict[str, list[Formula]] = {}
    large: list[Formula] = []
    for p in enforced:
        value = netlist.parameter(value_name(p.name))
        low, high = _short(p.low - _SLACK * abs(p.low)), _short(p.high + _SLACK * abs(p.high))
        message = "a_frozen_value_cannot_be_set" if p.low == p.high else "a_size_is_out_of_range_see_the_header"
        faults.setdefault(message, []).extend([value < low, value > high])
        large += [value > _short(max(LARGEST_UNDER_SCALE, 1.001 * p.default))] * (p.unit == "m")
    conditions = {message: joined("or", tests) for message, tests in faults.items()}
    may_stop = joined("or", [*conditions.values(), *large])
    if large:
        is_scaled = (netlist.voltage(node) > 0) & (netlist.voltage(node) < 0.01)
        conditions["sizes_are_metres_whatever_option_scale_says"] = is_scaled & joined("or", large)
    sensor = [Resistor(f"R{node}", node, GROUND, model=f"{node}_model"), CurrentSource(f"I{node}", GROUND, node, 1)]
    stops = [Stop(f"B{message}", node, GROUND, condition.node) for message, condition in conditions.items()]
    netlist.add(
        Comment("Stops the simulation if an instance is out of range. The resistor shrinks with .option scale."),
        Model(f"{node}_model", "r", {"rsh": 1, "narrow": -1}),
        NeededIf(may_stop.node, [*sensor, *stops]),
    )


def _short(bound: float) -> float:
    """To the 11 digits that a B source keeps."""
    return float(f"{bound:.11g}")
