"""What a data sheet states of a MOSFET."""

from __future__ import annotations

import math

from chargesheet_models.model import Sweep

from ..._base.units import format_quantity
from ..._device.device import Device, values_of
from ..._measurements.extraction.methods import TRANSISTOR_FIGURES
from ..._measurements.extraction.transistors import transistor_curves
from ..._report.families import DataSheetHooks, Family
from ..._studies.extracted import measurement_of, supply_for
from ..moscap.classic import sign_of
from .extraction import BODY_STEP, EXTRACTION, LOW_DRAIN

# A figure needs no meaning here. The others are those of `extract`.
_FIGURES = {
    "v_t": "",
    "i_on": "drain current with the supply on gate and drain, at the spec's size",
    "i_off": "drain current with the supply on the drain alone",
    **dict.fromkeys(("k_prime", "subthreshold_swing", "body_effect", "c_ox"), ""),
}

# A fit trades these against other keys, so they are far from what the same device measures.
_IDEAL = (
    *("v_l0", "v_m0", "v_t", "v_t0", "v_h0", "v_t_1v"),
    *("body_effect", "subthreshold_swing", "mobility", "k_prime", "shortest_length"),
)
_AT_THE_SUPPLY = ("v_t_sat", "i_on", "i_off")
# Shares of the supply.
_GATE_STEPS, _BODY_BIAS = (1.0, 0.8, 0.6, 0.4), 0.5


def family(device: Device) -> Family | None:
    given, p = device.parameters, values_of(device)
    if not given.keys() & {"fitted.shortest", "fitted.longest"}:
        return None
    shortest, longest = sorted(float(given.get(f"fitted.{end}", p.l)) for end in ("shortest", "longest"))
    supply, sign = supply_for(device, EXTRACTION), sign_of(device)
    body = min(supply, float(given.get("fitted.body_voltage", supply)))
    lengths = dict.fromkeys((shortest, _middle(shortest, longest), longest))
    return Family(
        [(float(p.w), length) for length in lengths],
        supply,
        _quantities(sign, supply, body),
        _extracted,
        _sweeps(sign, supply, min(body, _BODY_BIAS * supply)),
        _IDEAL,
    )


def _middle(shortest: float, longest: float) -> float:
    """The roundest length near their geometric mean."""
    mean = math.sqrt(shortest * longest)
    rounded = (float(f"{mean:.{decimals}e}") for decimals in range(3))
    return next((length for length in rounded if shortest < length < longest), shortest)


def _quantities(sign: float, supply: float, body: float) -> dict[str, str]:
    low, high = (f"V_DS = {sign * volts:.4g} V" for volts in (LOW_DRAIN, supply))
    stepped = {"body_slope": f"rise of v_t_cc for each volt of reverse body bias, up to {BODY_STEP:g} V"}
    return {
        "v_t_gm": f"threshold from the tangent at the largest g_m, at {low}",
        "v_t_sat": f"threshold from the steepest tangent of the current's root, at {high}",
        "v_t_cc": f"threshold at 100 nA·W/L, at {low}",
        "dibl": "fall of v_t_cc for each volt on the drain, up to the supply",
        **(stepped if body >= BODY_STEP else {}),
        "swing": f"least gate voltage for a decade of current, at {low}",
        "g_m_max": f"largest transconductance, at {low}",
        "i_on": "drain current with the supply on gate and drain",
        "i_off": "drain current with the supply on the drain alone",
    }


def _extracted(device: Device) -> dict[str, str]:
    linear, saturated, *_ = transistor_curves(measurement_of(device, EXTRACTION, device.name), None)
    texts = {}
    for name, figure in TRANSISTOR_FIGURES.items():
        value = (saturated if name in _AT_THE_SUPPLY else linear).figures.get(name)
        is_found = value is not None and math.isfinite(value)
        texts[name] = format_quantity(value or 0.0, figure.unit, figure.shown, 4) if is_found else "not reached"
    return texts


def _sweeps(sign: float, supply: float, body: float) -> list[Sweep]:
    """Transfer curves, and output curves."""
    full = sign * supply
    held = [{"vd": full}, {"vd": sign * LOW_DRAIN}, *[{"vd": full, "vb": -sign * body}] * (body > 0)]
    low, high = sorted((0.0, full))
    return [
        *(Sweep("vg", low, high, biases) for biases in held),
        *(Sweep("vd", low, high, {"vg": share * full}) for share in _GATE_STEPS),
    ]


DATA_SHEET = DataSheetHooks(_FIGURES, family)
