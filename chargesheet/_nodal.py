"""A device's exported equations, evaluated in Python: what a simulator ought to find."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import jax.numpy as jnp
import numpy as np

from chargesheet_codegen.circuit import Branch
from chargesheet_codegen.markers import value_and_slope
from chargesheet_models.model import Model, Values

from ._device import Device
from ._results import broadcasting

_BATCH = 512


def charge_and_capacitance(device: Device, volts: Any) -> tuple[Any, Any]:
    """On the first pin, with the others grounded."""
    # One padded size serves every check, so there is one compilation.
    padded = np.resize(volts, -(-len(volts) // _BATCH) * _BATCH)
    charge, capacitance = _compiled(device._model)(device._values, padded)
    return np.asarray(charge)[: len(volts)], np.asarray(capacitance)[: len(volts)]


@cache
def _compiled(model: Model) -> Callable[..., Any]:
    driven, *grounded = model.table.terminals

    def charge(p: Values, volts: Any) -> Any:
        parts = model.circuit(p, {driven: volts, **dict.fromkeys(grounded, jnp.zeros(()))})
        return sum(((b.plus == driven) - (b.minus == driven)) * b.charge for b in parts if isinstance(b, Branch))

    return broadcasting(lambda p, volts: value_and_slope(lambda v: charge(p, v), volts))
