"""What the user knows before a fit: a partial spec. No JAX."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from .._errors import InputError
from .._measurements.measurement import Measurement
from .._spec.spec import Spec, read_spec

# An area that nobody would give, which shows that nobody did.
_NO_AREA = 1.23456789e-17
_AREA_FOR_DENSITIES = 1e-8
# Two sets, so that a value which comes out the same under both must be the user's.
_STAND_INS = (
    {"substrate.type": "p", "substrate.doping": "1e16", "oxide.thickness": "100 nm", "flatband_voltage": "0"},
    {"substrate.type": "n", "substrate.doping": "1e17", "oxide.thickness": "99 nm", "flatband_voltage": "1"},
)


def starting_spec(
    path: str | None, settings: Sequence[str], found: Sequence[Measurement], fixed: Collection[str] = ()
) -> tuple[Spec, bool]:
    """The spec, with stand-ins for what the fit will find, and whether its substrate type was given."""
    kelvins = {measurement.temperature for measurement in found if measurement.temperature}
    if kelvins and max(kelvins) - min(kelvins) > 2:
        raise InputError("These files were measured at different temperatures. Fit them one at a time.")
    area = next((m.area for m in found if m.area), _AREA_FOR_DENSITIES if all(m.per_area for m in found) else _NO_AREA)
    beneath = {"geometry.area": f"{area!r} m^2"} | ({"temperature": f"{min(kelvins)!r} K"} if kelvins else {})
    specs = [read_spec(path or {}, settings, beneath | stand_ins) for stand_ins in _STAND_INS]
    for key in fixed:
        if specs[0].values.get(key) != specs[1].values.get(key):
            raise InputError(f"--fix {key}: has no value to be held at. Write --fix {key}=VALUE.")
    if specs[0].values.get("geometry.area") == _NO_AREA:
        raise InputError(f'{found[0].path}: does not give the device\'s area. Add it, as in --area "1e4 um^2".')
    return specs[0], specs[0].values["substrate.type"] == specs[1].values["substrate.type"]
