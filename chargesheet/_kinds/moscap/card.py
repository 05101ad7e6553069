"""The capacitor's card: a BSIM4 transistor with its source and drain on its body. The MOSFET's builds on it."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from chargesheet_models.moscap.substrate import is_depleted

from ..._cards.recipe import (
    REFERENCE,
    CardRecipe,
    Experiment,
    Knob,
    Plain,
    PlainModel,
    Scope,
    by_pin,
    capacitance,
    figures_at,
    model_line,
    second_temperature,
)
from ..._device.device import Device, sweeps_of, values_of
from .classic import sign_of

# BSIM4's defaults turn on short-channel effects and parasitics that the model lacks.
_PLAIN_BSIM4 = (
    "level=54 version=4.8.2 paramchk=0 binunit=2 tnom=27 xpart=0 dwj=0 "
    "dvt0=0 k3=0 lpe0=0 cdsc=0 eta0=0 etab=0 pscbe2=0 cf=0 cgbo=0 clc=0 jss=0"
)
_NO_OVERLAP = "cgso=0 cgdo=0"
NO_JUNCTIONS = {"cjs": 0.0, "cjsws": 0.0, "cjswgs": 0.0, "pbswgs": 1.0}
# `alter` of an instance's w or l moves it to the other bin, which stops ngspice and shows this name.
_MODEL = "use_alterparam_not_alter_to_resize"
# The sizes are the model's offsets from these, since `.option scale` would reach an instance's.
_NO_SIZE = "w=1e-18 l=1e-18 ad=0 as=0 pd=1e-18 ps=1e-18"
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
    figures, second = figures_at(device, REFERENCE), figures_at(device, kelvin := second_temperature(device))
    return {
        "toxe": figures["eot"],
        "ndep": 1e-6 * float(p.nsub) * float(p.epsrsub) / 11.7,
        "vth0": figures["v_t"] + 0.06 * sign,
        "k1": figures["gamma"],
        "k2": 0.0,
        "kt1": sign * (second["v_t"] - figures["v_t"]) / (kelvin / REFERENCE - 1),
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


def _type_of(device: Device) -> str:
    return "nmos" if sign_of(device) > 0 else "pmos"


def _fixed(more: str, settings: Collection[str]) -> dict[str, str]:
    pairs = (pair.split("=") for pair in f"{_PLAIN_BSIM4} {more}".split())
    return {name: text for name, text in pairs if name not in settings}


def bsim4_lines(
    device: Device,
    nodes: str,
    fixed: str,
    settings: Mapping[str, str],
    instance: Mapping[str, str],
    last: str = "",
    **computed: str,
) -> list[str]:
    """The model and its instance, for a subcircuit. `last` ends the instance's line."""
    # ngspice scales acde by the doping before it checks it, so the knob is the scaled value.
    computed |= {"acde": f"{settings['acde']}*sqrt(sqrt({settings['ndep']}/2e16))"}
    computed |= {"xw": instance["w"], "xl": instance["l"]}
    constants = " ".join(map("=".join, _fixed(f"permod=0 {fixed}", settings).items()))
    own = model_line(_type_of(device), f"lmin=0 lmax=2e-9 wmin=0 wmax=2e-9 {constants}", settings, **computed)
    stop = f"{_type_of(device)} level=54 version=4.8.2 toxe=-1"
    return [
        own.replace(".model card", f".model {_MODEL}.0"),
        f".model {_MODEL}.1 {stop} lmin=0 lmax=1e9 wmin=4e-9 wmax=1e9",
        f".model {_MODEL}.2 {stop} lmin=4e-9 lmax=1e9 wmin=0 wmax=1e9",
        f"M1 {nodes} {_MODEL} {_NO_SIZE} m={{{instance['m']}}}{last}",
    ]


def bsim4_model(device: Device, name: str, fixed: str, settings: Mapping[str, float]) -> PlainModel:
    """A plain model. Its instance has a true size, and its fit has taken in any dtemp."""
    settings = {name: value for name, value in settings.items() if name != "dtemp"}
    acde = {"acde": settings["acde"] * (settings["ndep"] / 2e16) ** 0.25}
    return name, _type_of(device), {**_fixed(fixed, settings), **settings, **acde}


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
    nodes = f"b {'g' if p.rs is None else 'inner'} b b"
    return [
        *bsim4_lines(device, nodes, f"{_NO_OVERLAP} cjswgs=0 pbswgs=1", settings, instance),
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


def _plain_remarks(device: Device) -> list[str]:
    p = values_of(device)
    lacked = [words for words, value in (("series resistance", p.rs), ("stray capacitance", p.cstray)) if value]
    return [f"The model lacks the spec's {words}, so add that beside it." for words in lacked]


_PLAIN = Plain(
    lambda device, settings: [bsim4_model(device, device.name, _NO_OVERLAP, {**NO_JUNCTIONS, **settings})],
    lambda device, sizes: f"M1 b g b b {device.name} w={sizes['w']} l={sizes['l']}",
    _plain_remarks,
)

RECIPE = CardRecipe(
    standard="BSIM4 with its source and drain on its body",
    settings=stack_settings,
    elements=_elements,
    experiments=_experiments,
    ranges=lambda device, scope: f"gate {-scope.supply:g} to {scope.supply:g} V; any size",
    default_supply=default_supply,
    plain=_PLAIN,
    has_dtemp=False,
    remarks=BSIM4_REMARKS,
    refusal=_refusal,
)
