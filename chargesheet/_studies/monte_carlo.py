"""A Monte Carlo study, from its samples' tallies to its distributions and yield."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import InputError
from .._base.progress import task
from .._device.device import Device, spec_of
from .._device.variation import sigmas
from .quantities import Quantity, limits_of
from .sampling import Job, draw, tallies
from .sensitivity import derivatives, finite
from .tally import BINS, Tally

FORMAT_VERSION = 1
_PERCENTILES = (1, 5, 50, 95, 99)
_Z_95 = 1.959963984540054


class Sampled(NamedTuple):
    job: Job
    tally: Tally


def run_samples(
    device: Device,
    quantities: Sequence[Quantity],
    biases: Mapping[str, float],
    samples: int,
    seed: int,
    scheduler: str | None = None,
) -> Sampled:
    place = spec_of(device).file_name or "spec"
    if not spec_of(device).study.spreads:
        raise InputError(f"{place}: variation: is needed, as in variation: {{oxide.thickness: {{sigma: 2%}}}}.")
    limits = limits_of(device)
    quantities = tuple(dict.fromkeys([*quantities, *(limit.quantity for limit in limits)]))
    job = Job(device, quantities, limits, biases, samples, seed)
    with task("compiling the model", samples):
        pilot = draw(job, 0)[0][: len(quantities)]
    if pilot.shape[1] < 2:
        raise InputError(f"{place}: variation: nearly every sample is out of range. Make it narrower.")
    # The histograms reach past the first block's extremes, and are never of no width.
    low, high = pilot.min(axis=1), pilot.max(axis=1)
    margin = np.maximum(0.5 * (high - low), np.maximum(1e-9 * np.abs(high), 1e-200))
    job = dataclasses.replace(job, spans=(low - margin, high + margin))
    total = None
    with task("sampling", samples) as progress:
        for tally in tallies(job, scheduler):
            total = tally if total is None else total + tally
            progress.advance(tally.count + tally.faults[-1])
    assert total is not None
    return Sampled(job, total)


def summarise(job: Job, tally: Tally) -> dict[str, Any]:
    """What `mc --json` prints. An invalid sample has no values, and counts against the yield."""
    device, count = job.device, len(job.quantities)
    sigma = sigmas(device)
    nominal = finite(derivatives(device, job.quantities, biases=job.biases), job.quantities)
    slopes = derivatives(device, job.quantities, tuple(sigma), job.biases, order=1) * list(sigma.values())
    mixing = np.array([[*row, *[0.0] * (len(sigma) - len(row))] for row in spec_of(device).study.mixing])
    deviations = np.sqrt(np.diag(tally.comoment) / (tally.count - 1))

    quantities = {}
    for row, quantity in enumerate(job.quantities):
        edges = np.linspace(job.spans[0][row], job.spans[1][row], BINS + 1)
        below = np.append(0, np.cumsum(tally.histogram[row])) / tally.count
        percentiles = np.clip(
            np.interp(np.divide(_PERCENTILES, 100), below, edges), tally.lowest[row], tally.highest[row]
        )
        quantities[quantity.name] = {
            "mean": float(tally.mean[row]),
            "std": float(deviations[row]),
            "min": float(tally.lowest[row]),
            "max": float(tally.highest[row]),
            "percentiles": dict(zip(map(str, _PERCENTILES), percentiles.tolist(), strict=True)),
            "linear": {"mean": float(nominal[row]), "std": float(np.linalg.norm(slopes[row] @ mixing))},
            "variance_share": dict(
                zip(
                    [*sigma, "nonlinear"],
                    _shares(tally.comoment, row, count, abs(tally.mean[row]) * tally.count**0.5),
                    strict=True,
                )
            ),
        }
    faults = dict(zip([*sigma, "other"], tally.faults.tolist(), strict=False))
    passed = int(tally.passes[-1])
    return {
        "format_version": FORMAT_VERSION,
        "samples": job.samples,
        "seed": job.seed,
        "invalid": int(tally.faults[-1]),
        "invalid_by_cause": {cause: number for cause, number in faults.items() if number},
        "quantities": quantities,
        "yield": passed / job.samples if job.limits else None,
        "yield_interval": _wilson_interval(passed, job.samples) if job.limits else None,
        "yield_by_limit": {
            limit.quantity.name: int(n) / job.samples for limit, n in zip(job.limits, tally.passes, strict=False)
        },
    }


def _shares(comoment: Any, row: int, first_parameter: int, size: float) -> list[float]:
    """From a regression on the parameters: slope times covariance, which sums to R² even when they correlate."""
    sizes = np.sqrt(np.diag(comoment))
    if sizes[row] <= 1e-13 * size:
        return [0.0] * (len(sizes) - first_parameter + 1)
    sizes = np.where(sizes > 0, sizes, 1.0)
    correlation = comoment / sizes / sizes[:, None]
    against = correlation[first_parameter:, row]
    shares = np.linalg.lstsq(correlation[first_parameter:, first_parameter:], against, rcond=1e-10)[0] * against
    return [*shares.tolist(), max(0.0, 1 - float(shares.sum()))]


def _wilson_interval(passed: int, count: int) -> list[float]:
    centre = (passed + _Z_95**2 / 2) / (count + _Z_95**2)
    half = _Z_95 * math.sqrt(passed * (count - passed) / count + _Z_95**2 / 4) / (count + _Z_95**2)
    return [0.0 if passed == 0 else centre - half, 1.0 if passed == count else centre + half]
