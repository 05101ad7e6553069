"""A thin-film transistor's fit, to any files and sizes."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from chargesheet_models.constants import EPSILON_0, Q
from chargesheet_models.thin_film.table import DRAIN_SHIFT, MOBILITY, SLOW_SHARE, SLOW_TIME, SWEEP_RATE, THRESHOLD

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._base.units import format_quantity
from ..._device.device import Device, values_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.recipe import Constraints, Effect, FitRecipe, FitStart
from ..._fitting.series import ON, Series, require_readings
from ..._fitting.start import Fitter
from ..._fitting.verdict import fitted
from ..._measurements.measurement import Measurement
from ..._measurements.physics import gate_direction
from ..mosfet.devices import Size, is_transfer
from .drift import drift_notes, left_out_note, with_drifts
from .sweeps import Swept, swept_files

_THICKNESS, _BACK, _CONTACT = "oxide.thickness", "back_oxide.thickness", "parasitics.width_resistance"
_TAIL, _TAIL_WIDTH, _DEEP = "traps.tail_density", "traps.tail_width", "traps.deep_density"
_POWER, _REFERENCE, _KNEE = "channel.mobility_exponent", "channel.mobility_voltage", "channel.drain_voltage"
_MODULATION = "channel.length_modulation"
# In m: assumed where nothing gives the insulator.
_USUAL_THICKNESS = 1e-7
_STAND_INS = {"channel.type": ("n", "p"), MOBILITY: ("1 cm^2/V/s", "2 cm^2/V/s"), _THICKNESS: ("100 nm", "200 nm")}


def _fit(start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task) -> FitOutcome:
    device, notes = Device(start.spec), list[str]()
    p = values_of(device)
    if not (currents := [one for one in found if is_transfer(one)]):
        raise InputError("A thin-film transistor's fit needs a file of drain currents, with the columns vg, vd and id.")
    usual = Size(float(p.w), float(p.l), float(p.temperature))
    files = swept_files(currents, usual, device.parameters.get(SWEEP_RATE), notes)
    require_readings([part for one in files for part in one.series])
    files = [one for one in files if any(len(part.values) for part in one.series)]
    is_assumed = _THICKNESS in start.unknown and not any("c" in one.columns for one in found)
    device = _with_insulators(device, start, found, files, notes)
    device = _first_guess(device, files, start, constraints)

    def fit_to(some: Sequence[Swept], each_file: bool = False) -> tuple[FitOutcome, list[Swept]]:
        drifting, drifts = with_drifts(some, each_file)
        return fitted([_recipe(device, drifting, drifts, start, constraints, notes)], constraints, progress), drifting

    (outcome, used), transfers, caveats = fit_to(files), [one for one in files if one.is_transfer], []
    # Transfer curves that reach saturation can do without output curves, which stress the film for far longer.
    can_stand_alone = max((one.largest_drain for one in transfers), default=0) > 0.5 * max(
        o.largest_drain for o in files
    )
    if can_stand_alone and len(transfers) < len(files) and _worst_error(outcome, files) > ON.usual:
        outcome, used = fit_to(transfers)
        caveats.append(left_out_note(outcome, [one for one in files if not one.is_transfer]))
    if _worst_error(outcome, transfers) > ON.poor and len(transfers) > len({one.size for one in transfers}):
        outcome, used = min((outcome, used), fit_to(used, each_file=True), key=lambda pair: pair[0].rms)
    caveats += drift_notes(outcome, used)
    if DRAIN_SHIFT in outcome.parameters and sum(one.is_transfer for one in files) > 1:
        caveats.append(
            f"{DRAIN_SHIFT} moves the threshold by {outcome.parameters[DRAIN_SHIFT].value:.2g} V between the files. "
            "A drift between their measurements looks the same, so measure the first again, last."
        )
    if is_assumed:
        product = format_quantity(float(outcome.device.info().k_prime), "A/V^2", "µA/V²", 4)
        caveats.append(
            f"Currents cannot separate the mobility from the insulator's capacitance: only their product, {product}, "
            f"is known. 100 nm was assumed, so add a C–V file, or --set {_THICKNESS} and oxide.permittivity."
        )
    return dataclasses.replace(outcome, caveats=caveats, hysteresis_is_fitted=SWEEP_RATE in device.parameters)


def _worst_error(outcome: FitOutcome, files: Sequence[Swept]) -> float:
    errors = outcome.file_errors()
    return max((errors.get(one.path, {}).get(ON.name, 0.0) for one in files), default=0.0)


def _with_insulators(
    device: Device, start: FitStart, found: Sequence[Measurement], files: Sequence[Swept], notes: list[str]
) -> Device:
    gates = [(one, area) for one, area in zip(found, start.areas, strict=True) if "c" in one.columns]
    if _THICKNESS in start.unknown:
        thickness = _USUAL_THICKNESS
        for one, area in gates[:1]:
            farads = float(np.quantile(one.columns["c"], 0.95)) / (1.0 if one.per_area else area)
            if not 3e-10 <= (thickness := device.parameters["oxide.permittivity"] * EPSILON_0 / farads) <= 1e-4:
                raise InputError(f"{one.path}: its capacitance gives no likely insulator. Check its unit and --area.")
            notes.append(f"{one.path.name}: its largest capacitance was taken as the insulator's, with no overlap.")
        device = device.replace({_THICKNESS: thickness})
    second = np.concatenate([part.biases["vb"] for one in files for part in one.series])
    if np.ptp(second) > 0.05 and _BACK not in device.parameters:
        device = device.replace({_BACK: 3 * device.parameters[_THICKNESS]})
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


def _drain_voltages(files: Sequence[Swept]) -> np.ndarray:
    volts = [np.abs(one.whole.biases["vd"] - one.whole.biases["vs"]).round(2) for one in files]
    return np.unique(np.concatenate([[], *volts]))


def _recipe(
    device: Device,
    files: Sequence[Swept],
    drifts: Sequence[str],
    start: FitStart,
    constraints: Constraints,
    notes: list[str],
) -> FitRecipe:
    series: list[Series] = [part for one in files for part in one.series]
    figures, given = device.info(), start.spec.values.keys() - start.unknown
    sign, c_ox = float(figures.polarity), float(figures.c_ox)
    gates = np.concatenate([sign * (part.biases["vg"] - part.biases["vs"]) for part in series])
    overdrive = float(np.clip(gates.max() - sign * device.parameters[THRESHOLD], 0.3, 150))
    lengths = [one.size.length for one in files]
    # The mobility is stated for the middle of the data, where it is best known.
    reference = {} if _REFERENCE in given else {_REFERENCE: float(f"{0.5 * overdrive:.1g}")}
    channel = min(lengths) / (float(figures.k_prime) * overdrive)
    effects = [
        Effect("deep traps", {_DEEP: 2 * c_ox / Q}, {_DEEP: 0.0}),
        Effect("tail states", {_TAIL: 0.1 * overdrive * c_ox / Q, _TAIL_WIDTH: 0.07}, {_TAIL: 0.0}),
        Effect("a mobility that grows with the charge", {_POWER: 0.2}, {_POWER: 0.0}, words=reference),
    ]
    # Only saturation tells length modulation from the mobility.
    if max(one.largest_drain for one in files) > 0.5 * overdrive:
        effects.append(Effect("channel-length modulation", {_MODULATION: 1e-3 * min(lengths)}, {_MODULATION: 0.0}))
    drains = _drain_voltages([one for one in files if one.is_transfer])
    if len(drains) > 1 and drains.max() > 2 * drains.min():
        starts, knee = {DRAIN_SHIFT: 0.02 * overdrive}, {_KNEE: float(f"{max(0.3 * drains.max(), 0.2):.1g}")}
        # Two voltages give the size of the fall, but not where it sets in.
        starts, knee = (starts | knee, {}) if len(_drain_voltages(files)) > 2 else (starts, knee)
        name = "a threshold that falls with the drain's voltage"
        effects.append(Effect(name, starts, {DRAIN_SHIFT: 0.0}, words={} if _KNEE in given else knee))
    # At one length, a contact cannot be told from a mobility that falls with the charge.
    if max(lengths) > 1.2 * min(lengths) or _CONTACT in constraints.freed:
        effects.append(Effect("contact resistance", {_CONTACT: float(np.clip(0.05 * channel, 1e-10, 1e8))}))
    else:
        notes = [
            *notes,
            *["The data have one length, so they do not give the contacts' resistance."] * (_CONTACT not in given),
        ]
    basic = [THRESHOLD, MOBILITY, *[_BACK] * (_BACK in device.parameters and _BACK not in given)]
    if SWEEP_RATE in device.parameters:
        seconds = 2 * np.ptp(gates) / device.parameters[SWEEP_RATE]
        slow = {SLOW_SHARE: 0.3, SLOW_TIME: float(np.clip(seconds, 1e-8, 1e6))}
        device, basic = device.replace({path: v for path, v in slow.items() if path not in given}), [*basic, *slow]
    kind = "an n-channel" if sign > 0 else "a p-channel"
    return FitRecipe(
        device,
        series,
        basic,
        effects,
        {MOBILITY: "sweep the gate further on"},
        [f"It is {kind} thin-film transistor.", *notes],
        bench_values=dict.fromkeys(drifts, 0.0),
    )


FITTER = Fitter(lambda found: False, _STAND_INS, _fit, needs_length=True)
