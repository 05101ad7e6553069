"""A device's exported equations, solved in Python as a simulator would solve them.

A vector of voltages, or of flows, has the pins in the table's order and then the internal nodes.
Behind a small series resistance, the current at a driven pin is lost in rounding, so it is taken
as minus the sum of the other pins', unless a pin has a branch to ground.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from chargesheet_codegen.circuit import Branch, Contribution, Noise, Output

from .linearised import evaluated, linearised, outline
from .model import Field, Group, Model, Values
from .real import Real
from .steady_state import outflows, steady_state
from .table import Table


def pin_voltages(table: Table, biases: Mapping[str, Real]) -> list[Real]:
    return [biases.get(f"v{pin}", 0.0) for pin in table.terminals]


def driven_pins(table: Table) -> list[int]:
    """The position of each bias's pin."""
    return [table.terminals.index(bias[1:]) for bias in table.biases]


def other_pins(table: Table, driven: int | None = None) -> list[int]:
    """All but one, which by default is that of the first bias."""
    left_out = driven_pins(table)[0] if driven is None else driven
    return [position for position in range(len(table.terminals)) if position != left_out]


def by_node(model: Model, p: Values, voltages: Any) -> dict[str, Real]:
    return dict(zip((*model.table.terminals, *model.internal_nodes(p)), voltages, strict=True))


def dc_operating_point(model: Model, p: Values, pins: Any) -> Array:
    """The voltage of every node at DC, given those of the pins."""
    given, nodes = dict(zip(model.table.terminals, pins, strict=True)), model.internal_nodes(p)
    inner = (
        model.dc_operating_point(p, given) if model.dc_operating_point else steady_state(model.circuit, p, given, nodes)
    )
    return jnp.array([*pins, *(inner[node] for node in nodes)], dtype=float)


def flows(model: Model, p: Values, voltages: Any) -> tuple[Array, Array]:
    """The currents, and the charges whose rates of change add to them."""
    nodes = by_node(model, p, voltages)
    parts = evaluated(model.circuit, p, nodes)
    return outflows(parts, nodes, "current"), outflows(parts, nodes, "charge")


def linear_flows(model: Model, p: Values, voltages: Any) -> dict[str, Any]:
    """The currents and charges, their derivatives by each node, each noise's power, and the outputs."""
    nodes = by_node(model, p, voltages)
    parts, jacobian = linearised(model.circuit, p, nodes)
    return {
        **{quantity: outflows(parts, nodes, quantity) for quantity in ("current", "charge")},
        "conductance": outflows(jacobian, nodes, "current", len(nodes)),
        "capacitance": outflows(jacobian, nodes, "charge", len(nodes)),
        "powers": [part.power for part in parts if isinstance(part, Noise)],
        "outputs": [
            (row.value + jnp.zeros(len(nodes)))[list(nodes).index(part.by)] if part.by else part.value
            for part, row in zip(parts, jacobian, strict=True)
            if isinstance(part, Output) and isinstance(row, Output)
        ],
    }


def contributions(model: Model, p: Values) -> tuple[Contribution, ...]:
    """Which contributions this device has. A value that is not there at all is the float 0."""
    return outline(model.circuit, p, (*model.table.terminals, *model.internal_nodes(p)))


def reaches_ground(model: Model, p: Values) -> bool:
    """Whether a pin has a branch to ground, so that the pins' currents do not sum to zero."""
    branches = (part for part in contributions(model, p) if isinstance(part, Branch))
    return any(branch.minus is None and branch.plus in model.table.terminals for branch in branches)


def response(model: Model, p: Values, pins: Any, hertz: Real) -> dict[str, Array]:
    """At DC: every voltage, and each pin's current, charge, noise in A²/Hz and admittance to each bias."""
    voltages, count = dc_operating_point(model, p, pins), len(pins)
    found, moving = linear_flows(model, p, voltages), [*driven_pins(model.table), *range(count, len(voltages))]
    current, charge, powers = found["current"], found["charge"], found["powers"]
    conductance, capacitance = (
        jnp.stack([found[matrix_name][:, node] for node in moving], axis=1)
        for matrix_name in ("conductance", "capacitance")
    )
    sources, nodes = _noises(model, p), by_node(model, p, voltages)
    incidence = np.array([[(part.plus == node) - (part.minus == node) for part in sources] for node in nodes], float)
    matrix = jnp.concatenate([conductance + 2j * jnp.pi * hertz * capacitance, incidence], axis=1)
    # Eliminating the internal nodes one by one needs no pivoting, and no scale for their rows.
    for row in reversed(range(count, len(voltages))):
        column = moving.index(row)
        matrix = matrix[:row] - matrix[:row, column, None] * (matrix[row] / matrix[row, column])
    noise = jnp.zeros(count) * hertz
    for gain, source, power in zip(matrix[:, len(moving) :].T, sources, powers, strict=True):
        noise += (gain.real**2 + gain.imag**2) * (power / hertz if source.flicker else power)
    admittance = matrix[:, : len(model.table.biases)]
    at_pins = {"current": current[:count], "charge": charge[:count], "admittance": admittance, "noise": noise}
    return at_pins | {"voltages": voltages, "outputs": jnp.array(found["outputs"], dtype=float)}


@cache
def small_signal_groups(model: Model) -> tuple[Group, ...]:
    """What the first bias's pin sees, and the noise at the first pin."""
    first, others = driven_pins(model.table)[0], other_pins(model.table)

    def columns(p: Values, freq: Real, **biases: Real) -> dict[str, Real]:
        found = response(model, p, pin_voltages(model.table, biases), freq)
        to_pins = found["admittance"][:, 0]
        admittance = to_pins[first] if reaches_ground(model, p) else -sum(to_pins[pin] for pin in others)
        g, susceptance, noise = admittance.real, admittance.imag, found["noise"][0 if others[1:] else others[0]]
        return {"c": susceptance / (2 * jnp.pi * freq), "g": g, "quality": susceptance / g, "s_i": noise}

    def group(applies: Callable[[Values], bool], *fields: Field) -> Group:
        return Group(columns, fields, applies)

    return (
        group(
            lambda p: True,
            Field("c", "parallel capacitance", "F", "fF/µm²", scales_with_area=True),
            Field("g", "parallel conductance", "S", "S/cm²", scales_with_area=True),
        ),
        # Without a resistor the loss can be zero, and the quality factor infinite.
        group(
            lambda p: any(n.name.startswith("thermal") for n in _noises(model, p)),
            Field("quality", "quality factor", ""),
        ),
        group(lambda p: bool(_noises(model, p)), Field("s_i", "current noise", "A^2/Hz")),
    )


def _noises(model: Model, p: Values) -> list[Noise]:
    return [part for part in contributions(model, p) if isinstance(part, Noise)]
