"""A bipolar transistor's Gummel plots and output curves as series, with first values from their middle."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.errors import InputError
from ..._base.progress import Task
from ..._device.device import Device, values_of
from ..._fitting.artefacts import without_compliance, without_floor
from ..._fitting.outcome import FitOutcome
from ..._fitting.probes import Behind, ColumnProbe
from ..._fitting.recipe import Constraints, Effect, FitRecipe, FitStart
from ..._fitting.series import SATURATED, Series, current_series, require_readings
from ..._fitting.start import Fitter
from ..._fitting.verdict import fitted_without_strays
from ..._measurements.measurement import BIPOLAR, Measurement
from ..diode.fitting import high_injection, ratio_at, recombination, scaled

_BASE, _WIDTH, _EMITTER = "base.doping", "base.width", "emitter.doping"
_COLLECTOR, _DEPTH = "collector.doping", "collector.width"
# In volts: under this V_CE, with the collector's junction forward, that junction's own current shows.
_ACTIVE = 0.3
# A curve with no Early effect would otherwise take the base to the ends of its ranges.
_BOUNDS = {"temperature": (283.0, 313.0), _BASE: (1e21, 1e25), _WIDTH: (5e-8, 1e-4), _DEPTH: (1e-7, 1e-2)}


@dataclass(frozen=True)
class _AtBaseCurrent:
    """The collector's current where the base's was forced, and its voltage not read."""

    def __call__(self, device: Device, biases: Mapping[str, Any], paths: tuple[str, ...]) -> tuple[Any, Any]:
        sign, pins = np.sign(biases["i_b"]), {"vc": biases["vc"], "ve": biases["ve"]}
        pins["vb"] = biases["ve"] + sign * np.abs(device.info().v_high_injection)
        for _ in range(40):
            point = device.evaluate(**pins)
            ratio = np.maximum(np.asarray(point.i_b) / biases["i_b"], 1e-3)
            step = np.clip(np.log(ratio) * np.abs(point.r_pi * biases["i_b"]) * ratio, -0.2, 0.2)
            pins["vb"] = pins["vb"] - sign * np.where(ratio > 1e-3, step, -0.1)
            if np.abs(ratio - 1).max() < 1e-8:
                break
        (values, jacobian), (_, base_jacobian) = (ColumnProbe(name)(device, pins, paths) for name in ("i_c", "i_b"))
        return values, jacobian - np.asarray(point.beta)[:, None] * base_jacobian


def _fit(start: FitStart, found: Sequence[Measurement], constraints: Constraints, progress: Task) -> FitOutcome:
    device, unknown = Device(start.spec), start.unknown
    if others := [m.path for m in found if m.kind != BIPOLAR]:
        raise InputError(f"{others[0]}: is not a bipolar transistor's currents. Fit it apart from those.")
    sign = _polarity(found) if "type" in unknown else float(device.info().polarity)
    device = device.replace({"type": "npn" if sign > 0 else "pnp"})
    series = _over_one_floor([s for m, area in zip(found, start.areas, strict=True) for s in _currents(m, area, sign)])
    require_readings([one for one in series if one.group is None])
    active = {
        column: max(kept, key=lambda one: np.ptp(np.log(np.abs(one.values))))
        for column in ("i_c", "i_b")
        if (
            kept := [s for s in series if s.column == column and s.group is None and "vb" in s.biases and len(s.values)]
        )
    }
    forced = [one for one in series if "i_b" in one.biases and one.group is None and len(one.values)]

    def middle(column: str) -> float:
        return ratio_at(
            device, active[column], int(np.argsort(np.abs(active[column].values))[len(active[column].values) // 3])
        )

    # The base gives the saturation current, and the emitter then gives the gain.
    for path in (path for path in (_WIDTH, _BASE, _WIDTH) if path in unknown and "i_c" in active):
        device = scaled(device, path, np.clip(1 / middle("i_c"), *((0.5, 4) if path == _WIDTH else (0, np.inf))))
    for _ in range(2 * (_EMITTER in unknown and bool("i_b" in active or forced))):
        gain = float(np.median(forced[0].values / forced[0].biases["i_b"]) / device.info().beta_f) if forced else 1.0
        device = scaled(device, _EMITTER, 1 / middle("i_b") if "i_b" in active else gain)

    has_gain, has_saturation = bool("i_b" in active or forced), any(s.group and len(s.values) for s in series)
    basic_parameters = [_WIDTH] * ("i_c" in active) + [_EMITTER] * has_gain
    main_results = {"j_s": "add a Gummel plot"} if "i_c" in active else {}
    main_results |= {"beta_f": "measure both currents where their ratio is constant"} if has_gain else {}
    freed = {_BASE: "the base's doping", _COLLECTOR: "the Early effect"} | (
        {_DEPTH: "the reverse gain"} if has_saturation else {}
    )
    if not any(m.temperature for m in found) and device.parameters["temperature"] == 300.15 and active:
        freed["temperature"] = "the room's temperature"
    largest = {
        column: max(np.abs(s.values).max(initial=1e-9) for s in series if s.column == column)
        for column in {s.column for s in series}
    }
    effects = [
        *(
            Effect(name, {path: device.parameters[path]}, {}, frees=True)
            for path, name in freed.items()
            if path in {*unknown, "temperature"}
        ),
        *([high_injection(active["i_c"])] if "i_c" in active else []),
        *(
            _resistance(pin, largest.get(column, largest.get("i_c", 1e-3) / 50))
            for pin, column in (("emitter", "i_c"), ("base", "i_b"), ("collector", "i_c"))
        ),
        *([recombination(device, active["i_b"])] if "i_b" in active else []),
    ]
    notes = [f"It is {'an npn' if sign > 0 else 'a pnp'} bipolar transistor."]
    if "geometry.area" in unknown:
        notes.append(f"No area was given, so it is taken as {values_of(device).area * 1e12:g} µm².")
    if unknown - {"type", "geometry.area"}:
        notes.append(
            "Currents give only products of doping and width. Other values of the regions would fit as well, "
            "so do not trust the capacitances that follow from these."
        )
    recipe = FitRecipe(
        device,
        series,
        basic_parameters,
        effects,
        main_results,
        notes,
        _BOUNDS,
        assumed=sorted(unknown - {"type", "geometry.area"}),
    )
    reason = "with the collector forward-biased, where the model cannot follow it"
    return fitted_without_strays(recipe, SATURATED, reason, constraints, progress)


def _resistance(pin: str, amperes: float) -> Effect:
    path = f"parasitics.{pin}_resistance"
    return Effect(f"{pin} resistance", {path: float(np.clip(0.01 / amperes, 0.05, 1e5))}, {path: 1e-9})


def _polarity(found: Sequence[Measurement]) -> float:
    """An npn's base is positive where the currents are largest."""
    columns = found[0].columns
    row = np.abs(next(columns[name] for name in ("i_b", "i_c", "i_e") if name in columns)).argmax()
    if "vb" not in columns:
        return float(np.sign(columns.get("i_b", columns["i_c"])[row]))
    ends = (columns[name][row] if name in columns else 0.0 for name in ("ve", "vc"))
    return float(
        np.sign(
            sum(
                np.sign(columns["vb"][row] - end) * (0.35 < abs(columns["vb"][row] - end) < 1.3) * (2 - n)
                for n, end in enumerate(ends)
            )
        )
        or np.sign(columns["vb"][row])
        or 1
    )


