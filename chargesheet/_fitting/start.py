"""What the user knows before a fit: a partial spec. No JAX."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from .._errors import InputError
from .._measurements.measurement import Measurement
from .._registry import TABLES
from .._spec.spec import Spec, read_spec, stated_device
from .._spec.values import BadValueError, read_value

# An area that nobody would give, which shows that nobody did.
_NO_AREA = 1.23456789e-17
_AREA_FOR_DENSITIES = 1e-8
# Two values for each key, so that one which comes out the same under both must be the user's.
_MOS = {
    "substrate.type": ("p", "n"),
    "substrate.doping": ("1e16", "1e17"),
    "oxide.thickness": ("100 nm", "99 nm"),
    "flatband_voltage": ("0", "1"),
}
_JUNCTION = {
    "anode.doping": ("1e17", "2e17"),
    "anode.width": ("100 um", "99 um"),
    "cathode.doping": ("1e20", "2e20"),
    "cathode.width": ("1 um", "2 um"),
}
_STAND_INS = {"moscap": _MOS, "mosfet": _MOS, "diode": _JUNCTION}


class Start(NamedTuple):
    """`spec` has stand-ins for the `unknown` keys. `areas` has one for each file."""

    spec: Spec
    unknown: frozenset[str]
    areas: list[float]


def read_start(
    path: str | None,
    settings: Sequence[str],
    found: Sequence[Measurement],
    areas: Sequence[str] = (),
    fixed: Collection[str] = (),
) -> Start:
    kind = stated_device(path or {}, settings) or _kind_of(found)
    if kind not in _STAND_INS:
        raise InputError(f"device: a {kind} cannot be fitted. These can: {', '.join(_STAND_INS)}.")
    kelvins = {measurement.temperature for measurement in found if measurement.temperature}
    if kelvins and max(kelvins) - min(kelvins) > 2:
        raise InputError("These files were measured at different temperatures. Fit them one at a time.")
    # The spec takes its size from a file of currents, where there is one.
    order = sorted(range(len(found)), key=lambda index: "c" in found[index].columns)
    lead = next((found[index] for index in order if found[index].area), found[0])
    area = lead.area or (_AREA_FOR_DENSITIES if all(m.per_area for m in found) else _NO_AREA)
    beneath = {"device": kind, "geometry.area": f"{area!r} m^2"} | (
        {"temperature": f"{min(kelvins)!r} K"} if kelvins else {}
    )
    if kind == "mosfet" and lead.length:
        del beneath["geometry.area"]
        beneath |= {"geometry.width": f"{area / lead.length:.12g} m", "geometry.length": f"{lead.length!r} m"}

    def read(choice: int, area: str | None) -> Spec:
        stand_ins = {key: values[choice] for key, values in _STAND_INS[kind].items()}
        return read_spec(path or {}, [*settings, *([f"geometry.area={area}"] if area else [])], beneath | stand_ins)

    for text in areas:
        try:
            read_value(TABLES[kind].by_path["geometry.area"], text)
        except BadValueError as error:
            raise InputError(f"--area: {error}.") from None

    # A transistor's size is a width and a length, so there --area is for the C–V files alone.
    own_area = areas[order[0] % len(areas)] if areas and kind != "mosfet" else None
    spec, other = read(0, own_area), read(1, own_area)
    unknown = frozenset(key for key in spec.values if spec.values[key] != other.values.get(key))
    for key in sorted(unknown.intersection(fixed)):
        raise InputError(f"--fix {key}: has no value to be held at. Write --fix {key}=VALUE.")
    if _area_of(spec) == _NO_AREA:
        size = "--set geometry.width=10um --set geometry.length=2um" if kind == "mosfet" else '--area "1e4 um^2"'
        raise InputError(
            f"{lead.path}: does not give the device's {'size' if kind == 'mosfet' else 'area'}. Add it, as in {size}."
        )
    if areas:
        return Start(spec, unknown, [_area_of(read(0, areas[index % len(areas)])) for index in range(len(found))])
    # Unless the spec says otherwise, each of several files keeps its own.
    keeps = kind == "mosfet" or _area_of(spec) == lead.area
    return Start(spec, unknown, [m.area if m.area and keeps else _area_of(spec) for m in found])


def _kind_of(found: Sequence[Measurement]) -> str:
    if any({"i_d", "vg"} <= m.columns.keys() and not m.is_junction for m in found):
        return "mosfet"
    return "diode" if any(m.is_junction or "c" not in m.columns for m in found) else "moscap"


def _area_of(spec: Spec) -> float:
    return float(spec.values.get("geometry.area") or spec.values["geometry.width"] * spec.values["geometry.length"])
