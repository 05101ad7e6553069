"""From a spec to a device, with the checks that need the model."""

from __future__ import annotations

import warnings

from ._declarations import check_equations
from ._device import Device
from ._registry import BUILT_IN
from ._spec.spec import Source, Spec, read_spec


def load(spec: Source) -> Device:
    """The device that a YAML file describes, or a dict of the same shape."""
    checked = read_spec(spec)
    for caution in checked.cautions():
        warnings.warn(caution, stacklevel=2)
    return checked_device(checked)


def checked_device(spec: Spec) -> Device:
    """Also checks what only the model can: the names and units of limits and tolerances, and each corner."""
    device = Device(spec)
    if spec.table.device not in BUILT_IN:
        check_equations(device._model, device._values)
    if spec.study.entries:
        from ._studies.comparison import read_tolerances
        from ._studies.quantities import limits_of
        from ._variation import corner_devices

        limits_of(device)
        read_tolerances(device, ())
        corner_devices(device)
    return device
