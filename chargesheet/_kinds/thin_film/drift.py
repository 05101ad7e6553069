"""A thin film's threshold moves between measurements, and from device to device. The fit gives those their own."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from chargesheet_models.thin_film.table import THRESHOLD

from ..._base.text import few_of
from ..._device.device import with_numbers
from ..._fitting.outcome import FitOutcome
from ..._fitting.problem import Problem
from ..._fitting.series import DRIFT, ON
from .sweeps import Swept

# A drift is told if it is over both: volts, and a share of the range of the gate's voltage.
_LEAST_VOLTS, _LEAST_SHARE = 0.02, 0.01
_STEPS = 4


def with_drifts(files: Sequence[Swept], each_file: bool) -> tuple[list[Swept], list[str]]:
    """The spec's threshold is that of the first device's transfer curves, or with `each_file` of the first of them."""
    lead = next((one for one in files if one.is_transfer), files[0])

    def path_of(one: Swept) -> str | None:
        if one.is_transfer and not each_file:
            return None if one.size == lead.size else DRIFT + str(one.size).rpartition(",")[0]
        return None if one is lead else DRIFT + one.label

    paths = list(map(path_of, files))
    drifting = [
        one._replace(
            series=[dataclasses.replace(part, drift=(path, THRESHOLD) if path else None) for part in one.series]
        )
        for one, path in zip(files, paths, strict=True)
    ]
    return drifting, [path for path in dict.fromkeys(paths) if path]


def _own_threshold(outcome: FitOutcome, file: Swept) -> tuple[float, float]:
    """How far from the spec's this file would have its threshold, in V, and its RMS error when on, with the spec's."""
    device, offset, errors = outcome.device, 0.0, []
    problem = Problem([dataclasses.replace(part, drift=None) for part in file.series])
    for _ in range(_STEPS):
        moved = with_numbers(device, {THRESHOLD: device.parameters[THRESHOLD] + offset})
        residuals, jacobian, _ = problem.linearise(moved, (THRESHOLD,))
        errors.append(problem.errors(residuals)[ON].rms)
        offset -= float(residuals @ jacobian[:, 0] / (jacobian[:, 0] @ jacobian[:, 0] + 1e-300))
    return offset, errors[0]


def left_out_note(outcome: FitOutcome, files: Sequence[Swept]) -> str:
    found = {one.label: _own_threshold(outcome, one) for one in files}
    listed = few_of([f"{name} by {error:.0%}, as if by {volts:+.2f} V" for name, (volts, error) in found.items()], 3)
    return (
        "The output curves were left out, since they disagree with the transfer curves. The threshold may have drifted "
        f"as they were measured. The spec misses {listed}."
    )


def drift_notes(outcome: FitOutcome, files: Sequence[Swept]) -> list[str]:
    offsets = {one.label: _own_threshold(outcome, one)[0] for one in files}
    span = max(np.ptp(one.whole.biases["vg"]) for one in files)
    if np.ptp([*offsets.values()]) < max(_LEAST_VOLTS, _LEAST_SHARE * span):
        return []
    furthest = sorted(offsets, key=lambda name: -abs(offsets[name]))
    listed = few_of([f"{offsets[name]:+.2f} V in {name}" for name in furthest], 4)
    what = "drifted or differs" if len({one.size for one in files}) > 1 else "drifted"
    apart = " The errors are those with each file's own threshold." * any(one.series[0].drift for one in files)
    return [f"The threshold {what} between the files. Against the spec's, it is {listed}.{apart}"]
