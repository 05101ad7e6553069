"""Tests what a file was taken for against what any such device does."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .measurement import JUNCTION, TRANSISTOR, Measurement

# In volts: a bias under this is none.
NO_BIAS, _LEAST_SET = 5e-4, 5e-6
# In amperes: a meter's offset may be this large.
_OFFSET = 1e-8
_SAME_VOLTS = 5e-3
_MOVE_THE_SOURCE = "If the source is not at 0 V, give it and the body, as in --bias vs={0:g} --bias vb={0:g}"


class Doubt(NamedTuple):
    """Until the user has answered it, a fit may be sure to be wrong, and so may the figures."""

    text: str
    stops_a_fit: bool = True
    voids_figures: bool = True


def doubt_about(found: Measurement) -> Doubt | None:
    columns = found.columns
    if found.is_exact:
        return None
    if found.kind == TRANSISTOR and {"vg", "vd", "i_d"} <= columns.keys() and not found.is_junction:
        return _current_at_no_bias(columns) or _signs(columns)
    return _source_of_power(found) if found.kind == JUNCTION else None


def is_at_rest(columns: dict[str, Any]) -> Any:
    """Where V_DS is zero. A small one that is the same in every row was set, and is no meter's offset."""
    v_ds = np.abs(columns["vd"] - columns.get("vs", 0.0))
    return v_ds < (_LEAST_SET if np.ptp(v_ds) == 0 else NO_BIAS)


def gate_direction(biases: dict[str, Any], current: Any) -> float:
    """1 if a rising gate turns the device on, −1 if a falling one does, and 0 if the readings do not show it."""
    size, source = np.abs(current), biases.get("vs", 0.0)
    peak, rows = size.argmax(), np.ones(len(size), bool)
    for held in (biases[name] - source for name in ("vd", "vb") if name in biases):
        rows &= np.abs(held - held[peak]) < _SAME_VOLTS
    gate, size = (biases["vg"] - source)[rows], size[rows]
    if np.ptp(gate) < _SAME_VOLTS:
        return 0.0
    # Medians, so that one bad reading does not decide it.
    low, *_, high = map(np.median, np.array_split(size[np.argsort(gate)], min(4, len(gate))))
    return float(np.sign(high - low)) if max(low, high) > 1.1 * min(low, high) else 0.0


def is_metered_backwards(columns: dict[str, Any]) -> bool:
    """Whether the gate and the drain agree on the polarity, and only the current's sign does not."""
    drain, flow = _polarity(columns)
    return bool(drain) and flow == -drain and gate_direction(columns, columns["i_d"]) == drain


def _polarity(columns: dict[str, Any]) -> tuple[float, float]:
    """The signs of V_DS and of the current where that is large. Each is 0 if it has both."""
    current, v_ds = columns["i_d"], columns["vd"] - columns.get("vs", 0.0)
    size = np.abs(current)
    strong = (size > 0.1 * np.percentile(size, 95)) & (np.abs(v_ds) > NO_BIAS)
    if strong.sum() < 3:
        return 0.0, 0.0
    drain, flow = (float(np.sign(values[strong]).mean()) for values in (v_ds, current))
    return float(np.sign(drain)) * (abs(drain) > 0.9), float(np.sign(flow)) * (abs(flow) > 0.9)


def _current_at_no_bias(columns: dict[str, Any]) -> Doubt | None:
    size = np.abs(columns["i_d"])
    # What leaks in by the gate or the body may leave by the drain.
    channel = size - 2 * sum(np.abs(columns[name]) for name in ("i_g", "i_b") if name in columns)
    resting = is_at_rest(columns)
    flowing = resting & (channel > max(0.2 * size.max(), _OFFSET))
    if not flowing.any() or (flowing.sum() < 2 and not _is_smooth(size, flowing)):
        return None
    amperes = size[flowing].max()
    problem = f"{amperes:.2g} A flows through the drain at what is taken for V_DS = 0, which no transistor does"
    return Doubt(f"{problem}. {_MOVE_THE_SOURCE.format(_likely_source(columns))}; or name the drain with --column vd=")


