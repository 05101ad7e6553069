"""The sizes that a MOSFET's card covers, and its first values at each of them."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from chargesheet_models.mosfet.size_keys import NARROW, POCKET, SHORT

from ..._cards.recipe import REFERENCE, Scope, figures_at
from ..._device.device import Device, values_of, with_numbers
from ..moscap.card import default_supply
from ..moscap.classic import sign_of
from .bins import Grid

# Shares of the spec's length, for a device that has no keys of size.
_SHORTEST, _LONGEST = 0.5, 10.0
_SATURATION = ("vsat", "pclm", "pdiblc2", "delta", "a0", "ags", "keta", "ua", "ute")
_SHORT = ("k2", "nfactor", "etab", "minv", "ub", "uc", "pvag", "pdiblcb", "at", "kt2", "ua1", "noff", "voffcv", "tvoff")
_NARROW = ("vth0", "u0", "k1", "vsat", "eta0", "voff", "ua", "kt1", "pdiblc2", "pclm")
_POSITIVE = ("u0", "vsat", "eta0", "k1", "pclm", "pdiblc2", "delta", "noff", "rdsw")
_CHECKED = 20


def follows_width(device: Device) -> bool:
    return bool(device.parameters.keys() & {NARROW, "channel.width_offset"})


def follows_size(device: Device) -> bool:
    return follows_width(device) or bool(device.parameters.keys() & {SHORT, POCKET, "channel.length_offset"})


def grid_of(device: Device) -> Grid:
    """Over what a fit covered, or else from the spec's own size to ten times that."""
    p, given = values_of(device), device.parameters
    length, width = float(p.l), float(p.w)
    if not follows_size(device):
        shortest = max(_SHORTEST * length, min(length, figures_at(device, REFERENCE)["shortest_length"]))
        lengths = _nodes(shortest, min(_LONGEST * length, max(0.01, length)), 1.5, 1.0)
        return Grid(lengths, (width,), ("vth0", "u0", *_SATURATION), (), _POSITIVE)

    def span(low: str, high: str, own: float) -> tuple[float, float]:
        return float(given.get(f"fitted.{low}", own)), float(given.get(f"fitted.{high}", min(10 * own, max(own, 0.01))))

    lengths = _nodes(*span("shortest", "longest", length), 0.65, 1.6)
    widths = _nodes(*span("narrowest", "widest", width), 1.1, 1.4) if follows_width(device) else (width,)
    by_length = tuple(name for name in (*_SATURATION, *_SHORT, "rdsw") if name not in _NARROW)
    return Grid(lengths, widths, by_length, _NARROW, _POSITIVE)


def _nodes(low: float, high: float, step: float, crowding: float) -> tuple[float, ...]:
    """About `step` apart in the logarithm, and closer at the small sizes, where most changes."""
    if high < 1.05 * low:
        return (min(low, high),)
    shares = np.linspace(0, 1, max(round(np.log(high / low) / step), 1) + 1) ** crowding
    return (low, *(float(f"{low * (high / low) ** share:.3g}") for share in shares[1:-1]), high)


def instances(device: Device, scope: Scope) -> list[dict[str, float]]:
    """A fit has each node and the middle of each bin. A check has other sizes, of which some are at the edges."""
    grid = grid_of(device)
    last = np.array([len(grid.lengths), len(grid.widths)]) - 1
    if scope.is_check:
        count = _CHECKED if follows_size(device) else 5
        places = np.clip(1.1 * scope.spread(2, count).T - 0.1, 0, 1) * last
    else:
        corners = list(product(*(range(end + 1) for end in last)))
        middles = list(product(*(np.arange(end) + 0.5 if end else [0] for end in last)))
        places = np.array(list(dict.fromkeys([*corners, *middles])))
    lengths, widths = (
        np.exp(np.interp(place, range(len(nodes)), np.log(nodes)))
        for place, nodes in zip(places.T, (grid.lengths, grid.widths), strict=True)
    )
    if scope.is_check and not follows_width(device):
        widths = np.minimum(widths * np.resize((0.3, 2.0, 10.0, 0.7, 5.0), len(widths)), np.maximum(0.01, widths))
    return [{"w": float(f"{w:.6g}"), "l": float(f"{length:.6g}")} for w, length in zip(widths, lengths, strict=True)]


def first_values(device: Device, grid: Grid) -> dict[str, Any]:
    """By length and width, from the model's transfer curves. A fit trades its ideal figures against other keys."""
    sign, supply = sign_of(device), float(device.parameters.get("supply") or default_supply(device))
    figures, (length, width) = figures_at(device, REFERENCE), np.ix_(grid.lengths, grid.widths)
    sizes = {"geometry.length": length[..., None, None], "geometry.width": width[..., None, None]}
    sided = device.replace({"geometry.width": grid.widths[0], "geometry.length": grid.lengths[0]})
    gate, low, body = np.linspace(min(-0.3, sign * figures["v_t"] - 0.6), supply, 121), 0.02, 0.5 * supply
    drains, bodies = np.array([[low], [0.7 * supply], [low]]), np.array([[0.0], [0.0], [-body]])
    found = with_numbers(sided, sizes | {"temperature": REFERENCE}).evaluate(
        vg=sign * gate, vd=sign * drains, vb=sign * bodies
    )
    current = np.abs(np.asarray(found.i_d))
    gain = np.asarray(found.g_m)[..., 0, :].max(axis=-1) / low
    # At the threshold, a long channel in saturation carries about this.
    level = 1.5 * gain[..., None] * figures["phi_t"] ** 2 * np.array([0.55, 1.0, 0.55])
    rising = np.log(np.minimum.accumulate(current[..., ::-1], axis=-1)[..., ::-1] / level[..., None] + 1e-300)
    linear, saturated, biased = np.moveaxis(np.apply_along_axis(lambda row: np.interp(0, row, gate), -1, rising), -1, 0)
    return {
        "vth0": sign * linear,
        "u0": 1.1 * gain * length / (width * figures["c_ox"]),
        "k1": np.maximum(biased - linear, 0.01) / (np.sqrt(0.9 + body) - np.sqrt(0.9)),
        # A fit can leave some sizes with a threshold that rises with the drain.
        "eta0": np.maximum(linear - saturated, 0.0) / (0.7 * supply) + 2e-3,
    }
