"""Holds a spec to its stored baseline and to its limits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .._base.errors import ChargesheetError
from .._base.text import aligned
from .._device.device import Device
from .baseline import baseline_path, read_baseline
from .comparison import Comparison, compare, read_tolerances
from .quantities import limits_of
from .sensitivity import derivatives, finite


@dataclass(frozen=True)
class Outcome:
    """With no comparison, `problems` says why none could be made; otherwise it holds the broken limits."""

    name: str
    comparison: Comparison | None
    problems: list[str]

    @property
    def passed(self) -> bool:
        return self.comparison is not None and not self.comparison.moved and not self.problems

    @property
    def headline(self) -> str:
        if self.comparison is None:
            return "ERROR"
        if self.passed:
            return "ok" + " (the spec changed, within the tolerances)" * bool(self.comparison.changes)
        return "FAIL: " + " and ".join(
            [self.comparison.cause] * self.comparison.moved + ["a limit is broken"] * bool(self.problems)
        )

    def __str__(self) -> str:
        details = [*self.comparison.lines(), *aligned(self.comparison.rows())] if self.comparison else []
        return "\n  ".join([f"{self.name}: {self.headline}", *details, *self.problems])

    def as_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "problems": self.problems,
            **(self.comparison.as_dict() if self.comparison else {}),
        }


def judge(device: Device, folder: Path, tolerance_flags: Sequence[str] = ()) -> Outcome:
    try:
        stored = read_baseline(baseline_path(folder, device), device.name)
        comparison = compare(stored, device, read_tolerances(device, tolerance_flags))
        return Outcome(device.name, comparison, broken_limits(device))
    except ChargesheetError as error:
        return Outcome(device.name, None, list(error.args))


def broken_limits(device: Device) -> list[str]:
    limits = limits_of(device)
    quantities = [limit.quantity for limit in limits]
    values = finite(derivatives(device, quantities), quantities) if limits else []
    return [
        f"{limit.quantity.name} is {limit.quantity.format(value)}, outside its limit: {limit}"
        for limit, value in zip(limits, values, strict=True)
        if not limit.holds(value)
    ]


def junit_xml(outcomes: Sequence[Outcome]) -> bytes:
    kinds = [None if o.passed else "failure" if o.comparison else "error" for o in outcomes]
    counts = {"tests": str(len(kinds)), "failures": str(kinds.count("failure")), "errors": str(kinds.count("error"))}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="chargesheet regress")
    for outcome, kind in zip(outcomes, kinds, strict=True):
        case = ElementTree.SubElement(suite, "testcase", classname="chargesheet.regress", name=outcome.name)
        if kind:
            text = "".join(c if c.isprintable() or c == "\n" else "?" for c in str(outcome))
            ElementTree.SubElement(case, kind, message=outcome.headline).text = text
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))