def _is_smooth(size: Any, marked: Any) -> bool:
    """Whether the one marked reading is like its neighbours, and so is no glitch."""
    place = int(marked.argmax())
    return bool(np.median(size[max(0, place - 2) : place + 3]) > 0.5 * size[place])


def _likely_source(columns: dict[str, Any]) -> float:
    """The drain's voltage at which no current flows or, failing that, the furthest that any pin goes."""
    drains, places = np.unique(np.round(columns["vd"], 2), return_inverse=True)
    means = np.bincount(places, np.abs(columns["i_d"])) / np.bincount(places)
    if means.min() < 0.01 * means.max():
        return float(drains[means.argmin()])
    return round(float(max(np.append(columns["vg"], drains), key=abs)), 2)


def _signs(columns: dict[str, Any]) -> Doubt | None:
    drain, flow = _polarity(columns)
    if not drain or not flow or np.abs(columns["i_d"]).max() < _OFFSET:
        return None
    gate, advice = gate_direction(columns, columns["i_d"]), _MOVE_THE_SOURCE.format(_likely_source(columns))
    turn = f"the gate turns the device on as {'an n' if gate > 0 else 'a p'}-channel one's does"
    side = f"V_DS is {'positive' if drain > 0 else 'negative'}"
    if gate == -drain and flow == gate:
        return Doubt(f"{turn}, and the current has that sign, but {side}. {advice}. If vd lacks its sign, correct that")
    if gate == -drain:
        return Doubt(f"{turn}, but {side}. {advice}", False, False)
    if flow == -drain:
        cause = "so it is taken as a magnitude, or as measured with the opposite sign" + f". {advice}" * (not gate)
        return Doubt(f"the drain's current flows against V_DS, {cause}", False, False)
    return None


def _source_of_power(found: Measurement) -> Doubt | None:
    """A junction in the light."""
    columns = found.columns
    voltages, currents = ([values for name, values in columns.items() if name[0] == kind] for kind in "vi")
    if not currents or len(voltages) not in (1, 2):
        return None
    volts, current = voltages[0] - sum(voltages[1:]), max(currents, key=lambda values: np.abs(values).max())
    sign, least = np.sign(volts), max(_OFFSET, 1e-3 * np.abs(current).max())
    for row in np.flatnonzero((sign[:-1] != sign[1:]) & (np.abs(np.diff(volts)) < 0.11))[:200]:
        near = current[max(0, row - 1) : row + 3]
        is_steady = np.ptp(near) < 0.3 * np.abs(near).min() and np.abs(near).min() > least
        if is_steady and len(near) > 2 and (current * near[0] < -(near[0] ** 2)).any():
            return Doubt(
                f"{abs(near[1]):.2g} A flows at no bias, as in a junction that is lit. Measure it in the dark, or "
                "choose the dark curve with --where, --table or --column",
                voids_figures=False,
            )
    return None


def is_depletion_alone(volts: Any, farads: Any) -> bool:
    """Whether a C–V rises ever faster up to its end, as a junction's does. A MOS capacitor's levels off."""
    distinct, places = np.unique(np.round(volts, 4), return_inverse=True)
    size = np.bincount(places, farads) / np.bincount(places)
    if size[0] > size[-1]:
        distinct, size = -distinct[::-1], size[::-1]
    if len(size) < 5 or size.min() <= 0 or size[-1] < 1.15 * size[0] or size[0] - size.min() > 0.1 * np.ptp(size):
        return False
    rising = (np.maximum.accumulate(size) + np.minimum.accumulate(size[::-1])[::-1]) / 2
    ends = np.interp(rising[0] + np.ptp(rising) * np.array([0.0, 0.25, 0.5, 0.75]), rising, distinct)
    spans = np.diff([*ends, distinct[-1]])
    return bool((spans[1:] < 1.1 * spans[:-1]).all() and spans[-1] < 0.7 * spans[0] and _ends_steeply(distinct, rising))


def _ends_steeply(volts: Any, rising: Any) -> bool:
    before, near = np.interp(rising[-1] - np.ptp(rising) * np.array([0.3, 0.15]), rising, volts)
    return bool(volts[-1] - near < 1.25 * (near - before))
