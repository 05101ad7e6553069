"""A MOSFET's fit: of one or two sizes by choosing effects, and of more as a family."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from chargesheet_models.mosfet.size_keys import DRAIN_GAIN
from chargesheet_models.table import TEMPERATURE

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._device.device import Device, values_of
from ..._fitting.curves import curves_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.problem import Problem
from ..._fitting.recipe import Constraints, Effect, FitRecipe, FitStart
from ..._fitting.series import CAPACITANCE, G_DS, G_M, Series, require_readings
from ..._fitting.start import Fitter
from ..._fitting.verdict import fitted
from ..._measurements.measurement import Measurement
from ..moscap.classic import DOPING, FLAT_BAND, sign_of
from ..moscap.fitting import DEEP, DEPTH, STAND_INS, poly_depletion, thickness_path
from .conductances import conductance_series
from .devices import Measured, Readings, Size, at_each_temperature, is_transfer, measured, readings_of, size_of
from .family import fit_family
from .gate_curves import gate_series
from .guesses import MOBILITY, first_guess, like_a_thin_film, remedies, too_mobile
from .leakage_fit import IMPACT_AT_REST, fit_leakage
from .noise_fit import fit_flicker, with_noise, with_thermal_noise
from .outcome import scored
from .scores import quantile_of

_FEWEST_IN_A_FAMILY = 3
_FIELD, _PINCH = "channel.critical_field", "channel.pinch_length"
_DEGRADATION = Effect("mobility degradation", {_FIELD: 7e7, "channel.field_exponent": 1.5}, {_FIELD: 1e30})
_SHORTENING = Effect("channel-length modulation", {"channel.length_modulation": 3e-8}, {"channel.length_modulation": 0})
_COULOMB = Effect(
    "Coulomb scattering",
    {"channel.coulomb_mobility": 0.1, "channel.screening_density": 2e15},
    {"channel.coulomb_mobility": 1e30},
)
_SATURATION = Effect("velocity saturation", {"channel.saturation_velocity": 1e5}, {"channel.saturation_velocity": 1e30})
_PAST_SATURATION = [
    Effect("a channel that shortens by a logarithm", {_PINCH: 1e-8, "channel.pinch_voltage": 0.1}, {_PINCH: 0.0}),
    Effect(
        "the drain's pull on its pocket",
        {DRAIN_GAIN: 0.1, "pocket.drain_voltage": 1.0, "pocket.flooding_voltage": 0.2},
        {DRAIN_GAIN: 0.0},
    ),
]
# A long device would take any low speed as one more shape, which would ruin its short instances.
_BOUNDS = {"channel.saturation_velocity": (4e4, 2e5)}


def _fit(start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task) -> FitOutcome:
    areas = {m.path: area for m, area in zip(found, start.areas, strict=True)}
    p, found = values_of(Device(start.spec)), [part for one in found for part in at_each_temperature(one)]
    usual = Size(float(p.w), float(p.l), float(p.temperature))
    spectra, found = ([m for m in found if ("s_i" in m.columns) == is_noise] for is_noise in (True, False))
    start = start._replace(areas=[areas[m.path] for m in found])
    if not found:
        if start.unknown & {DOPING, "substrate.type", thickness_path(Device(start.spec))}:
            raise InputError(
                "A fit needs more than noise. Add the transistor's currents, or its spec with --spec FILE."
            )
        device = Device(start.spec).replace(dict.fromkeys(start.unknown))
        return fit_flicker(with_thermal_noise(device, start, constraints), spectra, constraints, progress, usual)
    sizes = {size_of(m, usual) for m in found if is_transfer(m)}
    kelvins = [size.temperature for size in sizes]
    # The effects of the cold trade against each other, so even one cold device needs a family's priors.
    if len(sizes) >= _FEWEST_IN_A_FAMILY or (sizes and (np.ptp(kelvins) > 2 or min(kelvins) < TEMPERATURE.low)):
        unsized = [m.path for m in (*filter(is_transfer, found), *spectra) if not m.length]
        if unsized and any(m.length for m in found if "i_d" in m.columns):
            raise InputError(f"{unsized[0]}: has no width and length, as the others do. List it in sizes.csv.")
        outcome = fit_family(start, found, constraints, progress, usual)
    else:
        outcome = _fit_few(start, found, constraints, progress, usual, len(sizes) > 1)
    outcome = dataclasses.replace(outcome, caveats=[*outcome.caveats, *like_a_thin_film(outcome)])
    return with_noise(outcome, spectra, start, constraints, progress, usual)


def _fit_few(
    start: FitStart,
    found: Sequence[Measurement],
    constraints: Constraints,
    progress: Task,
    usual: Size,
    has_sizes: bool,
) -> FitOutcome:
    """Where the files give different sizes, each keeps its own."""
    files: dict[Size, list[Readings]] = {}
    for one in (m for m in found if "c" not in m.columns):
        size = (size_of(one, usual) if has_sizes else usual)._replace(temperature=usual.temperature)
        files.setdefault(size, []).append(readings_of(one, size))
        require_readings([files[size][-1].clean])
    if not files:
        raise InputError("A MOSFET's fit needs a file of drain currents. For C–V alone, fit a moscap.")
    devices, notes = [measured(size, own) for size, own in files.items()], list[str]()
    areas = zip(found, start.areas, strict=True)
    gates = [series for m, area in areas if "c" in m.columns for series in _capacitances(m, area, notes)]
    recipe = _recipe(start, devices, gates, constraints.fixed, notes, usual)
    outcome = fitted([recipe], constraints, progress)
    leakage = fit_leakage(outcome.device, devices, start, constraints, progress)
    # Impact ionisation adds to the drain's current, which the channel's keys have so far stood in for.
    ionisation = {path: value for path, value in leakage.values.items() if path in IMPACT_AT_REST}
    conductances = [series for one in devices for series in conductance_series(str(one.size), one.files)]
    if ionisation or _fit_poorly(conductances, outcome.device):
        recipe = dataclasses.replace(
            recipe,
            device=recipe.device.replace(ionisation),
            series=[*recipe.series, *conductances],
            effects=[*recipe.effects, *_PAST_SATURATION * any(one.group is G_DS for one in conductances)],
        )
        outcome = fitted([recipe], constraints, progress)
        leakage = fit_leakage(outcome.device, devices, start, constraints, progress)
    # The second fit of the leakage may do without a key of the first.
    dropped = [path for path in IMPACT_AT_REST if ionisation and path not in start.spec.values]
    outcome = dataclasses.replace(outcome, device=outcome.device.replace(dict.fromkeys(dropped)))
    curves = [(series, model) for series, model in outcome.curves if series.group not in (G_DS, G_M)]
    whole = scored(leakage.added_to(dataclasses.replace(outcome, curves=curves)), devices, {})
    score = quantile_of(whole.scores.values())
    errors = {group: size for group, size in whole.errors.items() if group not in (G_DS, G_M)}
    errors |= {group: error for group in (G_DS, G_M) if (error := score[group.name]) is not None}
    return dataclasses.replace(whole, errors=errors)


def _fit_poorly(conductances: Sequence[Series], device: Device) -> bool:
    """By more than their noise. If not, they hold nothing that the currents do not, and would only add that noise."""
    if not conductances:
        return False
    problem = Problem(conductances)
    errors = problem.errors(problem.linearise(device, ())[0])
    return any(error.misfit > 0.5 * group.usual for group, error in errors.items())


def _recipe(
    start: FitStart, devices: Sequence[Measured], gates: list[Series], fixed: set[str], notes: list[str], usual: Size
) -> FitRecipe:
    device = Device(start.spec)
    device = device.replace({DOPING: float(values_of(device).nsub), **usual.own})
    currents = [file.clean for one in devices for file in one.files]
    lead, thickness = max(currents, key=lambda series: np.ptp(np.log(np.abs(series.values)))), thickness_path(device)
    device = first_guess(device, lead, gates, start.unknown, fixed)
    effects = [_DEGRADATION, _COULOMB, _step(device), _SHORTENING, _SATURATION]
    effects[1:1] = poly_depletion(device, float(device.info().v_fb)) * bool(gates)
    notes = [f"It is {'an NMOS' if sign_of(device) > 0 else 'a PMOS'}.", *notes]
    basic_parameters = [DOPING, FLAT_BAND, MOBILITY, *[thickness] * bool(gates)]
    main_results = remedies(currents, gates) | {thickness: "sweep the C–V further into accumulation"}
    objections = too_mobile if MOBILITY not in fixed else lambda _: []
    return FitRecipe(
        device, [*currents, *gates], basic_parameters, effects, main_results, notes, _BOUNDS, objections=objections
    )


def _capacitances(found: Measurement, area: float, notes: list[str]) -> list[Series]:
    curves, square = curves_of(found, area, notes), Size(area**0.5, area**0.5, 0.0)
    series = [
        Series(c.label, "c_gg", {"vg": c.vg}, c.c, group=CAPACITANCE, source=c.source)
        if c.inverts
        else gate_series(found, c, square)
        for c in curves
    ]
    own = dict.fromkeys(("geometry.width", "geometry.length"), square.width)
    if not (known := [dataclasses.replace(one, own=own, has_offset=True) for one in series if one]):
        raise InputError(f"{found.path}: does not come back up in inversion. Measure the gate against all other pins.")
    what = "the gate against all other pins" if known[0].column == "c_gg" else known[0].column
    notes.append(f"{found.path.name}: taken as {what}, beside a stray capacitance.")
    return known


def _step(device: Device) -> Effect:
    starts = {DEEP: 0.7 * device.parameters[DOPING]}
    starts[DEPTH] = float(np.clip(device.info().depletion_width_max, 5e-9, 1e-5))
    return Effect("a doping step", starts, {DEPTH: 1.0})


FITTER = Fitter(
    lambda found: any("s_i" in m.columns or ("vg" in m.columns and is_transfer(m)) for m in found),
    STAND_INS,
    _fit,
    takes_temperatures=True,
    needs_length=True,
)
