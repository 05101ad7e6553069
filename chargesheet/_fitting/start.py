"""What the user knows before a fit: a partial spec, and which keys to move."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from .._base.errors import InputError
from .._base.progress import Task
from .._device.kinds import kinds_with
from .._measurements.measurement import Measurement
from .._spec.layers import Settings
from .._spec.spec import Source, Spec, read_spec, stated_device
from .._spec.tables import TABLES, is_own
from .._spec.values import BadValueError, read_value
from .outcome import FitOutcome
from .own import fit_own, stand_ins_of
from .recipe import Constraints, FitStart

# An area that nobody would give, which shows that nobody did.
_NO_AREA = 1.23456789e-17
_AREA_FOR_DENSITIES = 1e-8


class Fitter(NamedTuple):
    """What a kind of device gives to be fitted.

    `stand_ins` has two values for each key that may be unknown: one which comes out the same under both is the user's.
    """

    recognises: Callable[[Sequence[Measurement]], bool]
    stand_ins: Mapping[str, tuple[str, str]]
    fit: Callable[[FitStart, Sequence[Measurement], Constraints, Task], FitOutcome]
    needs_length: bool = False  # an area alone does not give its size
    takes_temperatures: bool = False  # several at once
    usual_area: float | None = None  # assumed where none is given
    is_passive: bool = False  # its curves are straight lines, so it is looked for first, and they are not screened


def passive_kind(stated: str | None, found: Sequence[Measurement] = ()) -> str | None:
    """The kind of linear device that was stated, or else that the files plainly are."""
    for kind, fitter in kinds_with(lambda hooks: hooks.fitter, Fitter).items():
        if (
            fitter.is_passive
            and not is_own(TABLES[kind])
            and (kind == stated or (not stated and fitter.recognises(found)))
        ):
            return kind
    return None


def choose_fitter(source: Source, settings: Settings, found: Sequence[Measurement]) -> tuple[str, Fitter]:
    fitters = kinds_with(lambda hooks: hooks.fitter, Fitter)
    kind = stated_device(source, settings) or next(kind for kind in fitters if fitters[kind].recognises(found))
    if is_own(TABLES[kind]):
        return kind, Fitter(lambda _: False, stand_ins_of(TABLES[kind]), fit_own, len(TABLES[kind].terminals) > 2)
    if kind not in fitters:
        raise InputError(f"device: a {kind} cannot be fitted. These can: {', '.join(fitters)}.")
    return kind, fitters[kind]


def read_start(
    source: Source,
    settings: Settings,
    found: Sequence[Measurement],
    areas: Sequence[str] = (),
    fixed: Collection[str] = (),
) -> FitStart:
    kind, fitter = choose_fitter(source, settings, found)
    kelvins = {measurement.temperature for measurement in found if measurement.temperature}
    if not fitter.takes_temperatures:
        for path in (m.path for m in found if "temperature" in m.columns and m.temperature is None):
            raise InputError(f"{path}: holds several temperatures. Keep one, as in --window temperature=295:305.")
        if kelvins and max(kelvins) - min(kelvins) > 2:
            raise InputError("These files were measured at different temperatures. Fit them one at a time.")
    # The spec takes its size from a file of currents, where there is one.
    order = sorted(range(len(found)), key=lambda index: "c" in found[index].columns)
    lead = next((found[index] for index in order if found[index].area), found[0])
    area = lead.area or (_AREA_FOR_DENSITIES if all(m.per_area for m in found) else _NO_AREA)
    is_sized = "geometry.area" in TABLES[kind].by_path
    beneath = {"device": kind} | ({"geometry.area": f"{area!r} m^2"} if is_sized else {})
    beneath |= {"temperature": f"{min(kelvins, key=lambda kelvin: abs(kelvin - 300))!r} K"} if kelvins else {}
    if areas and not is_sized:
        raise InputError(f"--area: a {kind} has no geometry. Leave it out.")
    if fitter.needs_length and lead.length and is_sized:
        del beneath["geometry.area"]
        beneath |= {"geometry.width": f"{area / lead.length:.12g} m", "geometry.length": f"{lead.length!r} m"}

    def read(choice: int, area: str | None) -> Spec:
        stand_ins = {key: values[choice] for key, values in fitter.stand_ins.items()}
        return read_spec(source, [*settings, *([f"geometry.area={area}"] if area else [])], beneath | stand_ins)

    for text in areas:
        try:
            read_value(TABLES[kind].by_path["geometry.area"], text)
        except BadValueError as error:
            raise InputError(f"--area: {error}.") from None

    # A transistor's size is a width and a length, so there --area is for the C–V files alone.
    own_area = areas[order[0] % len(areas)] if areas and not fitter.needs_length else None
    spec, other = read(0, own_area), read(1, own_area)
    unknown = frozenset(key for key in spec.values if spec.values[key] != other.values.get(key))
    for key in sorted(unknown.intersection(fixed)):
        raise InputError(f"--fix {key}: has no value to be held at. Write --fix {key}=VALUE.")
    if not is_sized:
        return FitStart(spec, unknown, [1.0] * len(found))
    if _area_of(spec) == _NO_AREA and fitter.usual_area:
        spec, unknown = read(0, f"{fitter.usual_area!r} m^2"), unknown | {"geometry.area"}
    if _area_of(spec) == _NO_AREA:
        what = "size" if fitter.needs_length else "area"
        size = "--set geometry.width=10um --set geometry.length=2um" if fitter.needs_length else '--area "1e4 um^2"'
        raise InputError(f"{lead.path}: does not give the device's {what}. Add it, as in {size}.")
    if areas:
        return FitStart(spec, unknown, [_area_of(read(0, areas[index % len(areas)])) for index in range(len(found))])
    # Unless the spec says otherwise, each of several files keeps its own.
    keeps = fitter.needs_length or _area_of(spec) == lead.area
    return FitStart(spec, unknown, [m.area if m.area and keeps else _area_of(spec) for m in found])


def _area_of(spec: Spec) -> float:
    return float(spec.values.get("geometry.area") or spec.values["geometry.width"] * spec.values["geometry.length"])
