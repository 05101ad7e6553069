"""The MOSFET's card: BSIM4."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from chargesheet_models.constants import Q
from chargesheet_models.mosfet.instance import junction_area
from chargesheet_models.table import TEMPERATURE

from ..._cards.measuring import in_python
from ..._cards.recipe import (
    REFERENCE,
    Array,
    CardRecipe,
    Criterion,
    Experiment,
    Knob,
    Scope,
    by_pin,
    capacitance,
    decades,
    figures_at,
    log_ratio,
    relative,
    second_temperature,
    where,
)
from ..._device.device import Device, values_of, with_numbers
from ..moscap.card import (
    BSIM4_REMARKS,
    CHARGE_KNOBS,
    bsim4_lines,
    default_supply,
    stack_knobs,
    stack_settings,
)
from ..moscap.classic import sign_of
from . import card_sizes
from .card_sizes import follows_size, follows_width, grid_of
from .plain_card import FIXED, PLAIN, SAME_AT_THE_DRAIN, dibl_length, lacked_currents

# In amperes for W = L. Under the first a current is judged in decades, and under the second not at all.
_ON, _FLOOR = 1e-6, 1e-13
_LEAST_LEAKAGE = 1e-20
# For the current above that. A fitted family spans decades of length and width.
_LIMIT, _FAMILY_LIMIT = 0.02, 0.03
# A share of the supply.
_LARGEST_BODY_BIAS = 0.5
_DRAIN_STEP = 0.02
# A drain current is judged where it is this many times the currents that the card lacks.
_OVER_LEAKAGE = 30.0
# The points at each temperature, which the sizes of a fit share out. A check has more.
_CURRENT_POINTS, _CHARGE_POINTS = 480, 96


def _settings(device: Device) -> dict[str, float]:
    p, figures = values_of(device), figures_at(device, REFERENCE)
    second = figures_at(device, kelvin := second_temperature(device))
    settings = stack_settings(device) | {
        "u0": figures["mobility"],
        "ute": float(np.log(second["mobility"] / figures["mobility"]) / np.log(kelvin / REFERENCE)),
        "ua": 0.0 if p.e_crit is None else 1 / (6 * float(p.e_crit)),
        "vsat": float(p.vsat or 3e6),
        "rdsw": 2e6 * float(p.rsw or 0.0) + 1e6 * float(p.r_access or 0.0),
        "voff": -0.08,
        "nfactor": 1.0,
        "delta": 0.01,
        "a0": 1.0,
        "a2": 0.98,
        "ud": 0.01 / figures["eot"] ** 2,
        "pvag": 0.1,
        "pclm": 0.3 if p.lambda_l or p.l_pinch else 1e-3,
        "pdiblc2": 0.005 if p.lambda_l or p.l_pinch else 1e-5,
        "cgso": float((p.cfw or 0.0) + (p.covw or 0.0) * (p.v_overlap is None)),
        "ntnoi": float(bool(p.thermal_noise)),
        # BSIM4 counts the traps in a volume, whose depth for a factor of e in time constant is an ångström.
        "noia": 1e10 * float(p.nflicker or 0.0) / Q,
    }
    zeros = "ub uc ags keta minv cit kt2 ua1 ub1 uc1 at tvoff pdiblcb"
    settings |= dict.fromkeys(zeros.split(), 0.0)
    if p.v_overlap is not None:
        settings |= {"cgsl": float(p.covw), "ckappas": max(4 * float(p.v_overlap), 0.03)}
    if kelvin < REFERENCE:
        # BSIM4 has no band tail, so its slope factor takes up the whole swing.
        slope_factor = second["subthreshold_swing"] / (np.log(10) * second["phi_t"])
        settings |= {"nfactor": (slope_factor - 1) / (figures["n0"] - 1), "voff": -second["subthreshold_swing"]}
        settings["vth0"] += sign_of(device) * (second["subthreshold_swing"] - 0.06)
    grid = grid_of(device)
    if follows_size(device):
        settings |= card_sizes.first_values(device, grid) | {
            "etab": 0.0,
            "dlc": 0.5 * float((p.l_overlap or 0.0) - (p.l_offset or 0.0)),
            "dwc": -0.5 * float(p.w_offset or 0.0),
        }
    if not settings["rdsw"]:
        del settings["rdsw"]
    return grid.spread(settings) | ({} if p.n_junction is None else _junction_settings(device))


def _junction_settings(device: Device) -> dict[str, float]:
    """Per area."""
    sign, supply = sign_of(device), default_supply(device)
    short = with_numbers(device, {"temperature": REFERENCE, "geometry.length": grid_of(device).lengths[0]})
    off = _gate_range(device, supply)[0] - np.array([supply, 0.0])
    unbiased = short.evaluate(vg=sign * off, vd=[0.0, 0.03 * sign * supply])
    area = float(junction_area(values_of(device), "d"))
    leakage, farads = abs(float(unbiased.i_b[1])) / area, abs(float(unbiased.c_bd[0])) / area
    return {
        "js": leakage,
        "cj": farads,
        "mjswgs": float(values_of(device).grading or 0.5),
        "pbswgs": 0.9,
        "tpbswg": 1e-3,
        "tcjswg": 5e-4,
        "xtis": 3.0,
        "njs": float(values_of(device).ideality or 1.0),
    }


def _channel_knobs(device: Device) -> dict[str, Knob]:
    p, figures = values_of(device), figures_at(device, REFERENCE)
    # Over the oxide's thickness, a volt gives a field of about this much's inverse.
    field = figures["eot"]
    knobs = stack_knobs(device) | {
        "k2": Knob(0.05, drifts=True),
        "u0": Knob(drifts=True),
        "ua": Knob(0.1 * field, drifts=True),
        "ub": Knob(0.02 * field**2, drifts=True),
        "uc": Knob(0.03 * field, drifts=True),
        "ud": Knob(0.3 / field**2, 0),
        "vsat": Knob(drifts=True),
        "a0": Knob(0.5, 0, drifts=True),
        "ags": Knob(0.2),
        "keta": Knob(0.05),
        "a2": Knob(0.3, 0.05, 1),
        "delta": Knob(None, 1e-3, 0.5, drifts=True),
        "voff": Knob(0.05, drifts=True),
        "nfactor": Knob(0.3 * max(1.0, TEMPERATURE.low / float(p.temperature)), 0, drifts=True),
        "cit": Knob(0.1 * figures["c_ox"], drifts=True),
        "minv": Knob(0.5, -5, 5, drifts=True),
        "pclm": Knob(),
        "pdiblc2": Knob(),
        "pdiblcb": Knob(0.1, -0.1),
        "pvag": Knob(1.0, 0),
        "ute": Knob(0.3, drifts=True),
        "kt2": Knob(0.03),
        "ua1": Knob(0.1 * field),
        "ub1": Knob(0.02 * field**2),
        "uc1": Knob(0.03 * field),
        "at": Knob(0.3, -2, 2),
        "tvoff": Knob(2e-3, drifts=True),
    }
    if p.rsw is not None or p.r_access:
        knobs["rdsw"] = Knob()
    if follows_size(device):
        knobs |= {"eta0": Knob(drifts=True), "etab": Knob(0.01)}
    return grid_of(device).knobs(knobs)


def _charge_knobs(device: Device) -> dict[str, Knob]:
    p, knobs = values_of(device), dict(CHARGE_KNOBS)
    if p.v_overlap is not None:
        knobs |= {"cgso": Knob(0.3 * float(p.covw), 0), "cgsl": Knob(), "ckappas": Knob(None, 0.03)}
    if follows_size(device):
        shortest = grid_of(device).lengths[0]
        knobs["dlc"] = Knob(0.1 * shortest, high=0.45 * shortest)
    if follows_width(device):
        narrowest = grid_of(device).widths[0]
        knobs["dwc"] = Knob(0.1 * narrowest, high=0.45 * narrowest)
    return grid_of(device).knobs(knobs)


def _elements(device: Device, settings: Mapping[str, str], instance: Mapping[str, str]) -> list[str]:
    own = {name: text for name, text in grid_of(device).texts(settings).items() if name not in ("js", "cj")}
    own |= {drain: own[source] for source, drain in SAME_AT_THE_DRAIN.items() if source in own}
    computed = {"at": f"{own['at']}*{own['vsat']}"}
    if follows_size(device):
        computed["dsub"] = f"{dibl_length(device):.4g}/({instance['l']})"
    fixed = FIXED + " rdsw=0" * ("rdsw" not in own)
    if "cj" in settings:
        # Each junction is its gate edge, which scales with the width alone.
        for pin, diffusions in (("d", "floor((nf+1)/2)"), ("s", "(floor(nf/2)+1)")):
            area, count = instance[f"a{pin}"], diffusions.replace("nf", instance["nf"])
            from_fingers = f"{count}/{instance['nf']}*{instance['l_junction']}"
            depth = f"(max({area},0)/({instance['w']})+max(0-sgn({area}),0)*{from_fingers})"
            if sidewall := values_of(device).d_sidewall:
                given = instance[f"p{pin}"]
                perimeter = f"2*{count}*({instance['w']}/{instance['nf']}+{instance['l_junction']})"
                depth = f"({depth}+{float(sidewall):.6g}*({given}+(1-sgn({given}))*{perimeter})/({instance['w']}))"
            computed |= {f"cjswg{pin}": f"{settings['cj']}*{depth}", f"jswg{pin}": f"{settings['js']}*{depth}"}
    else:
        fixed += " cjswgs=0 pbswgs=1"
    return bsim4_lines(device, "d g s b", fixed, own, instance, f" delvto={{{instance['delvto']}}}", **computed)


def _gate_range(device: Device, supply: float) -> tuple[float, float]:
    """As for an NMOS. A transistor that is on at no bias is followed until it is off."""
    return round(min(0.0, sign_of(device) * figures_at(device, REFERENCE)["v_t"] - 0.4), 1), supply


def _biases(device: Device, scope: Scope, sizes: int, count: int) -> Array:
    """Each size's own. They are even over the ranges, with a fifth at a low drain bias and a third at no body bias."""
    rows, (low, high) = len(scope.kelvins) * sizes, _gate_range(device, scope.supply)
    gate, drain, body = np.sort(scope.spread(rows, count)), scope.spread(rows, count), scope.spread(rows, count)
    drain = np.interp(drain, [0, 0.2, 1], [0.005, 0.05, 1]) * scope.supply
    body = np.maximum(1.5 * body - 0.5, 0) * _LARGEST_BODY_BIAS * scope.supply
    # At a high supply, an even spread would leave hardly a point under the threshold.
    figures, gate = figures_at(device, min(second_temperature(device), REFERENCE)), low + (high - low) * gate
    if is_cold := scope.hottest < TEMPERATURE.low:
        # Weak inversion is then a few millivolts wide, and a third of the points go around it.
        near = sign_of(device) * (
            figures["v_t"] + (figures["v_t_1v"] - figures["v_t"]) * (np.sqrt(1.1 + body[:, 1::3]) - 1.049) / 0.4
        )
        gate[:, 1::3] = near + figures["subthreshold_swing"] * (14 * scope.spread(*near.shape) - 6)
    if not is_cold and sign_of(device) * figures["v_t"] - low < 0.25 * (high - low):
        threshold = sign_of(device) * figures["v_t"] + figures["body_effect"] * 2 * (np.sqrt(1 + body[:, 2::8]) - 1)
        gate[:, 2::8] = np.clip(threshold - 0.5 * scope.spread(*threshold.shape), low, high)
    return sign_of(device) * by_pin(drain, gate, 0.0, -body).reshape(len(scope.kelvins), sizes, count, -1)