def _currents(found: Measurement, area: float, sign: float) -> list[Series]:
    columns, own = found.columns, {"geometry.area": area}
    driving = "vb" if "vb" in columns or "i_b" not in columns or ("ve" in columns and np.ptp(columns["ve"])) else "i_b"
    if (
        not columns.keys() & {"vb", "ve", "vc"}
        or not columns.keys() & {"i_c", "i_b"}
        or (driving == "i_b" and not {"vc", "i_c"} <= columns.keys())
    ):
        raise InputError(
            f"{found.path}: a bipolar fit needs i_c or i_b, with vb or with vc. It has {', '.join(columns)}."
        )
    zero = np.zeros(len(found.sweeps))
    biases = {driving: columns.get(driving, zero), "ve": columns.get("ve", zero)}
    # A Gummel plot is usually taken with no voltage across the collector's junction.
    biases["vc"] = columns.get("vc", biases.get("vb", zero))
    v_ce = sign * (biases["vc"] - biases["ve"])
    is_saturated = (v_ce < _ACTIVE - 1e-9) & (sign * (biases.get("vb", biases["vc"] + sign) - biases["vc"]) > 0.05)
    series, hints = [], {f"hint_{pin}": columns.get(f"i_{pin}", zero) for pin in "cb"}
    hints["hint_e"] = -sum(hints.values())
    for column in (name for name in ("i_c", "i_b") if name in columns and name != driving):
        whole = current_series(found, column, biases, own)
        probe = _AtBaseCurrent() if driving == "i_b" else Behind(column, tuple((pin, f"r{pin}") for pin in "cbe"))
        whole = dataclasses.replace(whole, probe=probe, hints=hints)
        # The collector's current passes through zero there, so it counts as no less than the base's.
        knee = np.abs(columns.get("i_b", 0.1 * whole.values)) + 1e-9
        series.append(dataclasses.replace(whole, knee=knee, group=SATURATED).only(is_saturated))
        active = whole.only(~is_saturated)
        if len(active.values) and driving == "vb":
            swept = "ve" if np.ptp(active.biases["ve"]) > np.ptp(active.biases["vb"]) else "vb"
            active = without_compliance(active, _v_be(active, sign), found.limits.get(column), swept)
            active = without_floor(active, _v_be(active, sign), np.full(len(active.values), sign), swept)
        series.append(active)
    return [one for one in series if len(one.values) or one.left_out]


def _v_be(series: Series, sign: float) -> Any:
    return sign * (series.biases["vb"] - series.biases["ve"])


def _over_one_floor(series: list[Series]) -> list[Series]:
    """A floor that a Gummel plot shows is there in the output curves too."""
    floors = dict.fromkeys(("i_c", "i_b"), 0.0)
    for one in series:
        for part in (part for part in one.left_out if "floor" in part.reason):
            floors[one.column] = max(floors[one.column], float(np.abs(part.values).max()))
    return [
        s if s.group else s.without(np.abs(s.values) < floors[s.column], "near the floor of another curve")
        for s in series
    ]


FITTER = Fitter(
    lambda found: any(m.kind == BIPOLAR for m in found),
    {
        "type": ("npn", "pnp"),
        _EMITTER: ("1e19", "2e19"),
        "emitter.width": ("0.3 um", "0.4 um"),
        _BASE: ("1e17", "2e17"),
        _WIDTH: ("0.5 um", "0.6 um"),
        _COLLECTOR: ("1e16", "2e16"),
        _DEPTH: ("5 um", "6 um"),
    },
    _fit,
    usual_area=1e-10,
)
