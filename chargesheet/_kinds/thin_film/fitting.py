"""A thin-film transistor's fit, to any files and sizes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from chargesheet_models.constants import EPSILON_0
from chargesheet_models.thin_film.table import MOBILITY, SWEEP_RATE, THRESHOLD

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._device.device import Device, values_of
from ..._fitting.least_squares import is_determined
from ..._fitting.outcome import FitOutcome
from ..._fitting.recipe import Constraints, FitStart
from ..._fitting.series import ON, require_readings
from ..._fitting.start import Fitter
from ..._fitting.verdict import fitted
from ..._measurements.measurement import Measurement
from ..._measurements.physics import gate_direction
from ..mosfet.devices import Size, is_transfer
from .caveats import caveats_of
from .drift import drift_notes, left_out_note, with_drifts
from .recipe import BACK, CONTACT, POWER, THICKNESS, recipe_for
from .sweeps import Swept, has_one_length, swept_files

# In m: assumed where nothing gives the insulator.
_USUAL_THICKNESS = 1e-7
_STAND_INS = {"channel.type": ("n", "p"), MOBILITY: ("1 cm^2/V/s", "2 cm^2/V/s"), THICKNESS: ("100 nm", "200 nm")}


def _fit(start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task) -> FitOutcome:
    device, notes = Device(start.spec), list[str]()
    p = values_of(device)
    if not (currents := [one for one in found if is_transfer(one)]):
        raise InputError("A thin-film transistor's fit needs a file of drain currents, with the columns vg, vd and id.")
    usual = Size(float(p.w), float(p.l), float(p.temperature))
    if rate := device.parameters.get(SWEEP_RATE):
        notes.append(f"Each sweep of the gate was taken to run at {rate:g} V/s, from rest at its first voltage.")
    files = swept_files(currents, usual, rate)
    require_readings([part for one in files for part in one.series])
    files = [one for one in files if any(len(part.values) for part in one.series)]
    is_assumed = THICKNESS in start.unknown and not any("c" in one.columns for one in found)
    device = _with_insulators(device, start, found, files, notes)
    device = _first_guess(device, files, start, constraints)

    def fit_to(
        some: Sequence[Swept], each_file: bool = False, is_plain: bool = False
    ) -> tuple[FitOutcome, list[Swept]]:
        drifting, drifts = with_drifts(some, each_file)
        recipe = recipe_for(device, drifting, drifts, start, constraints, notes)
        if is_plain:
            effects = [one for one in recipe.effects if CONTACT not in one.starts or not has_one_length(files)]
            recipe = dataclasses.replace(recipe, effects=effects, bounds={**recipe.bounds, POWER: (0.0, 4.0)})
        return fitted([recipe], constraints, progress), drifting

    (outcome, used), transfers, caveats = fit_to(files), [one for one in files if one.is_transfer], []
    kept, each_file = files, False
    # Transfer curves that reach saturation can do without output curves, which stress the film for far longer.
    reach = max((one.largest_drain for one in transfers), default=0) / max(one.largest_drain for one in files)
    if reach > 0.5 and len(transfers) < len(files) and _worst_error(outcome, files) > ON.usual:
        kept, (outcome, used) = transfers, fit_to(transfers)
    if _worst_error(outcome, transfers) > ON.poor and len(transfers) > len({one.size for one in transfers}):
        apart = fit_to(kept, each_file=True)
        if each_file := apart[0].rms < outcome.rms:
            outcome, used = apart
    # Two refinements are tried. The first also fits the smallest currents. The second leaves out two effects that can
    # mimic others and so distort the mobility: a mobility that falls with the charge, and a contact resistance from a
    # single length. Each is kept only if the on-current stays accurate and a determined mobility stays determined.
    allowed = max(0.6 * ON.usual, 1.1 * _worst_error(outcome, kept))

    def is_no_worse(trial: FitOutcome) -> bool:
        # Tail states near the band's edge fill in proportion to the free carriers, and so mimic a lower mobility.
        return _worst_error(trial, kept) < allowed and (_knows_mobility(trial) or not _knows_mobility(outcome))

    deeper = [one for one in swept_files(currents, usual, rate, True) if one.path in {other.path for other in kept}]
    if sum(len(one.whole.values) for one in deeper) > sum(len(one.whole.values) for one in kept):
        trial = fit_to(deeper, each_file)
        if is_no_worse(trial[0]):
            kept, (outcome, used) = deeper, trial
    falls = POWER in outcome.parameters and outcome.parameters[POWER].value < 0
    if falls or (CONTACT in outcome.parameters and has_one_length(files)):
        trial = fit_to(kept, each_file, is_plain=True)
        if is_no_worse(trial[0]):
            outcome, used = trial
    if len(kept) < len(files):
        caveats.append(left_out_note(outcome, [one for one in files if not one.is_transfer]))
    caveats += drift_notes(outcome, used)
    caveats += caveats_of(outcome, files, BACK not in device.parameters, is_assumed)
    return dataclasses.replace(outcome, caveats=caveats, hysteresis_is_fitted=SWEEP_RATE in device.parameters)


def _worst_error(outcome: FitOutcome, files: Sequence[Swept]) -> float:
    errors = outcome.file_errors()
    return max((errors.get(one.path, {}).get(ON.name, 0.0) for one in files), default=0.0)


def _knows_mobility(outcome: FitOutcome) -> bool:
    """Whether the data determine the mobility, or the user has fixed it."""
    found = outcome.parameters.get(MOBILITY)
    return found is None or is_determined(found.value, found.sigma, is_voltage=False)


def _with_insulators(
    device: Device, start: FitStart, found: Sequence[Measurement], files: Sequence[Swept], notes: list[str]
) -> Device:
    gates = [(one, area) for one, area in zip(found, start.areas, strict=True) if "c" in one.columns]
    if THICKNESS in start.unknown:
        thickness = _USUAL_THICKNESS
        for one, area in gates[:1]:
            farads = float(np.quantile(one.columns["c"], 0.95)) / (1.0 if one.per_area else area)
            if not 3e-10 <= (thickness := device.parameters["oxide.permittivity"] * EPSILON_0 / farads) <= 1e-4:
                raise InputError(f"{one.path}: its capacitance gives no likely insulator. Check its unit and --area.")
            notes.append(f"{one.path.name}: its largest capacitance was taken as the insulator's, with no overlap.")
        device = device.replace({THICKNESS: thickness})
    second = np.concatenate([part.biases["vb"] for one in files for part in one.series])
    if np.ptp(second) > 0.05 and BACK not in device.parameters:
        device = device.replace({BACK: 3 * device.parameters[THICKNESS]})
    return device


def _first_guess(device: Device, files: Sequence[Swept], start: FitStart, constraints: Constraints) -> Device:
    """From the curve that spans most decades: where its current is 2% of the largest, and how large that is."""
    lead = max(
        (one for one in files if one.is_transfer),
        key=lambda one: np.ptp(np.log(np.abs(one.whole.values))),
        default=files[0],
    ).whole
    if "channel.type" in start.unknown:
        way = gate_direction(lead.biases, lead.values) or lead.values[np.abs(lead.values).argmax()]
        device = device.replace({"channel.type": "n" if way > 0 else "p"})
    sign, sizes = float(device.info().polarity), np.abs(lead.values)
    gate = sign * (lead.biases["vg"] - lead.biases["vs"])
    top, onset = int(sizes.argmax()), gate[sizes > 0.02 * sizes.max()].min()
    if THRESHOLD not in constraints.fixed:
        device = device.replace({THRESHOLD: sign * float(onset - 0.1 * (gate[top] - onset))})
    if MOBILITY not in constraints.fixed:
        point = {name: volts[top] for name, volts in lead.biases.items()}
        ratio = sizes[top] / abs(float(device.replace(lead.own).evaluate(**point).i_d))
        device = device.replace({MOBILITY: float(np.clip(device.parameters[MOBILITY] * ratio, 2e-8, 10))})
    return device


FITTER = Fitter(lambda found: False, _STAND_INS, _fit, needs_length=True)
