"""The register as a simulator sees it. Each well is a node, which holds its packet over C_ox, in volts.

in | p1 p2 p3 | p1 p2 p3 | ... | out, with a diffusion at each end.
"""

from __future__ import annotations

from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from chargesheet_codegen.circuit import Branch, Contribution
from chargesheet_codegen.markers import named, tuned_for_spice

from ..model import Values
from ..moscap.stack import Stack
from ..real import Real
from . import wells

PHASES = ("p1", "p2", "p3")


def well_nodes(p: Values) -> tuple[str, ...]:
    return tuple(f"well{number}" for number in range(1, 3 * int(p.stages) + 1))


def _state(p: Values, v: Mapping[str, Real]) -> tuple[Stack, Array, Array]:
    """The drive of each well's gate, in units of φt, and its packet, in units of C_ox·φt."""
    stack = wells.stack_of(p)
    drives = jnp.stack([stack.drive(v[pin] - v["b"]) for pin in PHASES] * int(p.stages))
    return stack, drives, jnp.stack([v[node] for node in well_nodes(p)]) / stack.phi_t


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Real]) -> list[Contribution]:
    """The flow of charge between the wells, in A, and the charge on each phase, in C.

        C_ox·A·dV_well/dt = inflow − outflow + generation

    A well's node is positive for either type of carrier. The currents at `in` and `out` have their true signs.
    """
    (stack, drives, packets), nodes = _state(p, v), well_nodes(p)
    c_gate = stack.area * stack.c_ox
    q_unit = c_gate * stack.phi_t
    i_unit = named(q_unit * wells.diffusion_rate(stack), "i_unit")

    parts: list[Contribution] = [Branch(node, None, charge=c_gate * v[node], capacitance=c_gate) for node in nodes]
    i_transfer = i_unit * wells.flow(stack, packets[:-1], packets[1:], drives[1:] - drives[:-1])
    parts += map(Branch, nodes, nodes[1:], i_transfer)
    for pin, end in (("in", 0), ("out", -1)):
        u_diffusion = wells.filled_to(stack, v[PHASES[end]] - v["b"], v[pin] - v["b"], pin)
        i_end = i_unit * (wells.outflow(stack, packets[end]) - wells.outflow(stack, u_diffusion))
        parts += [Branch(nodes[end], None, i_end), Branch(pin, "b", stack.sign * i_end)]
    x_oxide = drives - wells.surface_potential(stack, drives - packets)
    q_phases = jnp.asarray(stack.charge(x_oxide.reshape(-1, 3).sum(axis=0)))
    parts += [
        Branch(pin, "b", 0.0, q_phase, int(p.stages) * c_gate) for pin, q_phase in zip(PHASES, q_phases, strict=True)
    ]
    if p.tau is not None:
        u_full = jnp.stack([wells.filled_to(stack, v[pin] - v["b"], 0.0, pin) for pin in PHASES] * int(p.stages))
        i_dark = q_unit * wells.dark_rate(stack, drives, packets, u_full)
        parts += [Branch(node, None, -i_well) for node, i_well in zip(nodes, i_dark, strict=True)]
    return parts


def waveforms(p: Values, v: Mapping[str, Real]) -> dict[str, Real]:
    """Each well's minority charge, in C, and its surface potential, in V, with their true signs."""
    stack, drives, packets = _state(p, v)
    by_well = {"q": -stack.charge(packets), "psi": stack.volts(wells.surface_potential(stack, drives - packets))}
    return {
        f"{name}_{node}": x
        for name, row in by_well.items()
        for node, x in zip(well_nodes(p), jnp.asarray(row), strict=True)
    }
