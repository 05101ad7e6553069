"""What `extract` needs of a thin-film transistor: the curves of a spec, and the insulator behind a mobility."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from chargesheet_models.constants import EPSILON_0
from chargesheet_models.model import Values, compute
from chargesheet_models.thin_film.model import MODEL, usual_overdrive
from chargesheet_models.thin_film.table import MOBILITY, TABLE

from ..._device.device import Device
from ..._spec.spec import read_spec
from ..mosfet.extraction import transistor_extraction


def _turn_on(p: Values) -> tuple[float, Any, Any]:
    figures, sign = compute(MODEL.figures[:1], p, {}), 1.0 if p.channel_type == "n" else -1.0
    return sign, sign * figures["v_t"], 12 * figures["subthreshold_swing"]


def _supply(device: Device) -> float:
    figures = {name: float(value) for name, value in device.info().as_dict().items()}
    return min(usual_overdrive(figures) + max(round(figures["polarity"] * figures["v_t"]), 0), 100.0)


def _insulator_capacitance(stated: Mapping[str, Any]) -> float | None:
    """In F/m², from no more than the insulator's own keys. It is None unless the thickness is stated."""
    if "oxide.thickness" not in stated:
        return None
    own = [{path: value} for path, value in stated.items() if path.startswith("oxide.")]
    values = read_spec({"device": TABLE.device, "channel.type": "n", MOBILITY: 1}, own).values
    return float(EPSILON_0 * values["oxide.permittivity"] / values["oxide.thickness"])


EXTRACTION = transistor_extraction(MODEL, _turn_on, _supply)._replace(insulator_capacitance=_insulator_capacitance)
