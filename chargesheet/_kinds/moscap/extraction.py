"""The classic figures of a C–V curve, measured or from a capacitor's spec."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np

from chargesheet_models.constants import EPSILON_0, Q
from chargesheet_models.diode.model import junction_of
from chargesheet_models.model import Values
from chargesheet_models.moscap.rules import HEAVIEST_DOPING, LIGHTEST_DOPING

from ..._base.errors import InputError
from ..._device.device import Device, values_of
from ..._fitting.curves import curves_of, noise_of
from ..._measurements.extraction.curves import FEWEST_POINTS, Curve, split
from ..._measurements.extraction.methods import CAPACITOR_FIGURES
from ..._measurements.measurement import CAPACITOR, Measurement
from ..._measurements.physics import is_depletion_alone
from ..._spec.layers import Settings
from ..._spec.spec import read_spec, stated_device
from ..._studies.extracted import Biases, Extraction
from .card import default_supply
from .classic import first_values
from .fitting import STAND_INS

# Only its material is used.
_ANY_DIODE = {"anode.doping": "1e17", "anode.width": "100 um", "cathode.doping": "1e20", "cathode.width": "1 um"}
_ANY_DIODE |= {"geometry.area": "1 mm^2"}


def capacitor_curves(found: Measurement, settings: Settings) -> list[Curve]:
    """`settings` say what is known of the materials, as for `fit`."""
    held: dict[str, Any] = {name: found.columns[name] for name in ("temperature", "freq") if name in found.columns}
    device = stated_device({}, settings)
    is_diode = device == "diode"
    if device not in (None, "moscap", "diode"):
        raise InputError(f"--set device={device}: a C–V is extracted as a moscap's or a diode's. Set one, or neither.")
    groups: dict[tuple[Any, ...], Curve] = {}
    # The two ways of a double sweep are one curve here, as in a fit.
    for leg in split(found, "vg", found.columns["vg"], held):
        curve = groups.setdefault(
            (found.sweeps[leg.rows[0]], *leg.held.values()), dataclasses.replace(leg, direction=None)
        )
        curve.rows = np.union1d(curve.rows, leg.rows)
    for curve in groups.values():
        curve.x, curve.y = curve.column("vg"), curve.column("c")
        if not is_diode and (found.is_junction or found.is_partial):
            curve.lacks("it is not the capacitance of a gate to its body", *CAPACITOR_FIGURES)
        elif not (found.area or found.per_area):
            curve.lacks("the area is not known. Give it with --area", *CAPACITOR_FIGURES)
        elif is_diode or (device is None and not found.is_exact and is_depletion_alone(curve.x, curve.y)):
            _depletion(curve, settings, is_diode)
        else:
            _classic(curve, settings)
    return list(groups.values())


def _depletion(curve: Curve, settings: Settings, is_diode: bool) -> None:
    """With no oxide to go by, only the slope of 1/C² tells anything: the doping of the lighter side."""
    stand_ins = {path: values[0] for path, values in STAND_INS.items()}
    device = Device(read_spec({}, settings, _ANY_DIODE if is_diode else stand_ins))
    if is_diode:
        permittivity = junction_of(values_of(device)).bulk.permittivity
    else:
        permittivity = device.parameters["substrate.permittivity"] * EPSILON_0
    reason = "the capacitance never levels off at an oxide's, so it is taken as a junction's. If it is a MOS "
    reason += "capacitor's, sweep into accumulation, or add --set device=moscap"
    curve.lacks("a junction has no oxide" if is_diode else reason, *CAPACITOR_FIGURES)
    area = 1.0 if curve.found.per_area else curve.found.area or 1.0
    volts, inverse = curve.x[curve.y > 0], (curve.y[curve.y > 0] / area) ** -2.0
    if len({*volts}) < FEWEST_POINTS:
        return curve.lacks("too few readings are in depletion", "doping", "doping_from_slope")
    line = np.polyfit(volts, inverse, 1)
    residuals = np.polyval(line, volts) - inverse
    if np.std(residuals) > 0.01 * np.ptp(inverse) + 1.5 * noise_of(residuals) or np.std(residuals) > 0.5 * np.std(
        inverse
    ):
        bent = "1/C² is not straight, so no one doping gives it. Choose a part with --window, or use `fit`"
        return curve.lacks(bent, "doping", "doping_from_slope")
    curve.notes.append("1/C² is straight, as a junction's is, and its slope gives the doping of the lighter side")
    doping = float(2 / (Q * permittivity * abs(line[0])))
    curve.figures |= {"doping": doping, "doping_from_slope": doping}
    return None


def _classic(curve: Curve, settings: Settings) -> None:
    known = {path: values[0] for path, values in STAND_INS.items()}
    known |= {"temperature": f"{curve.temperature!r} K"} if curve.temperature else {}
    own = dataclasses.replace(
        curve.found, columns={name: values[curve.rows] for name, values in curve.found.columns.items()}
    )
    specs = [read_spec({}, settings, known | {"substrate.type": kind}) for kind in "pn"]
    try:
        shape = curves_of(own, own.area or 1.0, curve.notes)[0]
    except InputError as error:
        return curve.lacks(str(error).partition(": ")[2].rstrip("."), *CAPACITOR_FIGURES)
    if specs[0].values["substrate.type"] == specs[1].values["substrate.type"]:
        sign = 1.0 if specs[0].values["substrate.type"] == "p" else -1.0
    elif shape.inverts:
        # The way out of the minimum is steeper on the side of inversion.
        slopes = np.diff(shape.smooth) / np.maximum(np.diff(shape.vg), 1e-3 * np.ptp(shape.vg))
        sign = 1.0 if slopes.max() > -slopes.min() else -1.0
    else:
        sign = 1.0 if shape.smooth[0] > shape.smooth[-1] else -1.0
    curve.notes.append(f"taken as {'p' if sign > 0 else 'n'}-type")
    curve.figures |= first_values(Device(specs[sign < 0]), shape, sign)._asdict()
    if not 1.01 * LIGHTEST_DOPING < (curve.figures["doping"] or 0) < 0.99 * HEAVIEST_DOPING:
        curve.lacks("no doping gives this minimum capacitance. Check the area", "doping", "c_fb", "v_fb")
    elif curve.figures["v_fb"] in shape.vg[[0, -1]]:
        curve.lacks("the sweep does not reach flat band", "v_fb")
    if curve.figures["doping_from_slope"] is None:
        curve.lacks("too few readings are in depletion", "doping_from_slope")
    return None


def _curves(p: Values, supply: Any) -> Sequence[Biases]:
    return [{"vg": supply * jnp.linspace(-1, 1, 801)}]


EXTRACTION = Extraction(CAPACITOR, _curves, {"c": "c_hf"}, default_supply, capacitor_curves=capacitor_curves)
