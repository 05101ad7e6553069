"""The register as a simulator sees it. Each well is a node, which holds its packet over C_ox, in volts.

in | p1 p2 p3 | p1 p2 p3 | ... | out, with a diffusion at each end.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp

from chargesheet_codegen.circuit import Branch, Contribution
from chargesheet_codegen.markers import named, tuned_for_spice

from ..model import Values
from ..moscap.stack import Stack
from . import wells

PHASES = ("p1", "p2", "p3")


def well_nodes(p: Values) -> tuple[str, ...]:
    return tuple(f"well{number}" for number in range(1, 3 * int(p.stages) + 1))


def _state(p: Values, v: Mapping[str, Any]) -> tuple[Stack, Any, Any]:
    """The drive of each well's gate, and its packet."""
    stack = wells.stack_of(p)
    drives = jnp.stack([stack.drive(v[pin] - v["b"]) for pin in PHASES] * int(p.stages))
    return stack, drives, jnp.stack([v[node] for node in well_nodes(p)]) / stack.phi_t


@tuned_for_spice
def circuit(p: Values, v: Mapping[str, Any]) -> list[Contribution]:
    (stack, drives, packets), nodes = _state(p, v), well_nodes(p)
    oxide = stack.area * stack.c_ox
    unit = oxide * stack.phi_t
    amperes = named(unit * wells.diffusion_rate(stack), "i_unit")

    parts: list[Contribution] = [Branch(node, None, charge=oxide * v[node], capacitance=oxide) for node in nodes]
    flows = amperes * wells.flow(stack, packets[:-1], packets[1:], drives[1:] - drives[:-1])
    parts += map(Branch, nodes, nodes[1:], flows)
    for pin, end in (("in", 0), ("out", -1)):
        level = wells.filled_to(stack, v[PHASES[end]] - v["b"], v[pin] - v["b"], pin)
        leaving = amperes * (wells.outflow(stack, packets[end]) - wells.outflow(stack, level))
        parts += [Branch(nodes[end], None, leaving), Branch(pin, "b", stack.sign * leaving)]
    charges = stack.charge((drives - wells.surface_potential(stack, drives - packets)).reshape(-1, 3).sum(axis=0))
    parts += [Branch(pin, "b", 0.0, q, int(p.stages) * oxide) for pin, q in zip(PHASES, charges, strict=True)]
    if p.tau is not None:
        full = jnp.stack([wells.filled_to(stack, v[pin] - v["b"], 0.0, pin) for pin in PHASES] * int(p.stages))
        dark = unit * wells.dark_rate(stack, drives, packets, full)
        parts += [Branch(node, None, -current) for node, current in zip(nodes, dark, strict=True)]
    return parts


def waveforms(p: Values, v: Mapping[str, Any]) -> dict[str, Any]:
    stack, drives, packets = _state(p, v)
    by_well = {"q": -stack.charge(packets), "psi": stack.volts(wells.surface_potential(stack, drives - packets))}
    return {f"{name}_{node}": x for name in by_well for node, x in zip(well_nodes(p), by_well[name], strict=True)}
