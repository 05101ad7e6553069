"""A MOSFET's entries in the tables of the g_m/I_D method."""

from __future__ import annotations

from chargesheet_models.model import Values
from chargesheet_models.mosfet.columns import OWN_COLUMNS
from chargesheet_models.real import Real

from ..._device.broadcasting import broadcasting
from ..._device.device import Device, values_of
from ..._export.lookup_tables import LookupRecipe
from ..._studies.extracted import supply_for
from ..moscap.classic import sign_of
from .extraction import EXTRACTION

_COLUMNS = ("g_m", "g_mb", "g_ds", "c_gg", "c_gs", "c_sg", "c_gd", "c_dg", "c_gb", "c_dd", "c_ss")
# Where no fit says how long a channel may be, the tables go to this many times the spec's length.
_LONGEST = 10.0


def _point(p: Values, vgs: Real, vds: Real, vsb: Real) -> dict[str, Real]:
    """A PMOS has its voltages and currents turned over, so that its tables read as an NMOS's do."""
    sign = 1.0 if p.substrate_type == "p" else -1.0
    found = OWN_COLUMNS.small_signal(p, vg=sign * vgs, vd=sign * vds, vs=0.0, vb=-sign * vsb)
    signed = {"ID": "i_d", "VT": "v_th", "IGD": "i_gd", "IGS": "i_gs"}
    return {
        **{name: sign * found[column] for name, column in signed.items()},
        **{column.replace("_", "").upper(): found[column] for column in _COLUMNS},
        "STH": found["white_noise"],
        "SFL": found["flicker_noise"],
    }


def _ranges(device: Device) -> tuple[float, float, float, float]:
    given, own, supply = device.parameters, float(values_of(device).l), supply_for(device, EXTRACTION)
    shortest = float(given.get("fitted.shortest", own))
    longest = float(given.get("fitted.longest", _LONGEST * own))
    return supply, min(0.5 * supply, float(given.get("fitted.body_voltage", supply))), shortest, longest


LOOKUP = LookupRecipe(broadcasting(_point), _ranges, lambda device: "nch" if sign_of(device) > 0 else "pch")
