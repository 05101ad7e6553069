"""What a model gets without declaring it: columns for its pins, figures, and plots."""

from __future__ import annotations

import dataclasses

import jax.numpy as jnp
from jax import Array

from .model import Field, Group, Model, Panel, Values
from .network import pin_voltages, response
from .real import Real

# In hertz: so slow that its square is zero, which leaves the admittance exactly g + jωc.
SLOWLY = 1e-170
_SHOWN = {"A": "A/cm²", "C": "fC/µm²", "S": "S/cm²", "F": "fF/µm²"}


def with_defaults(model: Model) -> Model:
    if not model.pin_columns:
        return model
    table = model.table
    pins = [bias[1:] for bias in table.biases]
    joint = "_" if any(len(pin) > 1 for pin in pins) else ""
    suffixes = {(i, j): f"_{i}{joint}{j}" if pins[1:] else "" for i in pins for j in pins}

    def columns(p: Values, **biases: Real) -> dict[str, Real]:
        found, results = response(model, p, pin_voltages(table, biases), SLOWLY), dict[str, Real]()
        for pin in pins:
            results |= {f"i_{pin}": _at(found["current"], pin), f"q_{pin}": _at(found["charge"], pin)}
            for other, admittance in zip(pins, _at(found["admittance"], pin), strict=True):
                results[f"g{suffixes[pin, other]}"] = admittance.real
                results[f"c{suffixes[pin, other]}"] = (-1) ** (pin != other) * admittance.imag / (2 * jnp.pi * SLOWLY)
        return results

    def _at(by_pin: Array, pin: str) -> Array:
        return by_pin[table.terminals.index(pin)]

    def field(name: str, meaning: str, unit: str) -> Field:
        sized = "geometry.width" in table.by_path
        return Field(name, meaning, unit, _SHOWN[unit], scales_with_area=True) if sized else Field(name, meaning, unit)

    fields = [field(f"i_{pin}", f"current into {pin}", "A") for pin in pins]
    fields += [field(f"g{suffix}", f"dI{i}/dV{j}", "S") for (i, j), suffix in suffixes.items()]
    fields += [field(f"c{suffix}", f"{'−' * (i != j)}dQ{i}/dV{j}", "F") for (i, j), suffix in suffixes.items()]
    fields += [field(f"q_{pin}", f"charge on {pin}", "C") for pin in pins]
    first, own = pins[0], suffixes[pins[0], pins[0]]

    def unbiased(p: Values) -> dict[str, Real]:
        found = columns(p)
        return {"g_0": found[f"g{own}"], "c_0": found[f"c{own}"]}

    at_no_bias = (Field("g_0", "conductance at no bias", "S"), Field("c_0", "slow capacitance at no bias", "F"))
    plots = {"Current": f"i_{first}", "Charge": f"q_{first}", "Conductance": f"g{own}", "Capacitance": f"c{own}"}
    return dataclasses.replace(
        model,
        columns=(Group(columns, tuple(fields)), *model.columns),
        figures=model.figures or (Group(unbiased, at_no_bias),),
        panels=model.panels or tuple(Panel(title, (name,)) for title, name in plots.items()),
    )
