"""The curves on which a thin-film transistor's spec gives the figures of `extract`."""

from __future__ import annotations

from typing import Any

from chargesheet_models.model import Values, compute
from chargesheet_models.thin_film.model import MODEL, usual_overdrive

from ..._device.device import Device
from ..mosfet.extraction import transistor_extraction


def _turn_on(p: Values) -> tuple[float, Any, Any]:
    figures, sign = compute(MODEL.figures[:1], p, {}), 1.0 if p.channel_type == "n" else -1.0
    return sign, sign * figures["v_t"], 12 * figures["subthreshold_swing"]


def _supply(device: Device) -> float:
    figures = {name: float(value) for name, value in device.info().as_dict().items()}
    return min(usual_overdrive(figures) + max(round(figures["polarity"] * figures["v_t"]), 0), 100.0)


EXTRACTION = transistor_extraction(MODEL, _turn_on, _supply)
