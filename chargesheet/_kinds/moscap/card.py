"""The capacitor's card: a BSIM4 transistor with its source and drain on its body. The MOSFET's builds on it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from chargesheet_models.moscap.substrate import is_depleted

from ..._cards.recipe import REFERENCE, CardRecipe, Experiment, Knob, Scope, by_pin, capacitance, figures_at, model_line
from ..._device.device import Device, sweeps_of, values_of
from .classic import sign_of

# BSIM4's defaults turn on short-channel effects and parasitics that the model lacks.
_PLAIN_BSIM4 = (
    "level=54 version=4.8.2 paramchk=0 binunit=2 tnom=27 xpart=0 permod=0 "
    "dvt0=0 k3=0 lpe0=0 cdsc=0 eta0=0 etab=0 pscbe2=0 cf=0 clc=0 jss=0"
)
# The sizes are the model's offsets from these, since `.option scale` would reach an instance's.
NO_SIZE = "w=1e-18 l=1e-18 ad=0 as=0 pd=1e-18 ps=1e-18"
# Past these bounds ngspice warns, once for each instance.
CHARGE_KNOBS = {
    "noff": Knob(None, 0.3, 4, drifts=True),
    "voffcv": Knob(0.1, -0.5, 0.5, drifts=True),
    "acde": Knob(None, 0.11, 1.55),
    "moin": Knob(None, 5.1, 24.5),
}
BSIM4_REMARKS = ("ngspice's .disto takes BSIM4 as linear, and gives zero. Use .tran with .four.",)
_USUAL_SUPPLIES = (1.2, 1.5, 1.8, 2.5, 3.3, 5.0, 12.0, 20.0, 40.0)
# For the depth of the charge: at exactly 0, ngspice gives NaN.
_NO_DEPTH = 1e-3
# In V/m: what a gate oxide is usually run at.
_WORKING_FIELD = 4.5e8


def default_supply(device: Device) -> float:
    """The usual supply nearest to the oxide's working voltage, of those that turn the surface well on."""
    figures = figures_at(device, REFERENCE)
    enough = [volts for volts in _USUAL_SUPPLIES if volts > abs(figures["v_t"]) + 0.5] or [100.0]
    return min(enough, key=lambda volts: abs(np.log(volts / (_WORKING_FIELD * figures["eot"]))))


def stack_settings(device: Device) -> dict[str, float]:
    p, sign = values_of(device), sign_of(device)
    figures, hot = figures_at(device, REFERENCE), figures_at(device, 1.25 * REFERENCE)
    return {
        "toxe": figures["eot"],
        "ndep": 1e-6 * float(p.nsub) * float(p.epsrsub) / 11.7,
        "vth0": figures["v_t"] + 0.06 * sign,
        "k1": figures["gamma"],
        "k2": 0.0,
        "kt1": 4 * sign * (hot["v_t"] - figures["v_t"]),
        "ados": 1.0 if p.quantum else _NO_DEPTH,
        **({"ngate": 1e-6 * float(p.ngate)} if p.ngate else {}),
        "phin": 0.0,
        "noff": 1.5,
        "voffcv": 0.0,
        "acde": 0.7,
        "moin": 15.0,
    }


def stack_knobs(device: Device) -> dict[str, Knob]:
    return {
        "vth0": Knob(0.1, drifts=True),
        "k1": Knob(None, drifts=True),
        "kt1": Knob(0.1),
        "phin": Knob(0.1, -0.6, 1),
        "ndep": Knob(None, 1e12, 1e21, is_spare=True),
        "toxe": Knob(is_spare=True),
        "ados": Knob(0.5, _NO_DEPTH, 10),
        **({"ngate": Knob(None, 1.1e18, 9e24)} if values_of(device).ngate else {}),
    }


def bsim4_line(
    device: Device, fixed: str, settings: Mapping[str, str], instance: Mapping[str, str], **more: str
) -> str:
    # ngspice scales acde by the doping before it checks it, so the knob is the scaled value.
    acde = f"{settings['acde']}*sqrt(sqrt({settings['ndep']}/2e16))"
    kind, sizes = "nmos" if sign_of(device) > 0 else "pmos", {"xw": instance["w"], "xl": instance["l"]}
    return model_line(kind, f"{_PLAIN_BSIM4} {fixed}", settings, acde=acde, **sizes, **more)


def _refusal(device: Device) -> str | None:
    p = values_of(device)
    causes = {"substrate.lifetime": p.tau, "oxide.trap_density": p.dit}
    if dynamic := [key for key, value in causes.items() if value is not None]:
        return f"with {dynamic[0]} the capacitance depends on frequency and time, and a standard card is quasi-static"
    if is_depleted(p):
        return "its surface never inverts, and a standard card's does"
    return "with effects.tunnelling the gate conducts, and the card's does not" if p.tunnelling else None


def _elements(device: Device, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
    p, copies = values_of(device), instance["m"]
    return [
        bsim4_line(device, "cgso=0 cgdo=0 cjswgs=0 pbswgs=1", settings, instance),
        f"M1 b {'g' if p.rs is None else 'inner'} b b card {NO_SIZE} m={{{copies}}}",
        *([] if p.rs is None else [f"R1 g inner {{{float(p.rs)!r}/({copies})}}"]),
        *([] if p.cstray is None else [f"C1 g b {{{float(p.cstray)!r}*{copies}}}"]),
    ]


def _experiments(device: Device, scope: Scope) -> list[Experiment]:
    p, [sweep], rows = values_of(device), sweeps_of(device), len(scope.kelvins)
    # Most points go where the capacitance changes, which on a thick oxide is a small part of the supply.
    low, high = np.clip([sweep.start, sweep.stop], -scope.supply, scope.supply)
    gate = np.hstack([low + (high - low) * scope.spread(rows, 45), scope.supply * (2 * scope.spread(rows, 15) - 1)])
    knobs = {name: knob._replace(is_spare=False) for name, knob in (stack_knobs(device) | CHARGE_KNOBS).items()}
    sizes = [
        {"w": p.w * wider, "l": p.l * longer}
        for wider, longer in ([(0.5, 2), (3, 0.4)] if scope.is_check else [(1, 1)])
    ]
    sizes = [{name: min(size, max(0.01, p.numbers[name])) for name, size in own.items()} for own in sizes]
    return [Experiment(knobs, scope.kelvins, sizes, by_pin(gate, 0.0), [1], [capacitance("capacitance", [0])], [0])]


RECIPE = CardRecipe(
    standard="BSIM4 with its source and drain on its body",
    settings=stack_settings,
    elements=_elements,
    experiments=_experiments,
    ranges=lambda device, scope: f"gate {-scope.supply:g} to {scope.supply:g} V; any size",
    default_supply=default_supply,
    has_dtemp=False,
    remarks=BSIM4_REMARKS,
    refusal=_refusal,
)
