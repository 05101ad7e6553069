"""A device's exported equations, solved in Python as a simulator would solve them.

The first pin is driven and the others are grounded. A vector of unknowns is the driven voltage,
then the internal nodes; a vector of flows is what leaves by the last pin, then each node's balance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_codegen.circuit import Branch, Contribution, Noise
from chargesheet_models.model import Field, Group, Model, Values


def voltages(model: Model, p: Values, unknowns: Any) -> dict[str, Any]:
    driven, *grounded = model.table.terminals
    moving = dict(zip((driven, *model.internal_nodes(p)), unknowns, strict=True))
    return moving | dict.fromkeys(grounded, jnp.zeros(()))


def at_rest(model: Model, p: Values, volts: Any) -> Any:
    nodes = model.internal_nodes(p)
    inner = model.at_rest(p, voltages(model, p, [volts, *[0.0] * len(nodes)]))
    return jnp.array([volts, *(inner[node] for node in nodes)], dtype=float)


def branches(model: Model, p: Values, unknowns: Any) -> list[Branch]:
    return [part for part in model.circuit(p, voltages(model, p, unknowns)) if isinstance(part, Branch)]


def flows(model: Model, p: Values, unknowns: Any) -> tuple[Any, Any]:
    """The currents, and the charges whose rates of change add to them."""
    parts = branches(model, p, unknowns)
    incidence = _incidence(model, p, parts)

    def summed(values: Iterable[Any]) -> Any:
        return incidence @ jnp.array(list(values), dtype=float)

    return summed(branch.current for branch in parts), summed(branch.charge for branch in parts)


def contributions(model: Model, p: Values) -> list[Contribution]:
    """Which contributions this device has. A value that is not there at all is the float 0."""
    parts: list[Contribution] = []
    jax.eval_shape(lambda p: parts.extend(model.circuit(p, voltages(model, p, at_rest(model, p, 0.0)))), p)
    return parts


def response(model: Model, p: Values, volts: Any, hertz: Any) -> dict[str, Any]:
    """At rest: the current and the charge, the admittance, and the current's noise in A²/Hz."""
    unknowns = at_rest(model, p, volts)
    (current, charge), linear = jax.linearize(partial(flows, model, p), unknowns)
    conductance, capacitance = jax.vmap(linear, out_axes=1)(jnp.eye(len(unknowns)))
    matrix = conductance + 2j * jnp.pi * hertz * capacitance
    # Eliminating the internal nodes one by one needs no pivoting, and no scale for their rows.
    sources = [part for part in model.circuit(p, voltages(model, p, unknowns)) if isinstance(part, Noise)]
    matrix = jnp.concatenate([matrix, _incidence(model, p, sources)], axis=1)
    for node in reversed(range(1, len(unknowns))):
        matrix = matrix[:node] - matrix[:node, node, None] * (matrix[node] / matrix[node, node])
    gains = matrix[0, len(unknowns) :]
    noise = sum((gain.real**2 + gain.imag**2) * source.power for gain, source in zip(gains, sources, strict=True))
    return {"current": current[0], "charge": charge[0], "admittance": matrix[0, 0], "noise": noise + 0.0 * hertz}


@cache
def small_signal_groups(model: Model) -> tuple[Group, ...]:
    def columns(p: Values, freq: Any, **biases: Any) -> dict[str, Any]:
        found = response(model, p, biases[model.table.biases[0]], freq)
        g, susceptance = found["admittance"].real, found["admittance"].imag
        return {"c": susceptance / (2 * jnp.pi * freq), "g": g, "quality": susceptance / g, "s_i": found["noise"]}

    def noise_names(p: Values) -> set[str]:
        return {part.name for part in contributions(model, p) if isinstance(part, Noise)}

    def group(applies: Callable[[Values], bool], *fields: Field) -> Group:
        return Group(columns, fields, applies)

    return (
        group(
            lambda p: True,
            Field("c", "parallel capacitance", "F", "fF/µm²", scales_with_area=True),
            Field("g", "parallel conductance", "S", "S/cm²", scales_with_area=True),
        ),
        # Without a resistor the loss can be zero, and the quality factor infinite.
        group(lambda p: "thermal" in noise_names(p), Field("quality", "quality factor", "")),
        group(lambda p: bool(noise_names(p)), Field("s_i", "current noise", "A^2/Hz")),
    )


def _incidence(model: Model, p: Values, parts: Iterable[Contribution]) -> Any:
    rows = (model.table.terminals[-1], *model.internal_nodes(p))
    signs = np.array([[(part.plus == row) - (part.minus == row) for part in parts] for row in rows], dtype=float)
    signs[0] *= -1
    return signs
