"""From a spec to a device, with the checks that need the model."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from .._base.errors import InputError, caution
from .._base.ranges import check_biases
from .._device.broadcasting import is_traced
from .._device.declarations import check_equations
from .._device.device import (
    Device,
    all_biases,
    check_single,
    is_built_in,
    model_of,
    spec_of,
    table_of,
    values_of,
)
from .._device.process import biases_for, device_for, devices_of, own_devices
from .._device.replacing import rechecked
from .._device.results import Results
from .._spec.process import read_any
from .._spec.spec import Source, Spec
from .._spec.writing import with_settings
from .._studies.fitted import caution_at_biases, caution_outside_fit
from .options import Changes, as_settings

Described: TypeAlias = Device | Source


def load(spec: Source) -> Device:
    """Reads and checks a spec.

    Args:
        spec: The path of a YAML file, or a dict of the same shape. A dict is read as a file is, so a bare doping is in
            cm⁻³.

    Returns:
        The device, which is a `Process` if the spec has a section `devices`.

    Raises:
        InputError: If the spec is invalid. The message has a line for each problem.

    Examples:
        >>> chargesheet.load("yaml_specs/textbook_nmos_cap.yaml")
        <chargesheet moscap 'textbook_nmos_cap'>
    """
    return checked_device(read_any(spec))


def as_device(described: Described, changes: Changes = ()) -> Device:
    """`changes` are laid over it as `--set` is."""
    settings = as_settings(changes)
    if not isinstance(described, Device | str | os.PathLike | Mapping):
        hint = " Pass its .device." if hasattr(described, "device") else ""
        raise InputError(f"A device is needed, or a spec's path or dict, not a {type(described).__name__}.{hint}")
    if not isinstance(described, Device):
        return checked_device(read_any(described, settings))
    if is_traced(described):
        raise InputError("This needs a device of plain numbers. Under grad, jit or vmap, use its evaluate and info.")
    check_single(described)
    device = device_for(rechecked(spec_of(described)))
    if settings:
        return checked_device(with_settings(spec_of(device), settings))
    caution_outside_fit(device)
    return device


def checked_device(spec: Spec) -> Device:
    """Also checks what only the model can: the names and units of limits and tolerances, and each corner."""
    for message in spec.cautions():
        caution(message)
    device = device_for(spec)
    for member in own_devices(device):
        check_equations(model_of(member), values_of(member))
    check_studies(device)
    return device


def check_studies(device: Device) -> None:
    if spec_of(device).study.entries:
        from .._device.variation import corner_devices
        from .._studies.quantities import limits_of
        from .._studies.tolerances import read_tolerances

        limits_of(device)
        read_tolerances(device, ())
        corner_devices(device)


def caution_past_range(device: Device, biases: Mapping[str, Any]) -> None:
    """Checks the biases, and warns of any that lie beyond a figure at which the model's range ends."""
    check_biases(table_of(device).biases, {name: volts for name, volts in biases.items() if name != "freq"})
    for member in devices_of(device).values():
        _caution_past_range(member, biases_for(member, biases))


def _caution_past_range(device: Device, biases: Mapping[str, Any]) -> None:
    inputs = all_biases(device, {name: volts for name, volts in biases.items() if name != "freq"})
    caution_at_biases(device, inputs)
    if biases and not is_built_in(device):
        from .._checks.kinks import caution_at_kinks

        caution_at_kinks(device, inputs)
    if (group := model_of(device).past_range) is None or not biases:
        return
    beyond = Results((group,), values_of(device), inputs, per_area=False).as_dict()
    for name in (field.name for field in group.fields if np.any(beyond[field.name] > 0)):
        ends, excess = np.broadcast_arrays(getattr(device.info(), name), beyond[name])
        caution(
            f"{device.name}: a bias is past {name} = {ends.flat[excess.argmax()]:.3g} V, where the model's range ends."
        )
