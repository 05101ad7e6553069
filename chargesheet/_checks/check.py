"""Runs every check, and keeps one finding of each kind for each line."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

from chargesheet_codegen.circuit import ExportError, NoSubcircuitError
from chargesheet_codegen.spice.library import emit_spice

from .._base.errors import ChargesheetError
from .._base.progress import task
from .._device.device import Device
from .._device.process import own_devices
from .findings import Finding
from .finiteness import non_finite_values
from .kinks import kinks_and_jumps
from .physics import broken_symmetry, currents_at_no_bias, negative_slopes
from .subject import Subject
from .uniqueness import ambiguous_roots, ambiguous_states

_CHECKS = (
    *(non_finite_values, ambiguous_roots, ambiguous_states, kinks_and_jumps),
    *(currents_at_no_bias, negative_slopes, broken_symmetry),
)


def findings_of(device: Device, with_subcircuit: bool = False) -> list[Finding]:
    """Faults first."""
    try:
        subject = Subject(device)
    except ExportError as error:
        return [_refusal("no export", True, error)]
    found: dict[tuple[str, str], Finding] = {}
    with task("checking the equations", len(_CHECKS)) as progress:
        for check in _CHECKS:
            for finding in check(subject):
                if (earlier := found.get((finding.kind, finding.line))) is None or finding.is_fault > earlier.is_fault:
                    found[finding.kind, finding.line] = finding
            progress.advance()
    try:
        if with_subcircuit:
            emit_spice(subject.circuit)
    except ExportError as error:
        found["", ""] = _refusal("no subcircuit", not isinstance(error, NoSubcircuitError), error)
    return sorted(found.values(), key=lambda finding: not finding.is_fault)


@contextlib.contextmanager
def findings_added(device: Device) -> Iterator[None]:
    """To the message of a failure of the Python model."""
    try:
        yield
    except ChargesheetError as error:
        if type(error) is not ChargesheetError:
            raise
        found = [str(finding) for member in own_devices(device) for finding in findings_of(member)]
        raise ChargesheetError("\n".join([str(error), *found])) from None


def _refusal(kind: str, is_fault: bool, error: ExportError) -> Finding:
    line, _, message = str(error).partition(": ")
    return Finding(kind, is_fault, line if message else "", {}, (message or line).rstrip("."))
