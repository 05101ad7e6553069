"""What would trouble a simulator in a model's equations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._checks.check import findings_of
from .._checks.findings import Finding
from .._device.process import devices_of, own_devices
from .load import Described, as_device
from .options import Changes
from .results import Result


@dataclass(frozen=True, repr=False, eq=False)
class Checked(Result):
    """Each of `findings` has its `device`, `severity`, `kind`, `file`, `line`, `bias` and `message`."""

    _name: str
    _found: list[tuple[str, Finding]]

    @property
    def passed(self) -> bool:
        """True with warnings alone."""
        return not any(finding.is_fault for _, finding in self._found)

    @property
    def findings(self) -> list[dict[str, Any]]:
        return [_described(*pair) for pair in self._found]

    def as_dict(self) -> dict[str, Any]:
        return {"passed": self.passed, "findings": self.findings}

    def _lines(self) -> list[str]:
        lines = [f"  {name}: {finding}" if name != self._name else f"  {finding}" for name, finding in self._found]
        return [f"{self._name}: {'ok' if self.passed else 'FAIL'}", *lines]


def check(device: Described, *, set: Changes = ()) -> Checked:
    """Needs no simulator. Of a process it takes your own models, or with none of those, every device."""
    device = as_device(device, set)
    own = own_devices(device) or devices_of(device).values()
    return Checked(device.name, [(member.name, found) for member in own for found in findings_of(member, True)])


def _described(device: str, finding: Finding) -> dict[str, Any]:
    file, _, line = finding.line.rpartition(":")
    return {
        "device": device,
        "severity": "fault" if finding.is_fault else "warning",
        "kind": finding.kind,
        "file": file or None,
        "line": int(line) if line.isdigit() else None,
        "bias": finding.bias,
        "message": finding.message,
    }
