"""A capacitor's fit as it is told: its values, its doubts, and what the classic methods add."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from chargesheet_models.moscap.substrate import is_depleted

from ..._base.errors import InputError
from ..._base.units import format_quantity
from ..._device.device import Device, table_of, values_of
from ..._fitting.curves import KINDS, CVCurve
from ..._fitting.least_squares import Solved
from ..._fitting.outcome import Estimate, FitOutcome
from ..._spec.values import show_value
from ..._studies.quantities import parse
from ..._studies.sensitivity import derivatives
from .classic import DOPING, FLAT_BAND, FirstValues, doping_profile, trap_densities
from .meter import RESISTANCE, STRAY

_CHARGE = "oxide.charge"


@dataclass(frozen=True)
class CapacitorOutcome(FitOutcome):
    measured: list[CVCurve]
    first: FirstValues
    profile: dict[str, Any]
    traps: dict[str, dict[str, Any]]

    def rows(self) -> list[tuple[str, ...]]:
        first, keys = self.first, table_of(self.device).by_path
        classic = {
            "oxide.thickness": (first.thickness, "C_ox"),
            DOPING: (first.doping, "C_min"),
            FLAT_BAND: (first.v_fb, "C_FB"),
        }
        rows: list[tuple[str, ...]] = [("parameter", "fitted", "one sigma", "classic first value")]
        for path, (value, _) in self.parameters.items():
            hand = [f"{show_value(keys[path], classic[path][0], 4)} from {classic[path][1]}"] if path in classic else []
            if path == DOPING and first.doping_from_slope:
                hand.append(f"{show_value(keys[path], first.doping_from_slope, 4)} from 1/C²")
            rows.append((path, show_value(keys[path], value, 5), self.spread(path), ", ".join(hand)))
        area = float(values_of(self.device).area)
        c_ox, *hand = (format_quantity(float(c) * area, "F", "pF", 5) for c in (self.device.info().c_ox, *first[:3]))
        return [*rows, ("C_ox", c_ox, "", "{}; C_min {}, C_FB {}".format(*hand))]

    def as_dict(self) -> dict[str, Any]:
        def listed(arrays: dict[str, Any]) -> dict[str, Any]:
            return {name: np.asarray(values).tolist() for name, values in arrays.items()}

        return {
            **super().as_dict(),
            "substrate_type": values_of(self.device).substrate_type,
            "area": float(values_of(self.device).area),
            "curves": [
                {"label": c.label, "kind": c.kind, "points": len(c.c), "hysteresis": c.hysteresis}
                for c in self.measured
            ],
            "classic": self.first._asdict(),
            "doping_profile": listed(self.profile),
            "trap_density": {method: listed(result) for method, result in self.traps.items()},
        }


def describe(
    outcome: FitOutcome,
    curves: list[CVCurve],
    first: FirstValues,
    simplest: Device,
    gate_is_known: bool,
    notes: list[str],
) -> CapacitorOutcome:
    """`simplest` is the fit with no added effect."""
    device, parameters = outcome.device, dict(outcome.parameters)
    notes = [f"The substrate is {values_of(device).substrate_type}-type.", *notes]
    for curve in curves:
        swing = "" if curve.hysteresis is None else f", with {curve.hysteresis * 1e3:+.1f} mV of hysteresis"
        notes.append(f"{curve.label}: a {KINDS[curve.kind]} curve{swing}.")
    notes += [*outcome.notes, *_thickness_in_doubt(outcome, simplest)]
    if gate_is_known and FLAT_BAND in parameters:
        try:
            device, parameters[_CHARGE] = _with_oxide_charge(outcome.solved)
        except InputError:
            notes.append("No oxide charge in the model's range gives this flat band with that gate.")
    whole, curves = (
        curves,
        [curve.cut_at_its_least().useful if curve.last_useful or curve.kind == "c" else curve for curve in curves],
    )
    traps = trap_densities(device, curves)
    for method, result in traps.items():
        density = format_quantity(result["value"], "m^-2 eV^-1", "cm⁻² eV⁻¹", 2)
        notes.append(
            f"Trap density in depletion, by {'Terman' if method == 'terman' else 'the high–low method'}: {density}."
        )
    lead = max(curves, key=lambda curve: (curve.kind != "c_lf" and not curve.quasi_static, curve.frequency or 0))
    profile, is_static = doping_profile(device, lead), "substrate.lifetime" not in device.parameters
    if is_static and all(curve.kind == "c_dd" for curve in curves) and not is_depleted(values_of(device)):
        device = device.replace({"effects.deep_depletion": True})
        notes.append(
            "The surface never inverts, so the spec has effects.deep_depletion. If the sweep was only fast or short, "
            "remove that. For a wide gap, give substrate.material."
        )
    elif is_static and any(curve.kind != "c_lf" for curve in curves) and not is_depleted(values_of(device)):
        notes.append("Add substrate.lifetime for the exports to show this curve and not the low-frequency one.")
    # A resistance that G shows is fitted from the start.
    is_lossy = RESISTANCE in parameters and RESISTANCE not in outcome.effects and any(c.g is not None for c in curves)
    effects = (RESISTANCE,) * is_lossy + outcome.effects
    told = dataclasses.replace(outcome, device=device, parameters=parameters, effects=effects, notes=notes)
    return CapacitorOutcome(**vars(told), measured=whole, first=first, profile=profile, traps=traps)


def _thickness_in_doubt(outcome: FitOutcome, simplest: Device) -> list[str]:
    rivals = {STRAY: "stray capacitance", "effects.quantum": "quantum confinement"}
    names = " and the ".join(name for effect, name in rivals.items() if effect in outcome.effects)
    return [
        f"The thickness is in doubt with the {names}: with no added effect it is "
        f"{show_value(table_of(simplest).by_path[path], simplest.parameters[path], 4)}. "
        "A second area or an independent measurement would settle it."
        for path in outcome.parameters
        if names and path.endswith(".thickness")
    ]


def _with_oxide_charge(best: Solved) -> tuple[Device, Estimate]:
    """Flat band is linear in the charge, so one step finds it; the same gradient carries the uncertainty over."""
    computed = best.device.replace({FLAT_BAND: None, _CHARGE: 0.0})
    paths, v_fb = (
        [path for path in best.free if path != FLAT_BAND and path in best.device.parameters],
        [parse(computed, "v_fb", "fit")],
    )
    per_charge = derivatives(computed, v_fb, [_CHARGE, *paths], order=1)[0, 0]
    charge = float((best.device.parameters[FLAT_BAND] - computed.info().v_fb) / per_charge)
    device = computed.replace({_CHARGE: charge})
    gradient = dict(zip(paths, -derivatives(device, v_fb, [_CHARGE, *paths], order=1)[0, 1:], strict=True))
    weights = np.array([gradient.get(path, float(path == FLAT_BAND)) for path in best.free]) / per_charge
    return device, Estimate(charge, float(np.sqrt(weights @ best.covariance @ weights)))
