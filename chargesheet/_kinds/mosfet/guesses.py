"""A MOSFET's first values, from its threshold and its largest readings, and what its verdict rests on."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from chargesheet_models.constants import EPSILON_0

from ..._base.errors import InputError
from ..._device.device import Device, spec_of, values_of
from ..._fitting.outcome import FitOutcome
from ..._fitting.series import Series
from ..._measurements.physics import gate_direction
from ..moscap.classic import DOPING, FLAT_BAND, sign_of
from ..moscap.fitting import thickness_path
from .devices import on_current

MOBILITY = "channel.mobility"
# In m²/V/s, with room for the degradation that the field takes off again.
_MOST_MOBILE = {True: ("electrons", 0.2), False: ("holes", 0.1)}
# In m²/V/s. A poor fit is suspect from three times this.
_SLUGGISH = 2e-3


def first_guess(
    device: Device, lead: Series, gates: Sequence[Series], unknown: frozenset[str], fixed: set[str]
) -> Device:
    """`lead` is the sweep of the gate to go by, and `gates` are any C–V curves."""
    if "substrate.type" in unknown:
        # The gate's own sign says nothing, since a device may be normally on.
        way = gate_direction(lead.biases, lead.values) or lead.values[np.abs(lead.values).argmax()]
        device = device.replace({"substrate.type": "p" if way > 0 else "n"})
    if (thickness := thickness_path(device)) in unknown:
        if not gates:
            raise InputError(
                "Currents alone cannot tell the oxide's thickness from the mobility. "
                "Add a C–V file, or give it, as in --set oxide.thickness=7nm."
            )
        c_ox = gates[0].values.max() / (gates[0].own["geometry.width"] * gates[0].own["geometry.length"])
        device = device.replace(
            {thickness: np.clip(device.parameters["oxide.permittivity"] * EPSILON_0 / c_ox, 1e-9, 1e-6)}
        )
    return _near_the_threshold(device, lead, unknown, fixed)


def remedies(currents: Sequence[Series], gates: Sequence[Series]) -> dict[str, str]:
    """For each main parameter, what would settle it. That is never a measurement that the user gave."""
    body, drain = (
        np.concatenate([np.abs(one.biases[pin] - one.biases["vs"]) for one in currents]) for pin in ("vb", "vd")
    )
    has_weak = any((np.abs(one.values) < 1e-2 * on_current(one.own)).any() for one in currents)
    lacking = {
        "a C–V": not gates,
        "a second body bias": np.ptp(body) < 0.1,
        "a sweep of the gate through weak inversion": not has_weak,
        "a sweep of the gate at a low drain voltage": not ((drain > 0) & (drain < 0.21)).any(),
    }

    def remedy(*places: int) -> str:
        wanted = [name for place, (name, is_lacking) in enumerate(lacking.items()) if is_lacking and place in places]
        return (
            f"add {', or '.join(wanted)}"
            if wanted
            else "check each file's size and biases, and add a long, wide device"
        )

    return {DOPING: remedy(1, 2), FLAT_BAND: remedy(0, 1), MOBILITY: remedy(3)}


def too_mobile(device: Device) -> list[str]:
    carriers, most = _MOST_MOBILE[sign_of(device) > 0]
    is_silicon = values_of(device).material == "Si" and "substrate.band_gap" not in spec_of(device).values
    if device.parameters[MOBILITY] <= most or not is_silicon:
        return []
    return [
        f"{MOBILITY} is more than {carriers} have in silicon, so check the width, the length and the oxide's "
        "thickness (for another material, set substrate.material)"
    ]


def like_a_thin_film(outcome: FitOutcome) -> list[str]:
    mobility = float(outcome.device.parameters[MOBILITY])
    if mobility > _SLUGGISH * (3 if outcome.faults else 1):
        return []
    return ["So low a mobility is a thin film's, and not a silicon wafer's. Try --set device=thin_film."]


def _near_the_threshold(device: Device, lead: Series, unknown: frozenset[str], fixed: set[str]) -> Device:
    """A tenth of a microampere for each square marks it."""
    if DOPING in unknown:
        device = device.replace({DOPING: float(np.clip(1e23 * (3.5e-3 / device.info().c_ox) ** -1.5, 1e20, 3e24))})
    if "oxide.charge" in fixed or FLAT_BAND in fixed:
        return device.replace({MOBILITY: float(device.info().mobility)})
    squares = lead.own["geometry.width"] / lead.own["geometry.length"]
    nearest = np.argmin(np.abs(np.log(np.abs(lead.values) / (1e-7 * squares))) + 10 * np.abs(lead.biases["vb"]))
    point = {name: volts[nearest] for name, volts in lead.biases.items()}
    overdrive = point["vg"] - point["vs"] - device.evaluate(regional=True, **point).v_t_hand
    changes = {FLAT_BAND: float(np.clip(device.info().v_fb + overdrive, -100, 100))}
    return device.replace(changes | {MOBILITY: device.parameters.get(MOBILITY, 0.04 if sign_of(device) > 0 else 0.015)})
