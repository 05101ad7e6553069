"""Holds a spec to its stored baseline and to its limits."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from .._base.errors import ChargesheetError
from .._base.text import aligned
from .._device.device import Device
from .baseline import baseline_path, read_baseline
from .circuits import Circuits
from .comparison import BaselineComparison, compare
from .quantities import Limit, Quantity, limits_of, unchecked_limits
from .sensitivity import derivatives, finite
from .tolerances import read_tolerances


@dataclass(frozen=True)
class RegressionOutcome:
    """With no comparison, `problems` says why none could be made; otherwise it holds the broken limits."""

    name: str
    comparison: BaselineComparison | None
    problems: list[str]
    not_checked: list[str] = field(default_factory=list)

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
        return "\n  ".join([f"{self.name}: {self.headline}", *details, *self.problems, *self.not_checked])

    def as_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "problems": self.problems,
            **({"not_checked": self.not_checked} if self.not_checked else {}),
            **(self.comparison.as_dict() if self.comparison else {}),
        }


def judge(
    device: Device, folder: Path, tolerance_flags: Sequence[str] = (), circuits: Circuits | None = None
) -> RegressionOutcome:
    try:
        stored, limits = read_baseline(baseline_path(folder, device), device.name), limits_of(device, circuits)
        comparison = compare(stored, device, read_tolerances(device, tolerance_flags, circuits), circuits)
        quantities = [limit.quantity for limit in limits]
        values = dict(zip(quantities, derivatives(device, quantities), strict=True))
        exact = [quantity for quantity in quantities if not quantity.is_simulated]
        finite([values[quantity] for quantity in exact], exact)
        absent = [name for name in stored.decks if not circuits or name not in circuits.decks]
        notes = [
            f"The stored results of {name} were not checked, since it was not given with --deck." for name in absent
        ]
        return RegressionOutcome(
            device.name, comparison, broken_limits(limits, values), notes + unchecked_limits(device, circuits)
        )
    except ChargesheetError as error:
        return RegressionOutcome(device.name, None, list(error.args))


def broken_limits(limits: Sequence[Limit], values: Mapping[Quantity, float]) -> list[str]:
    """A run that failed meets no limit."""
    return [
        f"{limit.quantity.name} "
        + ("has no value, to meet" if math.isnan(value) else f"is {limit.quantity.format(value)}, outside")
        + f" its limit: {limit}"
        for limit in limits
        if not limit.holds(value := values[limit.quantity])
    ]


def junit_xml(outcomes: Sequence[RegressionOutcome]) -> bytes:
    kinds = [None if o.passed else "failure" if o.comparison else "error" for o in outcomes]
    counts = {"tests": str(len(kinds)), "failures": str(kinds.count("failure")), "errors": str(kinds.count("error"))}
    if skipped := sum(len(outcome.not_checked) for outcome in outcomes):
        counts |= {"tests": str(len(kinds) + skipped), "skipped": str(skipped)}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="chargesheet regress")
    for outcome, kind in zip(outcomes, kinds, strict=True):
        case = ElementTree.SubElement(suite, "testcase", classname="chargesheet.regress", name=outcome.name)
        if kind:
            ElementTree.SubElement(case, kind, message=outcome.headline).text = _printable(str(outcome))
        for place, note in enumerate(outcome.not_checked, start=1):
            case = ElementTree.SubElement(
                suite, "testcase", classname="chargesheet.regress", name=f"{outcome.name}, not checked {place}"
            )
            ElementTree.SubElement(case, "skipped", message=_printable(note))
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
