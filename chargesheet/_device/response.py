"""A device's exported circuit, solved in Python over arrays of biases and values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from chargesheet_models.model import Model, Values
from chargesheet_models.network import response

from .broadcasting import broadcasting


def response_at(model: Model, values: Values, biases: Any, hertz: Any) -> dict[str, Any]:
    """The last axis of `biases` is the pin."""
    found = _compiled(model)(values, list(np.moveaxis(biases, -1, 0)), np.asarray(hertz))
    return {name: np.asarray(numbers) for name, numbers in found.items()}


@cache
def with_every_pin_driven(model: Model) -> Model:
    """Its admittance has a column for each pin, even one that has no bias of its own."""
    return replace(model, table=replace(model.table, biases=tuple(f"v{pin}" for pin in model.table.terminals)))


@cache
def _compiled(model: Model) -> Callable[..., Any]:
    return broadcasting(partial(response, model))
