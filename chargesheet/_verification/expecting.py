"""What the Python model gives on a bench."""

from __future__ import annotations

from typing import Any

import numpy as np

from chargesheet_codegen.circuit import Output
from chargesheet_models.constants import ZERO_CELSIUS
from chargesheet_models.model import Values
from chargesheet_models.network import contributions

from .._device.device import Device, model_of, values_of
from .._device.response import response_at, with_every_pin_driven
from .._export.parameters import DTEMP, TEMP, Form, exported_parameters, multiplier, si_factor
from .._simulators.bench import Bench


def values_on(device: Device, bench: Bench) -> tuple[Values, float]:
    """With the bench's parameters, and how many devices it puts in parallel."""
    values, given = values_of(device), dict(bench.parameters)
    numbers = {p.name: p.default for p in model_of(device).instance_parameters}
    if given:
        numbers |= {
            p.name: given[p.name] * si_factor(p)
            for p in exported_parameters(device, Form(bench.size_unit))
            if p.name in given
        }
    own = numbers.pop(TEMP.name, TEMP.default) + ZERO_CELSIUS
    kelvin = (own if own > 0 else values.temperature) + numbers.pop(DTEMP.name, 0.0)
    copies = bench.copies * numbers.pop(multiplier(device) or "", 1.0)
    return values.with_numbers(**numbers, temperature=kelvin), copies


def outputs_of(device: Device) -> list[Output]:
    return [part for part in contributions(model_of(device), values_of(device)) if isinstance(part, Output)]


def expected(device: Device, bench: Bench, biases: Any, hertz: Any) -> dict[str, Any]:
    values, copies = values_on(device, bench)
    found = response_at(model_of(device), values, biases, hertz)
    factors = {"voltages": 1.0, "outputs": [copies if output.is_extensive else 1.0 for output in outputs_of(device)]}
    return {name: np.asarray(numbers) * factors.get(name, copies) for name, numbers in found.items()}


def admittance_matrix(device: Device, bench: Bench, biases: Any, hertz: Any) -> Any:
    """To each pin from each pin, even one that has no bias of its own."""
    model, (values, copies) = model_of(device), values_on(device, bench)
    return copies * response_at(with_every_pin_driven(model), values, biases, hertz)["admittance"]
