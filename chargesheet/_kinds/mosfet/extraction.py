"""The curves on which a MOSFET's spec gives the figures of `extract`."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np

from chargesheet_models.model import Group, Model, Values, compute
from chargesheet_models.moscap.stack import carrier_temperature
from chargesheet_models.mosfet.model import MODEL
from chargesheet_models.silicon import thermal_voltage

from ..._device.device import Device
from ..._measurements.extraction import methods
from ..._measurements.extraction.methods import DECADE, TRANSISTOR_FIGURES, Clean
from ..._measurements.measurement import TRANSISTOR
from ..._studies.extracted import Biases, Extraction, along, fields_of
from ..moscap.card import default_supply

# In volts.
LOW_DRAIN, BODY_STEP = 0.05, 0.5
_AROUND_THRESHOLD, _ABOVE = np.linspace(0, 1, 60, endpoint=False), np.linspace(0, 1, 30)


# The sign of the carriers' drive, the threshold as on an NMOS, and how far the turn-on reaches around it.
TurnOn = Callable[[Values], tuple[float, Any, Any]]


def _turn_on(p: Values) -> tuple[float, Any, Any]:
    sign, figures = 1.0 if p.substrate_type == "p" else -1.0, compute(MODEL.figures[:1], p, {})
    return sign, sign * figures["v_t"], 20 * figures["n0"] * thermal_voltage(carrier_temperature(p))


def _curves(turn_on: TurnOn, p: Values, supply: Any) -> list[Biases]:
    """The points move with the threshold, so that the figures are smooth in the process."""
    sign, threshold, reach = turn_on(p)
    high = jnp.minimum(threshold + reach, 0.9 * supply)
    low = jnp.minimum(threshold - 0.6 * reach, high - 0.1)
    drive = [
        jnp.minimum(low - 0.01, 0.0)[None],
        low + (high - low) * _AROUND_THRESHOLD,
        high + (supply - high) * _ABOVE,
    ]
    gate = sign * jnp.concatenate(drive)
    held = ((LOW_DRAIN, 0.0), (supply, 0.0), (LOW_DRAIN, -BODY_STEP))
    return [{"vg": gate, "vd": sign * drain, "vb": sign * body + 0.0} for drain, body in held]


def _figures(model: Model, turn_on: TurnOn, p: Values, supply: Any) -> dict[str, Any]:
    sign, curves = turn_on(p)[0], _curves(turn_on, p, supply)
    currents = along(
        model, p, "i_d", {name: jnp.concatenate([c[name] + 0 * c["vg"] for c in curves]) for name in curves[0]}
    )
    low, high, biased = (Clean(sign * curves[0]["vg"], jnp.abs(part) + 1e-100) for part in jnp.split(currents, 3))
    at_low, at_high, at_biased = (
        methods.drive_at(jnp, one, methods.THRESHOLD_CURRENT * p.w / p.l) for one in (low, high, biased)
    )
    tangent = methods.linear_tangent(jnp, low)
    return {
        "v_t_gm": sign * methods.linear_threshold(tangent, LOW_DRAIN),
        "v_t_sat": sign * methods.root_tangent(jnp, high).crossing,
        "v_t_cc": sign * at_low,
        "swing": DECADE / methods.swing_tangent(jnp, low).slope,
        "g_m_max": tangent.slope,
        "i_on": high.current[-1],
        "i_off": methods.current_at(jnp, high, 0.0),
        "dibl": (at_low - at_high) / (supply - LOW_DRAIN),
        "body_slope": (at_biased - at_low) / BODY_STEP,
    }


def transistor_extraction(model: Model, turn_on: TurnOn, supply_of: Callable[[Device], float]) -> Extraction:
    group = Group(partial(_figures, model, turn_on), fields_of(TRANSISTOR_FIGURES))
    return Extraction(TRANSISTOR, partial(_curves, turn_on), {"i_d": "i_d"}, supply_of, group, 2)


EXTRACTION = transistor_extraction(MODEL, _turn_on, default_supply)
