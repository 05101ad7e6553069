"""Which form of a device to include, for what."""

from __future__ import annotations

from typing import NamedTuple

from .._base.text import aligned
from .._cards.scope import has_card
from .._device.device import Device
from .._device.process import devices_of
from .._export.libraries import CARD, EXACT, OSDI, PLAIN
from .._export.placing import FAILED, LIBRARY_FORMS, VERILOGA
from .._verification.verdict import Verdict

_USES = {
    EXACT: ("", "exact and slow: for a few devices, in any ngspice, or Xyce"),
    OSDI: ("--osdi", "exact and fast: for any circuit, in ngspice 44 or newer"),
    CARD: ("--card", "approximate and fast: for hundreds of devices, an older ngspice, Xyce and .pz"),
    PLAIN: ("--card", "the same card as plain .model lines, for other SPICEs. Its header shows how to place it"),
}


class FormRow(NamedTuple):
    file: str
    use: str
    has_failed: bool = False


def form_rows(device: Device, verdict: Verdict) -> list[FormRow]:
    rows = []
    for form, (flag, use) in _USES.items():
        name, passed = f"{device.name}{form}.lib", verdict.forms.get(LIBRARY_FORMS[form])
        if passed is False:
            rows.append(FormRow(name, f"failed: do not use it. It is in the folder {FAILED}", True))
        elif name in verdict.sha256:
            rows.append(FormRow(name, use if passed else f"{use}. It was not checked"))
        elif form == OSDI or (form == CARD and any(map(has_card, devices_of(device).values()))):
            rows.append(FormRow(name, f"{use}. Add {flag} to get it"))
    return rows


def library_to_show(verdict: Verdict) -> str | None:
    """What stands between the name and `.lib`, of the first library that passed."""
    return next((middle for middle in (EXACT, OSDI, CARD) if verdict.forms.get(LIBRARY_FORMS[middle])), None)


def advice(device: Device, verdict: Verdict) -> str:
    rows = [(f"  {row.file}", row.use) for row in form_rows(device, verdict) if not row.has_failed]
    if library_to_show(verdict) is None and verdict.forms.get(VERILOGA):
        first = f"No library has passed. Use {device.name}.va, in a simulator that compiles Verilog-A."
        return "\n".join([first + " Or try one of these." * bool(rows), *(aligned(rows) if rows else ())])
    return "\n".join(["Include one of these. Their subcircuits have the same pins and sizes.", *aligned(rows)])
