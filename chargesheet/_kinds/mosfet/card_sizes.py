"""How a card follows short- and narrow-channel keys: some settings get terms in the instance's sizes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from chargesheet_models.mosfet.size_keys import NARROW, POCKET, SHORT

from ..._cards.recipe import REFERENCE, Knob, Scope
from ..._device.device import Device, values_of, with_numbers
from ..moscap.classic import sign_of

# Each term is a product of powers of a = shortest/l and b = 2/(1 + w/narrowest), so it fades in a large device.
_ALL = ((0.5, 0), (1, 0), (2, 0), (4, 0), (0, 0.5), (0, 1), (0, 2), (1, 1))
_MAIN = ((0.5, 0), (1, 0), (3, 0), (0, 1), (1, 1))
_FEW = ((0.5, 0), (2, 0))
_TERMS = {
    **dict.fromkeys(("vth0", "u0"), _ALL),
    **dict.fromkeys(("k1", "vsat", "eta0", "voff", "ua"), _MAIN),
    **dict.fromkeys(
        ("k2", "nfactor", "etab", "pclm", "pdiblc2", "a0", "ags", "keta", "minv", "ute", "kt1", "delta"), _FEW
    ),
}
# Their terms add in the logarithm.
_POSITIVE = ("u0", "vsat", "eta0", "k1", "pclm", "pdiblc2", "delta", "nfactor", "a0")


def follows_size(device: Device) -> bool:
    return bool(device.parameters.keys() & {SHORT, POCKET, NARROW, "channel.length_offset", "channel.width_offset"})


def spans(device: Device) -> tuple[tuple[float, float], tuple[float, float]]:
    """Of the length and the width: what a fit covered, or else from the spec's own to ten times that."""
    p, given = values_of(device), device.parameters

    def span(low: str, high: str, own: float) -> tuple[float, float]:
        return float(given.get(f"fitted.{low}", own)), float(given.get(f"fitted.{high}", min(10 * own, max(own, 0.01))))

    return span("shortest", "longest", p.l), span("narrowest", "widest", p.w)


def instances(device: Device, scope: Scope) -> list[dict[str, float]]:
    """Closer together at the small sizes, where most changes."""
    count, (lengths, widths) = 9 if scope.is_check else 14, spans(device)
    steps = (np.arange(count) + 0.5 * scope.is_check) / (count - (not scope.is_check))
    shuffled = steps[np.arange(count) * (4 if scope.is_check else 5) % count]
    return [
        {
            "l": lengths[0] * (lengths[1] / lengths[0]) ** along**1.7,
            "w": widths[0] * (widths[1] / widths[0]) ** across**1.4,
        }
        for along, across in zip(steps.tolist(), (1 - shuffled).tolist(), strict=True)
    ]


def _name(setting: str, powers: tuple[float, float]) -> str:
    return f"{setting} {powers[0]:g} {powers[1]:g}"


def sized_settings(device: Device, settings: Mapping[str, float]) -> dict[str, float]:
    """Those that the model's figures give start from a least-squares fit to them."""
    (lengths, widths), sign = spans(device), sign_of(device)
    length, width = (part.ravel() for part in np.meshgrid(np.geomspace(*lengths, 24), np.geomspace(*widths, 10)))
    sized = with_numbers(
        device.replace({"geometry.width": widths[0], "geometry.length": lengths[0]}),
        {"geometry.width": width, "geometry.length": length, "temperature": REFERENCE},
    )
    figures = sized.info()
    dibl_shift = sized.evaluate(vd=0.0).v_th - sized.evaluate(vd=0.7 * sign).v_th
    wanted: dict[str, Any] = {
        "vth0": figures.v_t + 0.06 * sign,
        "u0": np.log(
            sized.evaluate(vg=figures.v_t + sign, vd=1e-3 * sign, regional=True).g_m_hand
            / (1e-3 * figures.c_ox)
            * length
            / width
        ),
        "k1": np.log(np.maximum(sign * (figures.v_t_1v - figures.v_t), 0.01) / 0.43),
        # A fit can leave some sizes with a threshold that rises with the drain.
        "eta0": np.log(np.maximum(sign * dibl_shift, 0.0) / 0.7 + 1e-3),
    }
    found = dict(settings) | {_name(name, powers): 0.0 for name, terms in _TERMS.items() for powers in terms}
    for name, values in wanted.items():
        basis = [(lengths[0] / length) ** a * (2 / (1 + width / widths[0])) ** b for a, b in ((0, 0), *_TERMS[name])]
        first, *rest = np.linalg.lstsq(np.column_stack(basis), np.asarray(values), rcond=1e-3)[0].tolist()
        found |= {name: float(np.exp(first)) if name in _POSITIVE else first}
        found |= {_name(name, powers): value for powers, value in zip(_TERMS[name], rest, strict=True)}
    return found | {"etab": 0.0}


def sized_knobs(knobs: Mapping[str, Knob]) -> dict[str, Knob]:
    found = {**knobs, "eta0": Knob(), "etab": Knob(0.01), "a0": Knob(drifts=True), "nfactor": Knob(drifts=True)}
    terms = {
        _name(name, p): 1.0 if name in _POSITIVE else found[name].scale for name, own in _TERMS.items() for p in own
    }
    return found | {name: Knob(scale) for name, scale in terms.items()}


def sized_texts(device: Device, settings: dict[str, str], instance: Mapping[str, str]) -> dict[str, str]:
    """The expression for each setting that has terms. Those terms are taken out of `settings`."""
    (shortest, _), (narrowest, _) = spans(device)
    bases = f"{shortest:.6g}/({instance['l']})", f"2/(1+{instance['w']}/{instance['nf']}/{narrowest:.6g})"
    texts = {}
    for name, terms in _TERMS.items():
        factors = (
            [f"*pow({base},{power:g})" for base, power in zip(bases, powers, strict=True) if power] for powers in terms
        )
        total = "+".join(
            f"({settings.pop(_name(name, p))}){''.join(own)}" for p, own in zip(terms, factors, strict=True)
        )
        texts[name] = f"{settings[name]}*exp({total})" if name in _POSITIVE else f"{settings[name]}+{total}"
    # BSIM4 scales eta0 by a function of dsub·l, which this holds still.
    return texts | {"dsub": f"{float(values_of(device).tox) * 9:.4g}/({instance['l']})"}
