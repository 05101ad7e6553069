"""A current that stands in place of a device's first bias, as in `f_t@i_d=10uA`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from chargesheet_codegen.roots import any_root
from chargesheet_models.model import applicable, compute

from .._base.errors import InputError
from .._device.device import Device, bare, model_of, sweeps_of, table_of, values_of

_SEARCHED = 401


class CurrentBias(NamedTuple):
    """The column has the size `amperes`, with either sign. On the spec's own device, it does so near `volts`."""

    column: str
    amperes: float
    volts: float


def current_columns(device: Device) -> list[str]:
    groups = applicable(model_of(device).columns, values_of(device))
    return [field.name for group in groups for field in group.fields if field.unit == "A"]


def current_bias(device: Device, column: str, amperes: float, others: Mapping[str, float]) -> CurrentBias:
    """Leakage can give the same current in a device that is off, so the search comes from the end where it is on."""
    first = table_of(device).biases[0]
    ends = [end for sweep in sweeps_of(device) if sweep.bias == first for end in (sweep.start, sweep.stop)] or [-1, 1]
    volts = np.linspace(min(ends), max(ends), _SEARCHED)
    biases: dict[str, Any] = {first: volts, **others}
    sizes = np.abs(np.asarray(getattr(device.evaluate(**biases), column)))
    volts, sizes = (volts, sizes) if sizes[0] > sizes[-1] else (volts[::-1], sizes[::-1])
    volts, sizes = volts[sizes.argmax() :], sizes[sizes.argmax() :]
    if not sizes.min() < abs(amperes) < sizes.max():
        raise InputError(
            f"no {first} from {min(ends):g} to {max(ends):g} V gives {column} = {abs(amperes):.3g} A. At the other "
            f"biases, it runs from {sizes.min():.3g} to {sizes.max():.3g} A"
        )
    return CurrentBias(column, abs(amperes), float(volts[(sizes < abs(amperes)).argmax() - 1]))


def with_current(device: Device, current: CurrentBias, biases: Mapping[str, Any]) -> dict[str, Any]:
    """The biases, with the first one solved for. Derivatives are then at constant current."""
    first, p = table_of(device).biases[0], values_of(bare(device))
    groups = [group for group in model_of(device).columns if current.column in (f.name for f in group.fields)][:1]

    def residual(volts: Any) -> Any:
        amperes = compute(groups, p, {**biases, first: volts})[current.column]
        return jnp.log(jnp.abs(amperes) / current.amperes + 1e-300)

    return {**biases, first: any_root("bias", residual, current.volts)}
