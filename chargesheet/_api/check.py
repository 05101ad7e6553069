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
    """What `check` found in a model's equations. Printing it lists the findings.

    Examples:
        >>> chargesheet.check("yaml_specs/textbook_nmos_cap.yaml").passed
        True
    """

    _name: str
    _found: list[tuple[str, Finding]]

    @property
    def passed(self) -> bool:
        """Whether there is no fault. Warnings, such as those about kinks, do not count."""
        return not any(finding.is_fault for _, finding in self._found)

    @property
    def findings(self) -> list[dict[str, Any]]:
        """A dict for each finding, with `device`, `severity`, `kind`, `file`, `line`, `bias` in V, and `message`."""
        return [_described(*pair) for pair in self._found]

    def as_dict(self) -> dict[str, Any]:
        """Gives `passed` and `findings`.

        Returns:
            Plain Python values in SI units, as the command prints them with `--json`.
        """
        return {"passed": self.passed, "findings": self.findings}

    def _lines(self) -> list[str]:
        lines = [f"  {name}: {finding}" if name != self._name else f"  {finding}" for name, finding in self._found]
        return [f"{self._name}: {'ok' if self.passed else 'FAIL'}", *lines]


def check(device: Described, *, set: Changes = ()) -> Checked:
    """Looks in a model's equations for NaN, jumps and anything else that would trouble a simulator.

    It needs no simulator. In a process it checks your own models, or every device if there are none of those.

    Args:
        device: A device or process from `load`, or the path or dict of its spec.
        set: Changes to the spec, as a dict or as "KEY=VALUE" texts. A number is in SI units, and text may have a unit.

    Returns:
        The findings, each with its bias and its line of source.

    Raises:
        InputError: If the spec or the model's declaration is invalid.

    Examples:
        >>> chargesheet.check("yaml_specs/textbook_nmos_cap.yaml").findings
        []
    """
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
