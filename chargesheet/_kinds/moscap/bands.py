"""A capacitor's band diagram through gate, oxide and silicon."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from chargesheet_models.moscap.profile import FIELDS

from ..._device.device import Device
from ..._report.drawing import COLOURS
from .experiments import gate_bands

_NM = 1e9
_SHOWN = {field.name: field for field in FIELDS}


def draw_bands(axes: Any, device: Device, vg: float) -> None:
    silicon, above = without_tail(device.profile(vg=vg).as_dict()), gate_bands(device, vg)
    top = above["oxide_depth"].min()
    # A thin oxide would vanish beside a wide depletion layer, so the axis gives it a fifth.
    stretch = max(1.0, 0.25 * silicon["depth"][-1] / -top)
    right = max(silicon["depth"][-1], -top)
    left = min(top - 0.15 * (right - top * stretch) / stretch, above.get("gate_depth", np.zeros(1)).min())

    def draw(depth: Any, energy: Any, colour: str, style: str = "-", label: str | None = None) -> None:
        depth = np.asarray(depth)
        axes.plot(np.where(depth < 0, depth * stretch, depth) * _NM, energy, style, color=colour, label=label)

    def to_edge(values: Any, end: float | None = None) -> Any:
        return np.append(values, values[-1] if end is None else end)

    lines = (("e_c", COLOURS[0], "-"), ("e_i", "#888888", ":"), ("e_v", COLOURS[1], "-"), ("e_f", "black", "--"))
    for name, colour, style in lines:
        draw(to_edge(silicon["depth"], right), to_edge(silicon[name]), colour, style, _SHOWN[name].meaning)
        if f"gate_{name}" in above:
            draw(to_edge(above["gate_depth"], left), to_edge(above[f"gate_{name}"]), colour)
    draw([left, top], [above["gate_fermi"]] * 2, "black", "--")
    for depth, e_c, e_v in zip(above["oxide_depth"], above["oxide_e_c"], above["oxide_e_v"], strict=True):
        axes.fill_between(depth * stretch * _NM, e_v, e_c, color="#000000", alpha=0.08, edgecolor="#555555")
        draw(depth, e_c, COLOURS[0])
        draw(depth, e_v, COLOURS[1])
    ticks = [tick for tick in axes.get_xticks() if 0 <= tick <= right * _NM]
    axes.set_xticks([top * stretch * _NM, *ticks], [f"{top * _NM:.3g}", *(f"{tick:g}" for tick in ticks)])
    scale = f"; the gate and oxide are drawn {stretch:.1f} times wider" if stretch > 1.05 else ""
    axes.set(xlabel=f"Depth (nm){scale}", ylabel="Energy (eV)", xlim=(left * stretch * _NM, right * _NM))
    axes.legend(loc="lower right", ncols=2, columnspacing=1)


def without_tail(profile: Mapping[str, Any]) -> dict[str, Any]:
    psi = np.abs(np.asarray(profile["psi"]))
    return {name: np.asarray(column)[psi >= min(1e-3 * psi[0], 1e-4)] for name, column in profile.items()}
