"""What each internal node is: a wire, the drop across a series resistance, or a state."""

from __future__ import annotations

from .circuit import Circuit
from .ir import reachable
from .passes import is_affine, outputs, voltages_in

# In siemens, across each damped branch. It keeps a floating node's row from vanishing, and moves no current by 1e-28 A.
LEAST_CONDUCTANCE = 1e-30


def wires(circuit: Circuit) -> tuple[str, ...]:
    """The internal nodes that join branches, as a node of the user's circuit would.

    A wire's voltage is read against other nodes, and no current leaves it for ground.
    """
    pairs = [node.value for node in reachable(outputs(circuit)) if node.op == "voltage" and node.value[1]]
    grounded = {branch.plus for branch in circuit.branches if branch.minus is None}
    found = {end for pair in pairs for end in pair} - grounded - _drops(circuit).keys()
    return tuple(node for node in circuit.interface.internal_nodes if node in found)


def _drops(circuit: Circuit) -> dict[str, str]:
    """Each node that holds the drop across a resistance, and the node at its other end."""
    return {
        branch.plus: branch.minus
        for branch in circuit.branches
        if branch.plus not in circuit.interface.terminals
        and branch.minus
        and {volts.value for volts in voltages_in(branch.current)} == {(branch.plus, None)}
        and is_affine(branch.current, {})
    }


def anchors(circuit: Circuit) -> dict[str, str]:
    """The pin or wire that each node stands for: itself, or the one whose series resistance it holds the drop of."""
    found = {node: node for node in (*circuit.interface.terminals, *wires(circuit))}
    return found | {drop: end for drop, end in _drops(circuit).items() if end in found}


def damped_branches(circuit: Circuit) -> dict[int, tuple[str, str]]:
    """The places of the branches whose Newton steps need damping, each with the pins or wires that it lies between."""
    ends = anchors(circuit)
    nonlinear = {
        place: (ends[branch.plus], ends[branch.minus])
        for place, branch in enumerate(circuit.branches)
        if branch.plus in ends and branch.minus in ends and ends[branch.plus] != ends[branch.minus]
        if not is_affine(branch.current, {})
    }
    declared = {place: pair for place, pair in nonlinear.items() if not circuit.branches[place].conductance.equals(0)}
    return declared or nonlinear
