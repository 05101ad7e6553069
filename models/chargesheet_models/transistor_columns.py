"""The columns of a field-effect transistor's sweep."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from chargesheet_codegen.circuit import Contribution, Noise, Output

from . import amplifier_figures
from .linearised import evaluated
from .model import Equations, Field, Group, Values, capacitance_field, charge_field
from .real import Real
from .series_resistance import drop_node, inner_node
from .steady_state import branches_of, dc_point, outflow, steady_state

_PINS = {"g": "gate", "d": "drain", "s": "source", "b": "body"}


def _at_pins(parts: Sequence[Contribution], v: Collection[str]) -> dict[str, Any]:
    """The current and the charge at each pin, inside the series resistances, or their rows of the Jacobian."""
    own = [branch for branch in branches_of(parts) if branch.plus != drop_node(branch.minus or "")]
    charges = {f"q_{pin}": outflow(own, inner_node(v, pin), "charge") for pin in _PINS}
    return {**{f"i_{pin}": outflow(own, inner_node(v, pin), "current") for pin in _PINS}, **charges}


CURRENT = Field("i_d", "drain current", "A", "µA")
_BODY_CURRENT = Field("i_b", "body current", "A", "µA")
CONDUCTANCES = (
    Field("g_m", "transconductance", "S", "µS"),
    Field("g_ds", "output conductance", "S", "µS"),
    Field("g_mb", "body transconductance", "S", "µS"),
)


@dataclass(frozen=True)
class TransistorColumns:
    """Those of a circuit with the pins d, g, s and b. `fixed_charge` is a constant that it leaves off the gate."""

    circuit: Equations
    internal_nodes: Callable[[Values], tuple[str, ...]]
    fixed_charge: Callable[[Values], Real] = field(default_factory=lambda: lambda p: 0.0)

    def values(self, p: Values, vg: Real, vd: Real, vs: Real, vb: Real) -> dict[str, Real]:
        """The currents into the pins, in A, the charges on them, in C, and the outputs, at DC."""
        v = steady_state(self.circuit, p, {"d": vd, "g": vg, "s": vs, "b": vb}, self.internal_nodes(p))
        parts = evaluated(self.circuit, p, v)
        found = {part.name: part.value for part in parts if isinstance(part, Output)} | _at_pins(parts, v)
        gate = found["q_g"] + self.fixed_charge(p)
        return found | {"q_g": gate, "q_b": -(gate + found["q_d"] + found["q_s"])}

    def small_signal(self, p: Values, vg: Real, vd: Real, vs: Real, vb: Real) -> dict[str, Real]:
        """The conductances ∂I_D/∂V, in S, the capacitances, in F, and all else that a designer reads at one bias.

        c_ij is ∂Q_i/∂V_j on the diagonal, and minus that elsewhere. i_gd and i_gs flow from the gate to that end. The
        noise is the drain's with every pin held, in A²/Hz, and the flicker noise is that at 1 Hz.
        """
        pins, nodes = {"d": vd, "g": vg, "s": vs, "b": vb}, self.internal_nodes(p)
        parts, rows, noise_gains = dc_point(self.circuit, p, pins, nodes)
        jacobian, branches = _at_pins(rows, nodes), branches_of(parts)
        results = {"g_m": jacobian["i_d"][1], "g_ds": jacobian["i_d"][0], "g_mb": jacobian["i_d"][3]}
        for row in _PINS:
            for column, derivative in zip(pins, jacobian[f"q_{row}"] + np.zeros(len(pins)), strict=True):
                results[f"c_{row}{column}"] = derivative if row == column else -derivative
        results |= {
            part.name: part.value for part in parts if isinstance(part, Output) and part.name in ("i_d", "v_th")
        }
        for end in "ds":
            between = (inner_node(nodes, "g"), inner_node(nodes, end))
            results[f"i_g{end}"] = sum((part.current for part in branches if (part.plus, part.minus) == between), 0.0)
        sources = list(zip((part for part in parts if isinstance(part, Noise)), noise_gains[0], strict=True))
        for name, is_flicker in (("white_noise", False), ("flicker_noise", True)):
            results[name] = sum((gain**2 * part.power for part, gain in sources if part.flicker == is_flicker), 0.0)
        return results | amplifier_figures.amplifier_figures(results, vd - vs)

    def groups(self, has_junctions: Callable[[Values], bool] = lambda p: False) -> tuple[Group, ...]:
        return (
            Group(self.values, (CURRENT,)),
            Group(self.values, (_BODY_CURRENT,), has_junctions),
            Group(self.small_signal, CONDUCTANCES),
            Group(self.values, tuple(charge_field(f"q_{pin}", f"{word} charge") for pin, word in _PINS.items())),
            Group(
                self.small_signal,
                tuple(
                    capacitance_field(f"c_{i}{j}", f"{'' if i == j else '−'}dQ{i}/dV{j}") for i in _PINS for j in _PINS
                ),
            ),
            Group(
                self.values, (Field("v_th", "threshold at this bias", "V"), Field("v_dsat", "saturation voltage", "V"))
            ),
            # Later columns come last, so that a program that reads them by position keeps working.
            Group(self.values, (_BODY_CURRENT,), lambda p: not has_junctions(p)),
            Group(self.values, (Field("i_g", "gate current", "A", "µA"), Field("i_s", "source current", "A", "µA"))),
            Group(self.small_signal, amplifier_figures.FIELDS),
        )