def _currents(device: Device, scope: Scope) -> Experiment:
    instances = card_sizes.instances(device, scope)
    count = max(_CURRENT_POINTS * (1 + scope.is_check) // len(instances), 20 * (1 + 2 * scope.is_check))
    shapes = np.array([own["w"] / own["l"] for own in instances])[:, None, None]
    # Each point has a neighbour at a lower drain bias, for the output conductance that amplifiers live on.
    biases = np.repeat(_biases(device, scope, len(instances), count), 2, axis=2)
    biases[:, :, 1::2, 0] *= 1 - _DRAIN_STEP
    experiment = Experiment(_channel_knobs(device), scope.kelvins, instances, biases, [0], [])
    is_channel: Array = True
    if lacked_currents(device):
        drain, gate, body = np.split(np.abs(in_python(device, replace(experiment, sensed=[0, 1, 3]))), 3, axis=-1)
        is_channel = drain > _OVER_LEAKAGE * (gate + body)

    def when_on(card: Array, python: Array) -> Array:
        return where((np.abs(python) >= _ON * shapes) & is_channel, relative(card, python))

    def when_off(card: Array, python: Array) -> Array:
        applies = (np.abs(python) < _ON * shapes) & (np.abs(python) > _FLOOR * shapes)
        return where(applies & is_channel, decades(card, python))

    def conductance(card: Array, python: Array) -> Array:
        """Any that would give a gain of over a thousand for each volt counts as that."""
        least = 1e-3 * (biases[:, :, 1::2, :1] - biases[:, :, ::2, :1]) * sign_of(device)
        slopes = (log_ratio(one[:, :, 1::2], one[:, :, ::2]) + least for one in (card, python))
        applies = ((np.abs(python) > 0.1 * _ON * shapes) & is_channel)[:, :, ::2]
        return np.stack([where(applies, relative(*slopes)), np.nan * least], axis=3).reshape(python.shape)

    limit = _FAMILY_LIMIT if "fitted.shortest" in device.parameters else _LIMIT
    criteria = [
        Criterion("current above 1 uA*W/L", limit, when_on, weight=limit / _LIMIT),
        Criterion("current below that", 0.1, when_off, "decade"),
        Criterion("output conductance", 0.25, conductance),
    ]
    return replace(experiment, criteria=criteria)


def _capacitances(device: Device, scope: Scope) -> Experiment:
    grid, instances = grid_of(device), card_sizes.instances(device, scope)
    # Each bias costs an analysis here, so the fit takes the nodes alone.
    instances = instances if scope.is_check else instances[: len(grid.lengths) * len(grid.widths)]
    biases = _biases(device, scope, len(instances), 24 if scope.is_check else max(_CHARGE_POINTS // len(instances), 5))
    # A quarter have no drain bias, and a quarter go on into accumulation.
    biases[..., ::4, 0] = 0.0
    shape = biases[..., 1::4, 1].shape
    biases[..., 1::4, 1] = -sign_of(device) * 0.6 * scope.supply * scope.spread(1, np.prod(shape)).reshape(shape)
    criteria = [capacitance("C_gg", [0]), capacitance("C_dg, C_gd and C_dd", [1, 2, 3], is_judged=False)]
    return Experiment(_charge_knobs(device), scope.kelvins, instances, biases, [1, 0], criteria, [1, 0])


def _leakage(card: Array, python: Array) -> Array:
    return where(np.abs(python) > _LEAST_LEAKAGE, decades(card, python))


def _junctions(device: Device, scope: Scope) -> list[Experiment]:
    """On so short a channel, turned off, the drain's junction is all that the body sees."""
    p, sign, rows = values_of(device), sign_of(device), len(scope.kelvins)
    drain = np.sort(scope.spread(rows, 12)) * (scope.supply + 0.3) - 0.3
    off = _gate_range(device, scope.supply)[0]
    biases = sign * by_pin(drain, off - 0.3, 0.0, 0.0)
    # Tunnelling and ionisation would hide the junction's own current, unless every bias is small.
    resting = sign * by_pin(np.interp(drain, [-0.3, scope.supply], [-0.3, 0.1]), off, 0.0, 0.0)
    resting = resting if lacked_currents(device) else biases
    size = {"w": float(p.w), "l": grid_of(device).lengths[0]}
    instances = (
        [{**size, "nf": 4.0}, {**size, "nf": 3.0}, {**size, "ad": 3 * p.w * p.l_junction}] if scope.is_check else [size]
    )
    leakage = Criterion("junction current", 0.1, _leakage, "decade", is_judged=False)
    charge = {
        "cj": Knob(drifts=True),
        "mjswgs": Knob(0.1, 0.1, 0.9),
        "pbswgs": Knob(None, 0.3, 4),
        "tpbswg": Knob(1e-3),
        "tcjswg": Knob(5e-4),
    }
    current = {"js": Knob(drifts=True), "xtis": Knob(1.0, drifts=True), "njs": Knob(None, 0.75, 3, drifts=True)}
    return [
        Experiment(current, scope.kelvins, instances, resting, [3], [leakage]),
        Experiment(charge, scope.kelvins, instances, biases, [3], [capacitance("junction capacitance", [0])], [0]),
    ]


def _experiments(device: Device, scope: Scope) -> list[Experiment]:
    junctions = [] if values_of(device).n_junction is None else _junctions(device, scope)
    return [*junctions, _currents(device, scope), _capacitances(device, scope)]


def _ranges(device: Device, scope: Scope) -> str:
    sign, supply = sign_of(device), scope.supply
    (low, high), grid = _gate_range(device, supply), grid_of(device)
    widths = f"w {1e6 * grid.widths[0]:.3g} to {1e6 * grid.widths[-1]:.3g} um" if follows_width(device) else "any w"
    leakage = f" and over {_OVER_LEAKAGE:g} times the gate's and the body's" * bool(lacked_currents(device))
    return (
        f"V_GS {sign * low + 0:g} to {sign * high:g} V, V_DS 0 to {sign * supply:g} V, "
        f"V_BS 0 to {-sign * _LARGEST_BODY_BIAS * supply:.3g} V; currents over 0.1 pA*W/L{leakage}; "
        f"l {1e6 * grid.lengths[0]:.3g} to {1e6 * grid.lengths[-1]:.3g} um, {widths}"
    )


RECIPE = CardRecipe(
    "BSIM4",
    _settings,
    _elements,
    _experiments,
    _ranges,
    default_supply,
    PLAIN,
    at_sizes=lambda device: grid_of(device).at_sizes,
    formulas=lambda device, instance: grid_of(device).weight_formulas(
        instance["l"], f"{instance['w']}/{instance['nf']}"
    ),
    has_dtemp=False,
    remarks=BSIM4_REMARKS,
)
