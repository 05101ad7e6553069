"""The model's values at measured points, with their Jacobian by the parameters that a fit may move."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np

from chargesheet_models.model import compute
from chargesheet_models.series_resistance import drop_node
from chargesheet_models.steady_state import start_of

from .._base.errors import ChargesheetError
from .._device.broadcasting import broadcasting
from .._device.device import Device, bare, model_of, table_of, values_of, with_numbers
from .._studies.quantities import evaluate, parse

# A share of each value: a thousand times the error of a transient.
_STEP = 1e-4
_MOST_FORWARD = 20


class ModelProbe(Protocol):
    """Equal probes serve several series in one call."""

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]: ...


@dataclass(frozen=True)
class ColumnProbe:
    name: str

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
        jacobian, values = _traced(self, paths)(bare(device), dict(biases))
        return np.asarray(values), np.asarray(jacobian)

    def value(self, device: Device, biases: Mapping[str, Any]) -> Any:
        quantity = parse(device, self.name, "fit", bias_given=True, at_frequency="freq" in biases)
        return evaluate(device, [quantity], biases)[0]


@dataclass(frozen=True)
class Behind(ColumnProbe):
    """A column of a device with series resistances. The measured currents, as hints, start each drop near its end."""

    resistances: tuple[tuple[str, str], ...] = ()  # each pin, and the name of its resistance

    def value(self, device: Device, biases: Mapping[str, Any]) -> Any:
        p, pins = values_of(device), {bias: biases.get(bias, jnp.zeros(())) for bias in table_of(device).biases}
        ohms = {pin: p.numbers[name] for pin, name in self.resistances if p.numbers[name] is not None}
        drops = {start_of(drop_node(pin)): jnp.clip(-biases[f"hint_{pin}"] * ohms[pin], -1e2, 1e2) for pin in ohms}
        groups = [group for group in model_of(device).columns if self.name in (field.name for field in group.fields)]
        return compute(groups, p.with_numbers(**jax.lax.stop_gradient(drops)), pins)[self.name]


@dataclass(frozen=True, eq=False)
class Waveform:
    """A column of a transient. It has derivatives in reverse mode alone, so these are differences."""

    name: str

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
        def run(numbers: Mapping[str, Any]) -> Any:
            try:
                return np.asarray(getattr(with_numbers(device, numbers).transient(**biases), self.name))
            except ChargesheetError:
                return np.full(len(biases["time"]), np.nan)

        values, jacobian = run({}), np.zeros((len(biases["time"]), len(paths)))
        for place, path in enumerate(paths if np.isfinite(values).all() else ()):
            step = _STEP * (abs(device.parameters[path]) or _STEP)
            jacobian[:, place] = (run({path: device.parameters[path] + step}) - values) / step
        return values, jacobian


@cache
def _traced(column: ColumnProbe, paths: tuple[str, ...]) -> Callable[..., Any]:
    def reading(device: Device, biases: Mapping[str, Any]) -> Any:
        def value(numbers: Any) -> Any:
            return (column.value(with_numbers(device, dict(zip(paths, numbers, strict=True))), biases),) * 2

        if not paths:
            return jnp.zeros(0), column.value(device, biases)
        return (jax.jacrev if len(paths) > _MOST_FORWARD else jax.jacfwd)(value, has_aux=True)(
            jnp.array([device.parameters[path] for path in paths])
        )

    return broadcasting(reading)
