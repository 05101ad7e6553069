"""How much of a pin's current the author's own formula loses to rounding, as in (v - x)/r with x close to v."""

from __future__ import annotations

from typing import Any

import numpy as np

from chargesheet_codegen.evaluation import TEMPERATURE, gross_sizes

from .._device.device import Device, is_built_in
from .subject import subject_for

# Without a ceiling, a long chain of steps would excuse any error.
_MOST_OVER_THE_PEAK = 1e6


def gross_flows(device: Device, found: dict[str, Any]) -> tuple[Any, Any]:
    """The current and the conductance at each pin, before their terms cancel. Built-in equations avoid that."""
    if is_built_in(device):
        return 0 * found["current"], 0 * found["current"]
    subject = subject_for(device)
    leaves = subject.leaves(found["voltages"]) | {TEMPERATURE: device.parameters["temperature"]}
    branches = subject.circuit.branches
    gross, totals = gross_sizes([branch.current for branch in branches], leaves), np.zeros((2, *found["current"].shape))
    for branch in branches:
        for place in (place for place, pin in enumerate(subject.pins) if pin in (branch.plus, branch.minus)):
            for total, part in zip(totals, gross, strict=True):
                total[..., place] += np.nan_to_num(part[branch.current], posinf=0)
    peaks = (np.abs(found[name]).max() for name in ("current", "admittance"))
    current, conductance = (
        np.minimum(total, _MOST_OVER_THE_PEAK * peak) for total, peak in zip(totals, peaks, strict=True)
    )
    return current, conductance
