"""Which form of a device to include, for what."""

from __future__ import annotations

from .._base.text import aligned
from .._cards.scope import has_card
from .._device.device import Device
from .._device.process import devices_of
from .._export.libraries import CARD, EXACT, OSDI
from .._verification.verdict import Verdict

_USES = {
    EXACT: ("", "exact and slow: for a few devices, in any ngspice, or Xyce"),
    OSDI: ("--osdi", "exact and fast: for any circuit, in ngspice 44 or newer"),
    CARD: ("--card", "approximate and fast: for large circuits, an older ngspice, other SPICEs and .pz"),
}


def form_rows(device: Device, verdict: Verdict) -> list[tuple[str, str]]:
    rows = []
    for form, (flag, use) in _USES.items():
        name = f"{device.name}{form}.lib"
        if (form != EXACT or name in verdict.sha256) and (
            form != CARD or any(map(has_card, devices_of(device).values()))
        ):
            rows.append((name, use if name in verdict.sha256 else f"{use}. Add {flag} to get it"))
    return rows


def advice(device: Device, verdict: Verdict) -> str:
    rows = [(f"  {name}", use) for name, use in form_rows(device, verdict)]
    return "\n".join(["Include one of these. They have the same subcircuit, pins and sizes.", *aligned(rows)])
